"""A station's most profitable choice of whole transfers: a longest path over (time, keys so far).

A transfer pays at once for the excess that it causes at every later checkpoint, so the path needs no stop
at the checkpoints. It also keeps the station's own pause, whichever satellites serve it.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import Bools, Floats, Ints, ranges
from ...common.compiled import compiled, inlined
from ...formulation.models.cells import Cells, table_transfers
from ...formulation.supply.grid import Grid
from ...formulation.supply.slots import Runs
from ...formulation.window_index import address

Counts = NDArray[np.int16]

_UNREACHED = -1e300
_STATES_A_TRANSFER = 5  # Seeing that a transfer is no use takes as long as this many states of a path.


class TransferPaths(NamedTuple):
    """The transfers of each weighted station, `offer_start[n]:offer_start[n + 1]`, by end and then length."""

    offer_start: Ints
    first: Ints
    end: Ints
    next_end: Ints
    """Where in the list the station's transfers with a later end begin."""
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
        ends = np.cumsum(np.diff(address(runs.station, runs.end), prepend=-1) != 0)
        return cls(
            offer_start=np.searchsorted(runs.station, [*stations, grid.num_stations]),
            first=runs.first,
            end=runs.end,
            next_end=np.searchsorted(ends, ends, "right"),
            release=np.minimum(runs.end + grid.switch_slots, closes),
            keys=np.bincount(deliveries.run, deliveries.keys, len(passes)).astype(np.float64),
            period=period,
            early_keys=np.bincount(deliveries.run, deliveries.keys * early, len(passes)).astype(np.float64),
            early_period=grid.period[runs.first],
            follows=np.searchsorted(ready, address(runs.station, links.tick[runs.first]), "right"),
            in_one_period=grid.period[opens] == grid.period[closes - 1],
        )

    def best(
        self,
        key_steps: int,
        cost_before: Floats,
        prices: Floats,
        room: Floats,
        occupied: Counts,
        useful: Floats,
    ) -> tuple[float, int]:
        """The stations' profits summed, and the states that finding them took."""
        profit, tried = _best_paths(self, key_steps, cost_before, prices, room, occupied, useful)
        return profit, tried * key_steps + _STATES_A_TRANSFER * len(self.keys)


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


class _Shortlist(NamedTuple):
    """Those of one station's transfers that may be worth their slots."""

    transfer: Ints
    gain: Floats
    """Its profit before any excess."""
    before: Ints
    """For the first transfer of each end, how many stand on the shortlist before it."""
    row: Ints
    """Entry j: the row of the path's table that the first j of the shortlist lead to."""


@compiled
def _best_paths(
    problems: TransferPaths,
    top: int,
    cost_before: Floats,
    prices: Floats,
    room: Floats,
    occupied: Counts,
    useful: Floats,
) -> tuple[float, int]:
    total, tried, checkpoints, size = 0.0, 0, prices.shape[1], 0
    for n in range(len(prices)):
        size = max(size, problems.offer_start[n + 1] - problems.offer_start[n] + 1)
    shortlist = _Shortlist(
        np.empty(size, np.int64), np.empty(size), np.empty(size, np.int64), np.empty(size, np.int64)
    )
    refund, worth = np.zeros((checkpoints + 1, top + 1)), np.zeros(checkpoints + 1)
    for n in range(len(prices)):
        if room[n].max() <= 0:
            continue
        step_keys = room[n].max() / top  # The top count is at or beyond every cap.
        for t in range(checkpoints - 1, -1, -1):
            worth[t] = worth[t + 1] + prices[n, t]
            for k in range(top + 1):
                refund[t, k] = refund[t + 1, k] + prices[n, t] * max(0.0, k * step_keys - room[n, t])
        costs = cost_before[min(n, len(cost_before) - 1)]
        count = _select(problems, n, prices[n], room[n], worth, costs, shortlist)
        total += _best_path(problems, n, shortlist, count, room[n], worth, refund, occupied[n], useful[n])
        tried += count
    return total, tried


