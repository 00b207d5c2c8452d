"""The annealer's objective, kept up to date move by move.

A *level* is usable stock divided by weight, so λ_t is the least level. The annealer sees the soft minimum
−τ·log Σ_n share[n, t]·exp(−level[n, t] / τ). A wide τ makes that the levels' priced sum, as in the
relaxation, and a narrow one makes it λ_t. A move costs only as much as the stations that it touches.
"""

import math
from typing import NamedTuple

import numpy as np

from ...common.arrays import Bools, Floats, Ints
from ...formulation.supply.links import Links
from ..core.compiled import hot
from ..passes.transfers import keys_by
from ..search.moves import PassData
from ..search.segments import Segments

_SAFE_EXPONENT = 100.0  # Sums and ratios of terms up to exp(100) stay far inside the range of a float.
_DRIFT = 1e4  # A running total that has grown or shrunk by this factor is summed afresh, to keep its digits.


class SoftMinState(NamedTuple):
    weights: Floats
    level: Floats
    """Stations × (checkpoints + 1). The last column is the lead over the relaxed solution."""
    share: Floats
    """Stations × checkpoints: weight times price."""
    terminal: Floats
    """Stations × intervals × 2: intercept and slope of the piecewise linear value of that lead."""
    knots_per_level: Floats
    """A lead x lies in the interval that is √(|x|·knots_per_level) from the middle."""
    term: Floats
    """Stations × checkpoints: the terms of the soft minimum's sum, with levels measured from `reference`."""
    reference: Floats
    total: Floats
    fresh_total: Floats
    least: Floats
    """λ_t."""
    delta: Floats
    """What the drafted move delivers in each period, shaped like `level`."""
    rise: Floats
    """Its sum for each station."""
    touched: Ints
    is_touched: Bools
    scratch: Floats


def soft_min_state(
    weights: Floats, level: Floats, share: Floats, terminal: Floats, knots_per_level: Floats
) -> SoftMinState:
    stations, checkpoints = share.shape
    return SoftMinState(
        weights=weights,
        level=level.copy(),
        share=share.copy(),
        terminal=terminal,
        knots_per_level=knots_per_level,
        term=np.zeros(share.shape),
        reference=np.zeros(checkpoints),
        total=np.zeros(checkpoints),
        fresh_total=np.zeros(checkpoints),
        least=np.zeros(checkpoints),
        rise=np.zeros(stations),
        delta=np.zeros(level.shape),
        touched=np.zeros(stations, np.int64),
        is_touched=np.zeros(stations, bool),
        scratch=np.zeros(checkpoints),
    )


@hot
def add_change(
    links: Links,
    data: PassData,
    state: SoftMinState,
    old: Segments,
    new: Segments,
    p: int,
    touched: int,
    first: int,
) -> tuple[int, int]:
    """Add to the delta what pass p gains from `old` to `new`. Updates `touched` and `first`, a period."""
    i = j = old.origin[p]
    while i < old.last[p] or j < new.last[p]:
        a, b, both = old.items[i], new.items[j], i < old.last[p] and j < new.last[p]
        if both and a.station == b.station and a.first == b.first and a.end == b.end:
            i, j = i + 1, j + 1
            continue
        leaves = a.start <= b.start if both else i < old.last[p]
        item, sign = old.items[i] if leaves else new.items[j], -1.0 if leaves else 1.0
        i, j = i + leaves, j + (not leaves)
        if item.keys == 0:
            continue
        n, earlier = data.position[item.station], 0.0
        if not state.is_touched[n]:
            state.is_touched[n], state.touched[touched], state.rise[n] = True, n, 0.0
            touched += 1
        for period in range(links.period[item.first], links.period[item.end - 1] + 1):
            keys = keys_by(links, p, item.station, item.first, item.end, item.keys, period)
            t, rise = (
                min(period - data.first_period, len(state.total)),
                sign * (keys - earlier) / state.weights[n],
            )
            state.delta[n, t] += rise
            state.rise[n] += rise
            first, earlier = min(first, t), keys
    return touched, first


