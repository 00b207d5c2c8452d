"""The stations on a map of longitude and latitude, with the ground tracks of a schedule's passes."""

import warnings
from collections.abc import Sequence

import numpy as np

from ..common.arrays import Floats
from ..common.errors import InputWarning
from ..environment.geometry.earth import side_by_side
from ..environment.geometry.sightlines import ground_track
from ..environment.orbits.interface import Orbit
from ..environment.scenario.scenario import Scenario
from ..formulation.schedule import Schedule, Transfer
from .colours import INK, colours_of
from .figure import Figure, Series
from .maps import on_a_map

MOST_TRANSFERS = 600
UNNAMED = "satellite"
"""Stands for the name of a lone satellite that has none."""
_POINTS = 8


def ground_map(scenario: Scenario, schedule: Schedule) -> Figure:
    sites, orbits = scenario.sites, load_orbits(scenario)
    x = side_by_side([site.longitude_deg for site in sites])
    middle_deg = (x.min() + x.max()) / 2
    shown = schedule[:: -(-len(schedule) // MOST_TRANSFERS) or 1]
    series = []
    for name, colour in colours_of(list(orbits)).items():
        own = [t for t in shown if len(orbits) == 1 or t.satellite == name]
        if own:
            label = name if len(orbits) > 1 else "Ground track"
            series.append(Series(label, *_tracks(orbits[name], own, middle_deg), colour=colour))
    y, names = [site.latitude_deg for site in sites], [site.name for site in sites]
    series.append(Series("Stations", x, y, "labelled", INK, labels=names))
    caption = "Each line is the point below a satellite during one transfer."
    if len(shown) < len(schedule):
        caption += f" It shows {len(shown):,} of the {len(schedule):,}, spread evenly over the horizon."
    return on_a_map("map", "Stations and ground tracks", series, caption)


def load_orbits(scenario: Scenario) -> dict[str, Orbit]:
    """By the satellite's name."""
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # The build gave them.
        orbits = scenario.load_orbits()
    names = (own.name or own.orbit.name or UNNAMED for own in scenario.fleet)
    return dict(zip(names, orbits, strict=True))


def _tracks(orbit: Orbit, transfers: Sequence[Transfer], middle_deg: float) -> tuple[Floats, Floats]:
    """Longitudes and latitudes, with a gap after each transfer."""
    times_s = np.array([np.linspace(t.start_s, t.end_s, _POINTS) for t in transfers], np.int64).ravel()
    north_deg, east_deg = (own.reshape(-1, _POINTS) for own in ground_track(orbit, times_s))
    east_deg = np.unwrap(_near(east_deg, middle_deg), period=360)  # Or a track could cross the whole map.
    east, north = (np.insert(own.round(3), _POINTS, np.nan, axis=1).ravel() for own in (east_deg, north_deg))
    return east, north


def _near(longitudes_deg: Floats, middle_deg: float) -> Floats:
    return (longitudes_deg - middle_deg + 180) % 360 - 180 + middle_deg
