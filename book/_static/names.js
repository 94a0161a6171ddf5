// The theme leaves some controls without a name for screen readers, and gives others one that is not their text.
addEventListener("DOMContentLoaded", () => {
  for (const control of document.querySelectorAll("details.hide > summary, .search-button-field")) {
    control.removeAttribute("aria-label");
  }
  for (const fold of document.querySelectorAll(".bd-sidenav summary")) {
    fold.setAttribute("aria-label", `Pages under ${fold.closest("li").querySelector("a").textContent}`);
  }
  for (const icon of document.querySelectorAll(".theme-switch")) icon.setAttribute("aria-hidden", true);
});
