// The table of experiments, which the limits narrow.
"use strict";

const sorting = { column: null, descending: false };
const columns = [
  { name: "experiment", role: "", text: experiments.labels, values: everyRow },
  ...experiments.columns,
  { name: "state", role: "", text: experiments.states },
];
const collator = new Intl.Collator(undefined, { numeric: true });

/** Blank cells come last, whichever way a column is sorted. */
function compare(a, b) {
  const { text, values } = sorting.column;
  const blank = (row) => (values ? values[row] === null : text[row] === "");
  if (blank(a) || blank(b)) return blank(a) - blank(b);
  const order = values ? values[a] - values[b] : collator.compare(text[a], text[b]);
  return sorting.descending ? -order : order;
}

const aligned = (column) => (column.values && column !== columns[0] ? "number" : "");

/** One line of the table, for `row` alone or with its repeats. */
function line(row, runs, shown, chosen) {
  const cells = shown.map((column) => {
    const text = column.group === "measured" || column.scope ? ofRuns(column, runs) : cellText(column, row);
    return element("td", { className: breadth(text) > 40 ? "prose" : aligned(column) }, text);
  });
  if (runs.length > 1) {
    const title = runs.map((run) => experiments.labels[run]).join(", ");
    cells[0].append(element("small", { title }, ` (${runs.length} runs)`));
  }
  if (row === chosen) cells[0].append(element("span", { className: "star" }, " ★"));
  const notes = runs.length > 1 ? cautionsOn(row) : experiments.cautions[row];
  if (notes.length) cells[0].append(element("span", { className: "flag", title: notes.join("\n") }, " ⚠"));
  const className = row === chosen ? "chosen" : experiments.states[row].startsWith("best") ? "" : "other";
  return element("tr", { className }, ...cells);
}

function fillTable({ rows: best, chosen }) {
  const everything = byId("everything").checked;
  const listed = everything ? everyRow : ranking, rows = everything ? everyRow.filter(kept) : [...best];
  if (sorting.column) rows.sort(compare);
  // A column says nothing if it is blank in every listed row, nor does the state of the front.
  const shown = columns.filter((column) =>
    everything || (column !== columns.at(-1) && listed.some((row) => column.text[row] !== "")));
  columns.forEach((column, j) => { byId("experiments").tHead.rows[0].cells[j].hidden = !shown.includes(column); });
  byId("experiments").tBodies[0].replaceChildren(...rows.map((row) =>
    line(row, everything ? [row] : runsOf(row), shown, chosen)));

  const what = everything ? "experiments" : objectives.length > 1 ? "best trade-offs" : "best experiments";
  byId("count").textContent = limited().length
    ? `Within your limits (${limitsText()}): ${rows.length} of the ${listed.length} ${what}.`
    : `${what[0].toUpperCase()}${what.slice(1)}: ${listed.length}.`;
  byId("reset").hidden = !limited().length;
}

function heading(column) {
  const role = column.estimated ? `${column.role}; estimated` : column.role;
  const button = element("button", { type: "button" }, column.name, element("small", {}, role || "\u00a0"));
  const className = `${aligned(column)} ${breadth(column.name) > 16 ? "long" : ""}`;
  const cell = element("th", { scope: "col", className }, button);
  button.onclick = () => {
    sorting.descending = sorting.column === column ? !sorting.descending : column.role === "maximise";
    sorting.column = column;
    for (const other of cell.parentNode.children) other.removeAttribute("aria-sort");
    cell.setAttribute("aria-sort", sorting.descending ? "descending" : "ascending");
    fillTable(choose());
  };
  return cell;
}
