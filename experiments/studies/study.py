"""`study`: one network over a long span, on a rolling horizon and at once."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

from ...common.calls import entry_point
from ...common.output import Writable
from ...common.progress import ShowProgress
from ...common.times import WEEK_S, format_time
from ...environment.inputs import Source, input_files, load_instance, scenario_behind
from ...environment.scenario.scenario import Scenario
from ...formulation.evaluator import base_objective, evaluate
from ...formulation.files.folder import Output
from ...formulation.instance import Instance
from ...formulation.result import Result
from ...formulation.schedule import Schedule
from ...formulation.service_level import DEFAULT_LEVEL, ServiceLevel, check_level
from ..comparison.metrics import checked_bound
from ..jobs import Job, Runner
from .daily import consumes
from .design_job import SolvedDesign, as_years, pack_years, solve_design
from .designs import Design
from .rolling import Method, MethodOptions, RollingHorizon, SolveSummary, solve_stage, warm_up_of
from .weather_years import DEFAULT_SHARE, Years, check_years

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
    scenario: Scenario | None = None
    bound: float | None = None
    """On the objective of any schedule of the whole span."""
    years: Years | None = None
    """Its keys a day under several years of weather. All else here is of the first."""

    def __repr__(self) -> str:
        if consumes(self.instance):
            return f"Study({self.instance.name!r}, {self.instance.objective} {self.objective:.6g})"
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
        early = self.service_level_index == 0 or setting < min(_START_UP_WEEKS, len(weekly.ends_s) // 2)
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


@entry_point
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
    progress: ShowProgress = None,
    weather_years: int = 1,
    share_of_years: float = DEFAULT_SHARE,
    **method: Unpack[MethodOptions],
) -> Study:
    """Roll a horizon over the span, and find its service level. With `out`, save it and resume from there.

    Under a demand the span is solved at once. `weather_years` repeats it under so many years of weather.
    `method` takes `window`, `step`, `solver`, `params`, `time_limit_s`, `gap`, `work_limit` and `seed`.
    """
    how = Method.of(method)
    check_level(level)
    scenario = scenario_behind(source)
    source = scenario or source
    check_years(scenario, weather_years, share_of_years)
    inputs = input_files(source)
    if out is not None:
        Output(out, "study", inputs, report).check()
    payloads = pack_years(Design({}, scenario), {}, weather_years) if scenario and weather_years > 1 else {}
    others = {year: Job(solve_design, (own, how, False), label=year) for year, own in [*payloads.items()][1:]}
    instance = load_instance(source)
    warm_up_s = warm_up_of(warm_up, instance.objective, instance.end_s - instance.start_s)
    how.warn_if_unused(instance)
    rolling = RollingHorizon(instance, own := how.suiting(instance))
    with Runner(out, jobs=jobs, scheduler=scheduler, progress=progress) as runner:
        at_once, solved, interrupted = _run(runner, rolling, own, whole and len(rolling.stages) > 1, others)
    schedule = rolling.schedule
    if not rolling.done:
        until_s = rolling.stages[len(rolling.solves)].start_s
        if until_s <= instance.start_s + warm_up_s:
            raise KeyboardInterrupt
        instance, at_once = instance.between(instance.start_s, until_s), None
        schedule = tuple(transfer for transfer in schedule if transfer.end_s <= until_s)
    evaluation = evaluate(instance, schedule)
    bound = rolling.solves[0].bound if len(rolling.stages) == 1 else at_once.bound if at_once else None
    first, years = SolvedDesign.of(instance, schedule, rolling.solves, bound), None
    if others and not interrupted:
        years = as_years({year: solved.get(year, first) for year in payloads}, share_of_years)
    result = Study(
        instance=instance,
        method=how,
        schedule=schedule,
        objective=evaluation.objective,
        traffic_index=tuple(evaluation.traffic_index.tolist()),
        solves=tuple(rolling.solves),
        service=ServiceLevel(first.weekly, warm_up_s),
        level=level,
        whole=at_once,
        interrupted=interrupted,
        inputs=inputs,
        scenario=scenario,
        bound=first.score.bound,
        years=years,
    )
    if out is not None:
        result.write(out, report=report)
    return result


def _run(
    runner: Runner,
    rolling: RollingHorizon,
    method: Method,
    whole: bool,
    other_years: Mapping[str, Job[SolvedDesign]],
) -> tuple[Result | None, dict[str, SolvedDesign], bool]:
    """Each stage is a job that waits for the last. The whole span and the other years run beside them."""

    def submit_stage() -> None:
        problem = rolling.next_problem()
        runner.submit(Job(solve_stage, (problem, method), label=f"from {format_time(problem.start_s)}"))

    whole_job: Job[Any] = Job(
        solve_stage, (rolling.instance, method.for_whole(len(rolling.stages))), label="whole span"
    )
    at_once, solved, year_of = None, {}, {job: year for year, job in other_years.items()}
    runner.expect(len(rolling.stages) + whole + len(year_of))
    try:
        submit_stage()
        if whole:
            runner.submit(whole_job)
        for job in year_of:
            runner.submit(job)
        for job, outcome in runner.finished():
            if job is whole_job:
                at_once = outcome.unwrap()
            elif job in year_of:
                solved[year_of[job]] = outcome.unwrap()
            else:
                rolling.commit(outcome.unwrap())
                if not rolling.done:
                    submit_stage()
    except KeyboardInterrupt:
        return at_once, solved, True
    return at_once, solved, False
