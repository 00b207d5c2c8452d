"""The geometry step: each station's windows, with elevation and range by the second.

It depends on neither link nor weather, so one result serves every forecast, link design and set of weights.
"""

import hashlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import Floats, Ints
from ...common.binary import read_bytes
from ...common.errors import InputError
from ...common.progress import tracked
from ...common.times import DAY_S, as_seconds, format_time
from ..orbits.interface import Orbit
from ..orbits.local_time import describe
from ..scenario.satellites import Satellite
from ..scenario.scenario import Scenario
from ..stations.site import Site
from .sightlines import look_angles
from .size import has_more_seconds
from .visibility import usable_seconds

Samples = NDArray[np.float32]
"""Single precision halves the memory, and still holds a low orbit's range to a metre."""

MAX_STATION_SECONDS = 250_000_000  # 2 GB of samples.
# These two bound the memory that the search of one piece takes. Each piece has a cost for each station.
_PIECE_STATION_SECONDS = 2**29
_LONGEST_PIECE_S = 24 * DAY_S


@dataclass(frozen=True, eq=False)
class SampledWindow:
    """One window. Entry k of each array belongs to the second that starts at `start_s + k`."""

    station: str
    start_s: int
    end_s: int
    elevation_deg: Samples
    range_km: Samples
    satellite: str | None = None
    sight: tuple[Orbit, Site] | None = field(default=None, repr=False)

    @cached_property
    def azimuth_deg(self) -> Floats:
        """From north through east. Few links need it, so it is worked out only when asked for."""
        assert self.sight is not None
        return look_angles(*self.sight, np.arange(self.start_s, self.end_s))[0]


@dataclass(frozen=True, eq=False)
class Track:
    """All the windows of one station and one satellite in time order, with their samples concatenated."""

    station: str
    starts_s: Ints
    ends_s: Ints
    elevation_deg: Samples
    range_km: Samples
    satellite: str | None = None
    """None where there is only one."""
    sight: tuple[Orbit, Site] | None = field(default=None, repr=False)

    @property
    def windows(self) -> list[SampledWindow]:
        spans = zip(self.starts_s.tolist(), self.ends_s.tolist(), pairwise(self.offsets), strict=True)
        ends = self.satellite, self.sight
        return [
            SampledWindow(self.station, start_s, end_s, self.elevation_deg[a:b], self.range_km[a:b], *ends)
            for start_s, end_s, (a, b) in spans
        ]

    @property
    def offsets(self) -> Ints:
        """The index of each window's first sample, followed by the number of samples."""
        return np.concatenate([[0], np.cumsum(self.ends_s - self.starts_s)])

    @property
    def times_s(self) -> Ints:
        """The time of each sample."""
        shifts_s = np.repeat(self.starts_s - self.offsets[:-1], self.ends_s - self.starts_s)
        return shifts_s + np.arange(len(shifts_s))

    def between(self, start_s: int, end_s: int) -> "Track":
        if not len(self.starts_s) or start_s <= self.starts_s[0] <= self.ends_s[-1] <= end_s:
            return self
        first, last = (
            int(np.sum(np.clip(t, self.starts_s, self.ends_s) - self.starts_s)) for t in (start_s, end_s)
        )
        starts_s, ends_s = np.maximum(self.starts_s, start_s), np.minimum(self.ends_s, end_s)
        kept = starts_s < ends_s
        samples = self.elevation_deg[first:last], self.range_km[first:last]
        return Track(self.station, starts_s[kept], ends_s[kept], *samples, self.satellite, self.sight)


@dataclass(frozen=True, eq=False)
class Geometry:
    """The tracks from `start_s` up to `end_s`: for each satellite in turn, one for each station."""

    start_s: int
    end_s: int
    tracks: tuple[Track, ...]
    orbit_labels: tuple[str, ...]
    digest: str
    """A hash of everything that the tracks depend on, apart from the span."""

    def __repr__(self) -> str:
        span = f"{format_time(self.start_s)} to {format_time(self.end_s)}"
        return f"<Geometry: {sum(len(track.starts_s) for track in self.tracks):,} windows, {span}>"

    @property
    def windows(self) -> tuple[SampledWindow, ...]:
        """Every station's windows, in the order in which they open."""
        windows = (window for track in self.tracks for window in track.windows)
        return tuple(sorted(windows, key=lambda window: window.start_s))

    def between(self, start_s: int | datetime, end_s: int | datetime) -> "Geometry":
        start_s, end_s = as_seconds(start_s), as_seconds(end_s)
        if not self.start_s <= start_s <= end_s <= self.end_s:
            raise InputError("this geometry does not cover the span")
        tracks = tuple(track.between(start_s, end_s) for track in self.tracks)
        return replace(self, start_s=start_s, end_s=end_s, tracks=tracks)

    def for_scenario(self, scenario: Scenario) -> "Geometry":
        """The part within the scenario's horizon. Refuses a scenario with another geometry."""
        if self.digest != _digest(scenario):
            raise InputError("this geometry was built for another orbit, visibility or set of stations")
        return self.between(scenario.horizon.start_s, scenario.horizon.end_s)


