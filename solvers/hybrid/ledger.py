"""The annealer's accounts: each station's level at each checkpoint, and what a move would gain.

A *level* is usable stock divided by weight, so λ_t is the least level. The annealer sees the soft minimum
−τ·log Σ_n share[n, t]·exp(−level[n, t] / τ). A wide τ makes that the levels' priced sum, as in the
relaxation, and a narrow one makes it λ_t. A move costs only as much as the stations that it touches.
"""

import math
from typing import NamedTuple

import numpy as np

from ...common.arrays import Bools, Floats, Ints
from ..compiled import hot
from .moves import Sky
from .plan import Plan

_SAFE_EXPONENT = 100.0


class Ledger(NamedTuple):
    level: Floats
    """Stations × (checkpoints + 1). The last column is the lead over the relaxation's plan."""
    share: Floats
    """Stations × checkpoints: weight times price."""
    future: Floats
    """Stations × pieces × 2: intercept and slope of the value of that lead."""
    pieces_per_level: Floats
    """A lead x lies in the piece that is √(|x|·pieces_per_level) from the middle."""
    term: Floats
    """Stations × checkpoints: the terms of the soft minimum's sum, with levels measured from `datum`."""
    datum: Floats
    total: Floats
    change: Floats
    """What the drafted move delivers in each period, shaped like `level`."""
    touched: Ints
    is_touched: Bools
    scratch: Floats


def open_ledger(level: Floats, share: Floats, future: Floats, pieces_per_level: Floats) -> Ledger:
    stations, checkpoints = share.shape
    return Ledger(
        level=level.copy(),
        share=share.copy(),
        future=future,
        pieces_per_level=pieces_per_level,
        term=np.zeros(share.shape),
        datum=np.zeros(checkpoints),
        total=np.zeros(checkpoints),
        change=np.zeros(level.shape),
        touched=np.zeros(stations, np.int64),
        is_touched=np.zeros(stations, bool),
        scratch=np.zeros(checkpoints),
    )


@hot
def book(sky: Sky, ledger: Ledger, plan: Plan, p: int, sign: float, touched: int) -> int:
    """Add pass p's deliveries, times `sign`, to the change. Returns the number of stations touched."""
    for i in range(plan.origin[p], plan.origin[p] + plan.segments[p]):
        start, end, n = plan.start[i], plan.start[i + 1] - sky.switch_slots, plan.station[i]
        if not ledger.is_touched[n]:
            ledger.is_touched[n], ledger.touched[touched] = True, n
            touched += 1
        while start < end:  # A transfer may straddle a checkpoint.
            t = sky.period[start]
            stop = min(end, sky.period_end[t])
            ledger.change[n, t] += sign * (sky.levels_before[stop, n] - sky.levels_before[start, n])
            start = stop
    return touched


@hot
def gain(ledger: Ledger, touched: int, first: int, softness: float) -> float:
    """What the change, which starts in period `first`, would add to the soft objective."""
    checkpoints, sums = len(ledger.total), ledger.scratch
    for t in range(first, checkpoints):
        sums[t] = ledger.total[t]
    beyond = 0.0
    for k in range(touched):
        n = ledger.touched[k]
        rise, growth = 0.0, 0.0
        for t in range(first, checkpoints):
            if ledger.change[n, t] != 0:
                rise += ledger.change[n, t]
                growth = math.exp(-rise / softness) - 1 if rise > -_SAFE_EXPONENT * softness else -2.0
            if growth > -2:
                sums[t] += ledger.term[n, t] * growth
            else:  # The term may have underflowed, so it cannot be scaled.
                sums[t] += _term(ledger, n, t, rise, softness) - ledger.term[n, t]
        lead = ledger.level[n, checkpoints]
        beyond += _future(ledger, n, lead + rise + ledger.change[n, checkpoints]) - _future(ledger, n, lead)
    ratio = 1.0
    for t in range(first, checkpoints):
        ratio *= max(sums[t] / ledger.total[t], 1e-12)
    return beyond - softness * math.log(ratio)


@hot
def close(ledger: Ledger, touched: int, first: int, softness: float, accepted: bool) -> None:
    """Enter the change or drop it. After entering one, call `settle`."""
    checkpoints = len(ledger.total)
    for k in range(touched):
        n = ledger.touched[k]
        ledger.is_touched[n] = False
        rise = 0.0
        for t in range(first, checkpoints + 1):
            rise += ledger.change[n, t]
            ledger.change[n, t] = 0.0
            if accepted and rise != 0:
                ledger.level[n, t] += rise
                if t < checkpoints:
                    ledger.term[n, t] = _term(ledger, n, t, 0.0, softness)


@hot
def settle(ledger: Ledger, softness: float, afresh: bool) -> float:
    """Bring the sums up to date, and return the true objective: Σ λ_t, and the value of the leads."""
    stations, checkpoints = ledger.term.shape
    least, value = ledger.scratch, 0.0
    for t in range(checkpoints):
        least[t], ledger.total[t] = math.inf, 0.0
    for n in range(stations):
        value += _future(ledger, n, ledger.level[n, checkpoints])
        for t in range(checkpoints):
            least[t] = min(least[t], ledger.level[n, t])
            ledger.total[t] += ledger.term[n, t]
    for t in range(checkpoints):
        value += least[t]
        if afresh or abs(least[t] - ledger.datum[t]) > _SAFE_EXPONENT * softness:
            ledger.datum[t], ledger.total[t] = least[t], 0.0
            for n in range(stations):
                ledger.term[n, t] = _term(ledger, n, t, 0.0, softness)
                ledger.total[t] += ledger.term[n, t]
    return value


@hot
def reprice(ledger: Ledger, floor: Floats, step: float) -> None:
    """The method of multipliers: a station that lags gets dearer, so levels even out at any softness."""
    for n in range(len(floor)):
        for t in range(len(ledger.total)):
            ledger.share[n, t] += step * (ledger.term[n, t] / ledger.total[t] + floor[n] - ledger.share[n, t])


@hot
def _term(ledger: Ledger, n: int, t: int, rise: float, softness: float) -> float:
    exponent = (ledger.datum[t] - ledger.level[n, t] - rise) / softness
    return float(ledger.share[n, t] * math.exp(min(max(exponent, -500.0), 500.0)))


@hot
def _future(ledger: Ledger, n: int, lead: float) -> float:
    middle = ledger.future.shape[1] // 2
    away = int(min(math.sqrt(abs(lead) * ledger.pieces_per_level[n]), middle - 1))
    piece = middle + away if lead >= 0 else middle - 1 - away
    return float(ledger.future[n, piece, 0] + ledger.future[n, piece, 1] * lead)
