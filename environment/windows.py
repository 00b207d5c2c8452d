"""A scenario's windows as a list, for people to read."""

from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import numpy as np

from ..common.output import write_csv
from ..common.times import format_time
from .geometry import geometry_pieces
from .scenario import Scenario


@dataclass(frozen=True)
class WindowSummary:
    """Usable seconds from `start_s` up to but not including `end_s`."""

    station: str
    start_s: int
    end_s: int
    max_elevation_deg: float
    min_range_km: float


class WindowList(tuple[WindowSummary, ...]):
    _HEADER = ("station", "start", "end", "max_elevation_deg", "min_range_km")

    def __repr__(self) -> str:
        return f"WindowList({len(self):,} windows)"

    def rows(self) -> list[dict[str, object]]:
        return [dict(zip(self._HEADER, cells, strict=True)) for cells in self._cells()]

    def write(self, path: str | PathLike[str]) -> None:
        """The CSV file of `satqkd windows`."""
        rounded = ((*text, f"{deg:.3f}", f"{km:.2f}") for *text, deg, km in self._cells())
        write_csv(Path(path), self._HEADER, rounded)

    def _cells(self) -> list[tuple[str, str, str, float, float]]:
        return [
            (w.station, format_time(w.start_s), format_time(w.end_s), w.max_elevation_deg, w.min_range_km)
            for w in self
        ]


def list_windows(scenario: Scenario) -> WindowList:
    """Every window, whatever the weather, in the order in which they open."""
    found: dict[str, list[WindowSummary]] = {site.name: [] for site in scenario.sites}
    for piece in geometry_pieces(scenario):
        for track in piece.tracks:
            own, firsts = found[track.station], track.offsets[:-1]
            highest_deg = np.maximum.reduceat(track.elevation_deg, firsts)
            nearest_km = np.minimum.reduceat(track.range_km, firsts)
            columns = (column.tolist() for column in (track.starts_s, track.ends_s, highest_deg, nearest_km))
            for row in zip(*columns, strict=True):
                window = WindowSummary(track.station, *row)
                own.append(_joined(own.pop(), window) if own and own[-1].end_s == window.start_s else window)
    return WindowList(sorted((w for own in found.values() for w in own), key=lambda w: w.start_s))


def _joined(head: WindowSummary, tail: WindowSummary) -> WindowSummary:
    return replace(
        head,
        end_s=tail.end_s,
        max_elevation_deg=max(head.max_elevation_deg, tail.max_elevation_deg),
        min_range_km=min(head.min_range_km, tail.min_range_km),
    )
