"""Turning the fractional use of a pass into one sequence that delivers about the same.

Pricing gives a whole pass to whichever station is dearest, and a fractional solution mixes such extremes. The
sequence that shares the pass out in time is seldom among them. It appears once a key's value falls as its
station gets more, so here values shrink by exp(−excess / softness), as in the exponential method of
multipliers. A large softness gives plain pricing, and a small one follows the fractional solution closely.
"""

from dataclasses import dataclass

import numpy as np

from ...common.arrays import Bools, Floats, Ints
from ...common.compiled import compiled
from ...formulation.instance import by_store
from ...formulation.supply.grid import Grid
from ...formulation.supply.links import Links
from ...formulation.supply.slots import IDLE
from ..core.run import Run
from ..passes.clashes import block_pass, legalised
from ..passes.transfers import add_passes
from ..relax.subproblem import Fractional
from .sharing import share_pass
from .state import climb

_LEAST_VALUE = 0.05  # Of the mean: a station without a price can still come to need one.
_MOVES_A_PASS = 4  # In one sweep of a repair.
_SPREADS, _LEAST_SLOTS = (0.003, 0.015, 0.07), 0.3
"""At a softness of 1, a value shrinks by e over this share of the period's planned keys and so many slots."""


@dataclass(frozen=True)
class Sweeps:
    count: int
    softness: float
    price_step: float = 0.0


class Rounding:
    """For any objective."""

    def __init__(self, grid: Grid) -> None:
        self.grid, self.blocked = grid, np.zeros(grid.keys.shape, bool)
        best = grid.keys.max(axis=1, where=grid.counted, initial=0.0)
        self.slot_keys = float(best @ best / best.sum()) if best.any() else 1.0

    def whole(self, shares: Floats) -> Ints:
        """A valid assignment that flies as much as it can of the cells with most of a share."""
        return legalised(self.grid, _whole(self.grid.links, shares))

    def round(
        self, mixture: Fractional, values: Floats, passes: Ints, softness: float, assignment: Ints
    ) -> None:
        """Round `passes` in turn at these key values, in both `mixture` and `assignment`.

        A rounded pass clashes with no other of `assignment`. It is rounded at a few sharpnesses, making up
        for what the period's other passes have lost, and the best by the objective is kept.
        """
        grid, planned = self.grid, self.grid.by_period(mixture.keys)
        deliveries, values = planned.copy(), values + _LEAST_VALUE * values.mean() + 1e-300
        for p in passes.tolist():
            slots = slice(*grid.pass_start[p : p + 2])
            periods, start = grid.period[slots], Fractional(*(part[slots].copy() for part in mixture))
            np.subtract.at(deliveries, periods, by_store(grid.instance, start.keys))
            t, found = periods[0], []
            for spread in _SPREADS:
                scale = spread * softness * (planned[t] + _LEAST_SLOTS * self.slot_keys)
                penalty = np.zeros((periods[-1] - t + 1, grid.num_stores))
                penalty[-1] = (
                    values[t] * scale * np.exp(np.clip((planned[t] - deliveries[t]) / scale, -50, 50))
                )
                mixture.shares[slots] = start.shares
                round_pass(
                    grid.links, grid.keys, p, 1 / scale, 1.0, penalty, mixture, self.blocked, assignment
                )
                shares, keys = (part[slots].copy() for part in mixture)
                found.append((deliveries.copy(), shares, keys, assignment[slots].copy()))
                np.add.at(found[-1][0], periods, by_store(grid.instance, keys))
            best = grid.valuation.gains(np.maximum([each[0] for each in found], 0.0)).argmax()
            deliveries, mixture.shares[slots], mixture.keys[slots], assignment[slots] = found[best]

    def repair(self, run: Run, mixture: Fractional, values: Floats, passes: Ints, sweeps: Sweeps) -> None:
        """Offer a better choice in `passes`, as each was rounded in view of others that were fractional."""
        assignment = self.whole(mixture.shares)
        self.round(mixture, values, split_passes(self.grid, mixture, passes), sweeps.softness, assignment)
        climb(run, assignment, passes, sweeps.count * _MOVES_A_PASS * len(passes))


def split_keys(grid: Grid, shares: Floats) -> Floats:
    """For each pass, the keys that hang on a share which is neither 0 nor 1."""
    return _split_keys(grid.keys, shares, grid.pass_of_slot, grid.num_passes)


def split_passes(grid: Grid, mixture: Fractional, among: Ints | None = None) -> Ints:
    split = np.flatnonzero(split_keys(grid, mixture.shares))
    return split if among is None else np.intersect1d(split, among)


@compiled
def round_pass(
    links: Links,
    keys: Floats,
    p: int,
    per_key: Floats,
    softness: float,
    penalty: Floats,
    mixture: Fractional,
    blocked: Bools,
    assignment: Ints,
) -> None:
    """As `share_pass`, starting from the stations that have most of a share, and written to `mixture` too."""
    first, end = links.pass_start[p], links.pass_start[p + 1]
    for k in range(first, end):
        assignment[k] = _leader(mixture.shares[k])
    block_pass(links, assignment, p, blocked)
    share_pass(links, p, per_key, softness, penalty, blocked, assignment)
    mixture.shares[first:end] = mixture.keys[first:end] = 0.0
    add_passes(links, keys, assignment, p, p + 1, 1.0, mixture.shares, mixture.keys)


@compiled
def _whole(links: Links, shares: Floats) -> Ints:
    assignment = np.full(len(shares), IDLE)
    for p in range(len(links.first)):
        last = -1
        for k in range(links.pass_start[p], links.pass_start[p + 1]):
            n, gap = _leader(shares[k]), k - last - 1
            if n == IDLE:
                continue
            if (
                last >= 0
                and assignment[last] == n
                and (gap == 0 or (not links.tabled and gap < links.least_gap))
            ):
                assignment[last : k + 1], last = n, k
            elif last < 0 or gap >= links.switch_slots:
                assignment[k], last = n, k
    return assignment


@compiled
def _leader(shares: Floats) -> int:
    for n in range(len(shares)):
        if shares[n] > 0.5:
            return n
    return IDLE


@compiled
def _split_keys(keys: Floats, shares: Floats, pass_of_slot: Ints, num_passes: int) -> Floats:
    split = np.zeros(num_passes)
    for k in range(len(keys)):
        for n in range(keys.shape[1]):
            part = min(shares[k, n], 1 - shares[k, n])
            if part > 1e-6:
                split[pass_of_slot[k]] += part * keys[k, n]
    return split
