"""A figure as a picture for a paper, drawn by matplotlib with no browser."""

import io
import math
import textwrap
from base64 import b64encode
from collections.abc import Mapping, Sequence
from datetime import UTC
from html import escape
from itertools import compress
from typing import Any

import matplotlib.dates
import numpy as np
from matplotlib.figure import Figure as Canvas
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, MaxNLocator

from ..common.arrays import Floats
from ..common.times import DAY_S, format_time
from .figure import in_legend
from .labels import label_points

Record = Mapping[str, Any]
dates: Any = matplotlib.dates  # This module of matplotlib has no annotations.

_STYLE: dict[Any, Any] = {
    "font.size": 8,
    "text.parse_math": False,  # A dollar sign in a name is a dollar sign.
    "text.usetex": False,
    "pdf.fonttype": 42,  # Journals refuse Type 3 fonts.
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "lines.linewidth": 1.1,
    "lines.markersize": 3,
    "savefig.dpi": 200,
}
_LINES: dict[str, dict[str, str]] = {
    "line": {},
    "dashed": {"linestyle": "--"},
    "step": {"drawstyle": "steps-post"},
    "marked": {"marker": "o"},
    "points": {"marker": "o", "linestyle": "none"},
    "labelled": {"marker": "o", "linestyle": "none"},
}
_TITLE_LETTERS = 36
"""As many as fit beside the lowest figure."""
_NAME_LETTERS = 24
_LETTERS_PER_IN = 13
_MOST_PASSES = 30
_MOST_TIME_LABELS = 8
_MARKERS = "os^vDx+<>*p"
_DASHES = ("-", (0, (5, 2)), (0, (1, 1.5)), (0, (5, 1.5, 1, 1.5)), (0, (9, 2)), (0, (3, 1, 1, 1, 1, 1)))


class Picture(Canvas):
    """A notebook can show it without pyplot."""

    def _repr_png_(self) -> bytes:
        return _saved(self, "png", dpi=110)


class Figures(dict[str, Picture]):
    @classmethod
    def of(cls, figures: Sequence[Record]) -> "Figures":
        with matplotlib.rc_context(_STYLE):
            drawn = cls((figure["name"], _draw(figure)) for figure in figures)
            for figure in figures:
                drawn[figure["name"]].set_label(figure["title"])
        return drawn

    def _repr_html_(self) -> str:
        images = (
            (escape(str(own.get_label())), b64encode(own._repr_png_()).decode()) for own in self.values()
        )
        return "".join(
            f'<p><b>{title}</b><br><img src="data:image/png;base64,{png}"></p>' for title, png in images
        )


def picture(figure: Record, file_format: str) -> bytes:
    with matplotlib.rc_context(_STYLE):
        return _saved(_draw(figure), file_format)


def _saved(canvas: Canvas, file_format: str, **options: Any) -> bytes:
    with matplotlib.rc_context(_STYLE):
        canvas.savefig(content := io.BytesIO(), format=file_format, **options)
    return content.getvalue()


def _draw(figure: Record) -> Picture:
    series = figure.get("series", ())
    named = list(compress(series, in_legend(series, figure["y"]["categories"])))
    width_in = 6.7 if figure["wide"] else 3.6
    least_in = 4.4 if any(s["style"] == "labelled" for s in series) else 2.7
    row_in = max(0.13, 0.085 * sum("pattern" in s for s in series))
    row_in = max(
        [row_in, *(0.15 * len(textwrap.wrap(own, _NAME_LETTERS)) for own in figure["y"]["categories"])]
    )
    below_in = 0.9 + min(max(map(len, figure["x"]["categories"]), default=0), _NAME_LETTERS) / _LETTERS_PER_IN
    height_in = max(least_in, below_in + row_in * len(figure["y"]["categories"]))
    canvas = Picture((width_in, height_in), layout="constrained")
    axes = canvas.add_subplot()
    if figure["kind"] == "heatmap":
        _draw_heatmap(axes, figure)
    else:
        axes.grid(color="#e8edf2", linewidth=0.6)
        if any("pattern" in s for s in series):  # Shading shows which lanes make up a row.
            for row in range(1, len(figure["y"]["categories"]), 2):
                axes.axhspan(row - 0.5, row + 0.5, color="#f0f0f0", linewidth=0, zorder=0)
        handles = _draw_bars(axes, figure) | {
            id(s): _draw_series(axes, figure, s) for s in series if s["style"] != "bars"
        }
        if named:
            _add_legend(canvas, [handles[id(s)] for s in named], [s["name"] for s in named])
        axes.use_sticky_edges = not figure["stacked"]  # Each bar of a pile would pin the axis to its base.
    _finish_axis(axes, "x", figure["x"])
    _finish_axis(axes, "y", figure["y"])
    if len(figure.get("stops", ())) > 1:
        _join_passes(axes, figure)
    for outline in figure.get("land", ()):
        axes.fill(*zip(*outline, strict=True), color="#e9ecee", linewidth=0, zorder=0)
    if figure.get("aspect"):
        axes.set_aspect(figure["aspect"])
    labelled = (zip(s["labels"], s["x"], s["y"], strict=True) for s in series if s["style"] == "labelled")
    points = (point for own in labelled for point in own if None not in point)
    label_points(axes, [(textwrap.fill(name, _NAME_LETTERS), x, y) for name, x, y in points])
    return canvas


