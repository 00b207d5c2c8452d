"""The annealer's objective, kept up to date move by move.

A *level* is usable stock divided by weight, so λ_t is the least level. The annealer sees the soft minimum
−τ·log Σ_n share[n, t]·exp(−level[n, t] / τ). A wide τ makes that the levels' priced sum, as in the
relaxation, and a narrow one makes it λ_t. A move costs only as much as the stations that it touches.
"""

import math
from typing import NamedTuple

import numpy as np

from ...common.arrays import Floats
from ...common.compiled import hot
from ..search.drafting import Change

_SAFE_EXPONENT = 100.0  # Sums and ratios of terms up to exp(100) stay far inside the range of a float.
_DRIFT = 1e4  # A running total that has grown or shrunk by this factor is summed afresh, to keep its digits.


class SoftMinState(NamedTuple):
    per_key: Floats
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
    scratch: Floats


def soft_min_state(
    weights: Floats, level: Floats, share: Floats, terminal: Floats, knots_per_level: Floats
) -> SoftMinState:
    checkpoints = share.shape[1]
    return SoftMinState(
        per_key=1 / weights,
        level=level.copy(),
        share=share.copy(),
        terminal=terminal,
        knots_per_level=knots_per_level,
        term=np.zeros(share.shape),
        reference=np.zeros(checkpoints),
        total=np.zeros(checkpoints),
        fresh_total=np.zeros(checkpoints),
        least=np.zeros(checkpoints),
        scratch=np.zeros(checkpoints),
    )


@hot
def soft_gain(state: SoftMinState, change: Change, touched: int, first: int, softness: float) -> float:
    """What the change, which starts in period `first`, would add to the soft objective."""
    checkpoints, sums = len(state.total), state.scratch
    for t in range(first, checkpoints):
        sums[t] = state.total[t]
    beyond = 0.0
    for k in range(touched):
        n = change.touched[k]
        rise, growth = 0.0, 0.0
        for t in range(first, checkpoints):
            if change.keys[n, t] != 0:
                rise += change.keys[n, t] * state.per_key[n]
                growth = math.exp(-rise / softness) - 1 if rise > -_SAFE_EXPONENT * softness else -2.0
            if growth > -2:
                sums[t] += state.term[n, t] * growth
            else:  # The term may have underflowed, so it cannot be scaled.
                sums[t] += _term(state, n, t, rise, softness) - state.term[n, t]
        beyond += _terminal_gain(state, n, change.total[n])
    ratio = 1.0
    for t in range(first, checkpoints):
        ratio *= max(sums[t] / state.total[t], 1e-12)
    return beyond - softness * math.log(max(ratio, 1e-300))


@hot
def apply_change(state: SoftMinState, change: Change, touched: int, first: int, softness: float) -> float:
    """Apply the change that `soft_gain` has just seen. Returns the true objective's gain."""
    checkpoints, gain = len(state.total), 0.0
    for k in range(touched):
        n = change.touched[k]
        gain += _terminal_gain(state, n, change.total[n])
        state.level[n, checkpoints] += change.total[n] * state.per_key[n]
        rise = 0.0
        for t in range(first, checkpoints):
            rise += change.keys[n, t] * state.per_key[n]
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
def _terminal_gain(state: SoftMinState, n: int, keys: float) -> float:
    lead = state.level[n, -1]
    return _terminal_value(state, n, lead + keys * state.per_key[n]) - _terminal_value(state, n, lead)


@hot
def _terminal_value(state: SoftMinState, n: int, lead: float) -> float:
    middle = state.terminal.shape[1] // 2
    away = int(min(math.sqrt(abs(lead) * state.knots_per_level[n]), middle - 1))
    interval = middle + away if lead >= 0 else middle - 1 - away
    return float(state.terminal[n, interval, 0] + state.terminal[n, interval, 1] * lead)
