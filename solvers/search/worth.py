"""What slots, links and passes are worth at some key values. Annealers scale their settings by these."""

from typing import NamedTuple

import numpy as np

from ...common.arrays import Floats
from ...formulation.supply.grid import Grid

_BATCH_SLOTS = 10_000  # Keeps the temporary arrays small.


class Worth(NamedTuple):
    links: Floats
    """Passes × stations: that of all of a link."""
    passes: Floats
    """That of the best offer of each slot."""
    good_slot: float
    """That of a third of a piece of a good pass."""

    @classmethod
    def of(cls, grid: Grid, key_values: Floats) -> "Worth":
        values, best, starts = (
            key_values[:, grid.instance.store_of],
            np.zeros(grid.num_slots),
            grid.pass_start[:-1],
        )
        for first in range(0, grid.num_slots, _BATCH_SLOTS):
            batch = slice(first, first + _BATCH_SLOTS)
            best[batch] = (grid.keys[batch] * values[grid.period[batch]]).max(axis=1)
        good_slot = float(best @ best / best.sum()) * (grid.switch_slots + 1) / 3 if best.any() else 1.0
        links = np.add.reduceat(grid.keys, starts) * values[grid.period[starts]]
        return cls(links, np.add.reduceat(best, starts), good_slot)


def pieces_of(grid: Grid) -> Floats:
    """How many pieces each pass holds. A piece is the shortest segment: one slot and a switch."""
    return np.asarray(np.ceil(np.diff(grid.pass_start) / (grid.switch_slots + 1)))
