"""Figures as plain data. The browser draws them with Plotly, and `printing` with matplotlib."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ..common.output import csv_text
from ..common.times import DAY_S, format_time
from .colours import palette

Values = Sequence[float | str | None] | NDArray[Any]
Style = Literal["line", "dashed", "step", "marked", "points", "labelled", "bars", "box", "band", "spans"]

_MARKS = 3
_ALONG_X = ("spans", "bars")


@dataclass(frozen=True)
class Axis:
    """The title names the unit. Times are Unix seconds. Text values make an axis of categories."""

    title: str
    scale: Literal["linear", "log", "time"] = "linear"
    limits: tuple[float, float] | None = None


TIME_AXIS = Axis("Date (UTC)", "time")


@dataclass(frozen=True, eq=False)
class Series:
    """Points that share a colour. None, NaN and infinity leave a gap; an empty name, no legend entry.

    `marked` is a line with its points, and `labelled` writes `labels` beside the points. `bars` lie
    flat where y is text, and reach from x to any `end`. `box` summarises the y values at each x. A
    `band` fills from y to `end`, and `spans` run from x to `end` in the row named by y.
    """

    name: str
    x: Values
    y: Values
    style: Style = "line"
    colour: str | None = None
    end: Values = ()
    labels: Sequence[str] = ()
    """A remark on each point, shown on hover and kept in the CSV."""
    pattern: int | None = None
    """Numbers a dash and a hollow marker, which tell series apart without colour."""

    def __post_init__(self) -> None:
        if len(self.x) != len(self.y) or {len(self.end), len(self.labels)} - {0, len(self.x)}:
            raise ValueError(f"the columns of the series {self.name!r} differ in length")


@dataclass(frozen=True, eq=False)
class Figure:
    """Series on one pair of axes. `name` becomes a file name, so it is never a user's text."""

    name: str
    title: str
    x: Axis
    y: Axis
    series: Sequence[Series]
    caption: str = ""
    wide: bool = True
    """Two narrow figures in a row stand side by side."""
    stacked: bool = False
    rows: Sequence[str] = ()
    """The order of the categories on the y axis, from the top. By default, as they first appear."""
    stops: Sequence[tuple[float, float]] = ()
    """Ranges of x that the reader can step through."""
    aspect: float | None = None
    """For a map: how much longer a unit of y is drawn than one of x. Both axes then need limits."""
    land: Sequence[Sequence[Sequence[float]]] = ()
    """Outlines to fill behind the series, each a list of (x, y)."""


@dataclass(frozen=True, eq=False)
class Heatmap:
    """`values[i][j]` colours the cell of `rows[i]` and `columns[j]`; `z` is the colour scale."""

    name: str
    title: str
    x: Axis
    y: Axis
    z: Axis
    columns: Values
    rows: Sequence[str]
    values: Sequence[Values] | NDArray[Any]
    caption: str = ""
    wide: bool = True
    decimals: int | None = None
    """If given, each cell shows its value where there is room."""
    start: float | None = None
    """If given, the columns are the ends of periods, and the first begins here."""


def describe(figure: Figure | Heatmap) -> dict[str, Any]:
    """The figure as JSON, with its colours and categories settled. Both drawers read this."""
    record = {field.name: getattr(figure, field.name) for field in fields(figure)}
    if isinstance(figure, Heatmap):
        columns = _plain(figure.columns)
        return record | {
            "kind": "heatmap",
            "x": _axis(figure.x, [columns, _plain([figure.start][: figure.start is not None])]),
            "start": _plain([figure.start])[0],
            "y": _axis(figure.y, [list(figure.rows)]),
            "z": _axis(figure.z, []),
            "columns": columns,
            "values": [_plain(row) for row in figure.values],
        }
    series: list[dict[str, Any]] = [
        {"name": s.name, "style": s.style, "colour": s.colour or colour}
        | ({} if s.pattern is None else {"pattern": s.pattern})
        | {key: _plain(getattr(s, key)) for key in ("x", "y", "end", "labels")}
        for s, colour in zip(figure.series, palette(len(figure.series)), strict=True)
    ]
    x = _axis(figure.x, [s["x"] + (s["end"] if s["style"] in _ALONG_X else []) for s in series])
    y = _axis(figure.y, [list(figure.rows), *(s["y"] for s in series)])
    for own, listed in zip(series, in_legend(series, y["categories"]), strict=True):
        own["in_legend"] = listed
    if not (x["categories"] or y["categories"]):
        _add_marks([s for s in series if "pattern" in s and s["style"] in ("line", "step")], x, y)
    return record | {"kind": "series", "x": x, "y": y, "series": series}