class Piece(NamedTuple):
    """One satellite over a span of time."""

    orbit_labels: tuple[str, ...]
    tracks: Iterator[Track]
    """One for each station, worked out when it is asked for, so that only one need be in memory."""


def geometry_key(scenario: Scenario) -> str:
    """Equal for scenarios that have the same geometry, and cheap to compute."""
    return f"{_digest(scenario)}-{scenario.horizon.start_s}-{scenario.horizon.end_s}"


def build_geometry(scenario: Scenario) -> Geometry:
    """The whole horizon at once, at 8 bytes for each usable second of each station."""
    cause = f"the windows add up to over {MAX_STATION_SECONDS:,} s; take fewer days or stations"
    if has_more_seconds(scenario, MAX_STATION_SECONDS):
        raise InputError(cause, scenario.file, "horizon")
    parts: dict[tuple[str | None, str], list[Track]] = defaultdict(list)
    station_seconds = 0
    for piece in geometry_pieces(scenario):
        for track in piece.tracks:
            parts[track.satellite, track.station].append(track)
            if (station_seconds := station_seconds + len(track.range_km)) > MAX_STATION_SECONDS:
                raise InputError(cause, scenario.file, "horizon")
    tracks = tuple(_join(parts.pop(ends)) for ends in list(parts))
    return Geometry(
        scenario.horizon.start_s, scenario.horizon.end_s, tracks, piece.orbit_labels, _digest(scenario)
    )


def geometry_pieces(scenario: Scenario) -> Iterator[Piece]:
    """The horizon in consecutive pieces, cut between slots, so that memory does not grow with its length.

    Each span of time comes once for each satellite.
    """
    orbits = scenario.load_orbits()
    labels = tuple(describe(orbit, scenario.horizon.start_s) for orbit in orbits)
    pieces = list(product(piece_spans_s(scenario), zip(scenario.fleet, orbits, strict=True)))
    for span_s, (satellite, orbit) in tracked(pieces, "Finding windows"):
        yield Piece(labels, _tracks(scenario, satellite, orbit, span_s))


def _tracks(
    scenario: Scenario, satellite: Satellite, orbit: Orbit, span_s: tuple[int, int]
) -> Iterator[Track]:
    found = usable_seconds(orbit, scenario.sites, scenario.visibility, *span_s, satellite.orbit.outages)
    for site, (times_s, elevation_deg, range_km) in zip(scenario.sites, found, strict=True):
        samples = elevation_deg.astype(np.float32), range_km.astype(np.float32)
        yield Track(site.name, *merge_spans(times_s, times_s + 1), *samples, satellite.name, (orbit, site))


def piece_spans_s(scenario: Scenario) -> Iterator[tuple[int, int]]:
    horizon = scenario.horizon
    piece_s = min(_PIECE_STATION_SECONDS // len(scenario.sites), _LONGEST_PIECE_S)
    piece_s = max(piece_s // horizon.slot_s, 1) * horizon.slot_s
    cuts_s = range((horizon.start_s // piece_s + 1) * piece_s, horizon.end_s, piece_s)
    return pairwise([horizon.start_s, *cuts_s, horizon.end_s])


def run_starts(starts_s: Ints, ends_s: Ints) -> Ints:
    """The indices of the spans that do not begin where the one before them ends."""
    is_first = np.ones(len(starts_s), bool)
    np.not_equal(starts_s[1:], ends_s[:-1], out=is_first[1:])
    return is_first.nonzero()[0]


def merge_spans(starts_s: Ints, ends_s: Ints) -> tuple[Ints, Ints]:
    """Join spans, given in time order, that touch."""
    firsts = run_starts(starts_s, ends_s)
    return starts_s[firsts], np.append(ends_s[firsts[1:] - 1], ends_s[-1:])


def _join(tracks: Sequence[Track]) -> Track:
    columns = zip(*((t.starts_s, t.ends_s, t.elevation_deg, t.range_km) for t in tracks), strict=True)
    starts_s, ends_s, elevation_deg, range_km = map(np.concatenate, columns)
    spans_s = merge_spans(starts_s, ends_s)
    return Track(tracks[0].station, *spans_s, elevation_deg, range_km, tracks[0].satellite, tracks[0].sight)


def _digest(scenario: Scenario) -> str:
    place_keys = {"name", "latitude_deg", "longitude_deg", "height_m", "outages"}
    places = [
        s.model_dump(include=place_keys | {"min_elevation_deg", "azimuth_mask_deg"}) for s in scenario.sites
    ]
    orbits = [(s.name, s.orbit.model_dump(exclude={"file"})) for s in scenario.fleet]
    digest = hashlib.sha256(repr((orbits, scenario.visibility, places)).encode())
    for path in scenario.orbit_files.values():
        digest.update(read_bytes(path))
    return digest.hexdigest()[:20]
