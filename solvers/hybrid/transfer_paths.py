"""A station's most profitable choice of whole transfers: a longest path over (time, keys so far).

A transfer pays at once for the excess that it causes at every later checkpoint, so the path needs no stop
at the checkpoints. It also keeps the station's own pause, whichever satellites serve it.
"""

import math
from typing import NamedTuple

import numpy as np

from ...common.arrays import Bools, Floats, Ints, ranges
from ...formulation.grid import Grid, Runs
from ...formulation.models.cells import Cells, table_transfers
from ...formulation.window_index import address
from ..compiled import compiled

_UNREACHED = -1e300
_TRANSFERS_A_SWEEP = 5  # About one transfer in this many is profitable enough to be tried.


class TransferPaths(NamedTuple):
    """The transfers of each weighted station, `offer_start[n]:offer_start[n + 1]`, by end and then length."""

    offer_start: Ints
    first: Ints
    end: Ints
    release: Ints
    """The end of the switch after it."""
    keys: Floats
    period: Ints
    early_keys: Floats
    """Those that arrive before that period. They count from `early_period`, as if the station had no others,
    which can only raise the bound."""
    early_period: Ints
    follows: Ints
    """The transfers before this one in the list end soon enough for it to follow them."""
    in_one_period: Bools
    """Its pass is."""

    @classmethod
    def of(cls, grid: Grid, stations: Ints) -> "TransferPaths":
        links, runs = grid.links, _all_transfers(grid) if grid.table is None else table_transfers(grid)
        runs = runs.take(np.lexsort((-runs.first, runs.end, links.tick[runs.end - 1], runs.station)))
        passes, deliveries = grid.pass_of_slot[runs.first], grid.deliveries(runs)
        opens, closes = grid.pass_start[passes], grid.pass_start[passes + 1]
        period = grid.period[runs.end - 1]
        early = grid.period[deliveries.slot] < period[deliveries.run]
        ready = address(runs.station, links.tick[runs.end - 1] + 1 + links.pause_slots)
        return cls(
            offer_start=np.searchsorted(runs.station, [*stations, grid.num_stations]),
            first=runs.first,
            end=runs.end,
            release=np.minimum(runs.end + grid.switch_slots, closes),
            keys=np.bincount(deliveries.run, deliveries.keys, len(passes)).astype(np.float64),
            period=period,
            early_keys=np.bincount(deliveries.run, deliveries.keys * early, len(passes)).astype(np.float64),
            early_period=grid.period[runs.first],
            follows=np.searchsorted(ready, address(runs.station, links.tick[runs.first]), "right"),
            in_one_period=grid.period[opens] == grid.period[closes - 1],
        )

    @property
    def size(self) -> int:
        """About how often the kernel goes over all counts of keys."""
        return len(self.keys) // _TRANSFERS_A_SWEEP + 1

    def best(
        self,
        key_steps: int,
        cost_before: Floats,
        prices: Floats,
        room: Floats,
        occupied: Floats,
        useful: Floats,
    ) -> float:
        profit = np.empty((np.count_nonzero(np.diff(self.end)) + 2, key_steps + 1))
        return _best_paths(self, cost_before, prices, room, profit, occupied, useful)


def count_transfers(grid: Grid) -> int:
    if grid.table is not None:
        return len(grid.table)
    size = (grid.links.end - grid.links.first).ravel()
    return int(size @ (size + 1)) // 2


def _all_transfers(grid: Grid) -> Runs:
    cells = Cells.of(grid)
    link_end = np.append(np.flatnonzero(~cells.follows)[1:], len(cells))[np.cumsum(~cells.follows) - 1]
    last, first = ranges(np.arange(len(cells)), link_end)
    return Runs.of(cells.station[first], cells.slot[first], cells.slot[last] + 1)


