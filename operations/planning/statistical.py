"""Expected cloud from past observations alone: a climatology, and an autoregression of its anomalies."""

from collections.abc import Sequence

import numpy as np

from ...common.arrays import Floats, Ints
from ...common.times import DAY_S, HOUR_S
from ...environment.weather.base import Weather

FORECAST_S = 7 * DAY_S
HISTORY_S = 730 * DAY_S
PRIOR_PERCENT = 70.0
LABEL = (
    "statistical forecast from past observations only "
    f"(where they are few, it leans on a prior of {PRIOR_PERCENT:g}% cloud)"
)

_YEAR_S = 365.25 * DAY_S
_LAGS = 3
"""The last hours that a forecast starts from. It also uses the mean of the last day."""
_PRIOR_PERSISTENCE = 0.85
"""The share of an anomaly that is left an hour later, where no record says otherwise."""
# How many hours of observations each prior is worth.
_MEAN_PRIOR_H, _CYCLE_PRIOR_H, _PERSISTENCE_PRIOR_H = 150.0, 1000.0, 100.0
_ANOMALY_STD_PERCENT = 35.0


class StatisticalForecast:
    """A week of hourly forecast, and seasonal expected cloud beyond it.

    It is given nothing observed after `issued_s`, nor from each station's entry of `withheld_from_s` on.
    """

    def __init__(
        self,
        observed: Weather,
        station_names: Sequence[str],
        issued_s: int,
        withheld_from_s: Ints | None = None,
    ) -> None:
        self.end_s = issued_s + FORECAST_S
        ends_s = np.full(len(station_names), issued_s + 1)
        ends_s = ends_s if withheld_from_s is None else np.minimum(ends_s, withheld_from_s)
        end_s = int(ends_s.max())
        hourly = [observed.hourly_percent(name, end_s - 1 - HISTORY_S, end_s) for name in station_names]
        times_s, cover = hourly[0][0], np.column_stack([percent for _, percent in hourly])
        cover = np.where(times_s[:, None] < ends_s, cover, np.nan)
        seen = np.flatnonzero(~np.isnan(cover).all(axis=1))
        self.observed_s = int(times_s[seen[-1]]) if len(seen) else None
        """The last hour with an observation."""
        first = min(seen[0] if len(seen) else len(cover), len(cover) - 48)
        times_s, cover = times_s[first:], cover[first:]
        self._climate = _fit_climate(times_s, cover)
        self._first_s = int(times_s[-1])
        self._anomalies = _forecast_anomalies(cover - self._seasonal_percent(times_s))

    def cover_percent(self, times_s: Ints) -> Floats:
        """Times × stations. An earlier time than the last observed hour takes that hour's anomaly."""
        hours, which = np.unique((times_s - self._first_s) // HOUR_S, return_inverse=True)
        anomalies = self._anomalies[np.clip(hours, 0, len(self._anomalies) - 1)]
        cover = self._seasonal_percent(self._first_s + HOUR_S * hours) + anomalies
        # Stop short of 100%: overcast is never certain, and a pass that seems worthless would be left idle.
        return np.asarray(np.clip(cover, 0, 97)[which])

    def _seasonal_percent(self, times_s: Ints) -> Floats:
        return PRIOR_PERCENT + _cycles(times_s) @ self._climate


def _cycles(times_s: Ints) -> Floats:
    """A constant, and the cycles of the year and of the day."""
    angles = 2 * np.pi * np.column_stack([times_s / _YEAR_S, times_s % DAY_S / DAY_S])
    return np.column_stack([np.ones(len(times_s)), np.cos(angles), np.sin(angles)])


def _fit_climate(times_s: Ints, cover: Floats) -> Floats:
    """Ridge regression towards the prior: coefficients of the cycles × stations."""
    cycles = _cycles(times_s)
    all_hours = cycles.T @ cycles + np.diag([_MEAN_PRIOR_H, *[_CYCLE_PRIOR_H] * 4])
    missing = np.isnan(cover)
    moments = cycles.T @ np.where(missing, 0, cover - PRIOR_PERCENT)
    fits = [
        np.linalg.solve(all_hours - cycles[gaps].T @ cycles[gaps], own)
        for gaps, own in zip(missing.T, moments.T, strict=True)
    ]
    return np.column_stack(fits)


def _forecast_anomalies(anomalies: Floats) -> Floats:
    """The last hour's anomalies, those of the hours that follow, and a row of zeros.

    This is a vector autoregression, so cloud upwind counts, fitted by ridge regression towards persistence.
    """
    stations, known = anomalies.shape[1], ~np.isnan(anomalies)
    filled = _fill_gaps(anomalies)
    totals = np.cumsum(filled, axis=0)
    lags = [filled[24 - lag : len(filled) - lag] for lag in range(_LAGS)]
    before = np.hstack([*lags, (totals[24:] - totals[:-24]) / 24])
    rows = known[25:].any(axis=1) & known[24:-1].any(axis=1)
    inputs, targets = before[:-1][rows], filled[25:][rows]
    ridge = _PERSISTENCE_PRIOR_H * _ANOMALY_STD_PERCENT**2 * np.eye(before.shape[1])
    prior = _PRIOR_PERSISTENCE * np.eye(before.shape[1], stations)
    step = np.linalg.solve(inputs.T @ inputs + ridge, inputs.T @ targets + ridge @ prior)

    path = np.vstack([filled[-24:], np.zeros((FORECAST_S // HOUR_S + 1, stations))])
    for hour in range(24, len(path) - 1):
        recent = path[hour - 24 : hour]
        state = np.append(recent[: -_LAGS - 1 : -1], recent.sum(axis=0) / 24)
        path[hour] = (state @ step).clip(-100, 100)
    return path[23:]


def _fill_gaps(anomalies: Floats) -> Floats:
    """An hour without an observation takes the last anomaly, decayed at the prior's persistence."""
    known = ~np.isnan(anomalies)
    if known.all():
        return anomalies
    hours = np.arange(len(anomalies))[:, None]
    last = np.maximum.accumulate(np.where(known, hours, 0), axis=0)
    fading = np.exp(np.log(_PRIOR_PERSISTENCE) * np.minimum(hours - last, 500))
    return np.asarray(np.take_along_axis(np.where(known, anomalies, 0), last, axis=0) * fading)
