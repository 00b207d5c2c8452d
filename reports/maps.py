"""Figures whose x and y are longitude and latitude, drawn over the land."""

import json
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np

from ..common.arrays import Floats
from .figure import Axis, Figure, Series

_MARGIN_SHARE, _LEAST_MARGIN_DEG = 0.12, 0.02
_LEAST_LAND_SPAN_DEG = 5
"""The coasts are only good to some 50 km, so on a smaller map they would mislead."""
_CREDIT = "The land is from Natural Earth."


def on_a_map(name: str, title: str, series: Sequence[Series], caption: str = "", wide: bool = True) -> Figure:
    """An equirectangular map, true to scale at its middle latitude."""
    points = np.hstack([np.array([s.x, s.y], np.float64) for s in series])
    low, high = np.nanmin(points, axis=1), np.nanmax(points, axis=1)
    aspect = 1 / max(0.3, float(np.cos(np.radians((low[1] + high[1]) / 2))))
    # Each side is at least half as long as the other, and has a margin for the labels.
    units = np.array([1, aspect])
    sides = (high - low) * units
    sides = np.maximum(sides, sides.max() / 2) + 2 * max(_MARGIN_SHARE * sides.max(), _LEAST_MARGIN_DEG)
    sides[0] = min(sides[0], max(360, high[0] - low[0]) + 20)
    low, high = ((low + high + sign * sides / units) / 2 for sign in (-1, 1))
    low[1], high[1] = max(low[1], -90), min(high[1], 90)
    reach = (high - low).max()  # A browser shows more around, to fill its window.
    land = _land_within(low - reach, high + reach) if reach >= _LEAST_LAND_SPAN_DEG else []
    x = Axis("Longitude (° east)", limits=(low[0], high[0]))
    y = Axis("Latitude (° north)", limits=(low[1], high[1]))
    caption = f"{caption} {_CREDIT}".strip() if land else caption
    return Figure(name, title, x, y, series, caption, wide, aspect=aspect, land=land)


def _land_within(low: Floats, high: Floats) -> list[list[list[float]]]:
    shifted = (outline + np.array([turn, 0]) for outline in _land() for turn in (-360, 0, 360))
    return [own.round(2).tolist() for own in shifted if all(own.min(0) < high) and all(low < own.max(0))]


@cache
def _land() -> list[Floats]:
    """Outlines from TopoJSON, whose arcs are steps on a grid. Holes, such as the Caspian, are left out."""
    topology = json.loads(
        (Path(__file__).parent / "templates" / "land-110m.json").read_text(encoding="utf-8")
    )
    grid = topology["transform"]
    arcs = [np.cumsum(steps, axis=0) * grid["scale"] + grid["translate"] for steps in topology["arcs"]]
    outlines = []
    for shore, *_ in topology["objects"]["land"]["geometries"][0]["arcs"]:
        outline = np.vstack([arcs[k] if k >= 0 else arcs[~k][::-1] for k in shore])
        outline[:, 0] = np.unwrap(outline[:, 0], period=360)
        if abs(outline[-1, 0] - outline[0, 0]) > 180:  # Antarctica closes through the pole.
            outline = np.vstack([outline, [outline[-1, 0], -90], [outline[0, 0], -90]])
        outlines.append(outline)
    return outlines
