"""A station's most profitable choice of whole transfers: a longest path over (time, keys so far).

At each checkpoint the station earns a *reward*, a non-decreasing function of its keys. That is split into
slope × keys, which the path adds up exactly, and a *rest*, which it reads from a count of the keys in steps.
Count k stands for over k − 1 steps and at most k, and earns the most that the rest does there.

During a transfer the path is in a *lane*, where count c stands for over c − 2 steps and at most c. A lane
rounds up its running total, so a transfer adds no more doubt for having many slots. The true count may rise
by one as a transfer joins a lane, and fall by one as it leaves. The path may take either count each time, so
it never understates a profit.

`formulation/checker.py` rounds in the same places. Whatever tightens this path must tighten that one too.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import Floats, Ints
from ...common.compiled import compiled, inlined
from ...formulation.supply.transfer_table import NONE
from .stretches import Stretches

_UNREACHED = -1e300


class Rewards(NamedTuple):
    """Stations × checkpoints × knots. A station must reach the first, and gains nothing past the last."""

    keys: Floats
    values: Floats
    slopes: Floats
    """Stations × checkpoints. Any that are not negative give a bound, and the reward's own the tightest."""


class Plans(NamedTuple):
    """What each station's path occupies, its keys in each period, and how far its count is above them."""

    occupied: NDArray[np.int16]
    keys: Floats
    miscount_keys: Floats


class _Table(NamedTuple):
    """Room for one station at a time. Count k has the column k + 1, and the top count is the last knot."""

    rest: Floats
    worth: Floats
    """Of a key in each period: the slopes of the later checkpoints."""
    least: Ints
    """In each period, no column up to this one has reached the first knots so far."""
    profit: Floats
    """A row for each moment at which a transfer may end, with the rests before `row_period`, and a spare."""
    row_period: Ints
    lanes: Floats
    """Two rows for each, of which `side` is the current one."""
    side: Ints
    rounding: Floats
    """How far each lane's running total has been rounded up."""
    rise: Ints
    gain: Floats
    """With `rise`, of each stretch: what it adds to the profit and to the count."""
    doubt: int
    """1, or 0 for an estimate."""
    spared: float


def best_plans(
    stretches: Stretches, rewards: Rewards, cost_before: Floats, key_steps: int, spared: float | None
) -> tuple[float, Plans]:
    """The stations' profits summed, and their plans. It is −∞ if one cannot reach its first knots.

    `cost_before` sums the cost of the slots before each. It has a row for each station, or one for all.
    `spared` asks for an estimate, which is nearer the truth but bounds nothing. The path then has no choice
    of counts, and a lane rounds its total up only beyond that part of a step.
    """
    checkpoints, size = rewards.slopes.shape[1], key_steps + 3
    rows, lanes = stretches.row.max(initial=0) + 1, stretches.lane.max(initial=0) + 1
    table = _Table(
        rest=np.empty((checkpoints, size)),
        worth=np.zeros(checkpoints + 1),
        least=np.zeros(checkpoints + 1, np.int64),
        profit=np.empty((rows + 1, size)),
        row_period=np.zeros(rows, np.int64),
        lanes=np.empty((2 * lanes, 2 * size)),
        side=np.zeros(lanes, np.int64),
        rounding=np.zeros(lanes),
        rise=np.empty(len(stretches.keys), np.int64),
        gain=np.empty(len(stretches.keys)),
        doubt=int(spared is None),
        spared=spared or 0.0,
    )
    occupied = np.zeros((len(rewards.keys), cost_before.shape[1] - 1), np.int16)
    plans = Plans(occupied, np.zeros(rewards.slopes.shape), np.zeros(rewards.slopes.shape))
    return _best_paths(stretches, rewards, cost_before, table, plans), plans


@compiled
def _best_paths(
    stretches: Stretches, rewards: Rewards, cost_before: Floats, table: _Table, plans: Plans
) -> float:
    total = 0.0
    for n in range(len(rewards.keys)):
        most, full = 0.0, 0.0
        for t in range(len(table.rest)):
            most, full = max(most, rewards.keys[n, t, -1]), full + rewards.values[n, t, -1]
        step_keys, costs = most / (table.rest.shape[1] - 3), cost_before[min(n, len(cost_before) - 1)]
        if step_keys < 1e-300:  # It needs no keys, or too few to count.
            total += full
            continue
        _tabulate(rewards, n, step_keys, table)
        profit, last, column = _forward(stretches, n, step_keys, costs, table)
        if profit < _UNREACHED / 2:
            return -math.inf
        _backward(stretches, n, step_keys, costs, table, last, column, plans)
        total += profit
    return total


