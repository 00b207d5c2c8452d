"""`sweep`: the same study for many designs."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

from ...common.calls import attach, entry_point
from ...common.errors import InputError
from ...common.output import Writable
from ...common.progress import ShowProgress
from ...common.tables.frames import TableSource
from ...environment.caveats import states_demand
from ...environment.frame import instance_frame
from ...environment.geometry.tracks import geometry_key
from ...environment.inputs import Source, input_files, load_scenario
from ...environment.scenario.scenario import Scenario
from ...environment.weather.base import Weather
from ...formulation.files.folder import Output
from ...formulation.result import Scalar
from ...formulation.service_level import DEFAULT_LEVEL, check_level
from ..jobs import Job, Runner
from .candidates import read_candidates
from .daily import consumes
from .design_job import pack_years, solve_design
from .designs import ADDED, WEIGHT_NOISE, Design, count_key, make_designs
from .increments import Increment, satellite_increments, station_increments
from .rolling import Method, MethodOptions, SolveSummary, warm_up_of
from .sweep_row import SweepRow, SweepRows
from .weather_years import DEFAULT_SHARE, check_years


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
        rows = (own for row in self.rows for own in row.by_year.values() or [row])
        return [solve for row in rows for solve in row.solved.solves]

    @property
    def has_verdicts(self) -> bool:
        frame = self.rows[0].frame
        return self.demand is not None or (consumes(frame) and states_demand(frame))

    @property
    def increments(self) -> list[Increment]:
        """What each further satellite, and each candidate station, changes."""
        return satellite_increments(self.rows) + station_increments(self.rows)

    @property
    def best(self) -> SweepRow:
        """Of the designs with the highest `standing`: by the objective, or the mean weekly index."""
        return max(self.rows, key=lambda row: (self.standing(row), row.merit))

    def standing(self, row: SweepRow) -> tuple[bool, int]:
        """With candidates, a design that has one comes first. So does one that meets a demand, or may."""
        verdict = row.verdict(self.demand) if self.has_verdicts else "met"
        return row.is_a_change, ("out of reach", "undecided", "met").index(verdict)


@entry_point
def sweep(
    source: Source | Scenario,
    vary: Mapping[str, Sequence[Scalar]] | None = None,
    *,
    perturb_weights: int = 0,
    weight_noise: float = WEIGHT_NOISE,
    leave_one_out: bool = False,
    candidates: TableSource | None = None,
    demand: float | None = None,
    bound_only: bool = False,
    out: str | PathLike[str] | None = None,
    report: bool = False,
    level: float = DEFAULT_LEVEL,
    warm_up: str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: ShowProgress = None,
    weather_years: int = 1,
    share_of_years: float = DEFAULT_SHARE,
    **method: Unpack[MethodOptions],
) -> Sweep:
    """Study each combination of the values in `vary`, such as `{"orbit.raan_deg": [100, 110]}`.

    `candidates` is a table of stations, each to be added in turn. `demand` is a weekly index to be met.
    `weather_years` repeats each design under so many years of weather, and ranks them by the mean.
    With `out`, the tables are saved there, and a rerun resumes. `method` is as for `study`.
    """
    scenario, how = load_scenario(source), Method.of(method)
    if demand is not None and not 0 < demand < math.inf:
        raise InputError(f"should be a positive number of keys a week, not {demand:g}", place="demand")
    if demand is not None and scenario.objective == "served":
        cause = 'has no use under "served", where designs are held to each store\'s demand_keys_per_day'
        raise InputError(cause, scenario.file, "demand")
    if weather_years != 1 and "weather.seed" in (vary or {}):
        raise InputError("takes the next seeds itself, so do not vary weather.seed", place="weather-years")
    added = () if candidates is None else read_candidates(candidates, scenario)
    designs = make_designs(
        scenario, vary or {}, perturb_weights, weight_noise, leave_one_out, how.seed, added
    )
    for design in designs:
        check_years(design.scenario, weather_years, share_of_years)
    how.warn_if_unused(instance_frame(designs[0].scenario))
    inputs = input_files(scenario, candidates, [design.scenario for design in designs])
    if out is not None:
        Output(out, "sweep", inputs, report).check()
    runner = {"jobs": jobs, "scheduler": scheduler, "progress": progress}
    run = partial(
        run_designs, bound_only=bound_only, demand=demand, years=weather_years, share=share_of_years
    )
    result = run(scenario, designs, how, inputs, out, level, warm_up, runner)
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
    years: int = 1,
    share: float = DEFAULT_SHARE,
) -> Sweep:
    """A design that fails does not stop the others. If none succeeds, the first failure is raised."""
    check_level(level)
    horizons = [design.scenario.horizon for design in designs]
    warm_up_s = warm_up_of(warm_up, scenario.objective, min(h.end_s - h.start_s for h in horizons))
    rolled = {h: len(method.stages(h.start_s, h.end_s, h.slot_s)) > 1 for h in set(horizons)}
    # A rolled design has a bound only after a second solve, which is spared where nothing rests on it.
    needs_bounds = bool(demand or ADDED in designs[0].values or count_key([d.values for d in designs]))
    weathers: dict[str, dict[str, Weather]] = {}
    jobs = {
        design: {
            year: Job(
                solve_design,
                (
                    payload,
                    method,
                    bound_only,
                    design is keep_schedule_of,
                    needs_bounds and rolled[design.scenario.horizon],
                ),
                label=design.label + f", {year}" * (years > 1),
            )
            for year, payload in pack_years(design, weathers, years).items()
        }
        for design in designs
    }
    with Runner(out, **runner_options) as runner:
        # Designs that share a geometry run one after another, so that a worker builds it once.
        in_order = sorted(designs, key=lambda design: geometry_key(design.scenario))
        outcomes = runner.until_interrupted(job for design in in_order for job in jobs[design].values())
    ended = [design for design, own in jobs.items() if all(job in outcomes for job in own.values())]
    failed = {d: outcomes[job] for d in ended for job in jobs[d].values() if outcomes[job].failed}
    if len(failed) == len(ended):
        if len(ended) < len(designs):
            raise KeyboardInterrupt
        failed[designs[0]].unwrap()

    def row_of(design: Design) -> SweepRow:
        solved = {year: outcomes[job].unwrap() for year, job in jobs[design].items()}
        return SweepRow.of_years(
            {y: SweepRow.of(design, s, level, warm_up_s) for y, s in solved.items()}, share
        )

    return Sweep(
        scenario=scenario,
        method=method,
        level=level,
        bound_only=bound_only,
        keys=tuple(dict.fromkeys(key for design in designs for key in design.values)),
        rows=attach(SweepRows(row_of(design) for design in ended if design not in failed), demand=demand),
        failures={design.label: outcome.reason for design, outcome in failed.items() if outcome.reason},
        reused=sum(all(outcomes[job].reused for job in jobs[design].values()) for design in ended),
        interrupted=len(ended) < len(designs),
        doubts=tuple(dict.fromkeys(doubt for design in designs for doubt in design.doubts)),
        demand=demand,
        inputs=inputs,
    )
