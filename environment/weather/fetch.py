"""Real history or a forecast for a network, as a weather file. Nothing else here uses the network."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from os import PathLike
from pathlib import Path

import numpy as np

from ...common.binary import read_bytes
from ...common.errors import InputError, warn
from ...common.output import csv_text, make_folder, write_file
from ...common.times import DAY_S, HOUR_S, format_time, parse_time, to_datetime
from ..stations.site import Site
from . import open_meteo
from .providers import OPEN_METEO_CREDIT

FORECAST_DAYS = 16
FORECAST_PAST_DAYS = 92
"""The service allows 93. One less keeps a fetch that runs past midnight within that."""
HISTORY_DELAY_DAYS = 7
"""ERA5 is published five days late, and Open-Meteo takes it in once a day."""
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
    today_s = now_s - now_s % DAY_S
    history_end_s = today_s - HISTORY_DELAY_DAYS * DAY_S
    _check_period(start_s, end_s, today_s, forecast)
    if not forecast:
        forecast_from_s, kind = end_s, "history"
    elif start_s >= today_s - FORECAST_PAST_DAYS * DAY_S:
        forecast_from_s, kind = start_s, "forecast"
    else:
        forecast_from_s, kind = history_end_s, f"history until {format_time(history_end_s)}, then forecast"
    forecasts = open_meteo.OpenMeteo(open_meteo.FORECAST_URL if url is None else url, refresh, tell)
    own_archive = url and (open_meteo.history_url(url) if forecast else url)
    archive = open_meteo.OpenMeteo(
        own_archive or open_meteo.HISTORY_URL, refresh, tell, open_meteo.HISTORY_MODEL
    )
    make_folder(path.parent)
    mark = f"# {OPEN_METEO_CREDIT}\n"
    if path.is_file() and read_bytes(path, first=len(mark)) not in (b"", mark.encode()):
        raise InputError("exists, and is not from an earlier fetch; choose another name", path)
    # A request for each station and calendar year: a longer horizon or one more station reuses the rest.
    years = range(to_datetime(start_s).year + 1, to_datetime(end_s - 1).year + 1)
    edges_s = sorted({start_s, *(parse_time(f"{year}-01-01") for year in years), forecast_from_s, end_s})
    requests = [(archive if a < forecast_from_s else forecasts, a, b) for a, b in pairwise(edges_s)]
    advice = "" if forecast or end_s <= history_end_s else "; the last week needs --with-forecast"
    times = [format_time(time_s) for time_s in range(start_s, end_s, HOUR_S)]
    pieces = [f"{mark}# Hourly {kind}, saved {format_time(now_s)}\n"]
    calls = len(sites) * sum(open_meteo.call_weight(a, b) for _, a, b in requests)
    tell(f"This counts as {calls:,.1f} calls against Open-Meteo's limits, less what is in the cache.")
    for n, site in enumerate(sites):
        tell(f"{site.name} ({n + 1} of {len(sites)})")
        place = site.latitude_deg, site.longitude_deg
        cover = np.concatenate([service.cover_percent(place, a, b) for service, a, b in requests])
        missing = np.isnan(cover)
        if missing.all():
            raise InputError(f"has no {kind} for {site.name} in this period{advice}", requests[0][0].host)
        if missing.any():
            first = times[missing.argmax()]
            warn(path, f"{site.name} has no value for {missing.sum()} h, first at {first}{advice}")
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
        raise InputError(
            "lies in the future; ask for the forecast, with --with-forecast", place="horizon.end"
        )
    if end_s <= today_s - HISTORY_DELAY_DAYS * DAY_S and forecast:
        raise InputError("lies in the past; leave out --with-forecast to get history", place="horizon.end")
