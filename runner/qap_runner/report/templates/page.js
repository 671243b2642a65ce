"use strict";
const natural = new Intl.Collator("en", { numeric: true });

function sortBy(heading) {
  const table = heading.closest("table");
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  table.querySelectorAll("th").forEach((other) => other.removeAttribute("aria-sort"));
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const rows = [...table.tBodies[0].rows];
  const numeric = rows.some((row) => "value" in row.cells[heading.cellIndex].dataset);
  rows.sort((first, second) => {
    const [a, b] = [first, second].map((row) => row.cells[heading.cellIndex]);
    if (!numeric) return sign * natural.compare(a.textContent, b.textContent);
    const [x, y] = [a, b].map((cell) => Number(cell.dataset.value));
    // Cells without a number go last, in either direction.
    return isNaN(x) || isNaN(y) ? isNaN(x) - isNaN(y) : sign * (x - y);
  });
  table.tBodies[0].append(...rows);
}

for (const button of document.querySelectorAll("th button")) {
  button.addEventListener("click", () => sortBy(button.parentElement));
}

function show(tabs, chosen) {
  for (const tab of tabs) {
    tab.setAttribute("aria-pressed", tab === chosen);
    const table = document.getElementById(tab.getAttribute("aria-controls"));
    table.classList.toggle("inactive", tab !== chosen);
  }
}

for (const bar of document.querySelectorAll(".tabs")) {
  const tabs = [...bar.querySelectorAll("button")];
  tabs.forEach((tab) => tab.addEventListener("click", () => show(tabs, tab)));
  bar.hidden = tabs.length === 0;
  show(tabs, tabs[0]);
}

addEventListener("beforeprint", () => {
  document.querySelectorAll("details").forEach((details) => (details.open = true));
});
