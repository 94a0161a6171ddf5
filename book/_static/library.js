// An address may name a function, a class or a member that has a page of its own.
addEventListener("DOMContentLoaded", () => {
  const wanted = `${location.hash}.`;
  const links = [...document.querySelectorAll("article table.autosummary td:first-child a")];
  const link = links.find(link => wanted.startsWith(`${link.hash}.`));
  if (link) location.replace(link.pathname + location.hash);
});
