"""Subgradient steps on the tolls: a toll rises while its row has several occupants, and falls at none.

A toll is the worth of the keys that a station forgoes, so it is measured in its station's keys. It then
follows the prices without a step of its own, and rich and poor links converge alike.
"""

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import Floats, Ints
from ...common.compiled import compiled_loosely
from ...formulation.supply.grid import Grid
from ...formulation.supply.links import UNCONTESTED, Links
from .pricing import Priced

_STEP_RATIO = 0.5
"""A step of 1 in a price's logarithm goes with a toll's step of this share of a slot's keys."""
_MOMENTUM = 0.6
_FLOOR = 0.1  # Of the link's best slot: the scale of a row that offers little itself.


class Tolls:
    def __init__(self, grid: Grid) -> None:
        self._grid, rows = grid, grid.links.num_rows
        self._direction, self._keys = np.zeros(rows, np.float32), np.zeros(rows)
        self._place = np.zeros(rows, np.int32)
        """Where each row's period and station stand in the flat key values."""
        if rows:
            _describe_rows(grid.links, grid.keys, self._keys, self._place)

    def step(self, origin: Priced, assignment: Ints, key_values: Floats, length: float) -> Floats:
        """The tolls of `origin`, moved against the overuse of `assignment` and on to new key values."""
        old, new = (
            values[:, self._grid.instance.store_of].ravel() for values in (origin.key_values, key_values)
        )
        growth = np.divide(new, old, out=np.ones_like(new), where=old > 0)
        change = np.zeros(len(origin.tolls) + 1, np.int16)
        for rows, sign in zip(
            self._grid.resources.station_rows(self._grid.runs(assignment)), (1, -1), strict=True
        ):
            np.add.at(change, rows, sign)
        step = _STEP_RATIO * length * new
        return _moved(origin.tolls, change, self._direction, self._keys, self._place, growth, step)


@compiled_loosely
def _describe_rows(links: Links, keys: Floats, row_keys: Floats, place: NDArray[np.int32]) -> None:
    for p in range(len(links.first)):
        for n in range(keys.shape[1]):
            first, end, at = links.first[p, n], links.end[p, n], links.row_at[p, n]
            if at != UNCONTESTED:
                floor = _FLOOR * keys[first:end, n].max()
                for k in range(first, end):
                    for row in range(at + links.tick[k], at + links.tick[k] + 1 + links.pause_slots):
                        row_keys[row] = max(row_keys[row], keys[k, n], floor)
                        place[row] = links.period[first] * keys.shape[1] + n


@compiled_loosely
def _moved(
    tolls: Floats,
    change: NDArray[np.int16],
    direction: NDArray[np.float32],
    keys: Floats,
    place: NDArray[np.int32],
    growth: Floats,
    step: Floats,
) -> Floats:
    moved, occupants = np.empty(len(tolls)), 0
    for row in range(len(tolls)):
        occupants += change[row]
        direction[row] += (1 - _MOMENTUM) * (occupants - 1 - direction[row])
        moved[row] = max(0.0, tolls[row] * growth[place[row]] + step[place[row]] * keys[row] * direction[row])
    return moved
