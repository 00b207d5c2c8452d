"""The sizes that make the annealer's settings fit any instance."""

from dataclasses import dataclass

import numpy as np

from ...common.arrays import Floats, Ints
from ...formulation.objectives.index import TrafficIndex, key_values, level_gains
from ...formulation.supply.grid import Grid
from ..search.packing import Marks
from ..search.worth import Worth, pieces_of

_PIECES_A_LOW_PASS = 20


def index_of(grid: Grid) -> TrafficIndex:
    assert isinstance(grid.valuation, TrafficIndex)
    return grid.valuation


INDEX_MARKS = Marks(
    reached=lambda grid, deliveries: index_of(grid).levels(deliveries).min(axis=1),
    needs=lambda grid, index: np.outer(index, grid.instance.weights) - grid.lead_keys,
)


@dataclass(frozen=True, eq=False)
class Scales:
    grid: Grid
    stores: Ints
    """Those with a positive weight. The annealer's axes of stores hold only these."""
    weights: Floats
    key_value: Floats
    """The index that one key typically adds at one checkpoint."""
    good_slot: float
    """The same for a third of a piece of a good pass."""
    turn: float
    """How many times longer than under a low orbit a station may hold the satellite, and so fall behind."""
    pieces: Floats
    """Of each pass."""
    pass_period: Ints
    offers: Floats
    """Passes × stations: the index that all of a link would add."""
    pass_worth: Floats
    """The same for the best offer of each slot."""

    @classmethod
    def of(cls, grid: Grid, prices: Floats) -> "Scales":
        stores = np.flatnonzero(grid.instance.weights > 0)
        weights = grid.instance.weights[stores]
        # An even price is mixed in, as a station without a price can still be made the worst off.
        mixed = 0.8 * prices[:, stores] + 0.2 / weights.sum()
        # A station that is cut off for a week has a huge price there, which its later keys do not earn.
        reach = level_gains(grid.instance, grid.offered_keys).min(axis=1)
        later_checkpoints = np.arange(grid.num_checkpoints, -1, -1).clip(1)
        values = np.zeros(grid.valuation.offers.shape)
        values[:, stores] = key_values(mixed) / later_checkpoints[:, None]
        worth, pieces = Worth.of(grid, values), pieces_of(grid)
        return cls(
            grid=grid,
            stores=stores,
            weights=weights,
            key_value=np.average(mixed, axis=0, weights=reach if reach.any() else None),
            good_slot=worth.good_slot,
            turn=max(1.0, float(pieces @ pieces / max(1.0, pieces.sum())) / _PIECES_A_LOW_PASS),
            pieces=pieces,
            pass_period=grid.period[grid.pass_start[:-1]],
            offers=worth.links,
            pass_worth=worth.passes,
        )

    def passes(self, first: int, last: int) -> range:
        """The passes that start in the periods from `first` up to `last`."""
        return range(*np.searchsorted(self.pass_period, [first, last]))

    def with_rivals(self, passes: range) -> range:
        """From the first to the last pass that can clash with these, or shares a limit with them."""
        links, stations = self.grid.links, self.grid.num_stations
        limits = self.grid.limits
        shared = (limits.first_pass < passes.stop) & (limits.end_pass > passes.start)
        first, end = (
            limits.first_pass[shared].min(initial=passes.start),
            limits.end_pass[shared].max(initial=passes.stop),
        )
        if not links.num_rows:
            return range(first, end)
        rivals = links.rivals[
            links.rivals_from[passes.start * stations] : links.rivals_from[passes.stop * stations]
        ]
        return range(rivals.min(initial=first), rivals.max(initial=end - 1) + 1)
