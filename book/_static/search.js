document.addEventListener("DOMContentLoaded", () => {
  // The excerpt under a result should come from what the page shows.
  const toText = Search.htmlToText;
  Search.htmlToText = (page, anchor) => toText(page.replace(/<details class="hide.*?<\/details>/gs, ""), anchor);
  // A section that has the term for its heading comes before the glossary, and before its whole page.
  Scorer.score = ([, , anchor, , score]) => (anchor.startsWith("#term-") ? Scorer.title - 1 : score + Boolean(anchor));
});