@hot
def soft_gain(state: SoftMinState, touched: int, first: int, softness: float) -> float:
    """What the delta, which starts in period `first`, would add to the soft objective."""
    checkpoints, sums = len(state.total), state.scratch
    for t in range(first, checkpoints):
        sums[t] = state.total[t]
    beyond = 0.0
    for k in range(touched):
        n = state.touched[k]
        rise, growth = 0.0, 0.0
        for t in range(first, checkpoints):
            if state.delta[n, t] != 0:
                rise += state.delta[n, t]
                growth = math.exp(-rise / softness) - 1 if rise > -_SAFE_EXPONENT * softness else -2.0
            if growth > -2:
                sums[t] += state.term[n, t] * growth
            else:  # The term may have underflowed, so it cannot be scaled.
                sums[t] += _term(state, n, t, rise, softness) - state.term[n, t]
        beyond += _terminal_gain(state, n)
    ratio = 1.0
    for t in range(first, checkpoints):
        ratio *= max(sums[t] / state.total[t], 1e-12)
    return beyond - softness * math.log(max(ratio, 1e-300))


@hot
def clear_delta(state: SoftMinState, touched: int, first: int) -> None:
    for k in range(touched):
        n = state.touched[k]
        state.is_touched[n] = False
        for t in range(first, state.delta.shape[1]):
            state.delta[n, t] = 0.0


@hot
def apply_delta(state: SoftMinState, touched: int, first: int, softness: float) -> float:
    """Apply the delta that `soft_gain` has just seen, and clear it. Returns the true objective's gain."""
    checkpoints, gain = len(state.total), 0.0
    for k in range(touched):
        n = state.touched[k]
        gain += _terminal_gain(state, n)
        state.level[n, checkpoints] += state.rise[n]
        rise = 0.0
        for t in range(first, checkpoints):
            rise += state.delta[n, t]
            was_least = state.level[n, t] == state.least[t]
            state.level[n, t] += rise
            state.term[n, t] = _term(state, n, t, 0.0, softness)
            gain -= state.least[t]
            state.least[t] = _least(state, t) if was_least else min(state.least[t], state.level[n, t])
            gain += state.least[t]
    for t in range(first, checkpoints):
        state.total[t] = state.scratch[t]
        if not state.fresh_total[t] / _DRIFT < state.total[t] < state.fresh_total[t] * _DRIFT:
            _sum_afresh(state, t, softness)
    clear_delta(state, touched, first)
    return gain


@hot
def refresh(state: SoftMinState, softness: float) -> float:
    """Sum everything afresh, and return the true objective: Σ λ_t, and the value of the leads."""
    stations, checkpoints = state.term.shape
    value = 0.0
    for n in range(stations):
        value += _terminal_value(state, n, state.level[n, checkpoints])
    for t in range(checkpoints):
        state.least[t] = _least(state, t)
        _sum_afresh(state, t, softness)
        value += state.least[t]
    return value


@hot
def _least(state: SoftMinState, t: int) -> float:
    least = math.inf
    for n in range(len(state.level)):
        least = min(least, state.level[n, t])
    return least


@hot
def _sum_afresh(state: SoftMinState, t: int, softness: float) -> None:
    state.reference[t], state.total[t] = state.least[t], 0.0
    for n in range(len(state.level)):
        state.term[n, t] = _term(state, n, t, 0.0, softness)
        state.total[t] += state.term[n, t]
    state.fresh_total[t] = state.total[t]


@hot
def reprice(state: SoftMinState, floor: Floats, step: float) -> None:
    """The method of multipliers: a station that lags gets dearer, so levels even out at any softness."""
    for n in range(len(floor)):
        for t in range(len(state.total)):
            state.share[n, t] += step * (state.term[n, t] / state.total[t] + floor[n] - state.share[n, t])


@hot
def _term(state: SoftMinState, n: int, t: int, rise: float, softness: float) -> float:
    exponent = (state.reference[t] - state.level[n, t] - rise) / softness
    return float(state.share[n, t] * math.exp(min(max(exponent, -500.0), 500.0)))


@hot
def _terminal_gain(state: SoftMinState, n: int) -> float:
    lead = state.level[n, -1]
    return _terminal_value(state, n, lead + state.rise[n]) - _terminal_value(state, n, lead)


@hot
def _terminal_value(state: SoftMinState, n: int, lead: float) -> float:
    middle = state.terminal.shape[1] // 2
    away = int(min(math.sqrt(abs(lead) * state.knots_per_level[n]), middle - 1))
    interval = middle + away if lead >= 0 else middle - 1 - away
    return float(state.terminal[n, interval, 0] + state.terminal[n, interval, 1] * lead)
