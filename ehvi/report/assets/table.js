// The limits, and the table that they narrow.
"use strict";

const limits = objectives.map(() => null);
const sorting = { column: null, descending: false };
const onFront = new Set(ranking);

/** A limit on a target bounds the distance from it, which is its loss. */
function kept(row) {
  return objectives.every((o, k) => {
    if (limits[k] === null) return true;
    const limit = o.goal === "maximise" ? -limits[k] : limits[k];
    // A row that shows the very number of the limit is within it.
    return o.losses[row] !== null && Math.min(o.losses[row], o.shown[row]) <= limit;
  });
}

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

function line(row, shown) {
  const cells = shown.map((column) => element(
    "td", { className: aligned(column), title: breadth(column.text[row]) > 30 ? column.text[row] : "" }, column.text[row],
  ));
  if (row === ranking[0]) cells[0].append(element("span", { className: "star" }, " ★"));
  return element("tr", { className: row === ranking[0] ? "chosen" : onFront.has(row) ? "" : "other" }, ...cells);
}

function fillTable() {
  const everything = byId("everything").checked, limited = limits.some((limit) => limit !== null);
  const listed = everything ? everyRow : ranking, rows = listed.filter(kept);
  if (sorting.column) rows.sort(compare);
  // A column says nothing if it is blank in every listed row, nor does the state of the front.
  const shown = columns.filter((column) =>
    everything || (column !== columns.at(-1) && listed.some((row) => column.text[row] !== "")));
  columns.forEach((column, j) => { byId("experiments").tHead.rows[0].cells[j].hidden = !shown.includes(column); });
  byId("experiments").tBodies[0].replaceChildren(...rows.map((row) => line(row, shown)));

  const what = everything ? "experiments" : objectives.length > 1 ? "best trade-offs" : "best experiments";
  const first = objectives.length > 1 ? ranking.find(kept) : undefined;
  byId("count").textContent = limited
    ? `Within your limits: ${rows.length} of the ${listed.length} ${what}.`
      + (first === undefined ? "" : ` The most balanced is ${experiments.labels[first]}.`)
    : `${what[0].toUpperCase()}${what.slice(1)}: ${listed.length}. Click a heading to sort.`;
  byId("reset").hidden = !limited;
}

function redraw() {
  fillTable();
  if (byId("front")) drawFront(kept);
  if (byId("parallel")) drawParallel(kept);
}

let waiting = false;
function redrawSoon() {
  if (!waiting) requestAnimationFrame(() => { waiting = false; redraw(); });
  waiting = true;
}

function heading(column) {
  const button = element("button", { type: "button" }, column.name, element("small", {}, column.role || "\u00a0"));
  const className = `${aligned(column)} ${breadth(column.name) > 16 ? "long" : ""}`;
  const cell = element("th", { scope: "col", className }, button);
  button.onclick = () => {
    sorting.descending = sorting.column === column ? !sorting.descending : column.role === "maximise";
    sorting.column = column;
    for (const other of cell.parentNode.children) other.removeAttribute("aria-sort");
    cell.setAttribute("aria-sort", sorting.descending ? "descending" : "ascending");
    fillTable();
  };
  return cell;
}

/** A slider and a box for one objective's limit. Returns a function that clears them. */
function offerLimit(o, k) {
  const up = o.goal === "maximise";
  const words = up ? "at least" : o.goal === "minimise" ? "at most" : `off its ${o.goal} by at most`;
  // The slider stops at the values that occur, so that each step changes the list.
  const known = (ranking.length > 1 ? ranking : everyRow).map((row) => o.shown[row]).filter((v) => v !== null);
  const stops = [...new Set(known)].sort((a, b) => b - a);
  const slider = element("input", { type: "range", min: 0, max: stops.length, value: 0, ariaLabel: `${o.name} ${words}` });
  const box = element("input", { type: "number", step: "any", id: `limit-${k}`, placeholder: "any" });
  const read = () => {
    limits[k] = Number.isFinite(box.valueAsNumber) ? box.valueAsNumber : null;
    redrawSoon();
  };
  slider.oninput = () => {
    box.value = slider.valueAsNumber ? stops[slider.valueAsNumber - 1] * (up ? -1 : 1) : "";
    read();
  };
  box.oninput = () => {
    read();
    slider.value = limits[k] === null ? 0 : stops.filter((stop) => stop >= (up ? -limits[k] : limits[k])).length;
  };
  const label = element("label", { htmlFor: box.id }, element("b", {}, o.name), ` ${words}`);
  byId("limits").append(element("div", {}, label, slider, box));
  return () => { box.value = ""; box.oninput(); };
}

if (everyRow.length) {
  byId("experiments").tHead.append(element("tr", {}, ...columns.map(heading)));
  byId("everything").checked = !ranking.length;
  byId("everything").onchange = fillTable;
  const clearers = objectives.map(offerLimit);
  byId("reset").onclick = () => clearers.forEach((clear) => clear());
  if (objectives.length > 2) offerAxes(redraw);
  redraw();
}
