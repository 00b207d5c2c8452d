// Draws a report's figures, and works its controls.
"use strict";

const TOUCH = matchMedia("(pointer: coarse)").matches;
const ARROWS = { ArrowLeft: ["xaxis", -1], ArrowRight: ["xaxis", 1], ArrowDown: ["yaxis", -1], ArrowUp: ["yaxis", 1] };
const SELECT = document.getElementById("highlight");
const made = (tag, properties) => Object.assign(document.createElement(tag), properties);

// A figure, with what the reader has done to it. That outlasts a new drawing at another width.
class View {
  constructor(element, figure, all) {
    Object.assign(this, { element, figure, all, plot: element.querySelector(".plot"), hidden: new Set(), ranges: null });
    this.stops = (figure.stops ?? []).map((stop) => stop.map((end) => place(figure.x, end)));
    this.stop = (figure.stops ?? []).findIndex((stop) => stop[0] === figure.x.limits?.[0]);
    this.addLegend();
    this.addButtons();
    this.plot.onkeydown = (event) => this.press(event);
  }

  async draw() {
    const { plot, figure } = this;
    const layout = figureLayout(figure, plot.clientWidth);
    const traces = figure.kind === "heatmap" ? [heatmapTrace(figure, plot.clientWidth)] : seriesTraces(figure);
    for (const trace of traces) trace.visible = !this.hidden.has(trace.meta);
    [this.shapes, this.fitting] = [layout.shapes, ""];
    await Plotly.newPlot(plot, traces, layout, { displayModeBar: false, doubleClick: false, showTips: false });
    this.home = this.present();
    plot.on("plotly_relayout", () => this.move(this.present())).on("plotly_doubleclick", () => this.move(null));
    await this.refresh();
  }

  present() {
    return Object.fromEntries(["xaxis", "yaxis"].map((name) => [name, [...this.plot._fullLayout[name].range]]));
  }

  // Null goes back to the whole figure, or to the present pass. Timelines move together.
  async move(ranges, stop = this.stop) {
    for (const view of this.stops.length ? this.all.filter((own) => own.stops.length) : [this]) {
      Object.assign(view, { stop, ranges: ranges && (view === this ? ranges : { xaxis: ranges.xaxis }) });
      if (view.home) await view.refresh();
    }
  }

  async refresh() {
    const { plot, figure, stops, stop, buttons } = this;
    const station = SELECT?.value || null;
    const ranges = { ...this.home, ...(stops[stop] && { xaxis: stops[stop] }), ...this.ranges };
    const layout = { shapes: [...this.shapes, ...pickedShapes(figure, station)] };
    layout.dragmode = TOUCH ? (this.ranges ? "pan" : false) : "zoom"; // A finger must be able to scroll the page.
    for (const [name, range] of Object.entries(ranges)) layout[`${name}.range`] = [...range];
    const isOther = (name) => station && name !== station && [...SELECT.options].some((own) => name && own.value === name);
    const look = {
      opacity: plot.data.map((trace) => (isOther(figure.series?.[trace.meta]?.name) ? 0.12 : 1)),
      visible: plot.data.map((trace) => !this.hidden.has(trace.meta)),
    };
    const state = JSON.stringify([layout, look]);
    const untouched = !this.fitting && !this.ranges && !station && !stops.length && !TOUCH;
    if (!untouched && state !== this.state) await Plotly.update(plot, look, layout);
    this.state = untouched ? "" : state;
    if (figure.series?.some((own) => own.style === "spans")) await Plotly.restyle(plot, spansInView(plot, figure, this.hidden), [plot.data.length - 1]);
    for (let round = 0; round < 3; round++) { // New ticks may move the margins, and so the labels.
      const changes = fitted(plot, figure, station);
      if (this.fitting === (this.fitting = JSON.stringify(changes))) break;
      await Plotly.update(plot, {}, changes);
    }
    hideCrowdedTicks(plot);
    buttons.Reset.disabled = !this.ranges;
    if (stops.length > 1) {
      this.counter.value = `Pass ${(stop + 1).toLocaleString("en-GB")} of ${stops.length.toLocaleString("en-GB")}`;
      [buttons["‹ Previous"].disabled, buttons["Next ›"].disabled] = [stop <= 0, stop >= stops.length - 1];
    }
  }

