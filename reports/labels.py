"""Labels beside the points of a printed figure, placed as `templates/axes.js` does in the browser."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np

from ..common.arrays import Floats

_REACHES_PT = range(4, 60, 7)
_TURNS_RAD = sorted(np.arange(-7, 9) * np.pi / 8, key=abs)
_LEADER = {"arrowstyle": "-", "linewidth": 0.4, "color": "#5b6877", "shrinkA": 0, "shrinkB": 2}


def label_points(axes: Any, points: Sequence[tuple[str, float, float]]) -> None:
    """Each label takes the nearest free place, facing away from its neighbours, or else is left out."""
    if not points:
        return
    canvas = axes.figure
    canvas.draw_without_rendering()
    to_pt = 72 / canvas.dpi
    places, frame = axes.transData.transform([p[1:] for p in points]) * to_pt, axes.bbox.get_points() * to_pt
    # A box is its middle, and half of each side.
    taken, written = np.hstack([places, np.full(places.shape, 2.0)]), np.zeros((0, 4))
    for (text, *point), place in zip(points, places, strict=True):
        label = axes.annotate(text, point, (0, 0), textcoords="offset points", ha="center", va="center")
        half = label.get_window_extent().size * to_pt / 2 + 1
        label.remove()
        # A leader through another point would seem to name that one.
        others = taken[: len(places)][np.hypot(*(places - place).T) > 4]
        for offset in _offsets(place - places, half):
            box = np.array([[*(place + offset), *half]])
            leader = np.hstack([np.linspace(place, place + offset, 20), np.full((20, 2), 0.2)])
            inside = all(frame[0] <= place + offset - half) and all(place + offset + half <= frame[1])
            if inside and not _meet(box, taken) and not _meet(leader, np.vstack([written, others])):
                taken, written = np.vstack([taken, box, leader]), np.vstack([written, box])
                axes.annotate(
                    text, point, offset, textcoords="offset points", ha="center", va="center",
                    arrowprops=_LEADER, bbox={"pad": 0, "color": "white", "alpha": 0.7, "linewidth": 0},
                ).set_in_layout(False)  # fmt: skip
                break


def _offsets(from_others: Floats, half: Floats) -> Iterator[Floats]:
    x, y = (from_others / (1 + (from_others**2).sum(axis=1, keepdims=True))).sum(axis=0)
    for reach, angle in product(_REACHES_PT, np.arctan2(y, x) + np.array(_TURNS_RAD)):
        direction = np.array([np.cos(angle), np.sin(angle)])
        yield reach * direction + half * np.clip(2 * direction, -1, 1)


def _meet(boxes: Floats, others: Floats) -> bool:
    return bool(
        (np.abs(boxes[:, None, :2] - others[:, :2]) < boxes[:, None, 2:] + others[:, 2:]).all(2).any()
    )
