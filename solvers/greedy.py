"""The baseline: go through time, and serve the worst-off station that has a decent link."""

from typing import Annotated

import numpy as np
from pydantic import Field

from ..common.arrays import Bools, Floats, Ints
from ..formulation.grid import IDLE, Grid
from ..formulation.instance import ALL_RULES
from ..formulation.links import Links
from .compiled import compiled
from .interface import Params, Solver, Tune
from .relaxation.clashes import block_pass
from .relaxation.transfers import best_free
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
    if grid.table is not None or grid.contested:
        blocked, instance = np.zeros(grid.keys.shape, bool), grid.instance
        stock = instance.usable_initial_keys.copy()
        return _serve_whole_transfers(grid.links, instance.weights, stock, params.decent_share, blocked)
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
    assignment, offers = np.full(len(keys), IDLE, np.int64), np.empty(len(weights))
    for p in range(len(pass_start) - 1):
        slot, end, current = pass_start[p], pass_start[p + 1], IDLE
        decent_keys = 0.0
        for n in range(len(weights)):  # Loops compile several times quicker than numpy's sums.
            offers[n] = 0.0
            for k in range(slot, end):
                offers[n] += keys[k, n]
            decent_keys = max(decent_keys, decent_share * offers[n])
        while slot < end:
            ready = slot if current == IDLE else slot + switch_slots
            worst, worst_level = IDLE, np.inf
            for n in range(len(weights) if ready < end else 0):
                if offers[n] >= decent_keys and keys[ready, n] > 0 and stock[n] / weights[n] < worst_level:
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


@compiled
def _serve_whole_transfers(
    links: Links, weights: Floats, stock: Floats, decent_share: float, blocked: Bools
) -> Ints:
    """In each pass, stations from the worst off upwards take the best transfer that is still to be had."""
    assignment, offers = np.full(len(blocked), IDLE, np.int64), np.zeros(len(weights))
    for p in range(len(links.first)):
        opens, closes = links.pass_start[p], links.pass_start[p + 1]
        block_pass(links, assignment, p, blocked)
        for n in range(len(weights)):
            offers[n] = best_free(links, blocked, p, n, opens, closes)[2] * (weights[n] > 0)
        decent = decent_share * offers.max()
        while offers.max() > 0:
            worst, worst_rank = IDLE, (True, np.inf)
            for n in range(len(weights)):
                rank = offers[n] < decent, stock[n] / weights[n]
                if offers[n] > 0 and rank < worst_rank:
                    worst, worst_rank = n, rank
            first, end, keys = best_free(links, blocked, p, worst, opens, closes)
            offers[worst] = 0.0
            if keys > 0:
                assignment[first:end] = worst
                stock[worst] += keys
                blocked[max(opens, first - links.switch_slots) : min(closes, end + links.switch_slots)] = True
    return assignment


def search(run: Run, params: GreedyParams) -> None:
    run.offer(greedy_assignment(run.grid, params))


SOLVER = Solver(
    "greedy",
    "Serves the worst-off station in view. Proves no bound.",
    GreedyParams,
    search,
    default_time_limit_s=10.0,
    rules=ALL_RULES,
)
