"""The parts that a station's transfers are made of, in the order in which its path meets them.

A *stretch* is slots of one pass and one period. Where keys add up, each slot is one, and any run of them is a
transfer. A transfer of a table is one stretch, or a chain of them if it delivers in several periods.
"""

from typing import NamedTuple

import numpy as np

from ...common.arrays import Bools, Floats, Ints
from ...formulation.models.cells import Cells, table_transfers
from ...formulation.supply.grid import Grid
from ...formulation.supply.transfer_table import NONE
from ...formulation.window_index import address, group_and_tick


class Stretches(NamedTuple):
    """Those of the weighted station n are `offer_start[n]:offer_start[n + 1]`."""

    offer_start: Ints
    first: Ints
    end: Ints
    release: Ints
    """The end of the switch after it, or after its chain."""
    keys: Floats
    period: Ints
    lane: Ints
    """Its satellite. Stretches of several satellites may interleave."""
    previous: Ints
    """The stretch that it may continue."""
    row: Ints
    """If a transfer may end with it: the number of that moment among the station's, from 1."""
    source: Ints
    """If a transfer may start with it: the last such moment that leaves the station its pause."""

    @classmethod
    def of(cls, grid: Grid, stations: Ints) -> "Stretches":
        tick = grid.links.tick
        station, first, end, keys, follows = _of_slots(grid) if grid.table is None else _of_table(grid)
        enters, leaves = ~follows | (grid.table is None), ~np.roll(follows, -1) | (grid.table is None)
        last = (end[leaves] - 1)[np.cumsum(leaves) - leaves]  # A chain stays together, where it ends.
        order = np.lexsort((last, tick[last], station))
        previous = np.where(follows, np.roll(np.argsort(order), 1), NONE)[order]
        station, first, end, last = station[order], first[order], end[order], last[order]
        keys, enters, leaves = keys[order], enters[order], leaves[order]
        ready = tick[first] - grid.links.pause_slots
        row, source = _numbered(station, tick[last] + 1, ready, leaves, enters)
        return cls(
            offer_start=np.searchsorted(station, [*stations, grid.num_stations]),
            first=first,
            end=end,
            release=np.minimum(last + 1 + grid.switch_slots, grid.pass_start[grid.pass_of_slot[first] + 1]),
            keys=keys,
            period=grid.period[end - 1],
            lane=grid.satellite[first].astype(np.int64),
            previous=previous,
            row=row,
            source=source,
        )

    @property
    def station(self) -> Ints:
        return np.repeat(np.arange(len(self.offer_start) - 1), np.diff(self.offer_start))

    def only(self, wanted: Bools) -> "Stretches":
        """Without some, but with every chain. A path over these bounds nothing."""
        wanted = wanted | (self.row == NONE) | (self.source == NONE)
        kept, place = np.flatnonzero(wanted), np.append(np.where(wanted, np.cumsum(wanted) - 1, NONE), NONE)
        own = Stretches._make(
            [np.searchsorted(kept, self.offer_start), *(column[kept] for column in self[1:])]
        )
        row, source = _numbered(own.station, own.row, own.source, own.row != NONE, own.source != NONE)
        return own._replace(previous=place[own.previous], row=row, source=source)


def _numbered(station: Ints, ends: Ints, ready: Ints, leaves: Bools, enters: Bools) -> tuple[Ints, Ints]:
    """`row` and `source`, from when each stretch ends, and by when a transfer before it must have."""
    moments = address(station, ends)[leaves]
    moments = moments[np.diff(moments, prepend=-1) != 0]
    before = np.searchsorted(group_and_tick(moments)[0], station)
    row, source = (np.searchsorted(moments, address(station, own), "right") - before for own in (ends, ready))
    return np.where(leaves, row, NONE), np.where(enters, source.clip(0), NONE)


def _of_slots(grid: Grid) -> tuple[Ints, Ints, Ints, Floats, Bools]:
    """Station, first slot, end, keys, and whether it may continue the one before."""
    cells = Cells.of(grid)
    keys, follows = grid.keys[cells.slot, cells.station], cells.follows.copy()
    keyed = np.flatnonzero(keys)
    # Across a longer span without keys, two transfers do the same.
    follows[keyed[1:]] &= np.diff(cells.slot[keyed]) <= max(grid.switch_slots, grid.links.pause_slots)
    return cells.station, cells.slot, cells.slot + 1, keys, follows


def _of_table(grid: Grid) -> tuple[Ints, Ints, Ints, Floats, Bools]:
    """The same. A transfer is cut at the last checkpoint, which can only raise the bound."""
    runs = table_transfers(grid)
    slot, _, keys, run = grid.deliveries(runs)
    stretch = np.cumsum(np.diff(address(run, grid.period[slot]), prepend=-1) != 0) - 1
    closes = np.flatnonzero((np.diff(stretch, append=-1) != 0) & (grid.period[slot] < grid.num_checkpoints))
    run, end = run[closes], slot[closes] + 1
    follows, keys = (
        np.diff(run, prepend=-1) == 0,
        np.bincount(stretch, keys)[stretch[closes]].astype(np.float64),
    )
    return runs.station[run], np.where(follows, np.roll(end, 1), runs.first[run]), end, keys, follows


def count_stretches(grid: Grid) -> int:
    return int((grid.links.end - grid.links.first).sum()) if grid.table is None else len(grid.table)
