"""The one way into every solver."""

import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from pydantic import Field

from ...common.arrays import Floats
from ...common.clock import now_s
from ...common.compiled import on_first_compile
from ...common.machine import describe_machine, library_versions, usable_cores
from ...common.settings import Settings, validate
from ...common.version import VERSION
from ...formulation.digest import Digest
from ...formulation.evaluator import evaluate
from ...formulation.instance import Instance
from ...formulation.result import Result
from ...formulation.schedule import Schedule
from ...formulation.supply.grid import Grid
from ..backends.interface import closing_backends
from ..parts import parts_of
from ..search.greedy import greedy_assignment
from .defaults import horizon_defaults
from .interface import Params, Solver
from .plugin_file import plugin_records
from .proof import limit_tolls, sharpened
from .registry import check_support, find_solver, is_built_in
from .run import Progress, Run, Stop, proofs_of
from .warm_up import warm_up

DEFAULT_GAP = 0.01
_METHOD_TIME_SHARE = 0.7
_POLISH_MOVES = 5e6
_MOST_UNCOMPILED_CELLS = 500_000  # Slots × stations. Plain Python takes about a second for so many.
_LEVELLING_GRACE_S = 0.4  # Past the time limit: enough for a year of a few dozen stations.


class _Request(Settings):
    time_limit_s: float | None = Field(gt=0)
    gap: float = Field(ge=0)
    work_limit: float | None = Field(gt=0)
    seed: int = Field(ge=0)
    threads: int = Field(ge=1)


def solve(
    instance: Instance,
    solver: str | Solver[Any] = "hybrid",
    *,
    params: Mapping[str, object] | None = None,
    time_limit_s: float | None = None,
    gap: float = DEFAULT_GAP,
    work_limit: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    warm_start: Schedule | None = None,
    progress: Callable[[Progress], None] | None = None,
    certify: bool = False,
) -> Result:
    """Schedule an instance, until the proven gap, the time limit or the work limit is reached.

    With a work limit and no time limit, one seed gives one schedule. Ctrl-C ends the search and
    returns the best schedule so far, with the status `interrupted`.
    """
    method = find_solver(solver)
    check_support(method, instance)
    values: Params = validate(
        method.params,
        horizon_defaults(method, instance) | _plain(params or {}),
        f"parameters of {method.name}",
    )
    if time_limit_s is None and work_limit is None:
        time_limit_s = method.default_time_limit_s
    threads = min(2, usable_cores()) if threads is None else threads
    given = {
        "time_limit_s": time_limit_s,
        "gap": gap,
        "work_limit": work_limit,
        "seed": seed,
        "threads": threads,
    }
    request = validate(_Request, _plain(given))
    stop, seed, threads = (
        Stop(request.time_limit_s, request.gap, request.work_limit),
        request.seed,
        request.threads,
    )

    if warm_start is not None:
        evaluate(instance, warm_start)

    grid, run, greedy_score = Grid.of(instance), None, None
    meanwhile: list[Run] = []

    def offer_uncompiled() -> None:
        """A first schedule, while the kernels compile."""
        if values.greedy_start and grid.keys.size <= _MOST_UNCOMPILED_CELLS:
            meanwhile.append(Run(grid, stop, seed, threads, progress, certify))
            meanwhile[0].offer(greedy_assignment(grid, uncompiled=True))

    try:
        with on_first_compile(offer_uncompiled):
            warm_up(method, grid)
        share = 1 - values.levelling * parts_of(grid).levelling_share
        run = Run(
            grid,
            replace(stop, time_limit_s=stop.time_limit_s and share * stop.time_limit_s),
            seed,
            threads,
            progress,
            certify,
        )
        if values.greedy_start:
            run.offer(greedy_assignment(grid))
            run.offers, greedy_score = 0, (run.objective, run.gain)
        if warm_start is not None:
            run.offer(grid.assignment(warm_start))
        with closing_backends():
            if values.polish:
                _search_and_polish(run, method, values)
            else:
                method.search(run, values)
    except KeyboardInterrupt:
        if run is None and meanwhile:
            run = meanwhile[0]
            greedy_score = (run.objective, run.gain)
        run = run or Run(grid, stop, seed, threads, certify=certify)
        run.interrupted = True
    unimproved = run.assignment is None or (run.objective, run.gain) == greedy_score
    levelling = values.levelling and run not in meanwhile  # It would only go back to compiling.
    result = _finish(run, stop, method, values, levelling, fallback=unimproved and run.status != "optimal")
    return replace(
        result,
        instance_digest=str(Digest.of(instance)),
        warm_start=None if warm_start is None else tuple(warm_start),
        plugins=plugin_records(None if is_built_in(method) else method, instance),
        platform={"satqkd": VERSION, **library_versions(), "machine": describe_machine()},
    )