  // Each axis becomes `factor` times as long, and its middle moves by `shift` of its length.
  adjust(names, factor, shift = 0) {
    const ranges = this.present();
    for (const name of names) {
      const axis = this.plot._fullLayout[name];
      const [low, high] = axis.range.map((end) => axis.r2l(end));
      if (!axis.fixedrange) ranges[name] = [-factor, factor].map((side) => axis.l2r((low + high) / 2 + (high - low) * (shift + side / 2)));
    }
    return this.move(ranges);
  }

  zoom(factor) {
    return this.adjust(this.figure.aspect ? ["xaxis", "yaxis"] : ["xaxis"], factor);
  }

  press(event) {
    const [name, sign] = ARROWS[event.key] ?? [];
    const factor = { "+": 0.5, "=": 0.5, "-": 2 }[event.key];
    const pans = name && (name === "xaxis" || this.ranges); // Otherwise up and down scroll the page.
    if (!(factor || pans) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    factor ? this.zoom(factor) : this.adjust([name], 1, sign / 4);
  }

  // Plotly's own legend scrolls where it is short of room. This one wraps.
  addLegend() {
    (this.figure.series ?? []).forEach((series, k) => {
      if (!series.in_legend) return;
      const entry = this.element.querySelector(".key").appendChild(made("button", { title: "Show or hide" }));
      entry.setAttribute("aria-pressed", true);
      entry.append(swatch(series), series.name);
      entry.onclick = () => {
        if (!this.hidden.delete(k)) this.hidden.add(k);
        entry.setAttribute("aria-pressed", !this.hidden.has(k));
        return this.refresh();
      };
    });
  }

  addButtons() {
    const { figure, plot, stops } = this;
    const actions = {
      ...(stops.length > 1 && {
        "‹ Previous": ["The pass before", () => this.move(null, this.stop - 1)],
        "Next ›": ["The pass after", () => this.move(null, this.stop + 1)],
        All: ["Every pass", () => this.move({ xaxis: [stops[0][0], stops.at(-1)[1]] })],
      }),
      "+": ["Zoom in", () => this.zoom(0.5)],
      "−": ["Zoom out", () => this.zoom(2)],
      Reset: ["Undo the zoom", () => this.move(null)],
      "CSV (all data)": ["Save all the data, whatever is zoomed or hidden", () => {
        made("a", { href: URL.createObjectURL(new Blob([figure.csv], { type: "text/csv" })), download: `${figure.name}.csv` }).click();
      }],
      SVG: ["Save this view", () => {
        const layout = layoutToSave(plot, (figure.series ?? []).filter((own, k) => own.in_legend && !this.hidden.has(k)).map((own) => own.name));
        return Plotly.downloadImage({ data: plot.data, layout }, { format: "svg", filename: figure.name, width: layout.width, height: layout.height });
      }],
    };
    this.buttons = Object.fromEntries(Object.entries(actions).map(([textContent, [title, onclick]]) => [textContent, made("button", { textContent, title, onclick })]));
    this.counter = made("output");
    this.element.querySelector(".buttons").append(...(stops.length > 1 ? [this.counter] : []), ...Object.values(this.buttons));
  }
}

(() => {
  const { figures } = JSON.parse(document.getElementById("figures").textContent);
  const views = [];
  document.querySelectorAll("figure").forEach((element, k) => views.push(new View(element, figures[k], views)));
  let drawnWidth = null;
  async function drawAll() {
    if (drawnWidth === innerWidth || innerWidth < 200) return; // Capturing a page shrinks it for a moment.
    drawnWidth = innerWidth;
    delete document.body.dataset.drawn;
    document.body.style.setProperty("--drawn-width", `${Math.min(drawnWidth, 1220)}px`);
    fitTables();
    for (const view of views) {
      view.state = "";
      await view.draw();
      await new Promise((resume) => setTimeout(resume)); // The page stays usable while the rest are drawn.
    }
    document.body.dataset.drawn = drawnWidth;
  }
  async function highlight() {
    for (const row of document.querySelectorAll("tbody tr")) {
      row.classList.toggle("picked", Boolean(SELECT.value) && [...row.cells].some((cell) => cell.textContent === SELECT.value));
    }
    for (const view of views) await view.refresh();
  }
  let queue = drawAll();
  let timer;
  addEventListener("resize", () => {
    clearTimeout(timer);
    timer = setTimeout(() => { queue = queue.then(drawAll); }, 150);
  });
  if (SELECT) SELECT.onchange = () => (queue = queue.then(highlight));
})();
