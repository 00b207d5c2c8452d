"""Keeping a station to one satellite at a time, with its pause between transfers."""

import numpy as np

from ...common.arrays import Bools, Ints
from ...common.compiled import compiled, hot
from ...formulation.supply.grid import Grid
from ...formulation.supply.links import Links
from ...formulation.supply.slots import IDLE
from .limits import keep_limits


def blocked_cells(grid: Grid, assignment: Ints) -> Bools:
    """Slots × stations: what the transfers of `assignment` rule out in other passes."""
    cells = np.zeros(grid.keys.shape, bool)
    if grid.contested:
        _block_all(grid.links, assignment, cells)
    return cells


def legalised(grid: Grid, assignment: Ints, kept: Bools | None = None) -> Ints:
    """Cut transfers until none clash or break a limit. The `kept` passes go first, then the earlier."""
    if not len(grid.resources):
        return assignment
    order = np.arange(grid.num_passes) if kept is None else np.argsort(~kept, kind="stable")
    legal = grid.idle()
    _legalise(grid.links, grid.flying(grid.runs(assignment)), order, np.zeros(grid.keys.shape, bool), legal)
    return legal


@hot
def clashing_slots(links: Links, p: int, first: int, end: int) -> tuple[int, int]:
    """The slots of pass p, or beyond its ends, that are too close to another pass's `first:end`."""
    origin = links.pass_start[p] - links.stride * links.tick[links.pass_start[p]]
    opens, closes = links.tick[first] - links.pause_slots, links.tick[end - 1] + 1 + links.pause_slots
    return origin + links.stride * opens, origin + links.stride * closes


@compiled
def block_pass(links: Links, assignment: Ints, p: int, cells: Bools) -> None:
    """Set pass p's rows of `cells` to what the other passes of `assignment` rule out."""
    first, end, stations = links.pass_start[p], links.pass_start[p + 1], cells.shape[1]
    cells[first:end] = False
    for n in range(stations if links.num_rows else 0):
        for q in links.rivals[links.rivals_from[p * stations + n] : links.rivals_from[p * stations + n + 1]]:
            done = first
            for k in range(links.first[q, n], links.end[q, n]):
                if assignment[k] == n:
                    opens, closes = clashing_slots(links, p, k, k + 1)
                    for slot in range(max(opens, done), min(closes, end)):
                        cells[slot, n], done = True, slot + 1


@compiled
def space_out(links: Links, assignment: Ints, p: int) -> None:
    """Cut each transfer of pass p that follows its station's last one too soon, or that breaks a limit."""
    last, gap = np.full(links.first.shape[1], -(1 << 60)), links.least_gap
    for k in range(links.pass_start[p], links.pass_start[p + 1]):
        n = assignment[k]
        if n != IDLE and 0 < k - last[n] - 1 < gap:
            assignment[k] = IDLE
        elif n != IDLE:
            last[n] = k
    keep_limits(links.limits, links, assignment, p)


@compiled
def _block_all(links: Links, assignment: Ints, cells: Bools) -> None:
    for p in range(len(links.first)):
        block_pass(links, assignment, p, cells)


@compiled
def _legalise(links: Links, wanted: Ints, order: Ints, cells: Bools, legal: Ints) -> None:
    for p in order:
        block_pass(links, legal, p, cells)
        for k in range(links.pass_start[p], links.pass_start[p + 1]):
            if wanted[k] != IDLE and not cells[k, wanted[k]]:
                legal[k] = wanted[k]
        space_out(links, legal, p)
