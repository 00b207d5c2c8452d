"""The rolling horizon of practice: solve a short window with any solver, commit its start, and move on."""

from bisect import bisect_left
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from ...common.errors import InputError
from ...common.times import DAY_S
from ...formulation.continuation import Past
from ...formulation.instance import under_index
from ...formulation.schedule import Schedule
from ...formulation.supply.grid import Grid
from ..core.interface import SUPPLY_RULES, SearchParams, Solver, Tune
from ..core.registry import check_support, find_solver
from ..core.run import Run, Stop
from ..index.leftover import usual_rise, with_leftover_value
from ..index.levelling import levelled
from ..search.greedy import greedy_assignment


class RollingParams(SearchParams):
    window_days: Annotated[float, Tune(0.5, 14.0, log=True)] = Field(
        2.0, gt=0, le=1e5, description="How far ahead each solve looks."
    )
    step_share: Annotated[float, Tune(0.1, 1.0)] = Field(
        0.5, gt=0, le=1, description="The share of a window that is committed before moving on."
    )
    leftover_value: Annotated[float, Tune(0.0, 5.0)] = Field(
        1.0, ge=0, le=10, description="How much to stock up a station whose offers are good. 0 is myopic."
    )
    window_solver: str = Field("hybrid", description="Solves each window, with its own defaults.")


def search(run: Run, params: RollingParams) -> None:
    grid, standing = run.grid, run.grid.valuation.standing()
    instance, per_key = under_index(grid.instance), np.where(standing.per_key > 0, standing.per_key, np.inf)
    method = find_solver(params.window_solver)
    if method.search is search:
        raise InputError("must be another solver than rolling", place="window_solver")
    check_support(method, instance, "window_solver")
    past, now_s = Past(instance, standing.levels / per_key), instance.start_s
    offered_keys, rise = grid.valuation.offers.sum(axis=0), usual_rise(grid)
    window_s = max(instance.slot_s, round(params.window_days * DAY_S))
    step_s = max(instance.slot_s, round(params.step_share * window_s))
    last_s, length_s = instance.checkpoints_s[-1], instance.end_s - instance.start_s
    run.stats["windows"] = windows = 0
    try:
        while now_s < last_s and not run.should_stop():
            end_s = min(last_s, now_s + window_s)
            left = 1 + -((end_s - last_s) // step_s)
            # Stock that is left at the last checkpoint is worth nothing.
            value = params.leftover_value * min(1.0, (last_s - end_s) / window_s)
            share = (end_s - now_s) / length_s
            # A window is too short to see a draw. It evens out the stores' cover, less what is lost.
            t = bisect_left(instance.checkpoints_s, now_s)
            past.stock_keys = np.clip(
                past.stock_keys * standing.per_key, standing.floors[t], standing.ceilings[t]
            )
            past.stock_keys = np.maximum(past.stock_keys, 0.0) / per_key
            window = Grid.of(past.onward(now_s, end_s, reserve_keys=0.0))
            window = with_leftover_value(window, value, share * offered_keys, share * rise)
            plan = _solve_window(run, method, window, left)
            now_s = now_s + step_s if left > 1 else end_s
            for transfer in plan:
                if transfer.start_s < now_s:
                    past.add(transfer)
            run.stats["windows"] = windows = windows + 1
    finally:  # After Ctrl-C too, or the committed part would be lost.
        run.stats["committed_share"] = (now_s - instance.start_s) / max(1, last_s - instance.start_s)
        if now_s < last_s:
            rest = Grid.of(past.onward(now_s, last_s, reserve_keys=0.0))
            past.transfers += rest.schedule(greedy_assignment(rest))
        run.offer(grid.assignment(tuple(past.transfers)))


def _solve_window(run: Run, method: Solver[Any], grid: Grid, windows_left: int) -> Schedule:
    """With an equal share of the time and work that are left. Its bound says nothing of the whole."""
    if not grid.num_slots:
        return ()
    time_s = None if run.stop.time_limit_s is None else run.remaining_s / windows_left
    work = None if run.stop.work_limit is None else (run.stop.work_limit - run.work) / windows_left
    own = Run(grid, Stop(time_s, run.stop.gap, work), int(run.rng.integers(2**31)), run.threads)
    method.search(own, method.params())
    run.work += own.work if work is None else min(own.work, work)
    run.interrupted |= own.interrupted
    assignment = greedy_assignment(grid) if own.assignment is None else own.assignment
    return grid.schedule(levelled(grid, assignment, tiers=0))


SOLVER = Solver(
    "rolling",
    "Solves a short window with another solver, commits part of it, and moves on. Proves no bound.",
    RollingParams,
    search,
    work_unit="the window solver's units, over all windows",
    default_time_limit_s=10.0,
    warm_up_work=0.02,
    rules=frozenset({*SUPPLY_RULES, "stores", "draw", "served"}),
)
