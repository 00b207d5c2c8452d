"""Filling the time that a schedule leaves idle."""

import numpy as np

from ...common.arrays import Floats, Ints
from ...common.compiled import compiled
from ...formulation.supply.grid import Grid
from ...formulation.supply.links import Links
from ..passes.clashes import block_pass, space_out
from ..passes.paths import NO_TOLLS, Forbidden, longest_path
from ..passes.transfers import deliver, next_run


def filled(grid: Grid, assignment: Ints, standing: Floats | None = None) -> Ints:
    """Keep every transfer, and add the best that fits around them, unless that lowers the objective.

    Keys are worth most to the stores that are lowest in `standing`, by default their keys so far.
    """
    assignment = grid.flying(grid.runs(assignment))  # Drops slots that are held but bring nothing.
    standing = grid.received_keys(assignment)[-1] if standing is None else standing
    ranks = np.argsort(np.argsort(standing))[grid.instance.store_of]
    values = np.tile((1.0 + ranks) ** -2, (grid.num_checkpoints + 1, 1))
    fuller, forbidden = assignment.copy(), Forbidden(np.zeros(grid.keys.shape, bool))
    _fill_passes(grid.links, grid.keys, values, NO_TOLLS, forbidden, fuller)
    fuller = grid.flying(grid.runs(fuller))
    return fuller if grid.evaluate(fuller).gain >= grid.evaluate(assignment).gain else assignment


@compiled
def _fill_passes(
    links: Links, keys: Floats, values: Floats, tolls: Floats, forbidden: Forbidden, assignment: Ints
) -> None:
    old, before, after = assignment.copy(), np.zeros(values.shape), np.zeros(values.shape)
    for p in range(len(links.first)):
        opens, closes = links.pass_start[p], links.pass_start[p + 1]
        block_pass(links, assignment, p, forbidden.cells)
        first, end = next_run(old, opens, closes)
        while first < end:
            for k in range(max(opens, first - links.switch_slots), min(closes, end + links.switch_slots)):
                for n in range(keys.shape[1]):
                    forbidden.cells[k, n] |= n != old[first]
            first, end = next_run(old, end, closes)
        longest_path(links, keys, p, values, tolls, forbidden, assignment)
        space_out(links, assignment, p)
        # A longer transfer may end after a checkpoint, and so deliver too late.
        periods = slice(links.period[opens], links.period[closes - 1] + 1)
        before[periods] = after[periods] = 0.0
        deliver(links, old, p, p + 1, before)
        deliver(links, assignment, p, p + 1, after)
        if _loses_keys(before[periods], after[periods]):
            for k in range(opens, closes):
                assignment[k] = old[k]


@compiled
def _loses_keys(before: Floats, after: Floats) -> bool:
    for n in range(before.shape[1]):
        had = has = 0.0
        for t in range(len(before)):
            had, has = had + before[t, n], has + after[t, n]
            if has < had * (1 - 1e-12):
                return True
    return False
