"""A station's most profitable use of slots whose keys add up: a longest path over (slot, keys so far)."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import Floats, Ints
from ...formulation.supply.grid import Grid
from ..core.compiled import compiled

Counts = NDArray[np.int16]

_UNREACHED = -1e300
_STARTS, _ENDS = 1, 2  # Bits of a stored choice: a transfer starts, or ends, in this slot.


class SlotPaths(NamedTuple):
    """The slots of each weighted station that some checkpoint counts, `offer_start[n]:offer_start[n + 1]`."""

    offer_start: Ints
    slot: Ints
    keys: Floats
    period: Ints
    pass_end: Ints
    switch_slots: int

    @classmethod
    def of(cls, grid: Grid, stations: Ints) -> "SlotPaths":
        counted = (grid.keys[:, stations] > 0) & (grid.period < grid.num_checkpoints)[:, None]
        position, slot = np.nonzero(counted.T)
        return cls(
            offer_start=np.searchsorted(position, np.arange(len(stations) + 1)),
            slot=slot.copy(),
            keys=grid.keys[slot, stations[position]],
            period=grid.period,
            pass_end=grid.pass_start[1:][grid.pass_of_slot],
            switch_slots=grid.switch_slots,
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
        choices = np.empty((np.diff(self.offer_start).max(), key_steps + 1), np.uint8)
        profit = _best_paths(self, cost_before, prices, room, choices, occupied, useful)
        return profit, len(self.slot) * key_steps


@compiled
def _best_paths(
    problems: SlotPaths,
    cost_before: Floats,
    prices: Floats,
    room: Floats,
    choices: NDArray[np.uint8],
    occupied: Counts,
    useful: Floats,
) -> float:
    profit = 0.0
    for n in range(len(prices)):
        costs = cost_before[min(n, len(cost_before) - 1)]
        profit += _best_path(problems, n, costs, prices[n], room[n], choices, occupied[n], useful[n])
    return profit


@compiled
def _best_path(
    problems: SlotPaths,
    n: int,
    cost_before: Floats,
    prices: Floats,
    room: Floats,
    choices: NDArray[np.uint8],
    occupied: Counts,
    useful: Floats,
) -> float:
    """Station n's best profit. Marks what it occupies, and the keys within `room` at each checkpoint."""
    slots = problems.slot[problems.offer_start[n] : problems.offer_start[n + 1]]
    keys, most = problems.keys[problems.offer_start[n] : problems.offer_start[n + 1]], room.max()
    top, checkpoints = choices.shape[1] - 1, len(prices)
    useful[:] = 0.0
    if len(slots) == 0 or most <= 0:
        return 0.0
    step_keys = most / top  # The top state is at or beyond every cap.
    # The best profit by count of keys: with the last transfer ended, and with one under way.
    free, linked, moved = np.full(top + 1, _UNREACHED), np.full(top + 1, _UNREACHED), np.empty(top + 1)
    free[0] = 0.0
    into_top = np.zeros(len(slots), np.int64)
    t = 0
    for i in range(len(slots) + 1):
        while t < (problems.period[slots[i]] if i < len(slots) else checkpoints):
            for k in range(top + 1):
                refund = prices[t] * max(0.0, k * step_keys - room[t])
                free[k] -= refund
                linked[k] -= refund
            t += 1
        if i == len(slots):
            break
        s, rise, worth = slots[i], math.floor(min(keys[i], most) / step_keys), prices[t:].sum()
        profit = min(keys[i], most) * worth - (cost_before[s + 1] - cost_before[s])
        bridge = -_UNREACHED
        if i > 0 and problems.pass_end[slots[i - 1]] == problems.pass_end[s]:
            bridge = cost_before[s] - cost_before[slots[i - 1] + 1]
        below = max(top - rise, 0)
        marks = choices[i]
        moved[: top - below], marks[: top - below] = _UNREACHED, 0
        moved_to, marks_to = moved[top - below :], marks[top - below :]
        for k in range(below):
            carried, started = linked[k] - bridge, free[k]
            moved_to[k] = (started if started >= carried else carried) + profit
            marks_to[k] = started >= carried
        best = _UNREACHED
        for k in range(below, top + 1):  # Keys past the top are refunded at once, for all later checkpoints.
            value = max(linked[k] - bridge, free[k]) + profit - (k + rise - top) * step_keys * worth
            if value > best:
                best, into_top[i] = value, k
        moved[top], marks[top] = best, free[into_top[i]] >= linked[into_top[i]] - bridge
        switch = cost_before[min(s + 1 + problems.switch_slots, problems.pass_end[s])] - cost_before[s + 1]
        for k in range(top + 1):
            ended, rested = moved[k] - switch, free[k]
            free[k] = ended if ended > rested else rested
            marks[k] |= np.uint8(ended > rested) * np.uint8(_ENDS)
        linked, moved = moved, linked

    count, end = int(np.argmax(free)), -1
    counted = np.zeros(checkpoints)
    for i in range(len(slots) - 1, -1, -1):
        s, mark, rise = slots[i], choices[i, count], math.floor(min(keys[i], most) / step_keys)
        if end < 0 and mark & _ENDS:
            end = min(s + 1 + problems.switch_slots, problems.pass_end[s])
        if end >= 0:
            for t in range(problems.period[s], checkpoints):
                useful[t] += min(keys[i], most)
                counted[t] += rise * step_keys
            count = into_top[i] if count == top else count - rise
            if mark & _STARTS:
                occupied[s:end], end = 1, -1
    for t in range(checkpoints):
        useful[t] -= max(counted[t] - room[t], 0.0)
    return float(free.max())
