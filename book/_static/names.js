// The theme leaves some controls without a name for screen readers, and gives others one that is not their text.
addEventListener("DOMContentLoaded", () => {
  for (const control of document.querySelectorAll("details.hide > summary, .search-button-field")) {
    control.removeAttribute("aria-label");
  }
  for (const fold of document.querySelectorAll(".bd-sidenav summary")) {
    fold.setAttribute("aria-label", `Pages under ${fold.closest("li").querySelector("a").textContent}`);
  }
  for (const button of document.querySelectorAll(".theme-switch-button")) {
    button.removeAttribute("aria-label");
    button.insertAdjacentHTML("beforeend", '<span class="visually-hidden">Colour mode</span>');
  }
  for (const entry of document.querySelectorAll(".citation-list > .citation")) entry.setAttribute("role", "listitem");
});
