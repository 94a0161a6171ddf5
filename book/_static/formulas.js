// On a narrow screen, a displayed formula gets a new line at each "% narrow". This precedes MathJax.
document.addEventListener("readystatechange", () => {
  if (!matchMedia("(max-width: 600px)").matches) return;
  for (const { lastChild: tex } of document.querySelectorAll("div.math")) {
    const lines = tex.textContent.trim().slice(2, -2).split("% narrow");
    if (lines.length > 1) tex.textContent = `\\[\\begin{gathered}${lines.join("\\\\")}\\end{gathered}\\]`;
  }
}, { once: true });

// A formula that is still wider than its column is made smaller.
addEventListener("load", async () => {
  await window.MathJax?.startup?.promise;
  const fit = column => {
    for (const formula of column.querySelectorAll("mjx-math")) {
      formula.style.zoom = "";
      const { width } = formula.getBoundingClientRect();
      if (width > column.clientWidth) formula.style.zoom = (0.98 * column.clientWidth) / width;
    }
  };
  const widths = new WeakMap();
  const observer = new ResizeObserver(entries => {
    for (const { target } of entries) {
      if (widths.get(target) === target.clientWidth) continue;
      widths.set(target, target.clientWidth);
      requestAnimationFrame(() => fit(target));
    }
  });
  document.querySelectorAll("article :is(p, div.math):has(mjx-math)").forEach(column => observer.observe(column));
});
