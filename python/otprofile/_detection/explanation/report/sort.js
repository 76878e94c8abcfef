const words = new Intl.Collator(undefined, { numeric: true });
for (const heading of document.querySelectorAll("th")) {
  heading.addEventListener("click", () => {
    const sign = heading.ariaSort === "ascending" ? -1 : 1;
    for (const other of heading.parentNode.children) other.ariaSort = null;
    heading.ariaSort = sign > 0 ? "ascending" : "descending";
    const body = document.querySelector("tbody");
    const rows = [...body.rows].map((row) => {
      const text = row.cells[heading.cellIndex].firstChild?.textContent ?? "";
      return { row, text, value: Number(text) };
    });
    rows.sort((a, b) =>
      isNaN(a.value) - isNaN(b.value) || sign * (a.value - b.value || words.compare(a.text, b.text)));
    body.append(...rows.map(({ row }) => row));
  });
}
