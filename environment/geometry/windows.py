"""A scenario's windows as a list, for people to read."""

from collections import defaultdict
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import numpy as np

from ...common.errors import InputError
from ...common.output import csv_text, write_file
from ...common.times import format_time
from ..inputs import Source, input_files, load_scenario
from ..scenario.scenario import Scenario
from .size import has_more_seconds
from .tracks import geometry_pieces

MAX_LISTED_SECONDS = 2_000_000_000  # About seven million windows of a low orbit.


@dataclass(frozen=True)
class WindowSummary:
    """Usable seconds from `start_s` up to but not including `end_s`."""

    station: str
    start_s: int
    end_s: int
    max_elevation_deg: float
    min_range_km: float
    satellite: str | None = None


class WindowList(tuple[WindowSummary, ...]):
    inputs: tuple[Path, ...] = ()

    def __repr__(self) -> str:
        return f"WindowList({len(self):,} windows)"

    def rows(self) -> list[dict[str, object]]:
        header = self._header()
        return [dict(zip(header, _cells(window), strict=False)) for window in self]

    def write(self, path: str | PathLike[str]) -> None:
        """The CSV file of `satqkd windows`."""
        header = self._header()
        rows = ((*text, f"{deg:.3f}", f"{km:.2f}", name) for *text, deg, km, name in map(_cells, self))
        write_file(path, csv_text(header, (row[: len(header)] for row in rows)), self.inputs)

    def _header(self) -> tuple[str, ...]:
        several = bool(self) and self[0].satellite is not None
        return ("station", "start", "end", "max_elevation_deg", "min_range_km", *["satellite"] * several)


def _cells(w: WindowSummary) -> tuple[str, str, str, float, float, str | None]:
    times = format_time(w.start_s), format_time(w.end_s)
    return w.station, *times, w.max_elevation_deg, w.min_range_km, w.satellite


def list_windows(scenario: Source | Scenario) -> WindowList:
    """When each station can use the satellite, to the second and in order, whatever the weather."""
    scenario = load_scenario(scenario)
    if has_more_seconds(scenario, MAX_LISTED_SECONDS):
        cause = (
            f"the windows add up to over {MAX_LISTED_SECONDS:,} s; take fewer days, stations or satellites"
        )
        raise InputError(cause, scenario.file, "horizon")
    found: dict[tuple[str | None, str], list[WindowSummary]] = defaultdict(list)
    for piece in geometry_pieces(scenario):
        for track in piece.tracks:
            own, firsts = found[track.satellite, track.station], track.offsets[:-1]
            highest_deg = np.maximum.reduceat(track.elevation_deg, firsts)
            nearest_km = np.minimum.reduceat(track.range_km, firsts)
            columns = (column.tolist() for column in (track.starts_s, track.ends_s, highest_deg, nearest_km))
            for start_s, end_s, elevation_deg, range_km in zip(*columns, strict=True):
                window = WindowSummary(
                    track.station, start_s, end_s, elevation_deg, range_km, track.satellite
                )
                own.append(_joined(own.pop(), window) if own and own[-1].end_s == window.start_s else window)
    windows = WindowList(sorted((w for own in found.values() for w in own), key=lambda w: w.start_s))
    windows.inputs = input_files(scenario)
    return windows


def _joined(head: WindowSummary, tail: WindowSummary) -> WindowSummary:
    return replace(
        head,
        end_s=tail.end_s,
        max_elevation_deg=max(head.max_elevation_deg, tail.max_elevation_deg),
        min_range_km=min(head.min_range_km, tail.min_range_km),
    )
