"""Real history or a forecast for a network, as a weather file. Nothing else here uses the network."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from os import PathLike
from pathlib import Path

import numpy as np

from ...common.errors import InputError, warn
from ...common.output import csv_text, make_folder, write_file
from ...common.text import read_bytes
from ...common.times import DAY_S, HOUR_S, format_time, parse_time, to_datetime
from ..stations.site import Site
from . import open_meteo
from .providers import OPEN_METEO_CREDIT

FORECAST_DAYS = 16
HISTORY_START_S = parse_time("1940-01-01")


@dataclass(frozen=True)
class FetchedWeather:
    path: Path
    hours: int
    credit: str
    """The attribution that the service requires wherever its data is shown."""


def fetch_weather(
    sites: Sequence[Site],
    start_s: int,
    end_s: int,
    *,
    out: str | PathLike[str],
    forecast: bool = False,
    refresh: bool = False,
    url: str | None = None,
    tell: Callable[[str], None] = lambda _: None,
) -> FetchedWeather:
    """Write Open-Meteo's hourly cloud cover at `sites`, for the whole UTC days that hold the period."""
    path, now_s = Path(out), int(time.time())
    start_s, end_s = start_s - start_s % DAY_S, end_s + -end_s % DAY_S
    _check_period(start_s, end_s, now_s - now_s % DAY_S, forecast)
    default_url = open_meteo.FORECAST_URL if forecast else open_meteo.HISTORY_URL
    service = open_meteo.OpenMeteo(default_url if url is None else url, refresh, tell)
    make_folder(path.parent)
    mark = f"# {OPEN_METEO_CREDIT}\n"
    if path.is_file() and read_bytes(path, first=len(mark)) not in (b"", mark.encode()):
        raise InputError("exists, and is not from an earlier fetch; choose another name", path)
    # A request for each station and calendar year: a longer horizon or one more station reuses the rest.
    years = range(to_datetime(start_s).year + 1, to_datetime(end_s - 1).year + 1)
    edges_s = [start_s, *(parse_time(f"{year}-01-01") for year in years), end_s]
    times = [format_time(time_s) for time_s in range(start_s, end_s, HOUR_S)]
    kind = "forecast" if forecast else "history"
    pieces = [f"{mark}# Hourly {kind}, saved {format_time(now_s)}\n"]
    for n, site in enumerate(sites):
        tell(f"{site.name} ({n + 1} of {len(sites)})")
        place = site.latitude_deg, site.longitude_deg
        cover = np.concatenate([service.cover_percent(place, *span_s) for span_s in pairwise(edges_s)])
        missing = np.isnan(cover)
        if missing.all():
            raise InputError(f"has no {kind} for {site.name} in this period", service.host)
        if missing.any():
            warn(path, f"{site.name} has no value for {missing.sum()} h, first at {times[missing.argmax()]}")
        cells = ["" if gap else f"{value:g}" for value, gap in zip(cover.tolist(), missing, strict=True)]
        rows = ((moment, site.name, *place, cell) for moment, cell in zip(times, cells, strict=True))
        text = csv_text(("time", "station", "latitude_deg", "longitude_deg", "cloud_percent"), rows)
        pieces.append(text.partition("\n")[2] if n else text)
    write_file(path, "".join(pieces))
    return FetchedWeather(path, len(times), OPEN_METEO_CREDIT)


def _check_period(start_s: int, end_s: int, today_s: int, forecast: bool) -> None:
    if start_s < HISTORY_START_S:
        raise InputError("Open-Meteo's history begins in 1940", place="horizon.start")
    if end_s > today_s + FORECAST_DAYS * DAY_S:
        cause = f"the forecast reaches only to {format_time(today_s + FORECAST_DAYS * DAY_S)}"
        raise InputError(cause, place="horizon.end")
    if end_s > today_s + DAY_S and not forecast:
        raise InputError("lies in the future; ask for the forecast, with --forecast", place="horizon.end")
    if end_s <= today_s and forecast:
        raise InputError("lies in the past; leave out --forecast to get history", place="horizon.end")
