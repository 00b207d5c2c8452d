"""The annealer's objective, kept up to date move by move.

A *level* is usable stock divided by weight, so λ_t is the least level. The annealer sees the soft minimum
−τ·log Σ_n share[n, t]·exp(−level[n, t] / τ). A wide τ makes that the levels' priced sum, as in the
relaxation, and a narrow one makes it λ_t. A move costs only as much as the stations that it touches.
"""

import math
from typing import NamedTuple

import numpy as np

from ...common.arrays import Bools, Floats, Ints
from ..compiled import hot
from .moves import PassData
from .segments import Segments

_SAFE_EXPONENT = 100.0  # Sums and ratios of terms up to exp(100) stay far inside the range of a float.


class SoftMinState(NamedTuple):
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
    delta: Floats
    """What the drafted move delivers in each period, shaped like `level`."""
    touched: Ints
    is_touched: Bools
    scratch: Floats


def soft_min_state(level: Floats, share: Floats, terminal: Floats, knots_per_level: Floats) -> SoftMinState:
    stations, checkpoints = share.shape
    return SoftMinState(
        level=level.copy(),
        share=share.copy(),
        terminal=terminal,
        knots_per_level=knots_per_level,
        term=np.zeros(share.shape),
        reference=np.zeros(checkpoints),
        total=np.zeros(checkpoints),
        delta=np.zeros(level.shape),
        touched=np.zeros(stations, np.int64),
        is_touched=np.zeros(stations, bool),
        scratch=np.zeros(checkpoints),
    )


@hot
def add_delta(
    data: PassData, state: SoftMinState, segments: Segments, p: int, sign: float, touched: int
) -> int:
    """Add pass p's deliveries, times `sign`, to the delta. Returns the number of stations touched."""
    for i in range(segments.origin[p], segments.origin[p] + segments.length[p]):
        start, end, n = segments.start[i], segments.start[i + 1] - data.switch_slots, segments.station[i]
        if not state.is_touched[n]:
            state.is_touched[n], state.touched[touched] = True, n
            touched += 1
        while start < end:  # A transfer may straddle a checkpoint.
            t = data.period[start]
            stop = min(end, data.period_end[t])
            state.delta[n, t] += sign * (data.levels_before[stop, n] - data.levels_before[start, n])
            start = stop
    return touched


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
        lead = state.level[n, checkpoints]
        beyond += _terminal_value(state, n, lead + rise + state.delta[n, checkpoints]) - _terminal_value(
            state, n, lead
        )
    ratio = 1.0
    for t in range(first, checkpoints):
        ratio *= max(sums[t] / state.total[t], 1e-12)
    return beyond - softness * math.log(ratio)


@hot
def apply_delta(state: SoftMinState, touched: int, first: int, softness: float, accepted: bool) -> None:
    """Apply the delta if accepted, and clear it. After applying one, call `refresh`."""
    checkpoints = len(state.total)
    for k in range(touched):
        n = state.touched[k]
        state.is_touched[n] = False
        rise = 0.0
        for t in range(first, checkpoints + 1):
            rise += state.delta[n, t]
            state.delta[n, t] = 0.0
            if accepted and rise != 0:
                state.level[n, t] += rise
                if t < checkpoints:
                    state.term[n, t] = _term(state, n, t, 0.0, softness)


@hot
def refresh(state: SoftMinState, softness: float, afresh: bool) -> float:
    """Bring the sums up to date, and return the true objective: Σ λ_t, and the value of the leads."""
    stations, checkpoints = state.term.shape
    least, value = state.scratch, 0.0
    for t in range(checkpoints):
        least[t], state.total[t] = math.inf, 0.0
    for n in range(stations):
        value += _terminal_value(state, n, state.level[n, checkpoints])
        for t in range(checkpoints):
            least[t] = min(least[t], state.level[n, t])
            state.total[t] += state.term[n, t]
    for t in range(checkpoints):
        value += least[t]
        if afresh or abs(least[t] - state.reference[t]) > _SAFE_EXPONENT * softness:
            state.reference[t], state.total[t] = least[t], 0.0
            for n in range(stations):
                state.term[n, t] = _term(state, n, t, 0.0, softness)
                state.total[t] += state.term[n, t]
    return value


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
def _terminal_value(state: SoftMinState, n: int, lead: float) -> float:
    middle = state.terminal.shape[1] // 2
    away = int(min(math.sqrt(abs(lead) * state.knots_per_level[n]), middle - 1))
    interval = middle + away if lead >= 0 else middle - 1 - away
    return float(state.terminal[n, interval, 0] + state.terminal[n, interval, 1] * lead)
