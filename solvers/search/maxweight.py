"""MaxWeight: one sweep in time, in which a station's keys are worth less the further it is ahead.

Each pass flies its most valuable sequence, with a key worth exp(−level / τ). This is the rule of Tassiulas
and Ephremides (1992) with exponential weights. It looks at no later pass, so it could run on board.
"""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from ...common.arrays import Floats, Ints
from ...common.compiled import compiled
from ...formulation.objectives.valuation import Standing
from ...formulation.supply.grid import Grid
from ...formulation.supply.links import Links
from ..core.interface import Params, Tune
from ..passes.clashes import block_pass, space_out
from ..passes.paths import NO_TOLLS, NOTHING, Forbidden, longest_path
from ..passes.transfers import deliver
from .greedy import raise_level, wants_keys


class MaxWeightParams(Params):
    softness: Annotated[float, Tune(0.02, 5.0, log=True)] = Field(
        0.3,
        gt=0,
        description="τ, in geometric means of the final level and of what a good pass adds to a level.",
    )


def maxweight_assignment(grid: Grid, params: MaxWeightParams | None = None) -> Ints:
    standing, assignment = grid.valuation.standing(), grid.idle()
    if grid.reach:
        best = np.add.reduceat(grid.keys, grid.pass_start[:-1])[:, grid.counted].max(axis=1)
        keys_a_level = 1 / standing.per_key[standing.per_key > 0]
        # A narrow τ passes over good links, and a wide one leaves levels uneven. This balances the two.
        scale = math.sqrt(best @ best / keys_a_level.mean() / keys_a_level.sum())
        softness = max((params or MaxWeightParams()).softness * scale, 1e-300)
        forbidden = Forbidden(np.zeros(grid.keys.shape, bool)) if len(grid.resources) else NOTHING
        values = np.zeros((grid.num_checkpoints + 1, grid.num_stations))
        _sweep(grid.links, grid.keys, standing, softness, NO_TOLLS, forbidden, values, assignment)
    return assignment


@compiled
def _sweep(
    links: Links,
    keys: Floats,
    standing: Standing,
    softness: float,
    tolls: Floats,
    forbidden: Forbidden,
    values: Floats,
    assignment: Ints,
) -> None:
    arrived, levels = np.zeros(standing.floors.shape), standing.levels
    for p in range(len(links.first)):
        first, least = links.period[links.pass_start[p]], math.inf
        periods = range(first, links.period[links.pass_start[p + 1] - 1] + 1)
        for n, store in enumerate(links.store):
            if wants_keys(standing, first, store) and links.end[p, n] > links.first[p, n]:
                least = min(least, levels[store])
        for t in periods:
            for n, store in enumerate(links.store):
                values[t, n] = math.exp(min(0.0, least - levels[store]) / softness) * wants_keys(
                    standing, first, store
                )
        if len(forbidden.cells):
            block_pass(links, assignment, p, forbidden.cells)
        longest_path(links, keys, p, values, tolls, forbidden, assignment)
        space_out(links, assignment, p)
        if links.limits is not None:  # The stations that the limits leave get the others' time.
            opens, closes = links.pass_start[p], links.pass_start[p + 1]
            for n in range(len(links.store)):
                if not (assignment[opens:closes] == n).any():
                    forbidden.cells[opens:closes, n] = True
            longest_path(links, keys, p, values, tolls, forbidden, assignment)
            space_out(links, assignment, p)
        deliver(links, assignment, p, p + 1, arrived)
        for t in periods:
            for store in range(len(levels)):
                raise_level(standing, t, store, arrived[t, store])
                arrived[t, store] = 0.0
