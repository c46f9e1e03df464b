for (const header of document.querySelectorAll(".sortable th")) {
  header.addEventListener("click", () => {
    const body = header.closest("table").tBodies[0];
    const sign = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of header.parentElement.children) other.removeAttribute("aria-sort");
    header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const numeric = header.classList.contains("n");
    const key = row => row.cells[header.cellIndex].dataset.key;
    const order = (a, b) => numeric ? a - b : a.localeCompare(b);
    // Rows with no value stay last, whichever way the rest are sorted.
    const rows = [...body.rows].sort((a, b) => !key(a) - !key(b) || sign * order(key(a), key(b)));
    for (const row of rows) body.append(row);
  });
}
