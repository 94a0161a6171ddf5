// The excerpt under a result should come from what the page shows.
addEventListener("DOMContentLoaded", () => {
  const toText = Search.htmlToText;
  Search.htmlToText = (page, anchor) => toText(page.replace(/<details class="hide.*?<\/details>/gs, ""), anchor);
});
