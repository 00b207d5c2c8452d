"""The job that builds and solves one design, on a worker that need not see the user's files."""

import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from ...common.errors import InputError
from ...common.text import read_bytes
from ...environment.build import Geometry, build_geometry, build_instance, geometry_key
from ...environment.rates import rate_function
from ...environment.scenario import Scenario
from ...environment.weather.base import Weather
from ...environment.weather.source import load_weather
from ...formulation.instance import Instance
from ...formulation.schedule import Schedule
from ...formulation.service_level import Weekly
from ..jobs import fingerprint
from .designs import Design
from .relaxed import relaxed_weeks
from .rolling import Method, Rolling, Solve, solve_window


@dataclass(frozen=True, eq=False)
class Parcel:
    """A design with all that its files hold."""

    scenario: Scenario
    weather: Weather
    files: Mapping[str, tuple[str, bytes]]
    """The name and content of the file under each scenario key."""
    left_out: str | None


@dataclass(frozen=True, eq=False)
class Solved:
    weekly: Weekly
    solves: tuple[Solve, ...]
    notes: tuple[str, ...]
    schedule: Schedule = field(default=(), repr=False)


class Packer:
    """Packs designs where the files are. Each weather is read once, and faults show before any solve."""

    def __init__(self) -> None:
        self._weathers: dict[str, Weather] = {}

    def pack(self, design: Design) -> Parcel:
        scenario, horizon = design.scenario, design.scenario.horizon
        places = [(site.name, site.latitude_deg, site.longitude_deg) for site in scenario.sites]
        key = fingerprint((scenario.weather.model_dump_json(), places, horizon.start_s, horizon.end_s))
        try:
            if key not in self._weathers:
                self._weathers[key] = load_weather(
                    scenario.weather, scenario.sites, horizon.start_s, horizon.end_s
                )
            scenario.orbit.load(horizon.start_s, horizon.end_s)
            rate_function(scenario)
        except InputError as error:
            raise error.in_file(scenario.file) from None
        paths = {"orbit.file": scenario.orbit.file, "link.table": scenario.link.table}
        files = {key: (path.name, read_bytes(path)) for key, path in paths.items() if path is not None}
        # Listing the stations drops the tables that they came from.
        portable = scenario.with_values({"stations": scenario.sites, "weather": {}})
        return Parcel(portable, self._weathers[key], files, design.left_out)


def solve_design(parcel: Parcel, method: Method, bound_only: bool, keep_schedule: bool = False) -> Solved:
    instance = unpack(parcel)
    if bound_only:
        weekly, solve = relaxed_weeks(instance, method)
        return Solved(weekly, (solve,), instance.notes)
    rolling = Rolling(instance, method)
    while not rolling.done:
        rolling.fly(solve_window(rolling.next_problem(), method))
    schedule = rolling.flown if keep_schedule else ()
    return Solved(Weekly.of(instance, rolling.flown), tuple(rolling.solves), instance.notes, schedule)


def unpack(parcel: Parcel) -> Instance:
    with TemporaryDirectory(prefix="satqkd-") as folder, warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", re.escape(folder)
        )  # `pack` has warned of these, by their real names.
        paths = {key: Path(folder, key, name) for key, (name, _) in parcel.files.items()}
        for key, path in paths.items():
            path.parent.mkdir()
            path.write_bytes(parcel.files[key][1])
        scenario = parcel.scenario.with_values(paths)
        instance = build_instance(scenario, _geometry(scenario), parcel.weather)
    if parcel.left_out is None:
        return instance
    # The station goes only now, so the others keep their geometry, weather and weights.
    return replace(
        instance,
        stations=tuple(station for station in instance.stations if station.name != parcel.left_out),
        windows=tuple(window for window in instance.windows if window.station != parcel.left_out),
    )


# Designs come sorted by geometry, so a worker needs to keep only its latest.
_latest_geometry: dict[str, Geometry] = {}


def _geometry(scenario: Scenario) -> Geometry:
    key = geometry_key(scenario)
    if key not in _latest_geometry:
        _latest_geometry.clear()
        _latest_geometry[key] = build_geometry(scenario)
    return _latest_geometry[key]
