// Draws the figures that figure.py describes.
"use strict";

const DAY_MS = 86400000;
const GRID = "#e8edf2";
const BLUES = [[0, "#f4f8fc"], [0.25, "#b3d2ea"], [0.6, "#3f8cc4"], [1, "#0b2f5e"]];
const MODES = { marked: "lines+markers", points: "markers", labelled: "markers+text" };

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
  const spans = series.style === "spans";
  const to = (axis) => (series.end.length ? ` to ${show(axis, series.end[k])}` : "");
  return [
    series.name && `<b>${inert(series.name)}</b>`,
    `${inert(figure.x.title)}: ${show(figure.x, series.x[k])}${spans ? to(figure.x) : ""}`,
    `${inert(figure.y.title)}: ${show(figure.y, series.y[k])}${spans ? "" : to(figure.y)}`,
    series.labels.length && inert(series.labels[k]),
  ].filter(Boolean).join("<br>");
}

function seriesTrace(figure, series) {
  const { style, colour } = series;
  const x = series.x.map((value) => place(figure.x, value));
  const y = series.y.map((value) => place(figure.y, value));
  const hovertext = x.map((_, k) => hoverText(figure, series, k));
  const trace = {
    x, y, hovertext, hoverinfo: "text", name: inert(series.name),
    showlegend: series.name !== "" && style !== "labelled" && style !== "spans",
    marker: { color: colour, size: x.length > 200 ? 3 : style === "labelled" ? 10 : 6 },
    line: { color: colour, width: figure.series.length > 12 || x.length > 500 ? 1.2 : 2 },
  };
  if (style === "bars") {
    const marker = { color: colour, line: { width: 0 } };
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
    const symbols = ["circle", "square", "triangle-up", "triangle-down", "diamond", "x-thin", "cross-thin"];
    const dashes = ["solid", "dash", "dot", "dashdot", "longdash", "longdashdot"];
    trace.marker = { color: colour, size: 9, symbol: `${symbols[series.pattern % symbols.length]}-open`, line: { width: 1.5 } };
    trace.line.dash = dashes[series.pattern % dashes.length];
    const lane = 0.7 * ((figure.series.indexOf(series) + 0.5) / figure.series.length - 0.5);
    if (figure.y.categories.length) trace.y = y.map((row) => row + lane);
  }
  if (style === "dashed") trace.line.dash = "dash";
  if (style === "step") trace.line.shape = "hv";
  if (style === "labelled") {
    Object.assign(trace, { text: series.labels.map(inert), textposition: series.labels_below ? "bottom center" : "top center" });
  }
  return { ...trace, mode: MODES[style] ?? (y.filter((value) => value !== null).length === 1 ? "markers" : "lines"), cliponaxis: style !== "labelled" };
}

function heatmapTrace(figure) {
  const { x, y, z } = figure;
  const columns = figure.columns.map((value) => show(x, value));
  return {
    type: "heatmap", x: figure.columns.map((value) => place(x, value)), y: figure.rows.map((row) => place(y, row)),
    z: figure.values, zmin: z.limits?.[0], zmax: z.limits?.[1], colorscale: BLUES, hoverinfo: "text",
    hovertext: figure.values.map((row, i) => row.map((value, j) =>
      `<b>${inert(figure.rows[i])}</b><br>${columns[j]}<br>${inert(z.title)}: ${show(z, value)}`)),
    texttemplate: x.categories.length && x.categories.length <= 12 && z.limits ? "%{z:.2f}" : "",
    colorbar: { title: { text: inert(z.title), side: "right" }, thickness: 12, outlinewidth: 0 },
  };
}

function axisLayout(axis, downwards) {
  const layout = {
    title: { text: inert(axis.title), standoff: 10 }, type: axis.scale === "time" ? "date" : axis.scale,
    automargin: true, gridcolor: GRID, linecolor: "#b9c3cd", zeroline: false, ticks: "outside", tickcolor: GRID,
    exponentformat: "SI", minexponent: 4, separatethousands: true, minorloglabels: "complete",
  };
  const count = axis.categories.length;
  if (count) {
    const ticks = { tickvals: [...axis.categories.keys()], ticktext: axis.categories.map(inert), showgrid: false };
    return { ...layout, ...ticks, range: downwards ? [count - 0.5, -0.5] : [-0.5, count - 0.5], fixedrange: downwards };
  }
  if (axis.limits) layout.range = axis.limits.map((end) => (axis.scale === "log" ? Math.log10(end) : place(axis, end)));
  return layout;
}

