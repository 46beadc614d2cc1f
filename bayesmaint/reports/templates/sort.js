// A click on a heading sorts its table, and a second click turns the order round.
for (const button of document.querySelectorAll(".sortable th button")) {
  button.addEventListener("click", () => {
    const heading = button.parentElement;
    const body = heading.closest("table").tBodies[0];
    const isNumber = !heading.classList.contains("words");
    const before = heading.getAttribute("aria-sort");
    const sign = (before ? before === "descending" : !isNumber) ? 1 : -1;
    const key = (row) => {
      const cell = row.cells[heading.cellIndex];
      return isNumber ? cell.dataset.number : cell.textContent;
    };
    const rows = [...body.rows].sort((first, second) => {
      const [a, b] = [key(first), key(second)];
      if (!a || !b) return !a - !b; // blanks last, either way
      return sign * (isNumber ? a - b : a.localeCompare(b, undefined, { numeric: true }));
    });
    for (const row of rows) body.append(row);
    for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  });
}
// A link to a part opens it.
for (const link of document.querySelectorAll('a[href^="#part-"]')) {
  link.addEventListener("click", () => {
    document.querySelector(link.hash).open = true;
  });
}
// Paper cannot be clicked, so parts are opened for the printer, and closed again afterwards.
let opened = [];
addEventListener("beforeprint", () => {
  opened = [...document.querySelectorAll("details.printed:not([open])")];
  for (const part of opened) part.open = true;
});
addEventListener("afterprint", () => {
  for (const part of opened) part.open = false;
});
