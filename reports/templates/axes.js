// Axes, ticks and labels that fit the room that a figure has. Lengths are in pixels.
"use strict";

const GRID = "#e8edf2";
const LINE_HEIGHT = 16;
const UPRIGHT_NAME = 140;
const RULER = document.createElement("canvas").getContext("2d");

function textWidth(text, size = 12) {
  RULER.font = `${size}px ${getComputedStyle(document.body).fontFamily}`;
  return RULER.measureText(text).width;
}

// Breaks at spaces. A word that alone is too long breaks after its hyphens, and failing that anywhere.
function lines(text, width, size) {
  const rows = [""];
  for (const word of text.split(/(?<= )/)) {
    const tooLong = (part) => textWidth(part.trim(), size) > width;
    for (const part of (tooLong(word) ? word.split(/(?<=-)/) : [word]).flatMap((own) => (tooLong(own) ? [...own] : [own]))) {
      if (rows.at(-1) && textWidth((rows.at(-1) + part).trim(), size) > width) rows.push("");
      rows[rows.length - 1] += part;
    }
  }
  return rows;
}
const wrapped = (text, width, size) => lines(text, width, size).map(inert).join("<br>");

// The middle goes, since names often differ only at their ends.
function shortened(text, width) {
  const letters = [...text];
  for (let kept = Math.min(30, letters.length >> 1); kept > 1 && textWidth(text) > width; kept--) {
    text = [...letters.slice(0, kept), "…", ...letters.slice(-kept)].join("");
  }
  return text;
}

function axisLayout(axis, downwards, titleWidth) {
  const layout = {
    title: { text: wrapped(axis.title, titleWidth, 13), standoff: 8, font: { size: 13 } },
    type: axis.scale === "time" ? "date" : axis.scale, tickangle: 0,
    automargin: true, gridcolor: GRID, linecolor: "#b9c3cd", zeroline: false, ticks: "outside", tickcolor: GRID,
    exponentformat: "SI", minexponent: 4, separatethousands: true,
  };
  const count = axis.categories.length;
  if (count) return { ...layout, showgrid: false, range: downwards ? [count - 0.5, -0.5] : [-0.5, count - 0.5], fixedrange: downwards };
  if (axis.limits) layout.range = axis.limits.map((end) => (axis.scale === "log" ? Math.log10(end) : place(axis, end)));
  return layout;
}

const COMPACT = new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 6 });
function tickText(value) {
  if (value >= 1e4) return COMPACT.format(value).replace("K", "k");
  return value < 1e-4 ? value.toExponential() : value.toLocaleString("en-GB", { maximumSignificantDigits: 6 });
}

// The densest round values whose labels keep apart. Plotly's own crowd at the top of each decade.
function logTicks([low, high], length, across) {
  const range = (first, last) => Array.from({ length: Math.max(0, last - first + 1) }, (_, k) => first + k);
  const decades = range(Math.floor(low), Math.ceil(high));
  const unit = 10 ** Math.floor(Math.log10(10 ** high - 10 ** low) - 1);
  const even = (step) => range(Math.ceil(10 ** low / step), Math.floor(10 ** high / step)).map((k) => k * step);
  const choices = [
    ...(high - low < 0.8 ? [2, 5, 10, 20, 50].map((step) => even(step * unit)) : []),
    ...[[1, 2, 3, 5, 7], [1, 2, 5], [1, 3], [1]].map((digits) => decades.flatMap((power) => digits.map((digit) => digit * 10 ** power))),
    ...[2, 3, 5, 10, 100].map((step) => decades.filter((power) => power % step === 0).map((power) => 10 ** power)),
  ].map((values) => values.map((value) => Number(value.toPrecision(12))).filter((value) => low <= Math.log10(value) && Math.log10(value) <= high));
  const room = (value) => (across ? textWidth(tickText(value)) + 14 : LINE_HEIGHT + 6);
  const apart = (a, b) => (length * Math.log10(b / a)) / (high - low) >= (room(a) + room(b)) / 2;
  const tickvals = choices.find((values) => values.slice(1).every((value, k) => apart(values[k], value))) ?? [];
  return { tickvals, ticktext: tickvals.map(tickText) };
}

// Plotly steps by less than 1 where the range is short, even between counts.
function linearTicks(axis, [low, high], nticks) {
  if (!axis.whole) return { nticks };
  if (high - low > nticks) return { nticks, tickmode: "auto" };
  return { tickmode: "array", tickvals: Array.from({ length: nticks + 1 }, (_, k) => Math.ceil(low) + k) };
}

// Names lie flat if they can, and otherwise stand upright. Where even that is too close, some are left out.
function columnTicks(names, [low, high], length) {
  const room = length / (high - low);
  const flat = names.every((name) => name.split(" ").every((word) => textWidth(word) <= room - 8) && lines(name, room - 8).length < 5);
  const tickvals = [...names.keys()].filter((k) => flat || k % Math.ceil((LINE_HEIGHT - 1) / room) === 0);
  const ticktext = tickvals.map((k) => (flat ? wrapped(names[k], room - 8) : inert(shortened(names[k], UPRIGHT_NAME))));
  return { tickvals, ticktext, tickangle: flat ? 0 : -90 };
}

