// The size of a figure, what lies behind its data, and the marks on a station that is picked out.
"use strict";

const NARROW = 420;

const widestName = (width) => Math.max(100, 0.35 * width);
const namesWidth = (figure, width) => Math.max(0, ...figure.y.categories.map((row) => Math.min(widestName(width), textWidth(row))));

function figureLayout(figure, width) {
  const series = figure.series ?? [];
  const rows = figure.y.categories;
  const rowWidth = widestName(width);
  const lanes = series.filter((own) => "pattern" in own).length;
  const rowHeight = Math.max(11 * lanes, ...rows.map((row) => 1 + LINE_HEIGHT * lines(row, rowWidth).length));
  const labelled = series.some((own) => own.style === "labelled");
  let height = Math.max(labelled ? 480 : width < NARROW ? 290 : 340, 100 + rowHeight * rows.length);
  if (rows.length) height = Math.min(height, Math.max(220, 100 + Math.max(40, rowHeight) * rows.length));
  if (figure.kind === "heatmap") height += (width < NARROW ? 60 : 0) + Math.min(UPRIGHT_NAME, Math.max(0, ...figure.x.categories.map((name) => textWidth(name))));
  const span = ({ limits }) => limits[1] - limits[0];
  if (figure.aspect) height = Math.max(280, Math.min(600, 70 + ((width - 60) * figure.aspect * span(figure.y)) / span(figure.x)));
  const left = namesWidth(figure, width);
  const [xaxis, yaxis] = [axisLayout(figure.x, false, width - 70 - left), axisLayout(figure.y, true, height - 80)];
  if (rows.length) Object.assign(yaxis, { tickvals: [...rows.keys()], ticktext: rows.map((row) => wrapped(row, rowWidth)) });
  if (figure.aspect) Object.assign(yaxis, { scaleanchor: "x", scaleratio: figure.aspect });
  const boxes = series.filter((own) => own.style === "box").flatMap((own) => [...new Set(own.x)]);
  // Shading shows which lanes make up a row.
  const shaded = lanes ? [...rows.keys()].filter((row) => row % 2) : [];
  const behind = { layer: "below", line: { width: 0 } };
  const shapes = shaded.map((row) => ({ ...behind, xref: "paper", x0: 0, x1: 1, y0: row - 0.5, y1: row + 0.5, fillcolor: "#1c27330d" }));
  const land = figure.land?.map((ring) => `M${ring.join("L")}Z`).join("");
  if (land) shapes.push({ ...behind, type: "path", path: land, fillcolor: "#8a96a32e" });
  return {
    width, height, xaxis, yaxis, shapes, margin: { l: 40, r: 24, t: 22, b: 44 }, hovermode: "closest", bargap: 0.15,
    barmode: figure.stacked ? "relative" : "group", boxmode: new Set(boxes).size < boxes.length ? "group" : "overlay",
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#3c4856" }, showlegend: false,
  };
}

// An outline around the station's row and column, and a ring around its point.
function pickedShapes(figure, station) {
  const line = { color: "#d23b45", width: 2 };
  const [row, column] = [figure.y, figure.x].map((axis) => axis.categories.indexOf(station));
  const points = (figure.series ?? []).filter((own) => own.style === "labelled")
    .flatMap((own) => own.labels.flatMap((name, k) => (name === station ? [{ xanchor: own.x[k], yanchor: own.y[k] }] : [])));
  return [
    ...(row < 0 ? [] : [{ line, xref: "paper", x0: 0, x1: 1, y0: row - 0.5, y1: row + 0.5 }]),
    ...(column < 0 ? [] : [{ line, yref: "paper", y0: 0, y1: 1, x0: column - 0.5, x1: column + 0.5 }]),
    ...points.map((point) => ({ ...point, line, type: "circle", xsizemode: "pixel", ysizemode: "pixel", x0: -9, x1: 9, y0: -9, y1: 9 })),
  ];
}

// A file needs a legend of its own. It stands beside the plot, which grows until every name has its line.
function layoutToSave(plot, names) {
  const room = names.length ? 80 + Math.max(...names.map((name) => textWidth(name))) : 0;
  const { width, height } = plot.layout;
  return { ...plot.layout, showlegend: room > 0, legend: { traceorder: "normal" }, width: Math.max(width, room + 100) + room, height: Math.max(height, 120 + 20 * names.length) };
}

// A table that is too wide is set tighter, and then as a card for each row, so that no column is out of sight.
function fitTables() {
  for (const table of document.querySelectorAll(".table table")) {
    for (const style of ["", "tight", "cards"]) {
      table.className = style;
      if (table.offsetWidth <= table.parentElement.clientWidth) break;
    }
  }
}
