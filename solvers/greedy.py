"""The baseline: go through time, and serve the worst-off station that has a decent link."""

from typing import Annotated

import numpy as np
from pydantic import Field

from ..common.arrays import Floats, Ints
from ..formulation.grid import IDLE, Grid
from .compiled import compiled
from .interface import Params, Solver, Tune
from .run import Run


class GreedyParams(Params):
    decent_share: Annotated[float, Tune(0.0, 1.0)] = Field(
        0.1, ge=0, le=1, description="Skip a station offered less than this share of the pass's best offer."
    )
    patience: Annotated[float, Tune(0.0, 20.0)] = Field(
        4.0, ge=0, description="Stay with a station until its lead is worth this many switches of its keys."
    )


def greedy_assignment(grid: Grid, params: GreedyParams | None = None) -> Ints:
    params = params or GreedyParams()
    return _serve_worst_off(
        grid.keys * (grid.instance.weights > 0),
        grid.pass_start,
        grid.switch_slots,
        grid.instance.weights,
        grid.instance.usable_initial_keys.copy(),
        params.decent_share,
        params.patience,
    )


@compiled
def _serve_worst_off(
    keys: Floats,
    pass_start: Ints,
    switch_slots: int,
    weights: Floats,
    stock: Floats,
    decent_share: float,
    patience: float,
) -> Ints:
    assignment = np.full(len(keys), IDLE, np.int64)
    for p in range(len(pass_start) - 1):
        slot, end, current = pass_start[p], pass_start[p + 1], IDLE
        offers = keys[slot:end].sum(axis=0)
        decent = offers >= decent_share * offers.max()
        while slot < end:
            ready = slot if current == IDLE else slot + switch_slots
            worst, worst_level = IDLE, np.inf
            for n in range(len(weights) if ready < end else 0):
                if decent[n] and keys[ready, n] > 0 and stock[n] / weights[n] < worst_level:
                    worst, worst_level = n, stock[n] / weights[n]
            if worst not in (IDLE, current):
                lead_keys = abs(stock[current] - worst_level * weights[current])
                if current == IDLE or lead_keys > patience * switch_slots * keys[slot, current]:
                    slot, current = ready, worst
            if current != IDLE:
                assignment[slot] = current
                stock[current] += keys[slot, current]
            slot += 1
    return assignment


def search(run: Run, params: GreedyParams) -> None:
    run.offer(greedy_assignment(run.grid, params))


SOLVER = Solver(
    "greedy",
    "Serves the worst-off station in view. Proves no bound.",
    GreedyParams,
    search,
    default_time_limit_s=10.0,
)
