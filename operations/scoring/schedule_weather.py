"""The weather that scores a schedule. It is needed only during the transfers, and may be a forecast."""

from collections.abc import Iterator

import numpy as np

from ...common.arrays import Floats, Ints
from ...common.errors import InputError
from ...common.tables.frames import TableSources, as_files
from ...common.times import format_time
from ...environment.scenario.scenario import Scenario
from ...environment.weather.base import Weather
from ...environment.weather.source import load_weather
from ...formulation.schedule import Schedule
from ..planning.forecasts import ForecastFiles, with_forecast_files


class UncoveredError(InputError):
    """Neither observations nor a forecast reach some transfer."""


class ScheduleWeather(Weather):
    """During each station's transfers, the first source that covers the time. Otherwise the sky is clear.

    `forecast_files` come before the scenario's weather, and its own `[forecast]` after it.
    """

    def __init__(self, scenario: Scenario, schedule: Schedule, forecast_files: TableSources = ()) -> None:
        self._spans_s: dict[str, list[tuple[int, int]]] = {}
        for transfer in schedule:
            self._spans_s.setdefault(transfer.station, []).append((transfer.start_s, transfer.end_s))
        self._sources: list[Weather] = []
        forecast_files = as_files(forecast_files, "forecast")
        labels, left = [], [(t.start_s, t.end_s) for t in schedule]
        for label, source in _sources(scenario, schedule, forecast_files) if schedule else ():
            first_s, last_s = source.span_s or (min(left)[0], max(end_s for _, end_s in left))
            if any(a < last_s and first_s < b for a, b in left):
                self._sources.append(source)
                labels.append(label)
            parts = (part for a, b in left for part in ((a, min(b, first_s)), (max(a, last_s), b)))
            if not (left := [(a, b) for a, b in parts if a < b]):
                break
        if left:
            cause = f"no observation or forecast covers the transfer at {format_time(min(left)[0])}"
            raise UncoveredError(f"{cause}; give a forecast that does", scenario.file, "weather")
        self.label = "; elsewhere, ".join(labels) or "none is needed, as there is no transfer"
        self.notes = tuple(note for source in self._sources for note in source.notes)

    def cover_percent(self, station_name: str, times_s: Ints) -> Floats:
        starts_s, ends_s = np.sort(np.reshape(self._spans_s.get(station_name, []), (-1, 2)), axis=0).T
        wanted = np.searchsorted(starts_s, times_s, "right") > np.searchsorted(ends_s, times_s, "right")
        cover = np.zeros(np.shape(times_s))
        for source in self._sources:
            first_s, last_s = source.span_s or (-np.inf, np.inf)
            if (own := wanted & (first_s <= times_s) & (times_s < last_s)).any():
                cover[own], wanted = source.cover_percent(station_name, times_s[own]), wanted & ~own
        return cover


def _sources(
    scenario: Scenario, schedule: Schedule, forecast_files: TableSources
) -> Iterator[tuple[str, Weather]]:
    """Each with its label. One is read only if those before it fall short."""
    start_s, last_s = min(t.start_s for t in schedule), max(t.start_s for t in schedule)

    def forecast() -> Iterator[tuple[str, Weather]]:
        files = ForecastFiles(with_forecast_files(scenario, forecast_files), undated_s=start_s)
        given = files.newest(last_s)
        if forecast_files and not (given and given.span_s and given.span_s[1] > start_s):
            cause = f"no forecast issued by {format_time(last_s)} covers a transfer of the schedule"
            raise InputError(cause, files.paths[0])
        if given:
            yield f"forecast {given.label}", given

    if forecast_files:
        yield from forecast()
    try:  # Asked for the whole span, a file also tells which gaps it fills there.
        observed = load_weather(scenario.weather, scenario.sites, start_s, max(t.end_s for t in schedule))
    except InputError:
        observed = load_weather(scenario.weather, scenario.sites, start_s, start_s)
    yield observed.label, observed
    if not forecast_files:
        yield from forecast()