def _add_legend(canvas: Canvas, handles: Sequence[Any], names: Sequence[str]) -> None:
    """With as many columns as fit across. The canvas grows by its height."""
    letters = int(_LETTERS_PER_IN * canvas.get_figwidth())
    for columns in range(min(5, len(names)), 0, -1):
        legend = canvas.legend(
            handles, ["name"] * len(names), loc="outside upper center", ncols=columns, frameon=False
        )
        for text, name in zip(legend.get_texts(), names, strict=True):
            text.set_text(textwrap.fill(name, letters))  # Afterwards, or a leading underscore would hide it.
        size = legend.get_window_extent()
        if size.width <= canvas.bbox.width or columns == 1:
            break
        legend.remove()
    canvas.set_figheight(canvas.get_figheight() + size.height / canvas.dpi)


def _join_passes(axes: Any, figure: Record) -> None:
    """Paper cannot step from pass to pass, so they stand side by side. Of very many, one night's do."""
    stops = np.array(figure["stops"], dtype=np.float64)
    apart = stops[1:, 0] > stops[:-1, 1]
    stops = np.column_stack([stops[np.append(True, apart), 0], stops[np.append(apart, True), 1]])
    title = f"{figure['x']['title']}, without the pauses between passes"
    if len(stops) > _MOST_PASSES:
        near = np.flatnonzero(np.abs(stops - np.mean(figure["x"]["limits"])).min(axis=1) < DAY_S / 2)
        if len(near) and len(near) < len(stops):
            title += f": passes {near[0] + 1:,} to {near[-1] + 1:,} of {len(stops):,}"
            stops = stops[near]
    edges = _places(figure["x"], stops.ravel().tolist())
    known = np.concatenate([edges[:1] - 1, edges, edges[-1:] + 1])  # Other passes must fall off the edges.
    lengths = np.diff(known)
    lengths[2:-1:2] = 0.05 * lengths[1::2].mean()
    drawn = np.append(0, lengths.cumsum())
    axes.set_xscale(
        "function", functions=(lambda x: np.interp(x, known, drawn), lambda x: np.interp(x, drawn, known))
    )
    for start, end in edges[1:-1].reshape(-1, 2):
        axes.axvspan(start, end, color="#8a949e", linewidth=0)
    ticks_s = np.concatenate([np.arange(60 * np.ceil(start / 60), end, 60) for start, end in stops])
    labelled_s = ticks_s[:: -(-len(ticks_s) // _MOST_TIME_LABELS)].tolist()
    days = [format_time(int(time_s))[:10] for time_s in labelled_s]
    labels = [
        format_time(int(time_s))[11:16] + f"\n{day}" * (day != before)
        for time_s, day, before in zip(labelled_s, days, ["", *days], strict=False)
    ]
    axes.set_xticks(_places(figure["x"], labelled_s), labels)
    axes.set(xlim=edges[[0, -1]], xlabel=title)


def _places(axis: Record, values: Sequence[Any]) -> Floats:
    if axis["categories"]:
        numbers = {name: k for k, name in enumerate(axis["categories"])}
        values = [numbers.get(value, value) for value in values]
    places = np.array(values, dtype=np.float64)
    return places / DAY_S + dates.date2num(np.datetime64(0, "s")) if axis["scale"] == "time" else places


def _draw_series(axes: Any, figure: Record, series: Record) -> Any:
    """Returns what stands for the series in the legend."""
    x, y = _places(figure["x"], series["x"]), _places(figure["y"], series["y"])
    style, colour = series["style"], series["colour"]
    if style == "band":
        return axes.fill_between(x, y, _places(figure["y"], series["end"]), color=colour, alpha=0.2, lw=0)
    if style == "spans":
        ends = _places(figure["x"], series["end"])
        for row in np.unique(y):
            spans = np.column_stack([x, ends - x])[y == row]
            axes.broken_barh(spans, (row - 0.32, 0.64), color=colour, linewidth=0.3)
    elif style == "box":
        for place in np.unique(x):
            sharing = [
                s for s in figure["series"] if s["style"] == "box" and place in _places(figure["x"], s["x"])
            ]
            width = 0.7 / len(sharing)
            middle = place - 0.35 + width * (sharing.index(series) + 0.5)
            parts = {f"{part}props": {"color": colour} for part in ("box", "whisker", "cap", "median")}
            fliers = {"markersize": 2, "markeredgecolor": colour}
            values = y[(x == place) & np.isfinite(y)]
            axes.boxplot(
                values, positions=[middle], widths=0.8 * width, manage_ticks=False, flierprops=fliers, **parts
            )
    else:
        look = _LINES["points" if np.isfinite(y).sum() == 1 else style]
        if "pattern" in series:
            look = _patterned(style, series["pattern"])
            if figure["y"]["categories"]:  # Each series has a lane in the row, so that equal values all show.
                y = y + 0.7 * ((figure["series"].index(series) + 0.5) / len(figure["series"]) - 0.5)
        if marks := series.get("marks"):
            marker = _patterned("points", series["pattern"])
            axes.plot(_places(figure["x"], marks["x"]), marks["y"], color=colour, **marker)
        return axes.plot(x, y, color=colour, **look)[0]
    return Patch(color=colour)


def _patterned(style: str, pattern: int) -> dict[str, Any]:
    """Markers are hollow, so that none hides another. A plain line has one at its end."""
    marker = {"marker": _MARKERS[pattern % len(_MARKERS)], "markersize": 4.5, "markerfacecolor": "none"}
    line = {"linestyle": _DASHES[pattern % len(_DASHES)], "markevery": None if style == "marked" else [-1]}
    return _LINES[style] | marker | ({} if style == "points" else line)


def _draw_bars(axes: Any, figure: Record) -> dict[int, Patch]:
    bars = [s for s in figure["series"] if s["style"] == "bars"]
    along, across = ("y", "x") if figure["y"]["categories"] else ("x", "y")
    places = [_places(figure[along], s[along]) for s in bars]
    steps = np.diff(np.unique(np.concatenate([[], *places])))
    room = 0.85 * (steps.min() if len(steps) else 1)
    tops: dict[tuple[float, bool], float] = {}
    for k, (s, place) in enumerate(zip(bars, places, strict=True)):
        lengths = np.nan_to_num(_places(figure[across], s[across]))
        width, bases = room / len(bars), None
        if figure["stacked"]:
            piles = list(zip(place, lengths < 0, strict=True))
            width, bases = room, np.array([tops.get(pile, 0.0) for pile in piles])
            tops.update(zip(piles, bases + lengths, strict=True))
        else:
            place = place - room / 2 + width * (k + 0.5)
        widths = np.full(len(place), width)
        if s["end"]:
            ends = _places(figure["x"], s["end"])
            place, widths = (place + ends) / 2, 0.85 * (ends - place)
        (axes.barh if along == "y" else axes.bar)(place, lengths, widths, bases, color=s["colour"])
    return {id(s): Patch(color=s["colour"]) for s in bars}


def _draw_heatmap(axes: Any, figure: Record) -> None:
    low, high = figure["z"]["limits"] or (None, None)
    edges = _places(figure["x"], [figure.get("start"), *figure["columns"]])
    if figure.get("start") is None:
        middles = edges[1:]
        steps = np.diff(middles) if len(middles) > 1 else np.ones(1)
        edges = np.append(
            middles[0] - steps[0] / 2, middles + np.append(steps, steps[-1])[: len(middles)] / 2
        )
    mesh = axes.pcolormesh(
        edges,
        np.arange(len(figure["rows"]) + 1) - 0.5,
        np.array(figure["values"], dtype=np.float64),
        cmap="Blues",
        vmin=low,
        vmax=high,
        rasterized=True,
    )
    axes.figure.colorbar(mesh, label=figure["z"]["title"])


def _shortened(name: str) -> str:
    half = _NAME_LETTERS // 2
    return name if len(name) <= _NAME_LETTERS else f"{name[:half]}…{name[1 - half :]}"


def _finish_axis(axes: Any, which: str, axis: Record) -> None:
    drawn, names = getattr(axes, f"{which}axis"), axis["categories"]
    drawn.set_label_text(textwrap.fill(axis["title"], _TITLE_LETTERS) if which == "y" else axis["title"])
    if names:
        if which == "y" or sum(map(len, names)) <= 40:
            drawn.set_ticks(range(len(names)), [textwrap.fill(name, _NAME_LETTERS) for name in names])
        else:  # They stand upright, and some are left out where even that is too close.
            step = math.ceil(len(names) / (4.5 * axes.figure.get_figwidth()))
            drawn.set_ticks(range(0, len(names), step), list(map(_shortened, names[::step])), rotation=90)
        axes.set(**{f"{which}lim": (-0.5, len(names) - 0.5)[:: 1 if which == "x" else -1]})
        return
    if axis["scale"] == "log":
        axes.set(**{f"{which}scale": "log"})
        drawn.set_major_formatter("{x:g}")  # The usual labels are maths, which is switched off.
        low, high = drawn.get_view_interval()
        if 2.5 * low < high < 40 * low:  # Labels at all nine steps of a decade would run together.
            drawn.set_minor_locator(LogLocator(subs=(2, 5)))
        drawn.set_minor_formatter("{x:g}" if high < 40 * low else "")
        drawn.set_tick_params(which="minor", length=2, pad=5)  # Their labels line up with the others.
    elif axis["scale"] == "time":
        locator = dates.AutoDateLocator(tz=UTC, minticks=3, maxticks=9)
        drawn.set_major_locator(locator)
        drawn.set_major_formatter(dates.ConciseDateFormatter(locator, tz=UTC))
    elif axis.get("whole"):
        drawn.set_major_locator(MaxNLocator("auto", steps=(1, 2, 5, 10), integer=True, min_n_ticks=1))
    if axis["limits"]:
        axes.set(**{f"{which}lim": _places(axis, axis["limits"])})
