"""The station bound: let each station buy its own slots, and pay it nothing for keys that it cannot use.

Take caps U_t ≥ λ_t, prices π as in `pricing`, and a rent u_s ≥ 0 for each slot. Then

    λ_t ≤ Σ_n π[t, n]·min(stock[t, n] − reserve, weight_n·U_t),

since λ_t is at most both a station's level and the cap. A transfer *occupies* its slots and the switch
after them, and no slot is occupied twice, so adding Σ_s u_s·(1 − occupants of s) ≥ 0 keeps the
inequality. The right side is now Σ_s u_s plus one term for each station, which a longest path over
(slot, keys so far) maximises. The path counts keys in steps, rounded down, and uses that count only to
find the excess over the cap. So it never overstates the excess, and the sum is a bound for any π and u.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import Bools, Floats, Ints
from ...formulation.grid import Grid
from ..compiled import compiled

_NEVER = -1e300
_STARTS, _ENDS = 1, 2
_MOMENTUM = 0.8
_PRICE_PACE = 3.0


class Market(NamedTuple):
    """The instance by station, for stations of positive weight and slots that some checkpoint counts."""

    offer_start: Ints
    slot: Ints
    keys: Floats
    period: Ints
    pass_end: Ints
    switch_slots: int
    weights: Floats
    initial_keys: Floats
    key_steps: int


def market_of(grid: Grid, stations: Ints, key_steps: int) -> Market:
    counted = (grid.keys[:, stations] > 0) & (grid.period < grid.num_checkpoints)[:, None]
    position, slot = np.nonzero(counted.T)
    return Market(
        offer_start=np.searchsorted(position, np.arange(len(stations) + 1)),
        slot=slot.copy(),
        keys=grid.keys[slot, stations[position]],
        period=grid.period,
        pass_end=grid.pass_start[1:][grid.pass_of_slot],
        switch_slots=grid.switch_slots,
        weights=grid.instance.weights[stations],
        initial_keys=grid.instance.usable_initial_keys[stations],
        key_steps=key_steps,
    )


@compiled
def descend(
    market: Market,
    rents: Floats,
    prices: Floats,
    caps: Floats,
    fines: Floats,
    bound: float,
    cutoff: float,
    paces: Floats,
    halt: Bools,
) -> tuple[float, Floats]:
    """Lower `bound` by multiplicative subgradient steps on `rents` and `prices`, which change in place.

    `prices` is stations × checkpoints. `fines` (stations × slots) adds to the rent where a branch bars a
    station, which no schedule of that branch pays. Also returns how often each station occupied each slot.
    """
    stations, checkpoints = prices.shape
    trail = np.empty((np.diff(market.offer_start).max(), market.key_steps + 1), np.uint8)
    occupied, mean_occupied = np.zeros(fines.shape), np.zeros(fines.shape)
    useful = np.zeros(prices.shape)
    rent_drift, price_drift = np.zeros(len(rents)), np.zeros(prices.shape)
    floor = (market.initial_keys / market.weights).min()
    for step, pace in enumerate(paces):
        prices /= (prices * market.weights.reshape(-1, 1)).sum(axis=0)
        caps = np.minimum(caps, bound - (checkpoints - 1) * floor)  # No other λ_t is below the floor.
        occupied[:] = 0.0
        value = rents.sum()
        for n in range(stations):
            room = market.weights[n] * caps - market.initial_keys[n]
            value += prices[n].sum() * market.initial_keys[n]
            value += _best_path(market, n, rents + fines[n], prices[n], room, trail, occupied[n], useful[n])
        if value < bound:  # Also false for NaN, should the steps ever overflow.
            bound = value
        mean_occupied += (occupied - mean_occupied) * 2 / (step + 2)
        if bound <= cutoff or halt[0]:
            break
        rent_drift += (1 - _MOMENTUM) * (occupied.sum(axis=0) - 1 - rent_drift)
        rents *= np.exp(pace * rent_drift)
        for t in range(checkpoints):
            stock = useful[:, t] + market.initial_keys
            lead = (stock / market.weights - (stock * prices[:, t]).sum()) / max(caps[t] - floor, 1e-9)
            price_drift[:, t] += (1 - _MOMENTUM) * (np.clip(lead, -1.0, 1.0) - price_drift[:, t])
        prices *= np.exp(-pace * _PRICE_PACE * price_drift)
    return bound, mean_occupied


@compiled
def _best_path(
    market: Market,
    n: int,
    rents: Floats,
    prices: Floats,
    room: Floats,
    trail: NDArray[np.uint8],
    occupied: Floats,
    useful: Floats,
) -> float:
    """Station n's best profit. Marks what it occupies, and the keys within `room` at each checkpoint."""
    slots = market.slot[market.offer_start[n] : market.offer_start[n + 1]]
    keys = market.keys[market.offer_start[n] : market.offer_start[n + 1]]
    top, checkpoints = market.key_steps, len(prices)
    useful[:] = 0.0
    if len(slots) == 0:
        return 0.0
    step_keys = max(room.max(), 1e-3 * keys.max()) / top  # The top state is at or beyond every cap.
    rent_before = np.zeros(len(rents) + 1)
    rent_before[1:] = np.cumsum(rents)
    # The best profit by count of keys: with the last transfer ended, and with one under way.
    free, flying, moved = np.full(top + 1, _NEVER), np.full(top + 1, _NEVER), np.empty(top + 1)
    free[0] = 0.0
    into_top = np.zeros(len(slots), np.int64)
    t = 0
    for i in range(len(slots) + 1):
        while t < (market.period[slots[i]] if i < len(slots) else checkpoints):
            for k in range(top + 1):
                refund = prices[t] * max(0.0, k * step_keys - room[t])
                free[k] -= refund
                flying[k] -= refund
            t += 1
        if i == len(slots):
            break
        s, rise, worth = slots[i], math.floor(keys[i] / step_keys), prices[t:].sum()
        profit = keys[i] * worth - rents[s]
        bridge = -_NEVER
        if i > 0 and market.pass_end[slots[i - 1]] == market.pass_end[s]:
            bridge = rent_before[s] - rent_before[slots[i - 1] + 1]
        below = max(top - rise, 0)
        marks = trail[i]
        moved[: top - below], marks[: top - below] = _NEVER, 0
        moved_to, marks_to = moved[top - below :], marks[top - below :]
        for k in range(below):
            carried, started = flying[k] - bridge, free[k]
            moved_to[k] = (started if started >= carried else carried) + profit
            marks_to[k] = started >= carried
        best = _NEVER
        for k in range(below, top + 1):  # Keys past the top are refunded at once, for all later checkpoints.
            value = max(flying[k] - bridge, free[k]) + profit - (k + rise - top) * step_keys * worth
            if value > best:
                best, into_top[i] = value, k
        moved[top], marks[top] = best, free[into_top[i]] >= flying[into_top[i]] - bridge
        switch = rent_before[min(s + 1 + market.switch_slots, market.pass_end[s])] - rent_before[s + 1]
        for k in range(top + 1):
            ended, rested = moved[k] - switch, free[k]
            free[k] = ended if ended > rested else rested
            marks[k] |= np.uint8(ended > rested) * np.uint8(_ENDS)
        flying, moved = moved, flying

    count, end = int(np.argmax(free)), -1
    counted = np.zeros(checkpoints)
    for i in range(len(slots) - 1, -1, -1):
        s, mark, rise = slots[i], trail[i, count], math.floor(keys[i] / step_keys)
        if end < 0 and mark & _ENDS:
            end = min(s + 1 + market.switch_slots, market.pass_end[s])
        if end >= 0:
            useful[market.period[s] :] += keys[i]
            counted[market.period[s] :] += rise * step_keys
            count = into_top[i] if count == top else count - rise
            if mark & _STARTS:
                occupied[s:end], end = 1.0, -1
    useful -= np.maximum(counted - room, 0.0)
    return float(free.max())
