// Draws a report's figures, and works its controls.
"use strict";

const NARROW = 420;

function figureLayout(figure, width) {
  const series = figure.series ?? [];
  const rows = figure.y.categories;
  const rowWidth = Math.max(100, 0.35 * width);
  const lanes = series.filter((own) => "pattern" in own).length;
  const rowHeight = Math.max(11 * lanes, ...rows.map((row) => 1 + LINE_HEIGHT * lines(row, rowWidth).length));
  const labelled = series.some((own) => own.style === "labelled");
  let height = Math.max(labelled ? 480 : width < NARROW ? 290 : 340, 100 + rowHeight * rows.length);
  if (rows.length) height = Math.min(height, Math.max(220, 100 + Math.max(40, rowHeight) * rows.length));
  if (figure.kind === "heatmap") height += (width < NARROW ? 60 : 0) + (figure.x.categories.length ? 70 : 0);
  const span = ({ limits }) => limits[1] - limits[0];
  if (figure.aspect) height = Math.max(280, Math.min(600, 70 + ((width - 60) * figure.aspect * span(figure.y)) / span(figure.x)));
  const left = Math.max(0, ...rows.map((row) => Math.min(rowWidth, textWidth(row))));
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
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom", // A finger must be able to scroll the page.
  };
}

async function draw(element, figure) {
  const plot = element.querySelector(".plot");
  const width = plot.clientWidth;
  const traces = figure.kind === "heatmap" ? [heatmapTrace(figure, width, width < NARROW)] : seriesTraces(figure);
  await Plotly.newPlot(plot, traces, figureLayout(figure, width), {
    displaylogo: false, modeBarButtons: [["zoom2d", "pan2d", "zoomOut2d", "resetScale2d"]],
  });
  let last = "";
  const fit = async () => {
    // New ticks may move the margins, and so the labels.
    for (let round = 0; round < 3; round++) {
      const changes = fitted(plot, figure);
      if (last === (last = JSON.stringify(changes))) break;
      await Plotly.update(plot, {}, changes);
    }
    hideCrowdedTicks(plot);
  };
  await fit();
  plot.on("plotly_relayout", fit).on("plotly_restyle", fit);
  addLegend(element, plot, figure);
  addButtons(element, plot, figure);
}

// Plotly's own legend scrolls where it is short of room. This one wraps.
function addLegend(element, plot, figure) {
  const entries = (figure.series ?? []).flatMap((series, k) => {
    if (!series.in_legend) return [];
    const entry = Object.assign(document.createElement("button"), { ariaPressed: "true", title: "Show or hide" });
    entry.append(swatch(series), series.name);
    entry.onclick = () => {
      entry.ariaPressed = String(entry.ariaPressed !== "true");
      const own = plot.data.flatMap((trace, number) => (trace.meta === k ? [number] : []));
      Plotly.restyle(plot, { visible: entry.ariaPressed === "true" }, own);
    };
    return [entry];
  });
  element.querySelector(".key").replaceChildren(...entries);
}

function addButtons(element, plot, figure) {
  const stops = (figure.stops ?? []).map((stop) => stop.map((end) => place(figure.x, end)));
  const go = (stop) => stop && Plotly.relayout(plot, { "xaxis.range": [...stop] });
  const from = () => plot.layout.xaxis.range[0];
  const actions = {
    ...(stops.length && {
      "‹ Previous": () => go(stops.findLast((stop) => stop[0] < from()) ?? stops[0]),
      "Next ›": () => go(stops.find((stop) => stop[0] > from())),
      All: () => Plotly.relayout(plot, { "xaxis.autorange": true }),
    }),
    CSV: () => {
      const href = URL.createObjectURL(new Blob([figure.csv], { type: "text/csv" }));
      Object.assign(document.createElement("a"), { href, download: `${figure.name}.csv` }).click();
    },
    SVG: () => { // The file needs a legend of its own.
      const legendRows = Math.ceil((element.querySelector(".key").children.length * 130) / plot.layout.width);
      const legend = { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", traceorder: "normal" };
      const layout = { ...plot.layout, showlegend: legendRows > 0, legend };
      Plotly.downloadImage({ data: plot.data, layout }, { format: "svg", filename: figure.name, width: layout.width, height: layout.height + 20 * legendRows });
    },
  };
  const buttons = Object.entries(actions).map(([textContent, onclick]) => Object.assign(document.createElement("button"), { textContent, onclick }));
  element.querySelector(".buttons").replaceChildren(...buttons);
}

function highlight(select, elements, figures) {
  const stations = new Set([...select.options].map((option) => option.value));
  const dimmed = (name) => select.value && name && name !== select.value && stations.has(name);
  figures.forEach((figure, k) => {
    if (!figure.series?.some((series) => series.name && stations.has(series.name))) return;
    const plot = elements[k].querySelector(".plot");
    Plotly.restyle(plot, { opacity: plot.data.map((trace) => (dimmed(figure.series[trace.meta].name) ? 0.12 : 1)) });
  });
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

(() => {
  const { figures } = JSON.parse(document.getElementById("figures").textContent);
  const elements = document.querySelectorAll("figure");
  const select = document.getElementById("highlight");
  let drawnWidth = null;
  async function drawAll() {
    if (drawnWidth === innerWidth || innerWidth < 200) return; // Capturing a page shrinks it for a moment.
    drawnWidth = innerWidth;
    delete document.body.dataset.drawn;
    document.body.style.setProperty("--drawn-width", `${Math.min(drawnWidth, 1220)}px`);
    fitTables();
    for (const [k, figure] of figures.entries()) {
      await draw(elements[k], figure);
      await new Promise((resume) => setTimeout(resume)); // The page stays usable while the rest are drawn.
    }
    if (select?.value) highlight(select, elements, figures);
    document.body.dataset.drawn = drawnWidth;
  }
  let queue = drawAll();
  let timer;
  addEventListener("resize", () => {
    clearTimeout(timer);
    timer = setTimeout(() => { queue = queue.then(drawAll); }, 150);
  });
  select?.addEventListener("change", () => { queue = queue.then(() => highlight(select, elements, figures)); });
})();
