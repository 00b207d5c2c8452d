"""The sizes that make the annealer's settings fit any instance."""

from dataclasses import dataclass

import numpy as np

from ...common.arrays import Floats, Ints
from ...formulation.grid import Grid

_BATCH_SLOTS = 10_000  # Keeps the temporary arrays small.


@dataclass(frozen=True, eq=False)
class Scales:
    grid: Grid
    stations: Ints
    """Those with a positive weight. The annealer's station axes hold only these."""
    weights: Floats
    key_value: Floats
    """The index that one key typically adds at one checkpoint."""
    good_slot: float
    """The same for a third of a piece of a good pass."""
    pieces: Floats
    """How many pieces each pass holds. A piece is the shortest segment: one slot and a switch."""
    pass_period: Ints
    offers: Floats
    """Passes × stations: the index that all of a link would add."""
    pass_worth: Floats
    """The same for the best offer of each slot."""

    @classmethod
    def of(cls, grid: Grid, prices: Floats) -> "Scales":
        stations = np.flatnonzero(grid.instance.weights > 0)
        weights = grid.instance.weights[stations]
        # An even price is mixed in, as a station without a price can still be made the worst off.
        key_value = 0.8 * prices[:, stations].mean(axis=0) + 0.2 / weights.sum()
        best = np.zeros(grid.num_slots)
        for first in range(0, grid.num_slots, _BATCH_SLOTS):
            best[first : first + _BATCH_SLOTS] = (
                grid.keys[first : first + _BATCH_SLOTS, stations] * key_value
            ).max(1)
        piece = grid.switch_slots + 1
        return cls(
            grid=grid,
            stations=stations,
            weights=weights,
            key_value=key_value,
            good_slot=float(best @ best / best.sum()) * piece / 3 if best.any() else 1.0,
            pieces=np.ceil(np.diff(grid.pass_start) / piece),
            pass_period=grid.period[grid.pass_start[:-1]],
            offers=np.add.reduceat(grid.keys, grid.pass_start[:-1])[:, stations] * key_value,
            pass_worth=np.add.reduceat(best, grid.pass_start[:-1]),
        )

    def passes(self, first: int, last: int) -> range:
        """The passes that start in the periods from `first` up to `last`."""
        return range(*np.searchsorted(self.pass_period, [first, last]))

    def with_rivals(self, passes: range) -> range:
        """From the first to the last pass that can clash with these."""
        links, stations = self.grid.links, self.grid.num_stations
        if not links.num_rows:
            return passes
        rivals = links.rivals[
            links.rivals_from[passes.start * stations] : links.rivals_from[passes.stop * stations]
        ]
        return range(rivals.min(initial=passes.start), rivals.max(initial=passes.stop - 1) + 1)
