"""Requests to Open-Meteo, with a cache, timeouts and bounded retries."""

import hashlib
import json
import os
import re
import time
from collections.abc import Callable
from dataclasses import dataclass
from http.client import HTTPException
from pathlib import Path
from urllib.error import HTTPError
from urllib.parse import parse_qs, urlencode, urlsplit
from urllib.request import Request, urlopen

import numpy as np

from ...common.arrays import Floats
from ...common.errors import InputError, warn
from ...common.output import write_file
from ...common.times import DAY_S, HOUR_S, to_datetime
from ...common.version import VERSION
from .places import Place

HISTORY_URL = "https://archive-api.open-meteo.com/v1/archive"
FORECAST_URL = "https://api.open-meteo.com/v1/forecast"

HISTORY_MODEL = "era5"
"""Asked for no model, the archive changes from ERA5 to IFS in 2017, and the statistics of cloud with it."""

TIMEOUT_S = 30.0
RETRY_WAITS_S = (2.0, 8.0, 30.0)
MINUTE_LIMIT_WAIT_S = 61.0
MAX_REPLY_BYTES = 5_000_000
FINAL_AFTER_S = 10 * DAY_S
"""The archive's latest days are still being filled in. Older ones are cached for good."""


@dataclass(frozen=True)
class OpenMeteo:
    url: str
    refresh: bool
    tell: Callable[[str], None]
    model: str | None = None
    """A model that the address names comes first."""

    def __post_init__(self) -> None:
        try:
            parts = urlsplit(self.url)
            usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            usable = False
        if not usable or not (self.url.isascii() and self.url.isprintable()) or " " in self.url:
            raise InputError("should be an http:// or https:// address", place="url")

    @property
    def host(self) -> str:
        """Messages name only this, since the rest of the address may hold an API key."""
        return str(urlsplit(self.url).hostname)

    def cover_percent(self, place: Place, start_s: int, end_s: int) -> Floats:
        """Each hour of the whole UTC days from `start_s` to `end_s`. NaN where the service has no value."""
        query = {
            "latitude": f"{place[0]:.4f}",
            "longitude": f"{(place[1] + 180) % 360 - 180:.4f}",
            "start_date": to_datetime(start_s).date(),
            "end_date": to_datetime(end_s - 1).date(),  # The service includes this day.
            "hourly": "cloud_cover",
            "timezone": "GMT",
            "timeformat": "unixtime",
        }
        if self.model and "models" not in parse_qs(urlsplit(self.url).query):
            query["models"] = self.model
        address = f"{self.url}{'&' if '?' in self.url else '?'}{urlencode(query)}"
        cached = cache_folder() / f"{hashlib.sha256(address.encode()).hexdigest()[:32]}.json"
        cover = None if self.refresh else _from_cache(cached, start_s, end_s)
        if cover is None:
            reply = self._get(address)
            cover = _parse(reply, start_s, end_s)
            if cover is None:
                raise InputError("the reply is not the hourly cloud cover that was asked for", self.host)
            try:
                write_file(cached, reply)
            except InputError as error:
                warn(cached.parent, f"replies are not cached: {error.cause}")
        return cover

    def _get(self, address: str) -> bytes:
        waits_s = list(RETRY_WAITS_S)
        while True:
            least_wait_s = 0.0
            try:
                return _download(address)
            except HTTPError as error:
                reason = _reason(error)
                cause = f"replied {error.code}: {reason}"
                # An hourly or daily limit outlasts any wait, and a refused request stays refused.
                if error.code < 500 and (error.code != 429 or reason.startswith(("Hourly", "Daily"))):
                    waits_s = []
                least_wait_s = MINUTE_LIMIT_WAIT_S if error.code == 429 else 0.0
            except (OSError, HTTPException, UnicodeError) as error:
                cause = f"gave no complete reply: {getattr(error, 'reason', error)}"
            if not waits_s:
                raise InputError(f"{cause} (what has arrived so far is cached)", self.host)
            wait_s = max(waits_s.pop(0), least_wait_s)
            self.tell(f"{self.host} {cause}; trying again in {wait_s:g} s")
            time.sleep(wait_s)


def call_weight(start_s: int, end_s: int) -> float:
    """What a request counts against the limits: days / 14 × variables / 10, but at least one call."""
    return max(1.0, (end_s - start_s) / (14 * DAY_S) / 10)


def history_url(forecast_url: str) -> str:
    """The archive that goes with a forecast endpoint: on the same server, or on Open-Meteo's own for it."""
    parts = urlsplit(forecast_url)
    host = re.sub(r"^(customer-)?api(?=\.open-meteo\.com$)", r"\1archive-api", parts.netloc)
    return parts._replace(netloc=host, path=re.sub(r"/forecast/?$", "/archive", parts.path)).geturl()


def cache_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "satqkd" / "open-meteo"


def _download(address: str) -> bytes:
    deadline_s = time.monotonic() + 4 * TIMEOUT_S
    reply = b""
    with urlopen(Request(address, headers={"User-Agent": f"satqkd/{VERSION}"}), timeout=TIMEOUT_S) as stream:
        while len(reply) < MAX_REPLY_BYTES and (piece := stream.read1(1 << 16)):
            reply += piece
            if time.monotonic() > deadline_s:
                raise TimeoutError("timed out")
        if stream.length and len(reply) < MAX_REPLY_BYTES:
            raise ConnectionError("the reply was cut short")
    if not reply:
        raise ConnectionError("the reply was empty")
    # The status is sent before the data are read, so an error in reading them comes under status 200.
    if failure := re.search(rb"Unexpected error while streaming data[ -~]{0,200}", reply):
        raise ConnectionError(failure[0].decode())
    return reply


def _reason(error: HTTPError) -> str:
    """The service explains an error as {"error": true, "reason": "…"}."""
    try:
        with error:
            return f"{json.loads(error.read(10_000))['reason']!s:.300}"
    except (OSError, HTTPException, ValueError, KeyError, TypeError, RecursionError):
        return str(error.reason)


def _parse(reply: bytes, start_s: int, end_s: int) -> Floats | None:
    try:
        hourly = json.loads(reply)["hourly"]
        cover = np.array(hourly["cloud_cover"], dtype=np.float64)
        times_s = list(range(start_s, end_s, HOUR_S))
        as_asked = hourly["time"] == times_s and cover.shape == (len(times_s),)
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
        return None
    return cover.clip(0, 100) if as_asked and not np.any((cover < -1) | (cover > 101)) else None


def _from_cache(path: Path, start_s: int, end_s: int) -> Floats | None:
    try:
        cover, written_s = _parse(path.read_bytes(), start_s, end_s), path.stat().st_mtime
    except OSError:
        return None
    is_final = cover is not None and written_s > end_s + FINAL_AFTER_S and not np.isnan(cover).any()
    return cover if is_final or time.time() - written_s < HOUR_S else None
