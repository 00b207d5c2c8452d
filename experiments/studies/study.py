"""`study`: one network over a long span, on a rolling horizon and at once."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Unpack

from ...common.output import Writable
from ...common.progress import ProgressCallback
from ...common.times import WEEK_S, format_time
from ...environment.inputs import Source, input_files, load_instance, scenario_behind
from ...environment.scenario.scenario import Scenario
from ...formulation.evaluator import base_objective, evaluate
from ...formulation.files.folder import Output
from ...formulation.instance import Instance
from ...formulation.result import Result
from ...formulation.schedule import Schedule
from ...formulation.service_level import DEFAULT_LEVEL, ServiceLevel, Weekly, check_level, read_warm_up
from ..comparison.metrics import checked_bound
from ..jobs import Job, Runner
from .rolling import Method, MethodOptions, RollingHorizon, SolveSummary, solve_stage

_START_UP_WEEKS = 4
"""If one of the first so many weeks sets the index, that tells of the start and not of the network."""


@dataclass(frozen=True, eq=False)
class Study(Writable):
    """After Ctrl-C, `instance` ends where the finished stages do."""

    _written_by = "experiments.studies.study_report"

    instance: Instance
    method: Method
    schedule: Schedule
    objective: float
    traffic_index: tuple[float, ...]
    solves: tuple[SolveSummary, ...]
    service: ServiceLevel
    level: float
    whole: Result | None
    """The whole span solved at once, where that differs from the rolling horizon and was asked for."""
    interrupted: bool
    inputs: Sequence[Path] = ()

    def __repr__(self) -> str:
        indices = f"{self.service_level_index:.6g} at level {self.level:g}, mean {self.mean_weekly_index:.6g}"
        return f"Study({self.instance.name!r}, weekly index {indices}{', interrupted' * self.interrupted})"

    def rows(self) -> list[dict[str, object]]:
        """A row for each week, as in weekly.csv."""
        service, weekly = self.service, self.service.weekly
        binding = service.binding_weeks(self.level).tolist()
        columns = {
            "week_end": [format_time(end_s) for end_s in weekly.ends_s],
            "weeks_elapsed": weekly.weeks_elapsed.tolist(),
            "traffic_index": weekly.traffic_index.tolist(),
            "sustainable_index": [c if c < math.inf else None for c in service.sustainable_index.tolist()],
            "binds": [int(week in binding) for week in range(len(weekly.ends_s))],
            "binding_station": weekly.binding_stations,
        } | {
            f"{name}_keys": weekly.received_keys[:, n].tolist() for n, name in enumerate(weekly.station_names)
        }
        return [dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)]

    @property
    def service_level_index(self) -> float:
        return self.service.index(self.level)

    @property
    def mean_weekly_index(self) -> float:
        return self.service.weekly.mean_weekly_index

    @property
    def after_warm_up(self) -> ServiceLevel | None:
        """Where no warm-up was asked for and the empty stocks of the start set the index: that with one.

        The warm-up ends with the week that sets the index, or with the last in which a station has no keys.
        """
        weekly = self.service.weekly
        setting = int(self.service.binding_weeks(self.level)[-1])
        last = max(setting, int((weekly.traffic_index <= 0).sum()) - 1)
        early = self.service_level_index == 0 or setting < min(_START_UP_WEEKS, len(weekly.ends_s) // 4)
        if self.service.warm_up_s or not early or last == len(weekly.ends_s) - 1:
            return None
        warm_up_s = math.ceil(weekly.weeks_elapsed[last]) * WEEK_S
        return ServiceLevel(weekly, warm_up_s) if warm_up_s < weekly.ends_s[-1] - weekly.start_s else None

    @property
    def rolling_cost(self) -> tuple[float | None, float | None]:
        """By how much the best schedule of the whole span beats the rolled one: at least, and at most.

        Both are shares of the rolled schedule's gain. The rolled schedule is valid for the whole span,
        so the optimum lies between the better of the two schedules and the whole span's bound.
        """
        whole, base = self.whole, base_objective(self.instance)
        if whole is None or (gain := self.objective - base) <= 0:
            return None, None
        bound = None if whole.bound is None else checked_bound(whole.bound, self.objective, base)
        least = max(0.0, whole.objective - self.objective) / gain
        return least, None if bound is None else (bound - self.objective) / gain


def study(
    source: Source | Scenario | Instance,
    *,
    out: str | PathLike[str] | None = None,
    report: bool = False,
    level: float = DEFAULT_LEVEL,
    warm_up: str | None = None,
    whole: bool = True,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: ProgressCallback | None = None,
    **method: Unpack[MethodOptions],
) -> Study:
    """Roll a horizon over the span, and find its service level. With `out`, save it and resume from there.

    `method` takes `window`, `step`, `solver`, `params`, `time_limit_s`, `gap`, `work_limit` and `seed`.
    """
    how = Method.of(method)
    check_level(level)
    source = scenario_behind(source) or source
    inputs = input_files(source)
    if out is not None:
        Output(out, "study", inputs, report).check()
    instance = load_instance(source)
    warm_up_s = read_warm_up(warm_up, instance.end_s - instance.start_s)
    rolling = RollingHorizon(instance, how)
    with Runner(out, jobs=jobs, scheduler=scheduler, progress=progress) as runner:
        at_once, interrupted = _run(runner, rolling, how, whole and len(rolling.stages) > 1)
    schedule = rolling.schedule
    if not rolling.done:
        until_s = rolling.stages[len(rolling.solves)].start_s
        if until_s <= instance.start_s + warm_up_s:
            raise KeyboardInterrupt
        instance, at_once = instance.between(instance.start_s, until_s), None
        schedule = tuple(transfer for transfer in schedule if transfer.end_s <= until_s)
    evaluation = evaluate(instance, schedule)
    if at_once is not None and at_once.bound is not None:
        checked_bound(at_once.bound, evaluation.objective, at_once.base)
    result = Study(
        instance=instance,
        method=how,
        schedule=schedule,
        objective=evaluation.objective,
        traffic_index=tuple(evaluation.traffic_index.tolist()),
        solves=tuple(rolling.solves),
        service=ServiceLevel(Weekly.of(instance, schedule), warm_up_s),
        level=level,
        whole=at_once,
        interrupted=interrupted,
        inputs=inputs,
    )
    if out is not None:
        result.write(out, report=report)
    return result


def _run(runner: Runner, rolling: RollingHorizon, method: Method, whole: bool) -> tuple[Result | None, bool]:
    """Each stage is a job that waits for the one before it. The whole span runs beside them."""

    def submit_stage() -> None:
        problem = rolling.next_problem()
        runner.submit(Job(solve_stage, (problem, method), label=f"from {format_time(problem.start_s)}"))

    whole_job = Job(
        solve_stage, (rolling.instance, method.for_whole(len(rolling.stages))), label="whole span"
    )
    at_once = None
    runner.expect(len(rolling.stages) + whole)
    try:
        submit_stage()
        if whole:
            runner.submit(whole_job)
        for job, outcome in runner.finished():
            if job is whole_job:
                at_once = outcome.unwrap()
                continue
            rolling.commit(outcome.unwrap())
            if not rolling.done:
                submit_stage()
    except KeyboardInterrupt:
        return at_once, True
    return at_once, False