def _plain(values: Mapping[str, Any]) -> dict[str, Any]:
    """With Python's numbers in place of numpy's, which JSON cannot hold."""
    return {key: value.item() if isinstance(value, np.generic) else value for key, value in values.items()}


def _as_json(value: Any) -> Any:
    """Whatever a solver has put in its statistics, in a form that can be stored and read again."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_json(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int) else str(value)


def _search_and_polish(run: Run, method: Solver[Any], params: Params) -> None:
    stop = run.stop
    try:
        run.stop = replace(stop, time_limit_s=stop.time_limit_s and _METHOD_TIME_SHARE * stop.time_limit_s)
        method.search(run, params)
        run.stats["objective_before_polish"] = None if run.assignment is None else run.objective
        if run.assignment is None:
            run.offer(greedy_assignment(run.grid))
        # A work limit is in the method's own unit, so the annealer gets a fixed amount beside it.
        run.stop = replace(stop, work_limit=None)
        parts_of(run.grid).polish(run, math.inf if stop.work_limit is None else _POLISH_MOVES)
    finally:
        run.stop = stop


def _finish(
    run: Run, stop: Stop, method: Solver[Any], params: Params, levelling: bool, *, fallback: bool
) -> Result:
    grid, status, run.stop = run.grid, run.status or "converged", stop
    assignment = greedy_assignment(grid) if run.assignment is None else run.assignment
    run.stats["objective_before_levelling"] = run.offer(assignment)
    try:
        if levelling:
            deadline_s = now_s() + run.remaining_s + _LEVELLING_GRACE_S
            assignment = parts_of(grid).level(grid, assignment, deadline_s)
    except KeyboardInterrupt:
        run.interrupted, status = True, "interrupted"
    run.offer(assignment)
    if run.pricing is not None and "plugin_objective" not in grid.instance.rules:
        run.prove(sharpened(run.pricing))
    schedule = grid.schedule(assignment)
    evaluation = evaluate(grid.instance, schedule)
    return Result(
        instance_name=grid.instance.name,
        solver=method.name,
        params=params.model_dump(),
        seed=run.seed,
        threads=run.threads,
        limits=asdict(run.stop),
        status="optimal" if run.status == "optimal" else status,
        schedule=schedule,
        objective=evaluation.objective,
        base=run.base,
        bound=run.bound,
        root_bound=run.root_bound,
        root_objective=run.root_objective,
        seconds=run.seconds,
        fallback=fallback,
        traffic_index=tuple(evaluation.traffic_index.tolist()),
        station_keys=dict(zip(grid.instance.station_names, evaluation.station_keys.tolist(), strict=True)),
        binding_stations=evaluation.binding_stations,
        trace=tuple(run.trace),
        stats=_as_json(run.stats),
        prices=run.prices if grid.instance.objective == "index" else None,
        objective_name=grid.instance.objective
        if isinstance(grid.instance.objective, str)
        else grid.instance.objective.name,
        limit_values=_limit_values(run),
        key_values=None if run.pricing is None else run.pricing.key_values[:-1],
        work=float(run.work),
        **proofs_of(run),
    )


def _limit_values(run: Run) -> Floats | None:
    if run.pricing is None or not run.grid.instance.limits:
        return None
    return limit_tolls(run.grid, run.pricing.tolls) / [[1], [run.grid.instance.slot_s]]
