"""`sweep`: the same study for many designs."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

from ...common.errors import InputError
from ...common.output import Writable
from ...common.progress import ProgressCallback
from ...environment.geometry.tracks import geometry_key
from ...environment.inputs import Source, input_files, load_scenario
from ...environment.scenario.scenario import Scenario
from ...environment.weather.base import Weather
from ...formulation.files.folder import Output
from ...formulation.result import Scalar
from ...formulation.service_level import DEFAULT_LEVEL, check_level, read_warm_up
from ..jobs import Job, Runner
from .candidates import NOBODY, read_candidates
from .design_job import pack_design, solve_design
from .designs import ADDED, WEIGHT_NOISE, Design, count_key, make_designs
from .increments import Increment, satellite_increments, station_increments
from .rolling import Method, MethodOptions, SolveSummary
from .sweep_row import SweepRow, SweepRows


@dataclass(frozen=True, eq=False)
class Sweep(Writable):
    """What `sweep` found for each design of a scenario."""

    _written_by = "experiments.studies.sweep_report"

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
    demand: float | None = None
    """A weekly draw for each unit of weight, on which the report gives each design's verdict."""
    inputs: Sequence[Path] = ()

    def __repr__(self) -> str:
        counts = f"{len(self.rows)} designs, {len(self.failures)} failed, best={self.best.value!r}"
        return f"Sweep({', '.join(self.keys)}: {counts}{', interrupted' * self.interrupted})"

    @property
    def solves(self) -> list[SolveSummary]:
        return [solve for row in self.rows for solve in row.solved.solves]

    @property
    def increments(self) -> list[Increment]:
        """What each further satellite, and each candidate station, changes."""
        return satellite_increments(self.rows) + station_increments(self.rows)

    @property
    def best(self) -> SweepRow:
        """By the mean weekly index, which the first weeks do not sway. With candidates, one that has one."""
        return max(self.rows, key=lambda row: (row.values.get(ADDED) != NOBODY, row.mean_weekly_index))


def sweep(
    source: Source | Scenario,
    vary: Mapping[str, Sequence[Scalar]] | None = None,
    *,
    perturb_weights: int = 0,
    weight_noise: float = WEIGHT_NOISE,
    leave_one_out: bool = False,
    candidates: str | PathLike[str] | None = None,
    demand: float | None = None,
    bound_only: bool = False,
    out: str | PathLike[str] | None = None,
    report: bool = False,
    level: float = DEFAULT_LEVEL,
    warm_up: str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: ProgressCallback | None = None,
    **method: Unpack[MethodOptions],
) -> Sweep:
    """Study each combination of the values in `vary`, such as `{"orbit.raan_deg": [100, 110]}`.

    `candidates` is a table of stations, each to be added in turn. `demand` is a weekly index to be met.
    With `out`, the tables are saved there, and a rerun resumes. `method` is as for `study`.
    """
    scenario, how = load_scenario(source), Method.of(method)
    if demand is not None and not 0 < demand < math.inf:
        raise InputError(f"should be a positive number of keys a week, not {demand:g}", place="demand")
    added = () if candidates is None else read_candidates(candidates, scenario)
    designs = make_designs(
        scenario, vary or {}, perturb_weights, weight_noise, leave_one_out, how.seed, added
    )
    inputs = input_files(scenario, candidates, [design.scenario for design in designs])
    if out is not None:
        Output(out, "sweep", inputs, report).check()
    runner = {"jobs": jobs, "scheduler": scheduler, "progress": progress}
    result = run_designs(
        scenario, designs, how, inputs, out, level, warm_up, runner, bound_only=bound_only, demand=demand
    )
    if out is not None:
        result.write(out, report=report)
    return result


def run_designs(
    scenario: Scenario,
    designs: Sequence[Design],
    method: Method,
    inputs: Sequence[Path],
    out: str | PathLike[str] | None,
    level: float,
    warm_up: str | None,
    runner_options: Mapping[str, Any],
    *,
    bound_only: bool = False,
    keep_schedule_of: Design | None = None,
    demand: float | None = None,
) -> Sweep:
    """A design that fails does not stop the others. If none succeeds, the first failure is raised."""
    check_level(level)
    horizons = [design.scenario.horizon for design in designs]
    warm_up_s = read_warm_up(warm_up, min(horizon.end_s - horizon.start_s for horizon in horizons))
    rolled = {h: len(method.stages(h.start_s, h.end_s, h.slot_s)) > 1 for h in set(horizons)}
    # A rolled design has a bound only after a second solve, which is spared where nothing rests on it.
    needs_bounds = bool(demand or ADDED in designs[0].values or count_key([d.values for d in designs]))
    weathers: dict[str, Weather] = {}
    jobs = {
        design: Job(
            solve_design,
            (
                pack_design(design, weathers),
                method,
                bound_only,
                design is keep_schedule_of,
                needs_bounds and rolled[design.scenario.horizon],
            ),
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
        rows=SweepRows(
            SweepRow.of(d, o.unwrap(), level, warm_up_s) for d, o in ended.items() if not o.failed
        ),
        failures={design.label: outcome.reason for design, outcome in ended.items() if outcome.reason},
        reused=sum(outcome.reused for outcome in ended.values()),
        interrupted=len(ended) < len(designs),
        doubts=tuple(dict.fromkeys(doubt for design in designs for doubt in design.doubts)),
        demand=demand,
        inputs=inputs,
    )
