"""Colours. A station keeps the one of its place in the network's list, in every figure."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from ..common.arrays import Floats

INK = "#1c2733"
BLUE = "#1f6fb5"
ORANGE = "#e07b12"
GREY = "#8a96a3"
PALE = "#d5dce3"

_FIRST = (
    BLUE,
    ORANGE,
    "#2a9d62",
    "#8659b8",
    "#18aec4",
    "#96603f",
    "#d23b45",
    "#dd74b8",
    "#a3a512",
    "#4d5b6b",
)
_LUMA = (0.30, 0.59, 0.11)  # ITU-R BT.601
_SENSITIVITY = (3.0, 4.0, 2.0)
"""Roughly how much the eye makes of a step in red, green and blue."""


def palette(count: int) -> list[str]:
    """Ten chosen colours, and then each time the one that differs most from all before it."""
    colours = list(_FIRST[:count])
    if count <= len(_FIRST):
        return colours
    choices = np.array(list(product(range(20, 240, 18), repeat=3)))
    brightness = choices @ _LUMA
    choices = choices[(brightness > 40) & (brightness < 195)]  # Neither black, nor lost on white.

    def distance(colour: str) -> Floats:
        return np.asarray((choices - list(bytes.fromhex(colour[1:]))) ** 2 @ _SENSITIVITY)

    nearest = np.min([distance(colour) for colour in (*colours, PALE, INK)], axis=0)
    while len(colours) < count:
        colours.append("#" + bytes(choices[nearest.argmax()].tolist()).hex())
        nearest = np.minimum(nearest, distance(colours[-1]))
    return colours


def colours_of(names: Sequence[str]) -> dict[str, str]:
    """Pass the whole network, or all solvers, even for a figure that shows only some."""
    return dict(zip(names, palette(len(names)), strict=True))
