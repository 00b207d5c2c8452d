"""`sweep`: the same study for many designs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

from ...common.output import write_csv, write_rows
from ...common.progress import ProgressCallback
from ...environment.build import geometry_key
from ...environment.inputs import Source, load_scenario
from ...environment.scenario import Scenario
from ...environment.weather.base import Weather
from ...formulation.result import Scalar
from ...formulation.service_level import DEFAULT_LEVEL, ServiceLevel, check_level, read_warm_up
from ..jobs import Job, Runner
from .design_job import SolvedDesign, pack_design, solve_design
from .designs import WEIGHT_NOISE, Design, make_designs
from .rolling import Gaps, Method, MethodOptions, SolveSummary
from .study import remove_earlier_results


@dataclass(frozen=True, eq=False)
class SweepRow:
    """One design that was solved."""

    values: Mapping[str, Scalar]
    mean_weekly_index: float
    service_level_index: float
    service: ServiceLevel = field(repr=False)
    solved: SolvedDesign = field(repr=False)
    binding_station: str
    """The worst-off station in the week that sets the service level."""

    @property
    def value(self) -> Scalar:
        """The varied value, or on a grid all of them as text."""
        values = list(self.values.values())
        return values[0] if len(values) == 1 else " / ".join(map(str, values))

    @property
    def weights(self) -> dict[str, float]:
        return dict(zip(self.solved.weekly.station_names, self.solved.weekly.weights.tolist(), strict=True))

    @property
    def gaps(self) -> Gaps:
        return Gaps.of(self.solved.solves)


class SweepRows(tuple[SweepRow, ...]):
    """`sweep.rows` is a tuple of designs. Calling it gives flat rows, as `rows()` of any result does."""

    def __call__(self) -> list[dict[str, object]]:
        """A row for each design, as in sweep.csv. It has no times, so a work limit makes it repeatable."""
        keys = dict.fromkeys(key for row in self for key in row.values)
        return [
            {
                "value": row.value,
                "mean_weekly_index": row.mean_weekly_index,
                "service_level_index": row.service_level_index,
                **row.gaps._asdict(),
                "binding_station": row.binding_station,
                **{key: row.values.get(key) for key in keys},
            }
            for row in self
        ]


@dataclass(frozen=True, eq=False)
class Sweep:
    scenario: Scenario
    method: Method
    level: float
    bound_only: bool
    keys: tuple[str, ...]
    rows: SweepRows
    failures: Mapping[str, str]
    """The reason why each of these designs has no row."""
    reused: int
    """Designs whose results an earlier run had left."""
    interrupted: bool
    doubts: tuple[str, ...] = ()
    """What the model leaves out of the varied values, so that the ranking may mislead."""

    def __repr__(self) -> str:
        counts = f"{len(self.rows)} designs, {len(self.failures)} failed, best={self.best.value!r}"
        return f"Sweep({', '.join(self.keys)}: {counts}{', interrupted' * self.interrupted})"

    def write(self, folder: str | PathLike[str], *, report: bool = True) -> None:
        """The files of `satqkd sweep`."""
        from .sweep_report import write_sweep_report

        remove_earlier_results(folder)
        write_rows(Path(folder, "sweep.csv"), self.rows())
        stations = [
            (row.value, name, weight, weight * row.mean_weekly_index, weight * row.service_level_index)
            for row in self.rows
            for name, weight in row.weights.items()
        ]
        header = ("value", "station", "weight", "mean_weekly_keys", "service_level_keys")
        write_csv(Path(folder, "stations.csv"), header, stations)
        solves = [{"value": row.value, **solve.row()} for row in self.rows for solve in row.solved.solves]
        write_rows(Path(folder, "solves.csv"), solves)
        if report:
            write_sweep_report(self, Path(folder, "report.html"))

    @property
    def solves(self) -> list[SolveSummary]:
        return [solve for row in self.rows for solve in row.solved.solves]

    @property
    def best(self) -> SweepRow:
        """By the mean weekly index, which the first weeks do not sway."""
        return max(self.rows, key=lambda row: row.mean_weekly_index)


def sweep(
    source: Source | Scenario,
    vary: Mapping[str, Sequence[Scalar]] | None = None,
    *,
    perturb_weights: int = 0,
    weight_noise: float = WEIGHT_NOISE,
    leave_one_out: bool = False,
    bound_only: bool = False,
    out: str | PathLike[str] | None = None,
    level: float = DEFAULT_LEVEL,
    warm_up: str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: ProgressCallback | None = None,
    **method: Unpack[MethodOptions],
) -> Sweep:
    """Study each combination of the values in `vary`, such as `{"orbit.raan_deg": [100, 110]}`.

    With `out`, the tables are saved there, and a rerun resumes. `method` is as for `study`.
    """
    scenario, how = load_scenario(source), Method.of(method)
    designs = make_designs(scenario, vary or {}, perturb_weights, weight_noise, leave_one_out, how.seed)
    runner = {"jobs": jobs, "scheduler": scheduler, "progress": progress}
    result = run_designs(scenario, designs, how, out, level, warm_up, runner, bound_only=bound_only)
    if out is not None:
        result.write(out, report=False)
    return result


def run_designs(
    scenario: Scenario,
    designs: Sequence[Design],
    method: Method,
    out: str | PathLike[str] | None,
    level: float,
    warm_up: str | None,
    runner_options: Mapping[str, Any],
    *,
    bound_only: bool = False,
    keep_schedule_of: Design | None = None,
) -> Sweep:
    """A design that fails does not stop the others. If none succeeds, the first failure is raised."""
    check_level(level)
    horizons = [design.scenario.horizon for design in designs]
    warm_up_s = read_warm_up(warm_up, min(horizon.end_s - horizon.start_s for horizon in horizons))
    for horizon in set(horizons):
        method.stages(horizon.start_s, horizon.end_s, horizon.slot_s)
    weathers: dict[str, Weather] = {}
    jobs = {
        design: Job(
            solve_design,
            (pack_design(design, weathers), method, bound_only, design is keep_schedule_of),
            label=design.label,
        )
        for design in designs
    }
    with Runner(out, **runner_options) as runner:
        # Designs that share a geometry run one after another, so that a worker builds it once.
        in_order = sorted(designs, key=lambda design: geometry_key(design.scenario))
        outcomes = runner.until_interrupted(jobs[design] for design in in_order)
    ended = {design: outcomes[job] for design, job in jobs.items() if job in outcomes}
    if all(outcome.failed for outcome in ended.values()):
        if len(ended) < len(designs):
            raise KeyboardInterrupt
        ended[designs[0]].unwrap()
    return Sweep(
        scenario=scenario,
        method=method,
        level=level,
        bound_only=bound_only,
        keys=tuple(dict.fromkeys(key for design in designs for key in design.values)),
        rows=SweepRows(_row(d, o.unwrap(), level, warm_up_s) for d, o in ended.items() if not o.failed),
        failures={design.label: outcome.reason for design, outcome in ended.items() if outcome.reason},
        reused=sum(outcome.reused for outcome in ended.values()),
        interrupted=len(ended) < len(designs),
        doubts=tuple(dict.fromkeys(doubt for design in designs for doubt in design.doubts)),
    )


def _row(design: Design, solved: SolvedDesign, level: float, warm_up_s: int) -> SweepRow:
    service = ServiceLevel(solved.weekly, warm_up_s)
    binding = solved.weekly.binding_stations[service.binding_weeks(level)[-1]]
    indices = solved.weekly.mean_weekly_index, service.index(level)
    return SweepRow(design.values, *indices, service, solved, binding)
