"""The link, the key rate and the finite-key protocol between each satellite and each station."""

from collections.abc import Callable

import numpy as np

from ...common.arrays import Floats
from ...common.errors import InputError, unknown_name
from ..geometry.earth import slant_range_km
from ..scenario.scenario import Scenario
from .decoy import Link
from .finite_key import DecoyProtocol

RateFunction = Callable[[Floats, Floats], Floats]
"""Bits per second under a clear sky, from elevation (°) and range (km)."""

ELEVATIONS_DEG = np.linspace(0, 90, 181)


class Downlinks:
    """Each method takes the names in a `Track`, `Window` or `Transfer`, in which None is the first satellite.

    A station of None has the receiver under `[link]`. Construction reads any table of rates or losses.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._receivers: dict[str | None, dict[str, float]] = {s.name: s.receiver for s in scenario.sites}
        self._receivers[None] = {}
        self._rates: dict[tuple[Link, float | None], RateFunction] = {}
        self._table = None
        if scenario.link.table is not None:
            from .rate_table import read_rate_table

            self._table = read_rate_table(scenario.link.table)
        scenario.link.loss_db(90, 0)  # A faulty table of losses is refused before any long work.

    def link(self, station: str | None = None, satellite: str | None = None) -> Link:
        """`[link]`, with the satellite's own transmitter and the station's own receiver."""
        if station not in self._receivers:
            raise InputError(unknown_name("station", str(station), filter(None, self._receivers)))
        return self._scenario.satellite(satellite).link.model_copy(update=self._receivers[station])

    def rate(self, station: str | None = None, satellite: str | None = None) -> RateFunction:
        link, orbit = self.link(station, satellite), self._scenario.satellite(satellite).orbit
        if self._table is not None:
            return self._table.bits_per_s
        if link.loss_table is not None:
            return link.bits_per_s
        key = link, None if orbit.file else orbit.altitude_km
        if key not in self._rates:
            self._rates[key] = link.bits_per_s if orbit.file else _by_elevation(link, orbit.altitude_km)
        return self._rates[key]

    def protocol(self, station: str | None = None, satellite: str | None = None) -> DecoyProtocol:
        settings = self._scenario.finite_key
        if self._scenario.key_model == "finite" and "trim_blocks" not in settings.model_fields_set:
            # The solver chooses a transfer's ends, which leaves little to trim, and the table is quicker so.
            settings = settings.model_copy(update={"trim_blocks": False})
        return DecoyProtocol(self.link(station, satellite), settings)


def _by_elevation(link: Link, altitude_km: float) -> RateFunction:
    """On a circular orbit the paper tabulates the rate by elevation alone, over a spherical Earth."""
    table = link.bits_per_s(ELEVATIONS_DEG, slant_range_km(ELEVATIONS_DEG, altitude_km))
    return lambda elevation_deg, range_km: np.interp(elevation_deg, ELEVATIONS_DEG, table)
