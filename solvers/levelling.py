"""Using the time that the objective ignores.

One station under cloud pins the index, and the objective then says nothing about the others. So every
schedule gets its idle time filled, and then its next worst-off stations raised, tier by tier. The binding
stations keep exactly their transfers while the others are rebalanced, so that step cannot change the
index, and it lends no method the annealer's strength.
"""

from dataclasses import replace

import numpy as np

from ..common.arrays import Floats, Ints
from ..formulation.evaluator import station_levels
from ..formulation.grid import IDLE, Grid
from ..formulation.instance import Window
from .hybrid.params import HybridParams
from .hybrid.polish import polish
from .hybrid.workers import worker_pool
from .relaxation.pricing import best_sequences
from .run import Run, Stop

_TIERS = 4
_MOVES_PER_SLOT, _MOST_MOVES = 1000, 250_000
_EVEN_ENOUGH = 0.75
"""Levelling stops once the worst-off station has this share of the mean level."""


def levelled(grid: Grid, assignment: Ints, tiers: int = _TIERS) -> Ints:
    """A schedule with no usable time idle, and an index at least as high at every checkpoint."""
    assignment = _filled(grid, assignment)
    levels = station_levels(grid.instance, grid.received_keys(assignment))
    weights = grid.instance.weights
    # Among stations that tie for worst off, the one with the least on offer is the one that is stuck.
    binding = np.lexsort((station_levels(grid.instance, grid.offered_keys), levels), axis=1)[:, 0]
    held = np.isin(np.arange(grid.num_stations), binding)
    stock = grid.received_keys(assignment)[-1] + grid.instance.usable_initial_keys
    even = levels[-1].min() * weights.sum() >= _EVEN_ENOUGH * stock[weights > 0].sum() > 0
    if even or not tiers or not weights[~held].any():
        return assignment

    kept = np.where((assignment != IDLE) & held[assignment], assignment, IDLE)
    rest = _remaining_problem(grid, kept, np.where(held, 0.0, weights))
    slots = np.searchsorted(grid.slot_start_s, rest.slot_start_s)
    run = Run(rest, Stop(None, 0.0, None))
    run.offer(assignment[slots])
    with worker_pool(run) as workers:
        polish(workers, HybridParams(), min(_MOST_MOVES, _MOVES_PER_SLOT * rest.num_slots))
    assert run.assignment is not None
    balanced = levelled(rest, run.assignment, tiers - 1)
    kept[slots] = np.where(balanced == IDLE, kept[slots], balanced)
    candidate = _filled(grid, kept)
    no_worse = grid.evaluate(candidate).traffic_index >= grid.evaluate(assignment).traffic_index
    return candidate if no_worse.all() else assignment


def _filled(grid: Grid, assignment: Ints) -> Ints:
    """Keep every transfer, and add the best that fits around them, with poor stations' keys worth most."""
    assignment = grid.assignment(grid.schedule(assignment))  # Drops slots that are held but bring nothing.
    levels = station_levels(grid.instance, grid.received_keys(assignment))[-1]
    worth = grid.keys / (1 + np.argsort(np.argsort(levels))) ** 2
    flown = np.flatnonzero(assignment != IDLE)
    keep_value = 2 * np.bincount(grid.pass_of_slot, worth.max(axis=1)).max(initial=0.0)
    worth[flown] = 0.0
    worth[flown, assignment[flown]] = keep_value
    return best_sequences(grid, np.ones((grid.num_checkpoints + 1, grid.num_stations)), keys=worth)[0]


def _remaining_problem(grid: Grid, kept: Ints, weights: Floats) -> Grid:
    """The problem of the stations that have `weights`, in the time that `kept` and its switches leave."""
    instance, start_s = grid.instance, grid.slot_start_s
    taken_s = np.concatenate([start_s[kept != IDLE], [np.inf]])
    reach_s = grid.switch_slots * instance.slot_s
    free = taken_s[np.searchsorted(taken_s, start_s - reach_s)] > start_s + reach_s
    windows = []
    for n in np.flatnonzero(weights):
        slots = np.flatnonzero(free & (grid.keys[:, n] > 0))
        for run in np.split(slots, 1 + np.flatnonzero(np.diff(start_s[slots]) != instance.slot_s)):
            if len(run):
                windows.append(Window(instance.station_names[n], int(start_s[run[0]]), grid.keys[run, n]))
    stations = tuple(replace(s, weight=float(w)) for s, w in zip(instance.stations, weights, strict=True))
    return Grid.of(replace(instance, stations=stations, windows=tuple(windows)))
