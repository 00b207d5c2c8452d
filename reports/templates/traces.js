// From the figures that figure.py describes to Plotly's traces, and their legend.
"use strict";

const DAY_MS = 86400000;
const BLUES = [[0, "#f4f8fc"], [0.25, "#b3d2ea"], [0.6, "#3f8cc4"], [1, "#0b2f5e"]];
const MODES = { marked: "lines+markers", points: "markers", labelled: "markers" };
const DASHES = ["", "9,5", "2,3", "9,3,2,3", "15,4", "5,2,2,2,2,2"];
// Plotly's name for each hollow marker, and its outline for the legend.
const SYMBOLS = [
  ["circle", "M-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0"], ["square", "M-4-4h8v8h-8z"], ["triangle-up", "M-5 3h10L0-5z"],
  ["triangle-down", "M-5-3h10L0 5z"], ["diamond", "M-5 0 0-5 5 0 0 5z"], ["x-thin", "M-4-4 4 4M-4 4 4-4"],
  ["cross-thin", "M-5 0H5M0-5V5"],
];

// Plotly reads tags, entities and %{templates} in every label, so those characters go in as entities.
const inert = (text) => String(text).replace(/[&<>%$]/g, (mark) => `&#${mark.charCodeAt(0)};`);

// Plotly would show a number of milliseconds in the reader's time zone; it leaves text alone.
const utc = (seconds) => new Date(seconds * 1000).toISOString().slice(0, 19).replace("T", " ");

function place(axis, value) {
  if (value === null) return null;
  if (typeof value === "string") return axis.categories.indexOf(value);
  return axis.scale === "time" ? utc(value) : value;
}

const WHOLE = new Intl.NumberFormat("en-GB", { maximumFractionDigits: 0 });
function show(axis, value) {
  if (value === null) return "–";
  if (typeof value === "string") return inert(value);
  if (axis.scale === "time") return utc(value).replace(" 00:00:00", "");
  return Math.abs(value) >= 1000 ? WHOLE.format(value) : String(Number(value.toPrecision(4)));
}

function hoverText(figure, series, k) {
  const spans = ["spans", "bars"].includes(series.style);
  const to = (axis) => (series.end.length ? ` to ${show(axis, series.end[k])}` : "");
  return [
    series.name && `<b>${inert(series.name)}</b>`,
    `${inert(figure.x.title)}: ${show(figure.x, series.x[k])}${spans ? to(figure.x) : ""}`,
    `${inert(figure.y.title)}: ${show(figure.y, series.y[k])}${spans ? "" : to(figure.y)}`,
    series.labels.length && inert(series.labels[k]),
  ].filter(Boolean).join("<br>");
}

const symbolOf = (series) => SYMBOLS[series.pattern % SYMBOLS.length];
const dashOf = (series) => DASHES[series.style === "dashed" ? 1 : (series.pattern ?? 0) % DASHES.length];
const hollow = (series) => ({ color: series.colour, size: 9, symbol: `${symbolOf(series)[0]}-open`, line: { width: 1.5 } });

function seriesTrace(figure, series) {
  const { style, colour } = series;
  const x = series.x.map((value) => place(figure.x, value));
  const y = series.y.map((value) => place(figure.y, value));
  const hovertext = x.map((_, k) => hoverText(figure, series, k));
  const trace = {
    x, y, hovertext, hoverinfo: "text", name: inert(series.name), showlegend: series.in_legend,
    marker: { color: colour, size: style === "labelled" ? 8 : x.length > 200 ? 3 : 6 },
    line: { color: colour, width: figure.series.length > 12 || x.length > 500 ? 1.2 : 2, dash: dashOf(series) || "solid" },
  };
  if (style === "bars") {
    const marker = { color: colour, line: { width: 0 } };
    if (series.end.length) {
      const middles = series.x.map((from, k) => utc((from + series.end[k]) / 2));
      return { ...trace, type: "bar", marker, x: middles, width: series.x.map((from, k) => 850 * (series.end[k] - from)) };
    }
    const lone = figure.x.scale === "time" && figure.series.every((other) => other.x.length <= 1);
    return { ...trace, type: "bar", marker, width: lone && (figure.stacked || figure.series.length === 1) ? DAY_MS : undefined,
      orientation: figure.y.categories.length ? "h" : "v" };
  }
  if (style === "box") return { ...trace, type: "box", hoverinfo: "y", line: { color: colour, width: 1.3 } };
  if (style === "band") {
    const both = (out, back) => [...out, ...[...back].reverse()];
    const outline = { x: both(x, x), y: both(y, series.end), hovertext: both(hovertext, hovertext) };
    const fill = { fill: "toself", fillcolor: `${colour}33`, line: { width: 0 } };
    return { ...trace, ...outline, ...fill, mode: "lines", hoveron: "points" };
  }
  if (style === "spans") {
    // Outlined boxes stay visible when they are far narrower than a pixel.
    const end = series.end.map((value) => place(figure.x, value));
    return {
      ...trace, mode: "lines", hoveron: "points", fill: "toself", fillcolor: colour,
      x: x.flatMap((from, k) => [from, end[k], end[k], from, from, null]),
      y: y.flatMap((row) => [row - 0.32, row - 0.32, row + 0.32, row + 0.32, row - 0.32, null]),
      hovertext: hovertext.flatMap((text) => Array(6).fill(text)),
      line: { color: colour, width: 1, simplify: false },
    };
  }
  if ("pattern" in series) {
    trace.marker = hollow(series);
    const lane = 0.7 * ((figure.series.indexOf(series) + 0.5) / figure.series.length - 0.5);
    if (figure.y.categories.length) trace.y = y.map((row) => row + lane);
  }
  if (style === "step") trace.line.shape = "hv";
  return { ...trace, mode: MODES[style] ?? (y.filter((value) => value !== null).length === 1 ? "markers" : "lines") };
}

