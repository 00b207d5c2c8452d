"""Using the time that the objective ignores.

One station under cloud pins the index, and the objective then says nothing about the others. So every
schedule gets its idle time filled, and then its next worst-off stations raised, tier by tier. The binding
stations keep exactly their transfers while the others are rebalanced, so that step cannot change the
index, and it lends no method the annealer's strength.
"""

import math
from dataclasses import replace

import numpy as np

from ...common.arrays import Bools, Floats, Ints, ranges
from ...common.clock import now_s
from ...formulation.evaluator import limits_left
from ...formulation.instance import with_stores
from ...formulation.objectives.index import station_levels
from ...formulation.supply.grid import Grid
from ...formulation.supply.slots import IDLE
from ...formulation.window_index import address
from ..core.run import Run, Stop
from ..passes.clashes import legalised
from ..search.filling import filled
from .polish import polish_alone

_TIERS = 4
_TIER_S_A_CELL = 2e-7  # A rough guess.
_MOVES_PER_SLOT, _MOST_MOVES = 1000, 250_000
_EVEN_ENOUGH = 0.75
"""Levelling stops once the worst-off station has this share of the mean level."""


def levelled(grid: Grid, assignment: Ints, deadline_s: float = math.inf, tiers: int = _TIERS) -> Ints:
    """A schedule with no usable time idle, and an index at least as high at every checkpoint.

    No tier is begun that would end after `deadline_s`, by `now_s`.
    """
    assignment = _filled(grid, assignment)
    levels = station_levels(grid.instance, grid.received_keys(assignment))
    weights = grid.instance.weights
    # Among stations that tie for worst off, the one with the least on offer is the one that is stuck.
    binding = np.lexsort((station_levels(grid.instance, grid.offered_keys), levels), axis=1)[:, 0]
    held = np.isin(np.arange(grid.num_stores), binding)
    stock = grid.received_keys(assignment)[-1] + grid.instance.usable_initial_keys
    even = levels[-1].min() * weights.sum() >= _EVEN_ENOUGH * stock[weights > 0].sum() > 0
    late = now_s() + _TIER_S_A_CELL * grid.keys.size > deadline_s
    if even or late or not tiers or not weights[~held].any():
        return assignment

    store = grid.instance.store_of[assignment]
    kept = np.where((assignment != IDLE) & held[store], assignment, IDLE)
    rest = _remaining_problem(grid, kept, np.where(held, 0.0, weights))
    run = Run(rest, Stop(None, 0.0, None))
    others = grid.schedule(np.where((kept == IDLE) & (weights[store] > 0), assignment, IDLE))
    run.offer(rest.assignment(others))
    polish_alone(run, min(_MOST_MOVES, _MOVES_PER_SLOT * rest.num_slots))
    assert run.assignment is not None
    balanced = grid.assignment(rest.schedule(levelled(rest, run.assignment, deadline_s, tiers - 1)))
    near_kept = _near(grid, kept, _addresses(grid))
    return _if_no_worse(grid, _filled(grid, legalised(grid, np.where(near_kept, kept, balanced))), assignment)


def _if_no_worse(grid: Grid, candidate: Ints, assignment: Ints) -> Ints:
    new, old = grid.evaluate(candidate), grid.evaluate(assignment)
    return (
        candidate if (new.traffic_index >= old.traffic_index).all() and new.gain >= old.gain else assignment
    )


def _filled(grid: Grid, assignment: Ints) -> Ints:
    levels = station_levels(grid.instance, grid.received_keys(assignment))[-1]
    return _if_no_worse(grid, filled(grid, assignment, levels), grid.flying(grid.runs(assignment)))


def _remaining_problem(grid: Grid, kept: Ints, weights: Floats) -> Grid:
    """The problem of the stations that have `weights`, in the time that `kept` and its switches leave."""
    instance, index = grid.instance, grid.instance.window_index
    ticks, window = ranges(index.first_tick, index.first_tick + index.length)
    free = ~_near(grid, kept, address(index.satellite[window], ticks)) & (
        weights[instance.store_of[index.station[window]]] > 0
    )
    ticks, window = ticks[free], window[free]
    opens = (np.diff(ticks, prepend=0) != 1) | (np.diff(window, prepend=-1) != 0)
    spans = index.number[window[opens]], ticks[opens], ticks[np.roll(opens, -1)] + 1
    parts = (
        instance.windows[w].part(first * instance.slot_s, end * instance.slot_s, instance.slot_s)
        for w, first, end in zip(*(column.tolist() for column in spans), strict=True)
    )
    stores = (replace(s, weight=float(w)) for s, w in zip(instance.all_stores, weights, strict=True))
    windows, limits = tuple(filter(None, parts)), limits_left(instance, grid.schedule(kept))
    return Grid.of(with_stores(instance, stores, windows=windows, limits=limits))


def _addresses(grid: Grid) -> Ints:
    return address(grid.satellite, grid.slot_start_s // grid.instance.slot_s)


def _near(grid: Grid, kept: Ints, addresses: Ints) -> Bools:
    """The slots within a switch of one that `kept` flies on the same satellite."""
    reach = -(-grid.instance.switch_s // grid.instance.slot_s)
    taken = np.append(np.sort(_addresses(grid)[kept != IDLE]), np.iinfo(np.int64).max)
    return np.asarray(taken[np.searchsorted(taken, addresses - reach)] <= addresses + reach)
