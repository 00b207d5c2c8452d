"""The station bound: a Lagrangian decomposition by station, in which keys above a cap are worthless.

Take caps U_t ≥ λ_t, prices π as in `pricing`, and a multiplier u_s ≥ 0 for each slot. Then

    λ_t ≤ Σ_n π[t, n]·min(stock[t, n] − reserve, weight_n·U_t),

since λ_t is at most both a station's level and the cap. A transfer *occupies* its slots and the switch
after them, and no slot is occupied twice, so adding Σ_s u_s·(1 − occupants of s) ≥ 0 keeps the
inequality. The right side is now Σ_s u_s plus one term for each station, which a longest path over
(slot, keys so far) maximises. The path counts keys in steps, rounded down, and uses that count only to
find the excess over the cap. So it never overstates the excess, and the sum is a bound for any π and u.

Caps and stock are counted from the initial index, and no stock or slot counts for more than its cap. So
nothing is added and refunded that is much larger than the bound, and `ROUNDING` covers the arithmetic.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import Bools, Floats, Ints
from ...formulation.grid import Grid
from ..compiled import compiled

ROUNDING = 1e-10
"""A share of the largest sum. A path adds up some ten thousand terms, each good to 1e-16."""
_UNREACHED = -1e300
_STARTS, _ENDS = 1, 2  # Bits of a stored choice: a transfer starts, or ends, in this slot.
_MOMENTUM = 0.8  # Paths jump from step to step, so the direction averages about five of them.
_PRICE_STEP_RATIO = 3.0  # A price's subgradient is a share of the cap, and so smaller than a slot's.


class StationSubproblems(NamedTuple):
    """The instance by station, for stations of positive weight and slots that some checkpoint counts."""

    offer_start: Ints
    slot: Ints
    keys: Floats
    period: Ints
    pass_end: Ints
    switch_slots: int
    weights: Floats
    lead_keys: Floats
    key_steps: int


def station_subproblems(grid: Grid, stations: Ints, key_steps: int) -> StationSubproblems:
    counted = (grid.keys[:, stations] > 0) & (grid.period < grid.num_checkpoints)[:, None]
    position, slot = np.nonzero(counted.T)
    return StationSubproblems(
        offer_start=np.searchsorted(position, np.arange(len(stations) + 1)),
        slot=slot.copy(),
        keys=grid.keys[slot, stations[position]],
        period=grid.period,
        pass_end=grid.pass_start[1:][grid.pass_of_slot],
        switch_slots=grid.switch_slots,
        weights=grid.instance.weights[stations],
        lead_keys=grid.lead_keys[stations],
        key_steps=key_steps,
    )


@compiled
def descend(
    problems: StationSubproblems,
    multipliers: Floats,
    prices: Floats,
    caps: Floats,
    penalties: Floats,
    bound: float,
    cutoff: float,
    step_lengths: Floats,
    halt: Bools,
) -> tuple[float, Floats]:
    """Lower `bound` by multiplicative subgradient steps on `multipliers` and `prices`, which change in place.

    `prices` is stations × checkpoints. `penalties` (stations × slots) adds to a slot's cost where a
    branch forbids it to a station, so no schedule of that branch pays one. Also returns how often each
    station occupied each slot.
    """
    stations, checkpoints = prices.shape
    choices = np.empty((np.diff(problems.offer_start).max(), problems.key_steps + 1), np.uint8)
    occupied, mean_occupied = np.zeros(penalties.shape), np.zeros(penalties.shape)
    held, useful = np.zeros(prices.shape), np.zeros(prices.shape)
    slot_direction, price_direction = np.zeros(len(multipliers)), np.zeros(prices.shape)
    for step, step_length in enumerate(step_lengths):
        prices /= (prices * problems.weights.reshape(-1, 1)).sum(axis=0)
        caps = np.minimum(caps, bound)  # No other checkpoint's gain is negative.
        occupied[:] = 0.0
        value = multipliers.sum()
        for n in range(stations):
            held[n] = np.minimum(problems.weights[n] * caps, problems.lead_keys[n])
            room = problems.weights[n] * caps - held[n]
            value += (prices[n] * held[n]).sum()
            value += _best_path(
                problems, n, multipliers + penalties[n], prices[n], room, choices, occupied[n], useful[n]
            )
        value += ROUNDING * (value + caps.sum())
        if value < bound:  # Also false for NaN, should the steps ever overflow.
            bound = value
        mean_occupied += (occupied - mean_occupied) * 2 / (step + 2)
        if bound <= cutoff or halt[0]:
            break
        slot_direction += (1 - _MOMENTUM) * (occupied.sum(axis=0) - 1 - slot_direction)
        multipliers *= np.exp(step_length * slot_direction)
        for t in range(checkpoints):
            stock = useful[:, t] + held[:, t]
            lead = (stock / problems.weights - (stock * prices[:, t]).sum()) / max(caps[t], 1e-9 * bound)
            price_direction[:, t] += (1 - _MOMENTUM) * (np.clip(lead, -1.0, 1.0) - price_direction[:, t])
        prices *= np.exp(-step_length * _PRICE_STEP_RATIO * price_direction)
    return bound, mean_occupied


@compiled
def _best_path(
    problems: StationSubproblems,
    n: int,
    multipliers: Floats,
    prices: Floats,
    room: Floats,
    choices: NDArray[np.uint8],
    occupied: Floats,
    useful: Floats,
) -> float:
    """Station n's best profit. Marks what it occupies, and the keys within `room` at each checkpoint."""
    slots = problems.slot[problems.offer_start[n] : problems.offer_start[n + 1]]
    keys = np.minimum(problems.keys[problems.offer_start[n] : problems.offer_start[n + 1]], room.max())
    top, checkpoints = problems.key_steps, len(prices)
    useful[:] = 0.0
    if len(slots) == 0 or room.max() <= 0:
        return 0.0
    step_keys = room.max() / top  # The top state is at or beyond every cap.
    cost_before = np.zeros(len(multipliers) + 1)
    cost_before[1:] = np.cumsum(multipliers)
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
        s, rise, worth = slots[i], math.floor(keys[i] / step_keys), prices[t:].sum()
        profit = keys[i] * worth - multipliers[s]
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
        s, mark, rise = slots[i], choices[i, count], math.floor(keys[i] / step_keys)
        if end < 0 and mark & _ENDS:
            end = min(s + 1 + problems.switch_slots, problems.pass_end[s])
        if end >= 0:
            useful[problems.period[s] :] += keys[i]
            counted[problems.period[s] :] += rise * step_keys
            count = into_top[i] if count == top else count - rise
            if mark & _STARTS:
                occupied[s:end], end = 1.0, -1
    useful -= np.maximum(counted - room, 0.0)
    return float(free.max())