@compiled
def _best_paths(
    problems: TransferPaths,
    cost_before: Floats,
    prices: Floats,
    room: Floats,
    profit: Floats,
    occupied: Floats,
    useful: Floats,
) -> float:
    """`profit` gets a row for each moment at which a transfer ends, and a column for each count of keys."""
    total, checkpoints, top = 0.0, prices.shape[1], profit.shape[1] - 1
    refund, worth = np.zeros((checkpoints + 1, top + 1)), np.zeros(checkpoints + 1)
    gains, row_before = np.zeros(len(problems.keys)), np.zeros(len(problems.keys) + 1, np.int64)
    keys, rises = np.empty(len(gains)), np.empty(len(gains), np.int64)
    for n in range(len(prices)):
        first, end, most = problems.offer_start[n], problems.offer_start[n + 1], room[n].max()
        if most <= 0:
            continue
        step_keys = most / top  # The top count is at or beyond every cap.
        for t in range(checkpoints - 1, -1, -1):
            worth[t] = worth[t + 1] + prices[n, t]
            for k in range(top + 1):
                refund[t, k] = refund[t + 1, k] + prices[n, t] * max(0.0, k * step_keys - room[n, t])
        for i in range(first, end):
            keys[i] = min(problems.keys[i], most)
            rises[i] = math.floor(keys[i] / step_keys)
        _gains(problems, keys, first, end, prices[n], room[n], worth, cost_before[n], gains)
        profit[0], row, last_end = _UNREACHED, 0, -1
        profit[0, 0], row_before[first] = 0.0, 0
        for i in range(first, end):
            if gains[i] > 0:
                if problems.end[i] != last_end:
                    row, last_end = row + 1, problems.end[i]
                    for k in range(top + 1):
                        profit[row, k] = profit[row - 1, k]
                t, rise = problems.period[i], rises[i]
                source, target, paid = profit[row_before[problems.follows[i]]], profit[row], refund[t]
                reached, paid_after = target[rise:], paid[rise:]
                for k in range(top - rise):
                    value, held = source[k] + gains[i] + (paid[k] - paid_after[k]), reached[k]
                    reached[k] = value if value > held else held
                target[top] = max(
                    target[top], gains[i] + _into_top(source, paid, rise, step_keys * worth[t])[0]
                )
            row_before[i + 1] = row

        count, i, counted = int(np.argmax(profit[row])), end - 1, np.zeros(checkpoints)
        total += profit[row, count]
        while i >= first:  # Backwards, each time to the transfer that gave its row this count's profit.
            row, chosen, came_from = row_before[i + 1], -1, 0
            best = profit[max(row - 1, 0), count]
            while i >= first and row_before[i + 1] == row:
                if gains[i] > 0:
                    t, rise = problems.period[i], rises[i]
                    source, value, k = profit[row_before[problems.follows[i]]], _UNREACHED, count - rise
                    if count == top:
                        value, k = _into_top(source, refund[t], rise, step_keys * worth[t])
                    elif k >= 0:
                        value = source[k] + (refund[t, k] - refund[t, count])
                    if value + gains[i] > best:
                        best, chosen, came_from = value + gains[i], i, k
                i -= 1
            if chosen >= 0:
                for s in range(problems.first[chosen], problems.release[chosen]):
                    occupied[n, s] += 1.0
                for t in range(problems.early_period[chosen], problems.period[chosen]):
                    useful[n, t] += min(problems.early_keys[chosen], room[n, t])
                for t in range(problems.period[chosen], checkpoints):
                    useful[n, t] += keys[chosen]
                    counted[t] += rises[chosen] * step_keys
                count, i = came_from, problems.follows[chosen] - 1
        for t in range(checkpoints):
            useful[n, t] -= max(counted[t] - room[n, t], 0.0)
    return total


@compiled
def _into_top(source: Floats, paid: Floats, rise: int, step_worth: float) -> tuple[float, int]:
    """The best way to reach the top count, and from where. Keys past it are worthless at every checkpoint."""
    top, best, origin = len(source) - 1, _UNREACHED, 0
    for k in range(max(top - rise, 0), top + 1):
        value = source[k] + (paid[k] - paid[top]) - (k + rise - top) * step_worth
        if value > best:
            best, origin = value, k
    return best, origin


@compiled
def _gains(
    problems: TransferPaths,
    keys: Floats,
    first: int,
    end: int,
    prices: Floats,
    room: Floats,
    worth: Floats,
    cost_before: Floats,
    gains: Floats,
) -> None:
    """Each transfer's profit before any excess, or 0 if it is no use.

    Caps only lower the worth of further keys, so one is no use if a smaller one inside it gains as much.
    """
    inside, best, reach = np.zeros(len(cost_before)), 0.0, 0
    for i in range(first, end):
        start, cost = problems.first[i], cost_before[problems.release[i]] - cost_before[problems.first[i]]
        gains[i] = keys[i] * worth[problems.period[i]] - cost
        for t in range(problems.early_period[i], problems.period[i]):
            gains[i] += prices[t] * min(problems.early_keys[i], room[t])
        if i == first or problems.end[i] != problems.end[i - 1]:
            best, reach = 0.0, problems.end[i]
        while reach > start:
            reach -= 1
            best = max(best, inside[reach])
        if gains[i] > best:
            best = inside[start] = gains[i]
        elif problems.in_one_period[i]:
            gains[i] = 0.0
