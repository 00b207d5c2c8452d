"""Weather from files: what they cover, and what happens in their gaps."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...common.arrays import Floats, Ints
from ...common.errors import InputError, first_few, unknown_name, warn
from ...common.times import HOUR_S, format_time
from ..stations.site import Site
from .base import Weather
from .files import read_series
from .matching import match_series
from .series import CloudSeries
from .settings import GapPolicy, WeatherSettings

_FILLS = {"hold": "the last observation", "mean": "the series' mean", "overcast": "full cloud"}


class RecordedWeather(Weather):
    def __init__(self, series: Mapping[str, CloudSeries], settings: WeatherSettings) -> None:
        self._series, self._settings = dict(series), settings
        for one in series.values():
            if not len(one.times_s):
                raise InputError(f"the series {one.name!r} holds no values", one.path)
        self.label = f"cloud cover from {', '.join(path.name for path in settings.files)}"
        starts_s, ends_s = zip(*(one.span_s for one in series.values()), strict=True)
        self.span_s = max(starts_s), min(ends_s)

    def cover_percent(self, station_name: str, times_s: Ints) -> Floats:
        cover = self._cover_or_nan(station_name, times_s, self._settings.long_gaps)
        if np.isnan(cover).any():
            unknown_s = int(np.asarray(times_s)[np.isnan(cover)].min())
            self.check(self._series[station_name], unknown_s, unknown_s + 1)
        return cover

    def _cover_or_nan(self, station_name: str, times_s: Ints, policy: GapPolicy = "refuse") -> Floats:
        if station_name not in self._series:
            raise InputError(unknown_name("station", station_name, self._series))
        one = self._series[station_name]
        cover = one.cover_percent[np.searchsorted(one.times_s, times_s, "right") - 1]
        edges_s = np.column_stack(self._long_gaps_s(one)).ravel()
        if len(edges_s) and policy != "hold":
            fill = {"refuse": np.nan, "overcast": 100.0, "mean": one.cover_percent.mean()}[policy]
            cover = np.where(np.searchsorted(edges_s, times_s, "right") % 2, fill, cover)
        start_s, end_s = one.span_s
        return np.where((np.asarray(times_s) < start_s) | (np.asarray(times_s) >= end_s), np.nan, cover)

    def check(self, one: CloudSeries, start_s: int, end_s: int) -> str | None:
        """Refuse a period that a series does not cover. Otherwise say what is filled in, if anything."""
        if start_s == end_s:
            return None
        if start_s < one.span_s[0] or end_s > one.span_s[1]:
            cause = f"{one.name!r} covers {_period(*one.span_s)}, but {_period(start_s, end_s)} is needed"
            raise InputError(cause, one.path)
        long = [(a, b) for a, b in zip(*self._long_gaps_s(one), strict=True) if a < end_s and b > start_s]
        if long and self._settings.long_gaps == "refuse":
            cause = (
                f"{one.name!r} has no values from {first_few([_period(*gap) for gap in long], 3)}; "
                f'raise `max_gap_h` from {self._settings.max_gap_h:g}, or set `long_gaps` to "hold", "mean" '
                'or "overcast"'
            )
            raise InputError(cause, one.path)
        filled_s = np.clip(one.gaps_s[1], start_s, end_s) - np.clip(one.gaps_s[0], start_s, end_s)
        if not filled_s.any():
            return None
        gaps = np.count_nonzero(filled_s)
        filled_h = filled_s.sum() / HOUR_S
        remark = f"filled {gaps} gap{'s' * int(gaps > 1)} in {one.name!r}, {filled_h:g} h in all"
        return f"{remark} ({len(long)} long, with {_FILLS[self._settings.long_gaps]})" if long else remark

    def _long_gaps_s(self, one: CloudSeries) -> tuple[Ints, Ints]:
        starts_s, ends_s = one.gaps_s
        long = ends_s - starts_s > self._settings.max_gap_h * HOUR_S
        return starts_s[long], ends_s[long]


def load_recorded(settings: WeatherSettings, sites: Sequence[Site], start_s: int, end_s: int) -> Weather:
    series = read_series(settings, sites)
    matches, remarks = match_series(series, sites, settings)
    weather = RecordedWeather(matches, settings)
    remarks += filter(None, [weather.check(one, start_s, end_s) for one in dict.fromkeys(matches.values())])
    if remarks:
        warn(settings.files[0], "; ".join(remarks))
    credits = dict.fromkeys(one.credit for one in matches.values() if one.credit)
    weather.notes = (*credits, *(f"Weather: {remark}" for remark in remarks))
    return weather


def _period(start_s: int, end_s: int) -> str:
    return f"{format_time(start_s)} to {format_time(end_s)}"
