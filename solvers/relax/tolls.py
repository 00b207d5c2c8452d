"""Subgradient steps on the tolls: a toll rises while its row is overused, and falls while it has room.

A toll is the worth of the keys that a station forgoes, so it is measured in its station's keys. It then
follows the prices without a step of its own, and rich and poor links converge alike.
"""

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import Floats, Ints
from ...common.compiled import compiled_loosely
from ...formulation.supply.links import UNCONTESTED, Links
from .pricing import Priced
from .subproblem import Subproblem

_STEP_RATIO = 0.5
"""A step of 1 in a price's logarithm goes with a toll's step of this share of a slot's keys."""
_MOMENTUM = 0.6
_SLOTS_A_TRANSFER = 2
_FLOOR = 0.1  # Of the link's best slot: the scale of a row that offers little itself.


class Tolls:
    def __init__(self, subproblem: Subproblem, key_values: Floats) -> None:
        grid, rows = subproblem.grid, len(subproblem.grid.resources)
        self._grid, self._subproblem = grid, subproblem
        self._direction, self._keys = np.zeros(rows, np.float32), np.zeros(rows)
        self._place = np.zeros(rows, np.int32)
        """Where each row's period and station stand in the flat key values."""
        if grid.links.num_rows:
            _describe_rows(grid.links, grid.keys, self._keys, self._place)
        if len(grid.limits.capacity):
            self._describe_limits(key_values[:, grid.instance.store_of])

    def step(self, origin: Priced, assignment: Ints, key_values: Floats, length: float) -> Floats:
        """The tolls of `origin`, moved against the overuse of `assignment` and on to new key values."""
        grid, resources, runs = self._grid, self._grid.resources, self._grid.runs(assignment)
        old, new = (values[:, grid.instance.store_of].ravel() for values in (origin.key_values, key_values))
        growth = np.divide(new, old, out=np.ones_like(new), where=old > 0)
        change = np.zeros(grid.links.num_rows + 1, np.int16)
        for rows, sign in zip(resources.station_rows(runs), (1, -1), strict=True):
            np.add.at(change, rows, sign)
        row, _, amount = resources.limit_usage(runs)
        use = (
            np.bincount(row - grid.links.num_rows, amount, len(grid.limits.capacity))
            + self._subproblem.fixed_use
        )
        excess = np.minimum((use - grid.limits.capacity) / np.maximum(grid.limits.capacity, 1), 2.0)
        step = _STEP_RATIO * length * new
        return _moved(origin.tolls, change, excess, self._direction, self._keys, self._place, growth, step)

    def _describe_limits(self, values: Floats) -> None:
        """A limit's toll is measured in the best of the slots under it, or in a few such slots."""
        grid, (slot, station) = self._grid, np.nonzero(self._grid.keys)
        order = np.argsort(grid.keys[slot, station] * values[grid.period[slot], station])
        row, cell = grid.limits.members(station[order], slot[order])
        slot, station = slot[order[cell]], station[order[cell]]
        keys = grid.keys[slot, station] * np.where(grid.limits.counts_slots[row], 1, _SLOTS_A_TRANSFER)
        self._keys[grid.links.num_rows + row] = keys  # The last one written stays.
        self._place[grid.links.num_rows + row] = grid.period[slot] * grid.num_stations + station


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
    limit_excess: Floats,
    direction: NDArray[np.float32],
    keys: Floats,
    place: NDArray[np.int32],
    growth: Floats,
    step: Floats,
) -> Floats:
    moved, occupants = np.empty(len(tolls)), 0
    for row in range(len(tolls)):
        limit = row - len(change) + 1
        occupants += change[row] if limit < 0 else 0
        excess = occupants - 1.0 if limit < 0 else limit_excess[limit]
        direction[row] += (1 - _MOMENTUM) * (excess - direction[row])
        moved[row] = max(0.0, tolls[row] * growth[place[row]] + step[place[row]] * keys[row] * direction[row])
    return moved
