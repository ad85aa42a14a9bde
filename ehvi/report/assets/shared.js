// What the charts share. Users' text enters the page by `element`, and Plotly by `plain` or `wrap`.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const experiments = data.experiments;
const everyRow = experiments.labels.map((_, row) => row);
const abbreviations = new Map(data.abbreviations);
const asMeasured = new Set(experiments.asMeasured);
const repeats = new Map(experiments.repeats.flatMap((rows) => rows.map((row) => [row, rows])));
const FRONT = "#1f6fb4", CHOICE = "#d9730d", OTHER = "#a9b2bd", BAD = "#b3362b", INK = "#1c2530";
const HOVER_WIDTH = innerWidth < 500 ? 32 : 56, HOVER_CELLS = 20;
const SCALE = [[0, "#e3c93a"], [0.35, "#4db36e"], [0.7, "#2a788e"], [1, "#3b2a77"]]; // best is dark

const byId = (id) => document.getElementById(id);
const short = (value) => String(Number(value.toPrecision(4)));
const extent = (values) => values.reduce(
  ([low, high], v) => (v === null ? [low, high] : [Math.min(low, v), Math.max(high, v)]),
  [Infinity, -Infinity],
);

function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

/** A field that the browser does not refill on Back, so that it shows what the page acts on. */
const control = (tag, properties, ...children) => {
  const node = element(tag, properties, ...children);
  node.setAttribute("autocomplete", "off");
  return node;
};

const printing = () => document.body.classList.contains("printing");
const runsOf = (row) => repeats.get(row) ?? [row];
const cautionsOn = (row) => [...new Set(runsOf(row).flatMap((run) => experiments.cautions[run]))];
/** Some rows are never estimated: penalties, and those of other tasks or levels. */
const isEstimate = (column, row) => column.estimated && column.text[row] !== "" && !asMeasured.has(row);
const cellText = (column, row) => (isEstimate(column, row) ? "≈" : "") + column.text[row];
const ofRuns = (column, runs) => runs.map((run) => column.text[run]).filter(Boolean).join(", ");

/** Plotly reads tags and entities in every text. */
const plain = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");

/** The width in Latin letters: an East Asian character takes two. */
const breadth = (text) => [...text].reduce((sum, c) => sum + (c >= "\u2e80" ? 2 : 1), 0);

/** Break a text into at most `most` lines of `width` letters, for Plotly. A cut name stays distinct. */
function wrap(text, width, most = 3) {
  const words = text.match(/[^\s\u2e80-\uffff_/]+[_/]?\s*|[^]/gu) ?? [];
  const lines = [""];
  for (const piece of words.flatMap((word) => (breadth(word.trim()) > width ? [...word] : [word]))) {
    if (breadth((lines.at(-1) + piece).trim()) > width) lines.push("");
    lines[lines.length - 1] += piece;
  }
  if (lines.length > most && abbreviations.has(text)) return wrap(`${abbreviations.get(text)} `, width, most);
  if (lines.length > most) lines.splice(most - 1, Infinity, `${lines[most - 1].trim()}…`);
  return lines.map((line) => plain(line.trim())).join("<br>");
}

/** An experiment's label and state, then `lines`, then its cells. */
function describe(row, lines = []) {
  const cells = experiments.columns
    .filter((column) => column.text[row] !== "")
    .slice(0, HOVER_CELLS + 1)
    .map((column, j) => {
      const kind = isEstimate(column, row) ? ", estimated" : column.group === "measured" ? `, ${column.role}` : "";
      return j === HOVER_CELLS ? "…" : wrap(`${column.name}${kind}: ${column.text[row]}`, HOVER_WIDTH, 8);
    });
  const head = `<b>${wrap(experiments.labels[row], HOVER_WIDTH, 3)}</b> · ${plain(experiments.states[row])}`;
  const notes = experiments.cautions[row].map((text) => `<i>${wrap(`⚠ ${text}`, HOVER_WIDTH, 5)}</i>`);
  return [head, ...notes, ...lines, ...cells].join("<br>");
}

function axis(title, unit = "", more = {}) {
  return {
    ...(title && { title: { text: title, standoff: 10 }, automargin: true }),
    ticksuffix: plain(unit), zeroline: false, gridcolor: "#edf0f4",
    showline: true, linecolor: "#b9c2cd", exponentformat: "power", minexponent: 5, type: "linear",
    ...more,
  };
}

/** A dashed line across a chart. It does not widen the chart's range. */
function rule(direction, value, text, color) {
  const [along, across] = direction === "x" ? ["x", "y"] : ["y", "x"];
  return {
    type: "line", layer: "below", line: { color, width: 1, dash: "dash" },
    [`${along}0`]: value, [`${along}1`]: value,
    [`${across}ref`]: "paper", [`${across}0`]: 0, [`${across}1`]: 1,
    label: { text, textposition: "end", yanchor: "bottom", font: { size: 11, color } },
  };
}

function draw(node, traces, layout, tools = false) {
  const font = { family: getComputedStyle(document.body).fontFamily, size: 12, color: INK };
  return Plotly.react(
    node,
    traces.map((trace) => ({ type: "scatter", hoverinfo: "text", ...trace })),
    {
      width: node.clientWidth, height: node.clientHeight,
      font, margin: { l: 10, r: 14, t: 10, b: 10 }, hovermode: "closest", showlegend: false,
      dragmode: tools && "zoom",
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
      hoverlabel: { align: "left", bgcolor: "#fff", bordercolor: OTHER, font },
      ...layout,
    },
    {
      displaylogo: false, displayModeBar: tools && "hover",
      modeBarButtons: [["toImage", "resetScale2d"]], toImageButtonOptions: { filename: node.id, scale: 2 },
    },
  );
}
