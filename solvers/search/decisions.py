"""How branch-and-price splits a node. Children only forbid, so pricing stays a longest path.

A schedule either leaves out a cell, or leaves out all that clashes with it: the other stations within a
switch, and the station's cells in other passes within its pause. The same holds for a transfer of a table.
Where nothing in the LP's solution clashes, one schedule flies all of it and is as good, unless it breaks a
limit. Some of those transfers must then go.
"""

from typing import NamedTuple

import numpy as np

from ...common.arrays import Bools, Floats, Ints
from ...formulation.supply.grid import Grid
from ...formulation.supply.slots import Runs
from ..passes.clashes import blocked_cells, legalised
from ..relax.column_generation import ColumnGeneration

_USED = 1e-9


class Decision(NamedTuple):
    """What a child forbids."""

    cells: Ints = np.zeros(0, np.int64)
    """Slot · stations + station."""
    transfers: Ints = np.zeros(0, np.int64)


def split(relaxation: ColumnGeneration) -> list[Decision]:
    """Children that keep every schedule, and each cut off the LP's solution. None if `union` is as good."""
    grid, shares = relaxation.grid, relaxation.fractional().shares
    worth = grid.keys * relaxation.priced.key_values[:, grid.instance.store_of][grid.period]
    worth = (shares > _USED) * shares * (worth / (worth.max() or 1.0) + 1e-6)
    # Both children should give up as much as can be.
    scores = worth * _clashing_worth(grid, worth)
    if scores.max() > 0:
        cell = int(scores.argmax())
        return [Decision(np.array([cell])), Decision(np.flatnonzero(_clashing(grid, cell)))]
    return (
        _split_gaps(grid, worth > 0)
        if grid.table is None
        else _split_transfers(relaxation) or _split_limits(relaxation)
    )


def union(relaxation: ColumnGeneration) -> Ints:
    """The schedule that flies all of an LP solution in which nothing clashes."""
    grid, master = relaxation.grid, relaxation.master
    assignment = grid.flying(master.runs.take(master.run_shares > _USED))
    if grid.table is None:
        assignment = grid.flying(_short_gaps(grid, relaxation.fractional().shares > _USED), assignment)
    return legalised(grid, assignment)


def _clashing(grid: Grid, cell: int) -> Bools:
    k, n = divmod(cell, grid.num_stations)
    alone, (first, end) = grid.idle(), grid.pass_start[grid.pass_of_slot[k] :][:2]
    alone[k] = n
    cells = blocked_cells(grid, alone)
    around = slice(max(first, k - grid.switch_slots), min(end, k + grid.switch_slots + 1))
    cells[around, np.arange(grid.num_stations) != n] = True
    return cells


def _clashing_worth(grid: Grid, worth: Floats) -> Floats:
    """For each cell in use, the worth of those that clash with it. It is exactly 0 where none does."""
    used = worth > 0
    others = np.maximum(worth.sum(axis=1, keepdims=True) - worth, 1e-9 * worth)
    others[used.sum(axis=1, keepdims=True) - used == 0] = 0.0
    around = others.copy()
    for shift in range(1, min(grid.switch_slots, int(np.diff(grid.pass_start).max()) - 1) + 1):
        same_pass = (grid.pass_of_slot[shift:] == grid.pass_of_slot[:-shift])[:, None]
        around[shift:] += others[:-shift] * same_pass
        around[:-shift] += others[shift:] * same_pass
    if grid.contested:
        station, slot = np.nonzero(used.T)
        order = np.lexsort((grid.links.tick[slot], station))
        station, slot, shift = station[order], slot[order], 1
        tick, passes = grid.links.tick[slot], grid.pass_of_slot[slot]
        while (
            near := (station[shift:] == station[:-shift])
            & (tick[shift:] - tick[:-shift] <= grid.links.pause_slots)
        ).any():
            i = np.flatnonzero(near & (passes[shift:] != passes[:-shift]))
            for own, other in ((i, i + shift), (i + shift, i)):
                around[slot[own], station[own]] += worth[slot[other], station[own]]
            shift += 1
    return np.asarray(around)


def _short_gaps(grid: Grid, used: Bools) -> Runs:
    """Between two used cells of one link, the gaps that only one unbroken transfer can span."""
    station, slot = np.nonzero(used.T)
    gap = np.diff(slot) - 1
    same_link = (np.diff(station) == 0) & (np.diff(grid.pass_of_slot[slot]) == 0)
    i = np.flatnonzero(same_link & (gap > 0) & (gap < grid.links.least_gap))
    return Runs.of(station[i], slot[i] + 1, slot[i + 1])


def _split_gaps(grid: Grid, used: Bools) -> list[Decision]:
    """No schedule has both ends of a short gap, and a cell that clashes with the gap."""
    gaps, stations = _short_gaps(grid, used), grid.num_stations
    for n, first, end, _ in zip(*gaps, strict=True) if grid.contested else ():
        for k in range(first, end):
            for cell in np.flatnonzero(_clashing(grid, k * stations + n) & used)[:1]:
                return [
                    Decision(np.array([c])) for c in ((first - 1) * stations + n, end * stations + n, cell)
                ]
    return []


def _split_transfers(relaxation: ColumnGeneration) -> list[Decision]:
    """What is left to clash are transfers of one link."""
    grid, master, table = relaxation.grid, relaxation.master, relaxation.grid.table
    assert table is not None
    used = master.run_shares > _USED
    shares = np.bincount(master.runs.entry[used], master.run_shares[used], len(table))
    entries, gap = np.flatnonzero(shares), grid.links.least_gap
    for entry in entries[np.argsort(-(shares * (1 - shares) * table.keys)[entries])]:
        close = (table.first < table.end[entry] + gap) & (table.end > table.first[entry] - gap)
        close &= grid.pass_of_slot[table.first] == grid.pass_of_slot[table.first[entry]]
        close &= table.station == table.station[entry]
        close[entry] = False
        if shares[close].any():
            return [Decision(transfers=np.array([entry])), Decision(transfers=np.flatnonzero(close))]
    return []


def _split_limits(relaxation: ColumnGeneration) -> list[Decision]:
    """No schedule has all of some transfers that together exceed a limit."""
    grid, master = relaxation.grid, relaxation.master
    used = master.run_shares > _USED
    shares = np.bincount(master.runs.entry[used], master.run_shares[used])
    entries = np.argsort(-shares, kind="stable")[: np.count_nonzero(shares)]
    (row, run, amount), capacity = (
        grid.resources.limit_usage(grid.table_runs(entries)),
        grid.resources.capacity,
    )
    for exceeded in np.flatnonzero(np.bincount(row, amount, len(capacity)) > capacity)[:1]:
        count = np.searchsorted(np.cumsum(amount[row == exceeded]), capacity[exceeded], "right") + 1
        return [Decision(transfers=np.array([entry])) for entry in entries[run[row == exceeded][:count]]]
    return []