@compiled
def _select(
    problems: TransferPaths,
    n: int,
    prices: Floats,
    room: Floats,
    worth: Floats,
    cost_before: Floats,
    shortlist: _Shortlist,
) -> int:
    """Fill the shortlist, and return its length.

    Caps only lower the worth of further keys, so a transfer is no use if one inside it gains as much.
    """
    (transfer, gains, before, rows), most = shortlist, room.max()
    origin, stop = problems.offer_start[n], problems.offer_start[n + 1]
    starts, keys, inside = problems.first, problems.keys, np.zeros(len(cost_before))
    i, count, rows[0] = origin, 0, 0
    while i < stop:
        before[i - origin], row = count, rows[count] + 1
        period, in_one_period = problems.period[i], problems.in_one_period[i]
        best, reach, cost_after = 0.0, problems.end[i], cost_before[problems.release[i]]
        for j in range(i, problems.next_end[i]):
            start = starts[j]
            gain = min(keys[j], most) * worth[period] - (cost_after - cost_before[start])
            if not in_one_period:
                for t in range(problems.early_period[j], period):
                    gain += prices[t] * min(problems.early_keys[j], room[t])
            while reach > start:
                reach -= 1
                best = max(best, inside[reach])
            if gain > (best if in_one_period else 0.0):
                best = inside[start] = gain
                transfer[count], gains[count], rows[count + 1] = j, gain, row
                count += 1
        i = problems.next_end[i]
    return count


@compiled
def _best_path(
    problems: TransferPaths,
    n: int,
    shortlist: _Shortlist,
    length: int,
    room: Floats,
    worth: Floats,
    refund: Floats,
    occupied: Counts,
    useful: Floats,
) -> float:
    """Station n's best profit. Marks what it occupies, and the keys within `room` at each checkpoint."""
    (transfer, gains, before, rows), origin = shortlist, problems.offer_start[n]
    top, most = refund.shape[1] - 1, room.max()
    step_keys = most / top
    # A row for each moment at which a transfer ends, and a column for each count of keys.
    profit = np.empty((rows[length] + 1, top + 1))
    profit[0] = _UNREACHED
    profit[0, 0] = 0.0
    for j in range(length):
        i, row, gain = transfer[j], rows[j + 1], gains[j]
        t, rise = problems.period[i], math.floor(min(problems.keys[i], most) / step_keys)
        came_from = rows[before[problems.follows[i] - origin]]
        for k in range(top + 1 if row > rows[j] else 0):
            profit[row, k] = profit[row - 1, k]
        source, paid, reached, paid_after = profit[came_from], refund[t], profit[row, rise:], refund[t, rise:]
        for k in range(top - rise):
            value, held = source[k] + gain + (paid[k] - paid_after[k]), reached[k]
            reached[k] = value if value > held else held
        profit[row, top] = max(
            profit[row, top], gain + _into_top(source, paid, rise, step_keys * worth[t])[0]
        )

    count, j, counted = int(np.argmax(profit[-1])), length - 1, np.zeros(len(room))
    total = profit[-1, count]
    while j >= 0:  # Backwards, each time to the transfer that gave its row this count's profit.
        row, chosen, last_count = rows[j + 1], -1, 0
        best = profit[row - 1, count]
        while j >= 0 and rows[j + 1] == row:
            i = transfer[j]
            t, rise = problems.period[i], math.floor(min(problems.keys[i], most) / step_keys)
            source, value, k = profit[rows[before[problems.follows[i] - origin]]], _UNREACHED, count - rise
            if count == top:
                value, k = _into_top(source, refund[t], rise, step_keys * worth[t])
            elif k >= 0:
                value = source[k] + (refund[t, k] - refund[t, count])
            if value + gains[j] > best:
                best, chosen, last_count = value + gains[j], i, k
            j -= 1
        if chosen >= 0:
            keys = min(problems.keys[chosen], most)
            for s in range(problems.first[chosen], problems.release[chosen]):
                occupied[s] += 1
            for t in range(problems.early_period[chosen], problems.period[chosen]):
                useful[t] += min(problems.early_keys[chosen], room[t])
            for t in range(problems.period[chosen], len(room)):
                useful[t] += keys
                counted[t] += math.floor(keys / step_keys) * step_keys
            count, j = last_count, before[problems.follows[chosen] - origin] - 1
    for t in range(len(room)):
        useful[t] -= max(counted[t] - room[t], 0.0)
    return float(total)


@inlined
def _into_top(source: Floats, paid: Floats, rise: int, step_worth: float) -> tuple[float, int]:
    """The best way to reach the top count, and from where. Keys past it are worthless at every checkpoint."""
    top, best, origin = len(source) - 1, _UNREACHED, 0
    for k in range(max(top - rise, 0), top + 1):
        value = source[k] + (paid[k] - paid[top]) - (k + rise - top) * step_worth
        if value > best:
            best, origin = value, k
    return best, origin
