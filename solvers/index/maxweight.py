"""MaxWeight: one sweep in time, in which a station's keys are worth less the further it is ahead.

Each pass flies its most valuable sequence, with a key worth exp(−level / τ). This is the rule of Tassiulas
and Ephremides (1992) with exponential weights. It looks at no later pass, so it could run on board.
"""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from ...common.arrays import Floats, Ints
from ...formulation.supply.grid import Grid
from ...formulation.supply.links import Links
from ..core.compiled import compiled
from ..core.interface import Params, Tune
from ..passes.clashes import block_pass, space_out
from ..passes.paths import NO_TOLLS, NOTHING, Forbidden, longest_path
from ..passes.transfers import deliver


class MaxWeightParams(Params):
    softness: Annotated[float, Tune(0.02, 5.0, log=True)] = Field(
        0.3,
        gt=0,
        description="τ, in geometric means of the final level and of what a good pass adds to a level.",
    )


def maxweight_assignment(grid: Grid, params: MaxWeightParams | None = None) -> Ints:
    weights, assignment = grid.instance.weights, grid.idle()
    per_key = np.divide(1.0, weights, out=np.zeros_like(weights), where=weights > 0)
    if grid.reach:
        best = np.add.reduceat(grid.keys, grid.pass_start[:-1])[:, weights > 0].max(axis=1)
        # A narrow τ passes over good links, and a wide one leaves levels uneven. This balances the two.
        scale = math.sqrt(best @ best / weights[weights > 0].mean() / weights.sum())
        softness = max((params or MaxWeightParams()).softness * scale, 1e-300)
        forbidden = Forbidden(np.zeros(grid.keys.shape, bool)) if grid.contested else NOTHING
        levels = np.where(weights > 0, grid.lead_keys * per_key, np.inf)
        values = np.zeros((grid.num_checkpoints + 1, grid.num_stations))
        _sweep(grid.links, grid.keys, per_key, softness, NO_TOLLS, forbidden, levels, values, assignment)
    return assignment


@compiled
def _sweep(
    links: Links,
    keys: Floats,
    per_key: Floats,
    softness: float,
    tolls: Floats,
    forbidden: Forbidden,
    levels: Floats,
    values: Floats,
    assignment: Ints,
) -> None:
    arrived = np.zeros(values.shape)
    for p in range(len(links.first)):
        periods, least = (
            range(links.period[links.pass_start[p]], links.period[links.pass_start[p + 1] - 1] + 1),
            math.inf,
        )
        for n in range(len(levels)):
            least = min(least, levels[n]) if links.end[p, n] > links.first[p, n] else least
        for t in periods:
            for n in range(len(levels)):
                values[t, n] = math.exp(min(0.0, least - levels[n]) / softness) if per_key[n] else 0.0
        if links.num_rows:
            block_pass(links, assignment, p, forbidden.cells)
        longest_path(links, keys, p, values, tolls, forbidden, assignment)
        space_out(links, assignment, p)
        deliver(links, assignment, p, p + 1, arrived)
        for t in periods:
            for n in range(len(levels)):
                levels[n], arrived[t, n] = levels[n] + arrived[t, n] * per_key[n], 0.0
