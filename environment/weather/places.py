"""Positions on a spherical Earth, which is exact enough for weather."""

import numpy as np
from numpy.typing import ArrayLike

from ...common.arrays import Floats

EARTH_RADIUS_KM = 6371.0  # The mean radius.

Place = tuple[float, float]
"""Latitude and longitude in degrees."""


def position_km(places: ArrayLike) -> Floats:
    """Cartesian coordinates of places, whose last axis is latitude and longitude."""
    latitude, longitude = np.moveaxis(np.radians(np.asarray(places, dtype=np.float64)), -1, 0)
    axes = np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)
    return np.asarray(EARTH_RADIUS_KM * np.stack(axes, axis=-1))


def distance_km(place: ArrayLike, others: ArrayLike) -> Floats:
    """Great-circle distance."""
    chord_km = np.linalg.norm(position_km(others) - position_km(place), axis=-1)
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(1, chord_km / (2 * EARTH_RADIUS_KM))))


def place_name(place: Place) -> str:
    """Such as `51.5N 0.25W`."""
    latitude, longitude = place[0], (place[1] + 180) % 360 - 180
    north, east = "S" if latitude < 0 else "N", "W" if longitude < 0 else "E"
    return f"{abs(latitude):.7g}{north} {abs(longitude):.7g}{east}"
