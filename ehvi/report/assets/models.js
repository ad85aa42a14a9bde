// The charts of progress, of the models' predictions, and of the variables' effects.
"use strict";

const ENDS = 12; // of many choices, this many of the highest and of the lowest are drawn

function drawHistory({ title, unit, values, across, spent, gained, ahead }) {
  const rows = [...values.keys()];
  const at = (chosen) => ({
    x: chosen.map((row) => spent[row]), y: chosen.map((row) => values[row]),
  });
  const traces = [
    { ...at(rows), mode: "lines", line: { shape: "hv", color: FRONT, width: 2 }, hoverinfo: "skip", showlegend: false },
    {
      ...at(gained), name: "an experiment that improved it", mode: "markers", marker: { color: FRONT, size: 6 },
      text: gained.map((row) => describe(row, [`<i>after it: ${short(values[row])}</i>`])),
    },
  ];
  if (ahead) {
    traces.push({
      x: [spent.at(-1), spent.at(-1) + ahead.count], y: [values.at(-1), ahead.value],
      name: "expected after the next batch", mode: "lines+markers", line: { color: CHOICE, dash: "dot" },
      marker: { size: [0, 10], symbol: "diamond", opacity: 1 }, text: ["", `expected: ${short(ahead.value)}`],
    });
  }
  const xaxis = axis(across, "", spent.at(-1) < 10 ? { dtick: 1 } : {});
  draw(byId("history"), traces, { xaxis, yaxis: axis(wrap(title, 38), unit), showlegend: true }, true);
}

function drawModel({ rows, measured, predicted, lower, upper, window, unit }, k) {
  const missed = (i) => measured[i] < lower[i] || measured[i] > upper[i];
  const crowded = rows.length > 200;
  const traces = [[false, FRONT], [true, BAD]].flatMap(([wanted, color]) => {
    const chosen = [...rows.keys()].filter((i) => missed(i) === wanted);
    const lines = (i) => [`<i>predicted ${short(predicted[i])} (${short(lower[i])} to ${short(upper[i])})</i>`];
    return [{
      x: chosen.flatMap((i) => [measured[i], measured[i], null]), y: chosen.flatMap((i) => [lower[i], upper[i], null]),
      mode: "lines", line: { color, width: 1 }, opacity: crowded ? 0.15 : 0.35, hoverinfo: "skip",
    }, {
      x: chosen.map((i) => measured[i]), y: chosen.map((i) => predicted[i]),
      mode: "markers", marker: { color, size: crowded ? 3 : 6 }, text: chosen.map((i) => describe(rows[i], lines(i))),
    }];
  });
  const [low, high] = window;
  const shapes = [{ type: "line", layer: "below", x0: low, y0: low, x1: high, y1: high, line: { color: OTHER, width: 1 } }];
  draw(byId(`model-${k}`), traces, {
    xaxis: axis("measured", unit, { range: [low, high] }), yaxis: axis("predicted without it", unit, { range: [low, high] }), shapes,
    margin: { l: 32 + room(widest(window, unit)), r: 14, t: 8, b: 50 },
  });
}

/** The margin that tick labels need. Plotly's own search for it is slow. */
const room = (texts) => 12 + 7.5 * Math.max(...texts.map(breadth));
const widest = (range, unit) => range.map((v) => short(Number(v.toPrecision(3))) + unit);

/** One objective against one variable: a line for a number, and a dot for each of several choices. */
function drawCurve(node, variable, k, range) {
  const curve = variable.curves[k], { name, unit, doubtful } = data.influence.objectives[k];
  const text = curve.map((v, g) => (v === null ? "" : `${wrap(variable.text[g], 30, 9)}<br>${wrap(`${name}: ${short(v)}${unit}`, 30, 9)}`));
  const color = doubtful ? "#7d8794" : FRONT, margin = { r: 16, t: 8, b: 24 };
  if (variable.values) {
    const mode = curve.length < 12 ? "lines+markers" : "lines";
    draw(node, [{ x: variable.values, y: curve, text, mode, line: { color, width: 2.5 } }], {
      xaxis: axis("", variable.unit, { tickangle: 0, nticks: 4, ...(variable.log && { type: "log", tickformat: "~g" }) }),
      yaxis: axis("", unit, { range: [...range], nticks: 6, automargin: true }), margin: { ...margin, l: room(widest(range, unit)) },
    });
    return;
  }
  let order = [...curve.keys()].filter((g) => curve[g] !== null).sort((a, b) => curve[a] - curve[b]);
  if (order.length > 2 * ENDS + 1) order = [...order.slice(0, ENDS), -1, ...order.slice(-ENDS)];
  const names = order.map((g) => (g < 0 ? `(${curve.length - 2 * ENDS} others)` : variable.text[g]));
  node.style.height = `${Math.max(170, 40 + 17 * order.length)}px`;
  const letters = Math.floor(node.clientWidth / 15);
  const dots = {
    x: order.map((g) => curve[g] ?? null), y: [...order.keys()], text: order.map((g) => text[g] ?? ""),
    mode: "markers", marker: { color, size: 9 },
  };
  draw(node, [dots], {
    xaxis: axis("", unit, { range: [...range], nticks: 4, tickangle: 0 }),
    yaxis: axis("", "", { tickvals: dots.y, ticktext: names.map((n) => wrap(n, letters, 1)), range: [-0.6, order.length - 0.4] }),
    margin: { ...margin, l: Math.min(room(names), room(["x".repeat(letters)])) },
  });
}

/** An objective's curves share one scale, so that a flat one looks flat. */
function drawCurves(panels, k) {
  const variables = data.influence.variables
    .filter((variable) => variable.curves[k].some((v) => v !== null))
    .sort((a, b) => b.shares[k].width - a.shares[k].width);
  const [low, high] = extent(variables.flatMap((variable) => variable.curves[k]));
  const margin = Math.max(0.08 * (high - low), data.influence.objectives[k].margin);
  panels.querySelectorAll(".chart").forEach((node) => Plotly.purge(node));
  panels.replaceChildren();
  const nodes = variables.map((variable) => {
    const node = element("div", { className: "chart" });
    const title = element("figcaption", {}, `${variable.name} `, element("small", {}, variable.shares[k].text));
    const broad = !variable.values && variable.text.some((text) => breadth(text) > 11);
    panels.append(element("figure", { className: broad ? "card broad" : "card" }, title, node));
    return node;
  });
  variables.forEach((variable, j) => drawCurve(nodes[j], variable, k, [low - margin, high + margin]));
}

function drawModels() {
  if (byId("history")) drawHistory(data.progress);
  (data.trust.models ?? []).forEach(drawModel);
  (data.influence.objectives ?? []).forEach((_, k) => {
    const details = byId(`curves-${k}`), panels = details.querySelector(".panels");
    let drawn = false; // closed curves wait until they are opened
    details.ontoggle = () => {
      if (details.open && !drawn) drawCurves(panels, k);
      drawn ||= details.open;
    };
    details.ontoggle();
  });
}
