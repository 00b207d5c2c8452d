"""The job that builds and solves one design, on a worker that need not see the user's files."""

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from ...common.binary import read_bytes
from ...common.errors import in_file
from ...common.times import DAY_S
from ...environment.build import build_instance
from ...environment.frame import instance_frame
from ...environment.geometry.tracks import Geometry, build_geometry, geometry_key
from ...environment.link.downlinks import Downlinks
from ...environment.scenario.scenario import Scenario
from ...environment.weather.base import Weather
from ...formulation.evaluator import evaluate
from ...formulation.instance import Instance, with_stations, with_windows_at
from ...formulation.objectives.stores import Stores
from ...formulation.schedule import Schedule
from ...formulation.service_level import Weekly
from ..jobs import fingerprint
from .daily import consumes, daily_factor, weekly_as_daily
from .designs import Design
from .relaxed import relaxed_weeks
from .rolling import Method, RollingHorizon, SolveSummary, solve_stage
from .span_score import SpanScore
from .weather_years import Years, weathers_of

_MOST_KEPT_LINK_DAYS = 75_000
"""Satellites × stations × days. That is about 150 MB of a low orbit's windows."""


@dataclass(frozen=True, eq=False)
class DesignPayload:
    """A design with all that its files hold."""

    scenario: Scenario
    weather: Weather
    files: Mapping[str, tuple[str, bytes]]
    """The name and content of the file under each scenario key."""
    left_out: str | None


@dataclass(frozen=True, eq=False)
class SolvedDesign:
    weekly: Weekly
    solves: tuple[SolveSummary, ...]
    frame: Instance
    """The instance without its windows and limits."""
    score: SpanScore
    schedule: Schedule = field(default=(), repr=False)
    weakest_store: str | None = None
    """Under a demand, the one that could give the least multiple of its own."""

    @classmethod
    def of(
        cls, instance: Instance, schedule: Schedule, solves: Sequence[SolveSummary], bound: float | None
    ) -> "SolvedDesign":
        found, weakest = evaluate(instance, schedule), None
        if consumes(instance):
            weakest = instance.store_names[Stores.of(instance).draws(found.deliveries).draw.argmin()]
        score = SpanScore.of(instance, found.objective, bound)
        return cls(Weekly.of(instance, schedule), tuple(solves), _frame(instance), score, schedule, weakest)

    @property
    def notes(self) -> tuple[str, ...]:
        return self.frame.notes

    @property
    def keys_per_day(self) -> float:
        """What `supply_title` names. Without a schedule it is an estimate, from the relaxation."""
        if not consumes(self.frame):
            return weekly_as_daily(self.frame, self.weekly.mean_weekly_index)
        found = self.score.bound if self.score.objective is None else self.score.objective
        return (found or 0.0) * daily_factor(self.frame)

    @property
    def keys_per_day_bound(self) -> float | None:
        bound = self.score.bound
        return bound * daily_factor(self.frame) if bound is not None and consumes(self.frame) else None


def _frame(instance: Instance) -> Instance:
    return replace(instance, windows=(), limits=())


def as_years(solved: Mapping[str, SolvedDesign], share: float) -> Years:
    each = solved.values()
    return Years(list(solved), [s.keys_per_day for s in each], [s.keys_per_day_bound for s in each], share)


def pack_years(
    design: Design, weathers: dict[str, dict[str, Weather]], years: int
) -> dict[str, DesignPayload]:
    """Read a design's files, so that faults show before any solve. `weathers` is a cache that this fills."""
    scenario, start_s, end_s = design.scenario, design.scenario.horizon.start_s, design.scenario.horizon.end_s
    places = [(s.name, s.latitude_deg, s.longitude_deg, s.mean_cloud_percent) for s in scenario.sites]
    key = fingerprint((scenario.weather.model_dump_json(), places, start_s, end_s, years))
    with in_file(scenario.file):
        if key not in weathers:
            weathers[key] = weathers_of(scenario, years)
        instance_frame(scenario)
        scenario.load_orbits()
        Downlinks(scenario)
    link = scenario.link
    paths = {**scenario.orbit_files, "link.table": link.table, "link.loss_table": link.loss_table}
    files = {key: (path.name, read_bytes(path)) for key, path in paths.items() if path is not None}
    # With its stations spelled out, the scenario no longer refers to a table of them.
    portable = scenario.with_values({"stations": scenario.sites, "weather": {}})
    return {name: DesignPayload(portable, own, files, design.left_out) for name, own in weathers[key].items()}


def solve_design(
    payload: DesignPayload, method: Method, bound_only: bool, keep_schedule: bool = False, whole: bool = False
) -> SolvedDesign:
    """With `whole`, a span of several stages is also solved at once, for its bound."""
    instance = unpack_instance(payload)
    if bound_only:
        weekly, solve = relaxed_weeks(instance, method)
        return SolvedDesign(weekly, (solve,), _frame(instance), SpanScore.of(instance, None, solve.bound))
    method = method.suiting(instance)
    rolling = RollingHorizon(instance, method)
    while not rolling.done:
        rolling.commit(solve_stage(rolling.next_problem(), method))
    bound = rolling.solves[0].bound if len(rolling.stages) == 1 else None
    if whole and len(rolling.stages) > 1:
        bound = solve_stage(instance, method.for_whole(len(rolling.stages))).bound
    solved = SolvedDesign.of(instance, rolling.schedule, rolling.solves, bound)
    return solved if keep_schedule else replace(solved, schedule=())


def unpack_instance(payload: DesignPayload) -> Instance:
    with TemporaryDirectory(prefix="satqkd-") as folder, warnings.catch_warnings():
        # `pack_years` has warned of these files, by their real names.
        warnings.filterwarnings("ignore", re.escape(folder))
        paths = {key: Path(folder, key, name) for key, (name, _) in payload.files.items()}
        for key, path in paths.items():
            path.parent.mkdir()
            path.write_bytes(payload.files[key][1])
        scenario = payload.scenario.with_values(paths)
        instance = build_instance(scenario, _geometry(scenario), payload.weather)
    if payload.left_out is None:
        return instance
    # The station goes only now, so the others keep their geometry, weather and weights.
    others = [s for s in instance.stations if s.name != payload.left_out]
    if instance.stores:  # A customer stays, even without a site.
        return with_windows_at(instance, {s.name for s in others})
    return with_stations(instance, others)


# Designs come sorted by geometry, so a worker needs to keep only its latest.
_latest_geometry: dict[str, Geometry] = {}


def _geometry(scenario: Scenario) -> Geometry | None:
    """None for one too large to keep, which the instance's builder then makes piece by piece."""
    days = (scenario.horizon.end_s - scenario.horizon.start_s) / DAY_S
    if len(scenario.fleet) * len(scenario.sites) * days > _MOST_KEPT_LINK_DAYS:
        return None
    key = geometry_key(scenario)
    if key not in _latest_geometry:
        _latest_geometry.clear()
        _latest_geometry[key] = build_geometry(scenario)
    return _latest_geometry[key]