@inlined
def _tabulate(rewards: Rewards, n: int, step_keys: float, table: _Table) -> None:
    """The most of the rest over a step is at one of its ends, or at a knot."""
    rest, worth, least, top = table.rest, table.worth, table.least, table.rest.shape[1] - 3
    for t in range(len(rest)):
        knots, values, slope = rewards.keys[n, t], rewards.values[n, t], rewards.slopes[n, t]
        least[t + 1] = max(least[t], int(max(knots[0], 0.0) / step_keys) - 1)
        worth[-2 - t] = worth[-1 - t] + rewards.slopes[n, -1 - t]
        j, edge = 0, _UNREACHED
        for k in range(top + 1):
            keys, best = k * step_keys, edge
            while j < len(knots) and knots[j] <= keys:
                best = max(best, values[j] - slope * knots[j]) if k else best
                j += 1
            edge = values[j - 1] - slope * keys if j else _UNREACHED
            if 0 < j < len(knots):
                edge += (values[j] - values[j - 1]) * ((keys - knots[j - 1]) / (knots[j] - knots[j - 1]))
            rest[t, k + 1] = max(best, edge)
        rest[t, 0], rest[t, -1] = _UNREACHED, values[-1] - slope * top * step_keys


@inlined
def _forward(
    stretches: Stretches, n: int, step_keys: float, cost_before: Floats, table: _Table
) -> tuple[float, int, int]:
    """The best profit, and its last column: in the lane of some stretch, or in the last row if `NONE`."""
    rest, profit, size = table.rest, table.profit, table.rest.shape[1]
    best, last, last_column, row = (
        _UNREACHED,
        NONE,
        0,
        int(np.int64(0)),
    )  # A literal 0 would compile `_at` twice.
    for c in range(size):
        profit[0, c] = 0.0 if c == 1 else _UNREACHED
    for i in range(stretches.offer_start[n], stretches.offer_start[n + 1]):
        lane = table.lanes[_run_on(stretches, i, step_keys, cost_before, table)]
        t, low, rise = stretches.period[i], table.least[stretches.period[i]], table.rise[i]
        switch = cost_before[stretches.release[i]] - cost_before[stretches.end[i]]

        # A path that passes the top count gains no more, so it ends here, without the keys beyond.
        start, closing = max(size - 1, low + 1 + rise), -switch
        for checkpoint in range(t, len(rest)):
            closing += rest[checkpoint, -1]
        past, step_worth = lane[start : size + rise], step_keys * table.worth[t]
        for c in range(len(past)):
            value = past[c] + closing - max(0, start + c - size) * step_worth
            if value > best:
                best, last, last_column = value, i, start + c

        if stretches.row[i] == NONE:
            continue
        kept, same, above = (
            profit[stretches.row[i], low + 1 : -1],
            lane[low + 1 :],
            lane[low + 1 + table.doubt :],
        )
        if stretches.row[i] > row:
            earlier, row = profit[_at(table, row, t), low + 1 :], stretches.row[i]
            profit[row, low], profit[row, -1], table.row_period[row] = _UNREACHED, _UNREACHED, t
            for c in range(len(kept)):
                kept[c] = _larger(earlier[c], _larger(same[c], above[c]) - switch)
        else:  # A loop of its own, as the other would not be vectorised where it reads what it writes.
            for c in range(len(kept)):
                kept[c] = _larger(kept[c], _larger(same[c], above[c]) - switch)
    for c in range(size):
        value = _value_at(table, row, c, len(rest))
        if value > best:
            best, last, last_column = value, NONE, c
    return best, last, last_column


@inlined
def _run_on(stretches: Stretches, i: int, step_keys: float, cost_before: Floats, table: _Table) -> int:
    """Take a lane through stretch i, with the transfers that start there. Returns its row of `lanes`."""
    t, lane, previous, size = (
        stretches.period[i],
        stretches.lane[i],
        stretches.previous[i],
        table.rest.shape[1],
    )
    keys, low = _useful_keys(stretches, i, step_keys, table), table.least[t]
    steps = keys / step_keys - (table.spared if previous == NONE else table.rounding[lane])
    rise = max(0, math.ceil(steps))
    gain = keys * table.worth[t] - (cost_before[stretches.end[i]] - cost_before[stretches.first[i]])
    table.rise[i], table.gain[i], table.rounding[lane] = rise, gain, rise - steps
    old, table.side[lane] = table.lanes[2 * lane + table.side[lane]], 1 - table.side[lane]
    for checkpoint in range(t if previous == NONE else stretches.period[previous], t):
        for c in range(low + 1, size):
            old[c] += max(table.rest[checkpoint, c], table.rest[checkpoint, c - 1])

    # A new lane has not been rounded yet, so only a transfer that joins an old one may be a count higher.
    source = old if stretches.source[i] == NONE else table.profit[_at(table, stretches.source[i], t)]
    joins = previous != NONE and stretches.source[i] != NONE
    running, same = (old if joins else source)[low + 1 : size], source[low + 1 :]
    below, new = source[low + 1 - joins * table.doubt :], table.lanes[2 * lane + table.side[lane]]
    skipped, reached = new[low : low + 1 + rise], new[low + 1 + rise :]
    for c in range(len(skipped)):
        skipped[c] = _UNREACHED
    for c in range(len(running)):
        reached[c] = _larger(running[c], _larger(same[c], below[c])) + gain
    return int(2 * lane + table.side[lane])


