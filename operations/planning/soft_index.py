"""Choosing whole transfers for the passes being committed, while the relaxation stands in for later ones.

Prices alone would give a whole pass to the station with the highest price, however little it needs. So a
local search maximises the log-sum-exp soft minimum of the stations' levels at each later checkpoint t,

    Σ_t −importance_t · τ_t · log Σ_n share[t, n] · exp(−level[t, n] / τ_t),

where the softness τ_t is about as far as the forecast's errors can move a level by then. The shares follow
the relaxation's prices, and a station's slope falls as its level rises.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...common.arrays import Floats, Ints
from ...common.compiled import compiled
from ...formulation.supply.grid import Grid
from ...formulation.supply.slots import IDLE
from ..scoring.schedule_seconds import running_totals

_MOST_CUTS = 64
"""A longer pass is cut only every few slots, since the moves grow with the square of the cuts."""
_MOST_SWEEPS = 30
_LEAST_GAIN = 1e-9


@dataclass(frozen=True, eq=False)
class SoftIndex:
    """Rows are checkpoints and columns stations. A station with no share does not count."""

    levels: Floats
    """Without the passes that are being chosen."""
    shares: Floats
    softness: Floats
    importance: Floats

    def value_and_gradient(self, grid: Grid, assignment: Ints) -> tuple[float, Floats]:
        slots = np.flatnonzero(assignment != IDLE)
        stations = assignment[slots]
        gained = running_totals(grid.instance, grid.period[slots], stations, _gains(grid)[slots, stations])
        return self.after(gained)

    def after(self, gained: Floats) -> tuple[float, Floats]:
        """The sum above at these further levels, and the derivative of each soft minimum by each level."""
        levels = np.where(self.shares > 0, self.levels + gained, np.inf)
        lowest = levels.min(axis=1)
        terms = self.shares * np.exp(np.maximum((lowest[:, None] - levels) / self.softness[:, None], -500))
        totals = terms.sum(axis=1)
        return float(self.importance @ (lowest - self.softness * np.log(totals))), terms / totals[:, None]


def improve_passes(grid: Grid, index: SoftIndex, start: Ints) -> Ints:
    """Give the best range of slots in a pass to one station, again and again for as long as that helps."""
    assignment, gains, switch = start.copy(), _gains(grid), grid.switch_slots
    for _ in range(_MOST_SWEEPS):
        before = assignment.copy()
        for first, last in zip(grid.pass_start[:-1], grid.pass_start[1:], strict=True):
            own, period = assignment[first:last], grid.period[first:last]
            gradient = index.value_and_gradient(grid, assignment)[1]
            slopes = np.cumsum((index.importance[:, None] * gradient)[::-1], axis=0)[::-1]
            offered = gains[first:last]
            held = offered * (own[:, None] == np.arange(grid.num_stations))
            n, a, b = _best_move(
                _prefix_sums(offered),
                _prefix_sums(held),
                _prefix_sums(offered * slopes[period]),
                _prefix_sums(held * slopes[period]).sum(axis=1),
                np.searchsorted(period, np.arange(len(gradient)), "right"),
                gradient,
                index.softness,
                index.importance,
                switch,
            )
            if n != IDLE:
                own[max(0, a - switch) : b + switch] = IDLE
                own[a:b] = n
        if np.array_equal(before, assignment):
            break
    return assignment


def _gains(grid: Grid) -> Floats:
    """What each slot adds to each station's level."""
    weights = grid.instance.weights
    return grid.keys / np.where(weights > 0, weights, np.inf)


def _prefix_sums(values: Floats) -> Floats:
    return np.vstack([np.zeros(values.shape[1]), np.cumsum(values, axis=0)])


@compiled
def _best_move(
    offered: Floats,
    held: Floats,
    offered_value: Floats,
    held_value: Floats,
    counted: Ints,
    gradient: Floats,
    softness: Floats,
    importance: Floats,
    switch_slots: int,
) -> tuple[int, int, int]:
    """The station and the range of slots that gain the most, or `IDLE` if none gains.

    The first four arrays are prefix sums over the pass: of the levels on offer and those held now, and
    of both at the present slopes. Checkpoint t counts the first `counted[t]` slots.
    """
    length, stations = len(offered) - 1, offered.shape[1]
    stride = -(-length // _MOST_CUTS)
    best, move = _LEAST_GAIN * softness[0], (IDLE, 0, 0)
    for n in range(stations):
        for a in range(0, length, stride):
            if offered[min(a + stride, length), n] == offered[a, n]:
                continue
            for b in range(length, a, -stride):
                before, after = max(0, a - switch_slots), min(length, b + switch_slots)
                # The value is concave, so the gain at the present slopes bounds the true one.
                if offered_value[b, n] - offered_value[a, n] - held_value[after] + held_value[before] <= best:
                    continue
                gain = 0.0
                for t in range(len(counted)):
                    end, total = counted[t], 0.0
                    for m in range(stations):
                        change = held[min(before, end), m] - held[min(after, end), m]
                        if m == n:
                            change += offered[min(b, end), n] - offered[min(a, end), n]
                        factor = math.exp(min(-change / softness[t], 700.0)) if change else 1.0
                        total += gradient[t, m] * factor
                    gain -= importance[t] * softness[t] * math.log(max(total, 1e-300))
                if gain > best:
                    best, move = gain, (n, a, b)
    return move