def in_legend(series: Sequence[Mapping[str, Any]], rows: Sequence[str]) -> list[bool]:
    """A legend is for telling several series apart, other than those that a label or their row names."""
    named = [
        bool(s["name"])
        and any(y is not None for y in s["y"])
        and not (s["style"] == "labelled" and s["labels"] == [s["name"]])
        and not (s["style"] == "spans" and s["name"] in rows)
        for s in series
    ]
    return named if sum(named) > 1 else [False] * len(series)


def _add_marks(lines: list[dict[str, Any]], x: Mapping[str, Any], y: Mapping[str, Any]) -> None:
    """Markers along the lines, at other places for each, so that lines which coincide can all be seen."""
    log = np.array([x["scale"] == "log", y["scale"] == "log"])
    drawn = []
    for line in lines:
        points = np.array([line["x"], line["y"]], np.float64).T
        with np.errstate(divide="ignore", invalid="ignore"):
            points = np.where(log, np.log10(points), points)
        drawn.append(points[np.isfinite(points).all(axis=1)])
    every = np.concatenate([[], *(points[:, 0] for points in drawn)])
    for k, (line, points) in enumerate(zip(lines, drawn, strict=True)):
        if len(points) < 2:
            continue
        xs, ys = points.T
        at = every.min() + np.ptp(every) * (np.arange(_MARKS) + (k + 0.5) / len(lines)) / _MARKS
        at = np.append(at[(xs[0] <= at) & (at < xs[-1])], xs[-1])
        heights = (
            ys[np.searchsorted(xs, at, "right") - 1] if line["style"] == "step" else np.interp(at, xs, ys)
        )
        line["marks"] = {
            name: (10**values if is_log else values).tolist()
            for name, values, is_log in zip("xy", (at, heights), log, strict=True)
        }


def figure_csv(figure: Mapping[str, Any]) -> str:
    """The data of a described figure, a row a point."""
    x, y = figure["x"], figure["y"]
    if figure["kind"] == "heatmap":
        columns = _cells(figure["columns"], x)
        cells = (
            (row, column, value)
            for row, values in zip(figure["rows"], figure["values"], strict=True)
            for column, value in zip(columns, values, strict=True)
        )
        return csv_text((y["title"], x["title"], figure["z"]["title"]), cells)
    extras = [key for key in ("end", "labels") if any(s[key] for s in figure["series"])]
    rows: list[Sequence[object]] = []
    for s in figure["series"]:
        blank = [None] * len(s["x"])
        extra = {"end": _cells(s["end"], x if s["style"] in _ALONG_X else y), "labels": s["labels"]}
        points = zip(_cells(s["x"], x), _cells(s["y"], y), *(extra[k] or blank for k in extras), strict=True)
        rows += [(s["name"], *point) for point in points]
    return csv_text(("series", x["title"], y["title"], *(key.removesuffix("s") for key in extras)), rows)


def _plain(values: Values) -> list[Any]:
    items = values.tolist() if isinstance(values, np.ndarray) else values
    plain = (item.item() if isinstance(item, np.generic) else item for item in items)
    return [None if isinstance(item, float) and not math.isfinite(item) else item for item in plain]


def _axis(axis: Axis, columns: list[list[Any]]) -> dict[str, Any]:
    names = dict.fromkeys(value for column in columns for value in column if isinstance(value, str))
    limits = axis.limits
    if axis.scale == "time" and limits is None:
        times_s = {value for column in columns for value in column if value is not None}
        if len(times_s) == 1:  # Left alone, the axis would span a millisecond.
            limits = min(times_s) - 3 * DAY_S, min(times_s) + 3 * DAY_S
    # Counts get no ticks between them: there is no fleet of 1.5 satellites.
    whole = axis.scale == "linear" and {type(value) for column in columns for value in column} == {int}
    return asdict(axis) | {"categories": list(names), "limits": limits and _plain(limits), "whole": whole}


def _cells(values: list[Any], axis: Mapping[str, Any]) -> list[Any]:
    if axis["scale"] != "time":
        return values
    return [None if value is None else format_time(round(value)) for value in values]
