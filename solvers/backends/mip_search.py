"""Handing an integer model to a back end, on behalf of a run."""

import math
from collections.abc import Callable
from typing import Annotated

from pydantic import Field

from ...common.clock import on_the_wall_s
from ...formulation.models.schedule_model import ScheduleModel
from ...formulation.objectives.valuation import Form
from ...formulation.supply.grid import Grid
from ..core.proof import Proof
from ..core.run import Run
from .interface import BackendName, MipEvent, MipTask
from .mip import run_mip

BackendChoice = Annotated[BackendName, Field(description="The LP and MIP solver.")]
_TOO_COARSE = 1000


def solve_whole(
    run: Run,
    build: Callable[[Grid, Form], ScheduleModel],
    backend: BackendName,
    *,
    marks_root: bool = False,
    heuristic_effort: float = 0.05,
    work_per_node: float = 1.0,
) -> None:
    """For a model of the whole instance, whose bounds therefore count.

    Its unit follows the bound so far. If that proves far too high, the keys that matter were too small for
    the back end to tell apart, so the model is built again.
    """
    at_root, reach, nodes = marks_root, math.inf, 0

    def on_event(event: MipEvent) -> None:
        nonlocal at_root
        if at_root and event.nodes > 1:
            at_root = False
            run.mark_root()
        if event.values is not None:
            run.offer(model.assignment(event.values))
        prove_early(run, Proof(model.gain_bound(event.bound), "MIP"))
        run.stats["nodes"] = nodes + event.nodes
        run.work = work_before + event.nodes * work_per_node

    def should_stop() -> bool:
        return run.should_stop() or run.gain_bound < reach / _TOO_COARSE

    run.stats["nodes"] = 0
    try:
        while not run.should_stop() and run.gain_bound <= reach / 2 and reach > 0:
            reach, work_before, nodes = min(run.grid.reach, run.gain_bound), run.work, run.stats["nodes"]
            model = build(run.grid, Form("integer", run.gain_bound))
            run.stats.update(columns=model.builder.num_columns, rows=model.builder.num_rows)
            node_limit = ((run.stop.work_limit or math.inf) - run.work) / work_per_node
            run_mip(backend, _task(run, model, node_limit, run.seed, heuristic_effort), on_event, should_stop)
    finally:
        if at_root:
            run.mark_root()


def solve_part(run: Run, model: ScheduleModel, backend: BackendName, node_limit: int) -> None:
    """For a restricted model. Its schedules count, and its bounds say nothing about the instance."""

    def on_event(event: MipEvent) -> None:
        if event.values is not None:
            run.offer(model.assignment(event.values))

    run_mip(backend, _task(run, model, node_limit, int(run.rng.integers(2**30))), on_event, run.should_stop)
    run.work += node_limit


def prove_early(run: Run, proof: Proof) -> None:
    """Record a bound that may come before any schedule. If nothing can gain, flying nothing is optimal."""
    run.prove(proof)
    if run.assignment is None and run.gap == 0:
        run.offer(run.grid.idle())


def _task(run: Run, model: ScheduleModel, node_limit: float, seed: int, effort: float = 0.05) -> MipTask:
    start = None if run.assignment is None else model.start(run.assignment)
    linear = model.linear
    # A little over, so that it is the run's clock that ends the search.
    return MipTask(
        linear, start, on_the_wall_s(run.remaining_s + 0.05), node_limit, seed, run.threads, effort
    )
