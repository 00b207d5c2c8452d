"""`sweep`: the same study for many designs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from ...common.output import write_csv
from ...common.settings import validate
from ...environment.build import geometry_key
from ...environment.inputs import Source, load_scenario
from ...environment.scenario import Scenario
from ...formulation.result import Scalar
from ...formulation.service_level import DEFAULT_LEVEL, ServiceLevel, check_level, read_warm_up
from ..jobs import Job, Outcome, ProgressCallback, Runner
from .design_job import Packer, Solved, solve_design
from .designs import WEIGHT_NOISE, Design, make_designs
from .rolling import Gaps, Method, Solve


@dataclass(frozen=True, eq=False)
class SweepRow:
    """One design that was solved."""

    values: Mapping[str, Scalar]
    mean_weekly_index: float
    service_level_index: float
    service: ServiceLevel = field(repr=False)
    solved: Solved = field(repr=False)

    @property
    def value(self) -> Scalar:
        """The varied value, or on a grid all of them as text."""
        values = list(self.values.values())
        return values[0] if len(values) == 1 else " / ".join(map(str, values))

    @property
    def gaps(self) -> Gaps:
        return Gaps.of(self.solved.solves)


@dataclass(frozen=True, eq=False)
class Sweep:
    scenario: Scenario = field(repr=False)
    method: Method
    level: float
    bound_only: bool
    keys: tuple[str, ...]
    rows: tuple[SweepRow, ...] = field(repr=False)
    failures: Mapping[str, str]
    """The reason why each of these designs has no row."""
    reused: int
    """Designs whose results an earlier run had left."""
    interrupted: bool

    @property
    def solves(self) -> list[Solve]:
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
    **method: Any,
) -> Sweep:
    """Study each combination of the values in `vary`, such as `{"orbit.raan_deg": [100, 110]}`.

    With `out`, the tables are saved there, and a rerun resumes. `method` is as for `study`.
    """
    scenario, how = load_scenario(source), validate(Method, method)
    designs = make_designs(
        scenario,
        vary or {},
        perturb_weights=perturb_weights,
        weight_noise=weight_noise,
        leave_one_out=leave_one_out,
        seed=how.seed,
    )
    runner = {"jobs": jobs, "scheduler": scheduler, "progress": progress}
    return run_designs(scenario, designs, how, out, level, warm_up, runner, bound_only=bound_only)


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
        method.spans(horizon.start_s, horizon.end_s, horizon.slot_s)
    if not bound_only:
        method.check_solver()
    packer, folder = Packer(), None if out is None else Path(out)
    jobs = {
        design: Job(
            solve_design,
            (packer.pack(design), method, bound_only, design is keep_schedule_of),
            label=design.label,
        )
        for design in designs
    }
    outcomes: dict[Job[Any], Outcome[Solved]] = {}
    with Runner(folder and folder / "jobs", **runner_options) as runner:
        try:
            for design in _by_geometry(designs):
                runner.submit(jobs[design])
            outcomes.update(runner.finished())
        except KeyboardInterrupt:
            if all(outcome.failed for outcome in outcomes.values()):
                raise
    ended = {design: outcomes[job] for design, job in jobs.items() if job in outcomes}
    if all(outcome.failed for outcome in ended.values()):
        ended[designs[0]].unwrap()
    result = Sweep(
        scenario=scenario,
        method=method,
        level=level,
        bound_only=bound_only,
        keys=tuple(dict.fromkeys(key for design in designs for key in design.values)),
        rows=tuple(_row(d, o.unwrap(), level, warm_up_s) for d, o in ended.items() if not o.failed),
        failures={design.label: outcome.reason for design, outcome in ended.items() if outcome.reason},
        reused=sum(outcome.reused for outcome in ended.values()),
        interrupted=len(ended) < len(designs),
    )
    if folder is not None:
        _write_tables(result, folder)
    return result


def _by_geometry(designs: Sequence[Design]) -> list[Design]:
    """Designs that share a geometry run one after another, so that a worker builds it once."""
    groups: dict[str, list[Design]] = {}
    for design in designs:
        groups.setdefault(geometry_key(design.scenario), []).append(design)
    return [design for group in groups.values() for design in group]


def _row(design: Design, solved: Solved, level: float, warm_up_s: int) -> SweepRow:
    service = ServiceLevel(solved.weekly, warm_up_s)
    return SweepRow(design.values, solved.weekly.mean_weekly_index, service.index(level), service, solved)


def _write_tables(sweep: Sweep, folder: Path) -> None:
    """Times stay out of sweep.csv, so that runs with one work limit give the same file."""
    designs, stations, solves = [], [], []
    for row in sweep.rows:
        weekly, values = row.service.weekly, [row.values.get(key) for key in sweep.keys]
        binding = weekly.binding_stations[row.service.binding_weeks(sweep.level)[-1]]
        designs.append(
            (row.value, row.mean_weekly_index, row.service_level_index, *row.gaps, binding, *values)
        )
        stations += [
            (row.value, name, weight, weight * row.mean_weekly_index, weight * row.service_level_index)
            for name, weight in zip(weekly.station_names, weekly.weights.tolist(), strict=True)
        ]
        solves += [(row.value, *solve.row()) for solve in row.solved.solves]
    header = (
        "value",
        "mean_weekly_index",
        "service_level_index",
        *Gaps._fields,
        "binding_station",
        *sweep.keys,
    )
    write_csv(folder / "sweep.csv", header, designs)
    header = ("value", "station", "weight", "mean_weekly_keys", "service_level_keys")
    write_csv(folder / "stations.csv", header, stations)
    write_csv(folder / "solves.csv", ("value", *Solve.HEADER), solves)
