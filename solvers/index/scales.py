"""The sizes that make the annealer's settings fit any instance."""

from dataclasses import dataclass

import numpy as np

from ...common.arrays import Floats, Ints
from ...formulation.objectives.index import TrafficIndex, key_values, level_gains
from ...formulation.supply.grid import Grid

_BATCH_SLOTS = 10_000  # Keeps the temporary arrays small.


def index_of(grid: Grid) -> TrafficIndex:
    assert isinstance(grid.valuation, TrafficIndex)
    return grid.valuation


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
        mixed = 0.8 * prices[:, stations] + 0.2 / weights.sum()
        # A station that is cut off for a week has a huge price there, which its later keys do not earn.
        reach = level_gains(grid.instance, grid.offered_keys).min(axis=1)
        later_checkpoints = np.arange(grid.num_checkpoints, -1, -1).clip(1)
        values = key_values(mixed) / later_checkpoints[:, None]
        best = np.zeros(grid.num_slots)
        for first in range(0, grid.num_slots, _BATCH_SLOTS):
            batch = slice(first, first + _BATCH_SLOTS)
            best[batch] = (grid.keys[batch, stations] * values[grid.period[batch]]).max(axis=1)
        pass_period = grid.period[grid.pass_start[:-1]]
        piece = grid.switch_slots + 1
        return cls(
            grid=grid,
            stations=stations,
            weights=weights,
            key_value=np.average(mixed, axis=0, weights=reach if reach.any() else None),
            good_slot=float(best @ best / best.sum()) * piece / 3 if best.any() else 1.0,
            pieces=np.ceil(np.diff(grid.pass_start) / piece),
            pass_period=pass_period,
            offers=np.add.reduceat(grid.keys, grid.pass_start[:-1])[:, stations] * values[pass_period],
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
