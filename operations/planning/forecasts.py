"""What is known of the weather at the time that a plan is made."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from ...common.arrays import Bools, Floats, Ints
from ...common.errors import InputError, InputWarning
from ...common.tables.frames import TableSources, as_files
from ...common.tables.zones import ZONE_WORDS
from ...common.times import HOUR_S, parse_time
from ...environment.scenario.scenario import Scenario
from ...environment.weather.base import Weather
from ...environment.weather.files import expand_pattern, read_series
from ...environment.weather.matching import match_series
from ...environment.weather.source import load_weather
from .statistical import StatisticalForecast

_ISSUE_TIME = re.compile(
    r"(?<!\d)(\d{4})-?(\d\d)-?(\d\d)[T_ -]?(\d\d)(?:[:-]?(\d\d))?(?:[:-]?(\d\d))?(?:Z|(?=[._]|$))",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class Forecast:
    """The user's forecast wherever it reaches, and the statistical one elsewhere."""

    station_names: Sequence[str]
    statistical: StatisticalForecast
    given: Weather | None

    @property
    def end_s(self) -> int:
        """Where the hourly forecast ends."""
        return self.given.span_s[1] if self.given and self.given.span_s else self.statistical.end_s

    def is_given(self, times_s: Ints) -> Bools:
        start_s, end_s = self.given.span_s if self.given and self.given.span_s else (0, 0)
        return (start_s <= times_s) & (times_s < end_s)

    def covered_s(self, start_s: int, end_s: int) -> int:
        """How much of a span the user's forecast covers."""
        first_s, last_s = self.given.span_s if self.given and self.given.span_s else (0, 0)
        return max(0, min(end_s, last_s) - max(start_s, first_s))

    def clear_share(self, times_s: Ints) -> Floats:
        """Times × stations."""
        cover, given = self.statistical.cover_percent(times_s), self.is_given(times_s)
        if self.given and given.any():
            for n, name in enumerate(self.station_names):
                cover[given, n] = self.given.cover_percent(name, times_s[given])
        return 1 - cover / 100


class ForecastFiles:
    """A scenario's `[forecast]` files by their time of issue.

    Files whose names give none are taken as issued at `undated_s`, and refused without it.
    """

    def __init__(self, scenario: Scenario, undated_s: int | None = None) -> None:
        settings = scenario.forecast
        if not settings.files and settings.model_fields_set:
            raise InputError("needs `file`, or else leave the section out", scenario.file, "forecast")
        self.paths = [path for pattern in settings.files for path in expand_pattern(pattern)]
        self._scenario = scenario
        self._issues: dict[int, list[Path]] = {}
        for path in self.paths:
            self._issues.setdefault(_issue_time_s(path, undated_s), []).append(path)
        self._read: dict[int, Weather] = {}

    def newest(self, by_s: int) -> Weather | None:
        newest_s = max((time_s for time_s in self._issues if time_s <= by_s), default=None)
        if newest_s is None:
            return None
        if newest_s not in self._read:
            settings = self._scenario.forecast.model_copy(update={"file": tuple(self._issues[newest_s])})
            self._read[newest_s] = load_weather(settings, self._scenario.sites, by_s, by_s)
        return self._read[newest_s]


class Forecaster:
    """Issues forecasts for a scenario, from its `[weather]` up to then and its `[forecast]` files."""

    def __init__(self, scenario: Scenario, observed: Weather, undated_s: int | None = None) -> None:
        self.files = ForecastFiles(scenario, undated_s)
        self._scenario, self._observed = scenario, observed
        self._names = [site.name for site in scenario.sites]
        self._forecasts: dict[tuple[int, int | None], Forecast] = {}

    def at(self, issued_s: int, scored_from_s: int | None = None) -> Forecast:
        """A forecast for passes that are scored from `scored_from_s` on sees no observation that scores them.

        An observation is the truth until the next one, so the latest at `issued_s` may be one of those.
        """
        key = issued_s, scored_from_s
        if key not in self._forecasts:
            withheld_from_s = None if scored_from_s is None else self.observation_times_s(scored_from_s)
            statistical = StatisticalForecast(self._observed, self._names, issued_s, withheld_from_s)
            self._forecasts[key] = Forecast(self._names, statistical, self._newest_given(issued_s))
        return self._forecasts[key]

    def observation_times_s(self, time_s: int) -> Ints:
        """For each station, when the observation was made that is its weather at `time_s`."""
        if not self._scenario.weather.files:
            return np.full(len(self._names), time_s - time_s % HOUR_S)  # Synthetic cloud is hourly.
        return np.array([own[np.searchsorted(own, time_s, "right") - 1] for own in self._recorded_times_s])

    @cached_property
    def _recorded_times_s(self) -> list[Ints]:
        settings, sites = self._scenario.weather, self._scenario.sites
        with warnings.catch_warnings(action="ignore", category=InputWarning):  # They were given before.
            series = read_series(settings, sites)
            matches, _ = match_series(series, sites, settings)
        return [matches[name].times_s for name in self._names]

    def _newest_given(self, issued_s: int) -> Weather | None:
        given = self.files.newest(issued_s)
        return given if given and given.span_s and given.span_s[1] > issued_s else None


def with_forecast_files(scenario: Scenario, files: TableSources) -> Scenario:
    paths = as_files(files, "forecast")
    return scenario.with_values({"forecast.file": paths}) if paths else scenario


def _issue_time_s(path: Path, undated_s: int | None) -> int:
    found = _ISSUE_TIME.search(path.name)
    if found:
        zone = ZONE_WORDS.match(path.name[found.end() :].lstrip("_"))
        if zone and zone[0].upper() not in ("UTC", "GMT"):
            raise InputError(f"the time of issue in its name should be in UTC, not {zone[0]}", path)
        year, month, day, hour, minute, second = found.groups("00")
        try:
            return parse_time(f"{year}-{month}-{day}T{hour}:{minute}:{second}")
        except InputError as error:
            raise InputError(f"in its name, {error.cause}", path) from None
    if undated_s is None:
        # The first row is no time of issue, since providers start a file before its forecast was made.
        cause = "a replay must know when each forecast was issued; name it like 2022-01-10T1800Z.csv (UTC)"
        raise InputError(cause, path)
    return undated_s
