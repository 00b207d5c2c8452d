"""The `problem_*.json` files of the paper's own code, github.com/pmateusz/quake, as instances."""

import re
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, BeforeValidator, Field

from ...common.arrays import Floats, Ints
from ...common.errors import InputError, in_file
from ...common.settings import validate
from ...common.tables.times import parse_moment
from ...common.times import format_time, mondays_between, to_seconds
from ...formulation.instance import Instance
from ...formulation.instance_fields import Station, Window
from ..offers import slot_windows

SLOT_S = 15  # The paper's; the files give a rate for each second.
WEATHER = "real"  # The files' name for the observed weather, among their forecasts.


def _time_s(text: object) -> int:
    moment = parse_moment(str(text), None)
    if moment is None or not 1900 < moment.year < 2200:
        raise ValueError(f"{text!r:.60} is not a time like 2019-Jul-13 21:48:31")
    return to_seconds(moment)


def _duration_s(text: object) -> int:
    parts = re.fullmatch(r"(\d{1,2}):(\d\d):(\d\d)", str(text))
    if not parts:
        raise ValueError(f"{text!r:.60} is not a duration like 00:00:30")
    return 3600 * int(parts[1]) + 60 * int(parts[2]) + int(parts[3])


_Time = Annotated[int, BeforeValidator(_time_s)]
_Amount = Annotated[float, Field(ge=0, allow_inf_nan=False)]


class _Period(BaseModel):
    begin: _Time
    end: _Time


class _Window(BaseModel):
    period: _Period
    key_rate: list[_Amount]


class _Station(BaseModel):
    station: str
    transfer_share: _Amount
    initial_buffer: _Amount
    communication_windows: list[_Window]


class _Cloud(BaseModel):
    station: str
    cloud_cover: list[Annotated[float, Field(ge=0, le=100)]]


class _Forecast(BaseModel):
    index: list[_Time]
    stations: list[_Cloud]


class _Metadata(BaseModel):
    observation_period: _Period
    switch_duration: Annotated[int, BeforeValidator(_duration_s)]


class _Problem(BaseModel):
    metadata: _Metadata
    stations: list[_Station]
    forecasts: dict[str, _Forecast] = {}


def is_problem(document: Any) -> bool:
    """For a document that names no format of its own."""
    return isinstance(document, dict) and {"metadata", "stations"} <= set(document)


def instance_from_problem(document: Any, path: Path) -> Instance:
    """With the observed weather, 15 s slots, weekly checkpoints, no reserve and no consumption."""
    problem = validate(_Problem, document, path)
    period = problem.metadata.observation_period
    weather = f"its weather named {WEATHER!r}" if problem.forecasts else "clear sky, as it holds no weather"
    with in_file(path):
        return Instance(
            start_s=period.begin,
            end_s=period.end,
            slot_s=SLOT_S,
            switch_s=problem.metadata.switch_duration,
            reserve_keys=0.0,
            checkpoints_s=(*mondays_between(period.begin, period.end), period.end),
            stations=tuple(Station(s.station, s.transfer_share, s.initial_buffer) for s in problem.stations),
            windows=tuple(window for n in range(len(problem.stations)) for window in _windows(problem, n)),
            name=path.name.removesuffix(".gz").removesuffix(".json"),
            notes=(f"Imported from {path.name}, with {weather}. Key consumption is left out.",),
        )


def _windows(problem: _Problem, n: int) -> list[Window]:
    station, horizon = problem.stations[n], problem.metadata.observation_period
    times_s, keys = np.zeros(0, dtype=np.int64), np.zeros(0)
    for k, window in sorted(
        enumerate(station.communication_windows), key=lambda entry: entry[1].period.begin
    ):
        place = f"stations[{n}].communication_windows[{k}]"
        length_s = window.period.end - window.period.begin
        if len(window.key_rate) != length_s:
            raise InputError(f"lasts {length_s} s, but has {len(window.key_rate)} key rates", place=place)
        if len(times_s) and window.period.begin <= times_s[-1]:
            raise InputError("overlaps another of its station", place=place)
        times_s = np.append(times_s, window.period.begin + np.arange(length_s))
        keys = np.append(keys, window.key_rate)
    slot = times_s // SLOT_S
    inside = (slot * SLOT_S >= horizon.begin) & ((slot + 1) * SLOT_S <= horizon.end)
    if not inside.any():
        return []
    clear_share = 1 - _cover_percent(problem, station.station, times_s[inside]) / 100
    slots, which = np.unique(slot[inside], return_inverse=True)
    slot_keys = np.bincount(which, keys[inside] * clear_share).astype(np.float64)
    return list(slot_windows(station.station, slots * SLOT_S, slot_keys, SLOT_S))


def _cover_percent(problem: _Problem, name: str, times_s: Ints) -> Floats:
    if not problem.forecasts:
        return np.zeros(len(times_s))
    place = f"forecasts.{WEATHER}"
    if WEATHER not in problem.forecasts:
        raise InputError(f"is missing; there is only {', '.join(problem.forecasts)}", place=place)
    index_s = np.array(problem.forecasts[WEATHER].index, dtype=np.int64)
    cover = next((s.cloud_cover for s in problem.forecasts[WEATHER].stations if s.station == name), [])
    if len(index_s) < 2 or len(cover) != len(index_s) or np.diff(index_s).min() <= 0:
        raise InputError(f"needs rising times, each with a cloud cover for {name!r}", place=place)
    outside = (times_s < index_s[0]) | (times_s >= 2 * index_s[-1] - index_s[-2])
    if outside.any():
        raise InputError(f"does not cover {format_time(times_s[outside][0])}", place=place)
    return np.array(cover)[np.searchsorted(index_s, times_s, "right") - 1]
