"""A sheet to print, with a page of sky plots for each station. It has no script, so it prints as it looks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..common.arrays import Floats
from ..common.times import format_time
from .page import Page, Table

_MOST_POINTS = 60
_MOST_ROWS = 8


@dataclass(frozen=True, eq=False)
class SkyTrack:
    """A satellite as a station sees it, by the second from `start_s`."""

    satellite: str
    start_s: int
    azimuth_deg: Floats
    elevation_deg: Floats
    range_km: Floats
    mask_deg: Floats
    """The least elevation at each degree of azimuth."""

    @property
    def title(self) -> str:
        start, end = (format_time(self.start_s + s) for s in (0, len(self.range_km)))
        return f"{start[:10]} {start[11:19]} to {end[11:19]} UTC, {self.satellite}".removesuffix(", ")

    @property
    def points(self) -> list[tuple[float, float]]:
        own = np.unique(np.linspace(0, len(self.range_km) - 1, _MOST_POINTS).astype(int))
        return _projected(self.azimuth_deg[own], self.elevation_deg[own])

    @property
    def skyline(self) -> list[tuple[float, float]]:
        """The mask, unless it is a circle."""
        return _projected(np.arange(360.0), self.mask_deg) if np.ptp(self.mask_deg) else []

    @property
    def table(self) -> Table:
        """The first and last seconds, and whole minutes between them."""
        seconds = len(self.range_km)
        every = 60 * -(-seconds // (60 * _MOST_ROWS))
        rows = [
            (
                format_time(self.start_s + k)[11:19],
                *(
                    f"{self.azimuth_deg[k]:.1f}°",
                    f"{self.elevation_deg[k]:.1f}°",
                    f"{self.range_km[k]:,.0f} km",
                ),
            )
            for k in sorted({0, *range(-self.start_s % 60, seconds, every), seconds - 1})
        ]
        return Table(("UTC", "Azimuth", "Elevation", "Range"), rows)


@dataclass(frozen=True, eq=False, kw_only=True)
class Sheet(Page):
    """Its one section holds tables. Each station's page is handed on alone, so it has its own warnings."""

    skies: Mapping[str, Sequence[SkyTrack]]
    own_warnings: Mapping[str, Sequence[str]]

    def __str__(self) -> str:
        return self.render("sheet.html")


def _projected(azimuth_deg: Floats, elevation_deg: Floats) -> list[tuple[float, float]]:
    """Degrees from the zenith, to the right (east) and down (south)."""
    azimuth, radius = np.radians(azimuth_deg), 90 - elevation_deg
    x, y = (radius * np.sin(azimuth)).round(1), (-radius * np.cos(azimuth)).round(1)
    return list(zip(x.tolist(), y.tolist(), strict=True))
