"""Schedules that users hand in, as transfers or as a file."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from ..common.binary import MemoryFile
from ..common.errors import InputError, InputWarning
from ..common.tables.frames import TableSource, TableSources, as_file, as_files, is_frame
from ..common.tables.reader import has_titles, read_table
from ..environment.build import has_whole_transfers
from ..environment.geometry.tracks import Geometry
from ..environment.inputs import Source, load_instance, scenario_behind
from ..environment.scenario.scenario import Scenario
from ..environment.weather.base import ClearSky, Weather
from ..formulation.evaluator import Evaluation, OutsideWindowError, ScheduleError, evaluate
from ..formulation.files.schedule_file import read_numbered_schedule
from ..formulation.instance import Instance
from ..formulation.schedule import Schedule, Transfer, without_keys
from .availability import check_availability
from .scoring.schedule_weather import ScheduleWeather, UncoveredError
from .spans import build_part, schedule_span, with_windows_of


class HasSchedule(Protocol):
    @property
    def schedule(self) -> Schedule: ...


ScheduleSource = Sequence[Transfer] | TableSource | HasSchedule
"""Transfers, a table of them, or a result that has a schedule."""

KEYS_BASIS, FORECAST = "keys_basis", "forecast"
"""A plan's file has this column with this value: its keys are expected, and so claim nothing."""


@dataclass(frozen=True, eq=False)
class GivenSchedule:
    """Transfers, and the rows that they come from."""

    stated: Schedule
    path: Path | None = None
    lines: Sequence[int] = ()
    is_plan: bool = False
    """A plan covers a few nights and starts from a stock of its own, so it has no objective."""

    @classmethod
    def read(
        cls, source: ScheduleSource, *, check_keys: bool = False, keep_keys: bool = False
    ) -> "GivenSchedule":
        """Its keys may belong to other weather, so they are dropped unless checked or kept."""
        path, lines, is_plan = None, tuple[int, ...](), getattr(source, "is_plan", False)
        stated: Any = source if is_frame(source) else getattr(source, "schedule", source)
        stated = tuple(stated) if isinstance(stated, Iterator) else stated
        if not (isinstance(stated, list | tuple) and all(isinstance(own, Transfer) for own in stated)):
            path = as_file(stated, "schedule")
            (stated, lines), is_plan = read_numbered_schedule(path), _has_forecast_keys(path)
        if not keep_keys and (is_plan or not check_keys):
            stated = without_keys(stated)
        return cls(tuple(stated), path, lines, is_plan)

    def evaluate(self, instance: Instance, scenario: Scenario | None = None) -> Evaluation:
        """`scenario` adds the rules that an instance no longer shows: outages and visibility."""
        with self._naming_rows():
            if scenario is not None:  # First, as an outage also breaks a window and makes stated keys wrong.
                self._check_availability(instance, scenario)
            return evaluate(instance, self.stated)

    def instance_under(
        self, scenario: Scenario, weather: Weather, geometry: Geometry | None = None
    ) -> Instance:
        """The scenario's instance from the first transfer to the last, with windows that yield no key too."""
        part = schedule_span(scenario, self.stated)
        instance = build_part(scenario, part, weather, geometry)
        if not has_whole_transfers(scenario):
            return instance
        # A least length makes the build keep every slot of a window.
        plain = part.with_values({"key_model": "asymptotic", "horizon.min_transfer_s": instance.slot_s})
        frame = build_part(scenario, plain, ClearSky(), geometry)
        return with_windows_of(instance, frame, scenario.key_model == "finite")

    def _check_availability(self, instance: Instance, scenario: Scenario) -> None:
        try:
            keys = evaluate(instance, without_keys(self.stated)).transfer_keys
        except OutsideWindowError as error:
            check_availability(scenario, {error.transfer: self.stated[error.transfer]}, [error.transfer])
            raise
        check_availability(scenario, dict(enumerate(self.stated)), np.flatnonzero(keys == 0).tolist())

    @contextmanager
    def _naming_rows(self) -> Iterator[None]:
        try:
            yield
        except ScheduleError as error:
            if self.path is None:
                raise
            raise InputError(error.cause, self.path, f"row {self.lines[error.transfer]}") from None


@dataclass(frozen=True, eq=False)
class Scored:
    scenario: Scenario | None
    instance: Instance
    schedule: Schedule
    evaluation: Evaluation
    is_plan: bool
    has_weather: bool = True


def score_schedule(
    source: Source | Scenario | Instance,
    schedule: ScheduleSource,
    forecast_files: TableSources = (),
    *,
    checking: bool = False,
) -> Scored:
    """Refuse a schedule that breaks a rule, naming the row if it comes from a file, or else score it.

    With `checking`, stated keys must be right. If none are stated, the rules need no weather.
    """
    scenario, given = scenario_behind(source), GivenSchedule.read(schedule, check_keys=checking)
    if scenario is None:
        if as_files(forecast_files):
            raise InputError("needs a scenario, since an instance has its weather built in", place="forecast")
        instance = load_instance(source)
        return Scored(None, instance, given.stated, given.evaluate(instance), given.is_plan)
    try:
        weather = ScheduleWeather(scenario, given.stated, forecast_files)
    except UncoveredError as error:
        instance = given.instance_under(scenario, ClearSky())
        unstated = replace(given, stated=without_keys(given.stated))
        evaluation = unstated.evaluate(instance, scenario)  # A broken rule is the better message.
        if not checking or unstated.stated != given.stated:
            raise
        warnings.warn(f"{error.cause}, for the keys to be counted under it", InputWarning, stacklevel=2)
        return Scored(scenario, instance, given.stated, evaluation, given.is_plan, has_weather=False)
    instance = given.instance_under(scenario, weather)
    return Scored(scenario, instance, given.stated, given.evaluate(instance, scenario), given.is_plan)


def _has_forecast_keys(path: Path) -> bool:
    if not (isinstance(path, MemoryFile) or path.is_file()):  # A pipe cannot be read twice.
        return False
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # They were given before.
        try:
            table = read_table(path, has_titles(("keysbasis",)))
        except InputError:
            return False
    column = table.find(["keysbasis"])
    return column is not None and all(text.lower() == FORECAST for text in table.texts(column))