function addButton(element, label, action) {
  const button = Object.assign(document.createElement("button"), { textContent: label, onclick: action });
  element.querySelector(".buttons").append(button);
}

function addStepping(element, plot, figure) {
  const stops = figure.stops.map((stop) => stop.map((end) => place(figure.x, end)));
  const go = (stop) => stop && Plotly.relayout(plot, { "xaxis.range": [...stop] });
  const from = () => plot.layout.xaxis.range[0];
  addButton(element, "‹ Previous", () => go(stops.findLast((stop) => stop[0] < from()) ?? stops[0]));
  addButton(element, "Next ›", () => go(stops.find((stop) => stop[0] > from())));
  addButton(element, "All", () => Plotly.relayout(plot, { "xaxis.autorange": true }));
}

function saveCsv(figure) {
  const href = URL.createObjectURL(new Blob([figure.csv], { type: "text/csv" }));
  Object.assign(document.createElement("a"), { href, download: `${figure.name}.csv` }).click();
}

async function draw(element, figure) {
  const plot = element.querySelector(".plot");
  const traces = figure.kind === "heatmap" ? [heatmapTrace(figure)] : figure.series.map((s) => seriesTrace(figure, s));
  const entries = traces.filter((trace) => trace.showlegend).length;
  const legendRows = entries > 1 ? Math.ceil(entries / (figure.wide ? 10 : 4)) : 0;
  const labelled = figure.series?.some((series) => series.style === "labelled"); // Labels need room.
  const rowHeight = Math.max(17, 11 * (figure.series?.filter((series) => "pattern" in series).length ?? 0));
  const height = Math.max(labelled ? 520 : 340, 110 + rowHeight * figure.y.categories.length) + 20 * legendRows;
  const boxes = figure.series?.filter((series) => series.style === "box").flatMap((series) => [...new Set(series.x)]) ?? [];
  const layout = {
    height, margin: { l: 60, r: 16, t: 28, b: 48 }, hovermode: "closest", bargap: 0.15,
    barmode: figure.stacked ? "relative" : "group", boxmode: new Set(boxes).size < boxes.length ? "group" : "overlay",
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#3c4856" },
    showlegend: entries > 1, legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", traceorder: "normal" },
    xaxis: axisLayout(figure.x, false), yaxis: axisLayout(figure.y, true),
  };
  plot.style.height = `${height}px`;
  await Plotly.newPlot(plot, traces, layout, {
    responsive: true, displaylogo: false, modeBarButtons: [["zoom2d", "pan2d", "zoomOut2d", "resetScale2d"]],
  });
  if (figure.stops?.length) addStepping(element, plot, figure);
  addButton(element, "CSV", () => saveCsv(figure));
  addButton(element, "SVG", () => Plotly.downloadImage(plot, { format: "svg", filename: figure.name, width: plot.clientWidth, height }));
}

function highlight(select, elements, figures) {
  const stations = new Set([...select.options].map((option) => option.value));
  const dimmed = (name) => select.value && name && name !== select.value && stations.has(name);
  figures.forEach((figure, k) => {
    if (!figure.series?.some((series) => series.name && stations.has(series.name))) return;
    const opacity = figure.series.map((series) => (dimmed(series.name) ? 0.12 : 1));
    Plotly.restyle(elements[k].querySelector(".plot"), { opacity });
  });
}

(async () => {
  const { figures } = JSON.parse(document.getElementById("figures").textContent);
  const elements = document.querySelectorAll("figure");
  for (const [k, figure] of figures.entries()) {
    await draw(elements[k], figure);
    await new Promise((resume) => setTimeout(resume)); // The page stays usable while the rest are drawn.
  }
  document.getElementById("highlight")?.addEventListener("change", (event) => highlight(event.target, elements, figures));
  document.body.dataset.drawn = figures.length;
})();