// A trace's `meta` is the number of its series.
function seriesTraces(figure) {
  const marks = figure.series.flatMap((series, meta) => (series.marks ? [{
    x: series.marks.x.map((value) => place(figure.x, value)), y: series.marks.y,
    mode: "markers", marker: hollow(series), hoverinfo: "skip", showlegend: false, meta,
  }] : []));
  const tips = figure.series.some((own) => own.style === "spans")
    ? [{ type: "bar", orientation: "h", x: [], y: [], width: 0.64, marker: { color: "#0000" }, hoverlabel: { bgcolor: "#3c4856" }, hoverinfo: "text", showlegend: false }] : [];
  // Among bars alone, Plotly ticks their middles, which may be odd hours. An unseen trace frees the ticks.
  const free = figure.series.filter((own) => own.style === "bars" && own.end.length).slice(0, 1)
    .map((own) => ({ type: "scatter", mode: "none", x: [place(figure.x, own.x[0])], y: [0], hoverinfo: "skip", showlegend: false }));
  return [...figure.series.map((series, meta) => ({ ...seriesTrace(figure, series), meta })), ...marks, ...free, ...tips];
}

// Outlines answer the pointer only at their corners, so unseen bars cover the spans that are in view.
function spansInView(plot, figure, hidden) {
  const axis = plot._fullLayout.xaxis;
  const scale = figure.x.scale === "time" ? 1000 : 1;
  const [low, high] = axis.range.map((end) => axis.r2l(end) / scale);
  const spans = figure.series.flatMap((own, number) => (own.style !== "spans" || hidden.has(number) ? [] : own.x
    .flatMap((from, k) => (from < high && low < own.end[k] && own.end[k] - from > (high - low) / 100 ? [[own, k]] : []))));
  // A span answers only where no later one lies on top of it.
  const parts = spans.flatMap(([own, k], number) => spans.slice(number + 1).filter(([top, j]) => top.y[j] === own.y[k]).reduce(
    (free, [top, j]) => free.flatMap(([a, b]) => [[a, Math.min(b, top.x[j])], [Math.max(a, top.end[j]), b]]).filter(([a, b]) => a < b),
    [[own.x[k], own.end[k]]],
  ).map(([from, to]) => ({ own, k, from, to })));
  return {
    base: [parts.map(({ from }) => place(figure.x, from))], x: [parts.map(({ from, to }) => scale * (to - from))], visible: true,
    y: [parts.map(({ own, k }) => place(figure.y, own.y[k]))], hovertext: [parts.map(({ own, k }) => hoverText(figure, own, k))],
  };
}

function heatmapTrace(figure, width) {
  const narrow = width < NARROW;
  const { x, y, z, decimals } = figure;
  const written = (value) => value?.toLocaleString("en-GB", { minimumFractionDigits: decimals, maximumFractionDigits: decimals }) ?? "";
  const text = decimals === null ? [] : figure.values.map((row) => row.map(written));
  const cellWidth = (width - namesWidth(figure, width) - (narrow ? 70 : 170)) / figure.columns.length; // Less the margins and the colour bar.
  const fits = text.length && text.every((row) => row.every((cell) => textWidth(cell, 11) + 4 <= cellWidth));
  const columns = figure.columns.map((value) => show(x, value));
  // With one more x than there are columns, Plotly takes them for the edges. A lone column needs them.
  let edges = figure.start === null ? figure.columns : [figure.start, ...figure.columns];
  if (edges.length === 1 && x.scale === "time") edges = [edges[0] - 43200, edges[0] + 43200];
  const bar = narrow ? { orientation: "h", tickangle: 0, nticks: 4, ypad: 4 } : {};
  return {
    type: "heatmap", x: edges.map((value) => place(x, value)), y: figure.rows.map((row) => place(y, row)),
    z: figure.values, zmin: z.limits?.[0], zmax: z.limits?.[1], colorscale: BLUES, hoverinfo: "text",
    hovertext: figure.values.map((row, i) => row.map((value, j) =>
      `<b>${inert(figure.rows[i])}</b><br>${columns[j]}<br>${inert(z.title)}: ${show(z, value)}`)),
    ...(fits && { text, texttemplate: "%{text}", textfont: { size: 11 } }),
    colorbar: { title: { text: wrapped(z.title, narrow ? 170 : 200), side: narrow ? "top" : "right" }, thickness: 12, outlinewidth: 0, separatethousands: true, ...bar },
  };
}

function swatch(series) {
  const { style } = series;
  const svg = document.createElementNS("http://www.w3.org/2000/svg", "svg");
  const add = (attributes) => {
    const path = svg.appendChild(document.createElementNS(svg.namespaceURI, "path"));
    for (const entry of Object.entries({ fill: "none", stroke: series.colour, ...attributes })) path.setAttribute(...entry);
  };
  const line = ["line", "dashed", "step", "marked"].includes(style);
  const width = line ? ("pattern" in series ? 34 : 20) : 12;
  svg.setAttribute("viewBox", `${-width / 2} -6 ${width} 12`);
  svg.setAttribute("width", width);
  if (line) add({ d: `M${-width / 2} 0h${width}`, "stroke-width": 2, "stroke-dasharray": dashOf(series) });
  if ("pattern" in series) add({ d: symbolOf(series)[1], fill: "#fff", "stroke-width": 1.5 });
  else if (style in MODES) add({ d: SYMBOLS[0][1], fill: series.colour, stroke: "none" });
  else if (!line) add({ d: "M-5-5h10v10h-10z", fill: series.colour, stroke: "none", opacity: style === "band" ? 0.25 : 1 });
  return svg;
}