@inlined
def _useful_keys(stretches: Stretches, i: int, step_keys: float, table: _Table) -> float:
    """Cut at half a step past the top, where no rounding error can change a count."""
    return float(min(stretches.keys[i], (table.rest.shape[1] - 2.5) * step_keys))


@inlined
def _at(table: _Table, row: int, period: int) -> int:
    """The row itself, or the spare one filled with its profits and the rests of the checkpoints since."""
    if table.row_period[row] == period:
        return row
    for c in range(table.least[period], table.rest.shape[1]):
        table.profit[-1, c] = _value_at(table, row, c, period)
    return len(table.profit) - 1


@inlined
def _value_at(table: _Table, row: int, column: int, period: int) -> float:
    if not table.least[period] < column < table.rest.shape[1] - 1:
        return _UNREACHED
    value = table.profit[row, column]
    for checkpoint in range(table.row_period[row], period):
        value += table.rest[checkpoint, column]
    return float(value)


@inlined
def _larger(a: float, b: float) -> float:
    """`max`, in the form that compiles to vector instructions."""
    return a if a > b else b


@inlined
def _backward(
    stretches: Stretches,
    n: int,
    step_keys: float,
    cost_before: Floats,
    table: _Table,
    last: int,
    column: int,
    plans: Plans,
) -> None:
    """Write the plan that ends as `_forward` said. It goes back to each row that raised its column."""
    i, row = stretches.offer_start[n + 1] - 1, len(table.profit)
    while i >= stretches.offer_start[n]:
        best, first, source_column, own = _UNREACHED, NONE, 0, stretches.row[i]
        if last != NONE:
            first, source_column = _entry(stretches, table, last, column)[1:]
        elif NONE < own <= row and table.profit[own, column] > _value_at(
            table, own - 1, column, stretches.period[i]
        ):
            while i >= stretches.offer_start[n] and not NONE < stretches.row[i] < own:
                switch = cost_before[stretches.release[i]] - cost_before[stretches.end[i]]
                for c in range(column, column + 1 + table.doubt if stretches.row[i] == own else column):
                    value, start, came_from = _entry(stretches, table, i, c)
                    if value - switch > best:
                        best, last, first, source_column = value - switch, i, start, came_from
                i -= 1
        else:
            i -= 1
            continue
        for s in range(stretches.first[first], stretches.release[last]):
            plans.occupied[n, s] += 1
        closing, miscount = stretches.period[last], (column - source_column) * step_keys
        while last >= first > NONE:
            keys = _useful_keys(stretches, last, step_keys, table)
            plans.keys[n, stretches.period[last]] += keys
            miscount, last = miscount - keys, stretches.previous[last]
        plans.miscount_keys[n, closing] += miscount
        row, column, last = stretches.source[first], source_column, NONE


@inlined
def _entry(stretches: Stretches, table: _Table, i: int, column: int) -> tuple[float, int, int]:
    """The best way to a column of stretch i's lane: its profit, its first stretch, and its column before."""
    best, first, source_column, gain = _UNREACHED, NONE, 0, 0.0
    while i != NONE and column - table.rise[i] > table.least[stretches.period[i]]:
        t, previous = stretches.period[i], stretches.previous[i]
        column, gain = column - table.rise[i], gain + table.gain[i]
        for c in range(
            column - (previous != NONE) * table.doubt, column + 1 if stretches.source[i] != NONE else 0
        ):
            value = _value_at(table, stretches.source[i], c, t) + gain
            if value > best:
                best, first, source_column = value, i, c
        for checkpoint in range(t if previous == NONE else stretches.period[previous], t):
            gain += max(table.rest[checkpoint, column], table.rest[checkpoint, column - 1])
        i = previous
    return best, first, source_column