// Of two that still touch, the later one stays, since it may bring a new date.
function hideCrowdedTicks(plot) {
  let free = Infinity;
  for (const tick of [...plot.querySelectorAll(".xtick text")].sort((a, b) => b.__data__.x - a.__data__.x)) {
    const { left, right } = tick.getBoundingClientRect();
    tick.style.visibility = right > free ? "hidden" : "";
    if (right <= free && left < right) free = left - 5;
  }
}

// Each label takes the nearest free place, facing away from its neighbours. One that finds none shows on hover.
function pointLabels(series, xaxis, yaxis, station) {
  const share = (value, { range }) => (value - range[0]) / (range[1] - range[0]);
  const [width, height] = [xaxis._length, yaxis._length];
  const on = (axis, value) => (axis.type === "log" ? Math.log10(value ?? NaN) : value ?? NaN);
  const points = series
    .flatMap((own) => own.labels.map((text, k) => ({ text, x: on(xaxis, own.x[k]), y: on(yaxis, own.y[k]) })))
    .map((point) => ({ ...point, left: width * share(point.x, xaxis), top: height * (1 - share(point.y, yaxis)) }))
    .filter(({ left, top }) => left >= 0 && left <= width && top >= 0 && top <= height);
  const taken = points.map(({ left, top }) => [left, top, 5, 5]); // Boxes: the middle, and half of each side.
  const crowding = (point) => points.reduce((sum, p) => sum + 1 / (100 + (p.left - point.left) ** 2 + (p.top - point.top) ** 2), 0);
  const written = [];
  const meets = (a) => (b) => Math.abs(a[0] - b[0]) < a[2] + b[2] && Math.abs(a[1] - b[1]) < a[3] + b[3];
  return [...points].sort((a, b) => (b.text === station) - (a.text === station) || crowding(b) - crowding(a)).flatMap(({ text, x, y, left, top }) => {
    // A leader through another point would seem to name that one.
    const others = points.filter((p) => Math.hypot(p.left - left, p.top - top) > 7).map((p) => [p.left, p.top, 3, 3]);
    const pull = (along) => points.reduce((sum, p) => sum + along(p) / (1 + (p.left - left) ** 2 + (p.top - top) ** 2), 0);
    const away = Math.atan2(pull((p) => top - p.top), pull((p) => left - p.left));
    const rows = lines(text, Math.min(170, width / 2 - 20));
    const half = [Math.max(...rows.map((row) => textWidth(row))) / 2 + 3, (rows.length * LINE_HEIGHT) / 2 + 2];
    for (let reach = 9; reach < 100; reach += 11) {
      for (let turn = 0; turn < 16; turn++) {
        const angle = away + (Math.ceil(turn / 2) * (turn % 2 ? 1 : -1) * Math.PI) / 8;
        const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
        const edge = (part) => Math.max(-1, Math.min(1, 2 * part));
        const [ax, ay] = [reach * cos + half[0] * edge(cos), reach * sin + half[1] * edge(sin)];
        const box = [left + ax, top + ay, ...half];
        const inside = half[0] <= box[0] && box[0] <= width - half[0] && half[1] <= box[1] && box[1] <= height - half[1];
        const leader = Array.from({ length: 20 }, (_, k) => [left + (ax * k) / 20, top + (ay * k) / 20, 1, 1]);
        if (!inside || taken.some(meets(box)) || leader.some((part) => written.some(meets(part)) || others.some(meets(part)))) continue;
        taken.push(box, ...leader);
        written.push(box);
        return [{ text: rows.map(inert).join("<br>"), x, y, ax, ay, arrowhead: 0, arrowwidth: 0.7, arrowcolor: "#5b6877", standoff: 4, borderpad: 0, bgcolor: "#ffffffb8" }];
      }
    }
    return [];
  });
}

// What depends on the range and the length of the axes as they are now drawn, as changes to the layout.
function fitted(plot, figure, station) {
  const { xaxis, yaxis } = plot._fullLayout;
  const changes = {};
  for (const [name, axis, drawn] of [["xaxis", figure.x, xaxis], ["yaxis", figure.y, yaxis]]) {
    let ticks = {};
    if (axis.scale === "log") ticks = logTicks(drawn.range, drawn._length, axis === figure.x);
    else if (axis === figure.x && axis.categories.length) ticks = columnTicks(axis.categories, drawn.range, drawn._length);
    else if (axis === figure.x) ticks = linearTicks(axis, drawn.range, Math.max(4, Math.min(10, Math.floor(drawn._length / (axis.scale === "time" ? 80 : 56)) + 1)));
    for (const [key, value] of Object.entries(ticks)) changes[`${name}.${key}`] = value;
  }
  const labelled = figure.series?.filter((series, k) => series.style === "labelled" && plot.data[k].visible !== false);
  if (figure.series?.some((series) => series.style === "labelled")) changes.annotations = pointLabels(labelled, xaxis, yaxis, station);
  return changes;
}
