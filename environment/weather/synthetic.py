"""Seeded cloud with the statistics of hourly UK weather.

Each hour has one random field over the whole Earth: a sum of fixed plane waves with random amplitudes.
A station samples it where it stands, smooths it over the preceding hours, and turns the resulting normal
variable into cover. So cover depends on the seed, the place, its mean cloud and the hour alone.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import Floats, Ints
from ...common.errors import InputError, unknown_name
from ...common.times import HOUR_S
from ..stations.site import Site
from .base import Weather
from .places import position_km

WAVES = 1024
BLOCK_H = 512
"""Hours drawn at a time. It is also how far back the smoothing reaches."""
FIELD_LENGTH_KM, FIELD_SMOOTHNESS = 291.0, 0.65
"""The Matérn correlation that becomes exp(-distance / 295 km) once cover is clipped at 0 and 100%."""
COVER_KNOTS_PERCENT = (0.5, 10.5, 50.5, 89.5, 99.5)
ENGLISH_CLIMATE = (
    "The synthetic weather has England's climate at stations outside the UK that give no mean_cloud_percent."
)


@dataclass(frozen=True)
class Climate:
    """Fitted to Open-Meteo's hourly archive at ten UK points, 2021 to 2025."""

    share_below_knots: tuple[float, ...]
    """The distribution function of cover at `COVER_KNOTS_PERCENT`."""
    fast_h: float
    slow_h: float
    slow_weight: float
    shift: float = 0.0
    """Added to the normal variable, to make the climate cloudier or clearer than the one fitted."""

    def with_mean(self, mean_percent: float) -> "Climate":
        """The same spells and correlations, shifted by bisection until the mean cover is `mean_percent`."""
        if mean_percent in (0, 100):
            return replace(self, shift=np.inf if mean_percent else -np.inf)
        normal = np.linspace(-6, 6, 4_001)
        density = np.exp(-(normal**2) / 2)
        low, high = -10.0, 10.0
        for _ in range(20):
            middle = (low + high) / 2
            too_clear = np.average(self._cover(normal + middle), weights=density) < mean_percent
            low, high = (middle, high) if too_clear else (low, middle)
        return replace(self, shift=(low + high) / 2)

    def cover_percent(self, noise: Floats) -> Floats:
        """Cover for the second of two blocks of white noise."""
        return self._cover(np.convolve(noise, self._kernel, "valid")[1:] + self.shift)

    @cached_property
    def _kernel(self) -> Floats:
        lag_h = np.arange(BLOCK_H)
        kernel = np.exp(-lag_h / self.fast_h) + self.slow_weight * np.exp(-lag_h / self.slow_h)
        return np.asarray(kernel / np.linalg.norm(kernel))

    def _cover(self, normal: Floats) -> Floats:
        knots = [NormalDist().inv_cdf(share) for share in self.share_below_knots]
        return np.rint(np.interp(normal, knots, COVER_KNOTS_PERCENT, left=0, right=100))


ENGLAND = Climate((0.072, 0.147, 0.315, 0.458, 0.580), fast_h=6.43, slow_h=62.4, slow_weight=0.145)
SCOTLAND_AND_NORTHERN_IRELAND = Climate(
    (0.034, 0.080, 0.224, 0.365, 0.482), fast_h=5.41, slow_h=45.3, slow_weight=0.286
)


class SyntheticWeather(Weather):
    def __init__(self, sites: Sequence[Site], seed: int) -> None:
        self.label = f"synthetic cloud, seed {seed}"
        if not all(_near_britain(site) or site.mean_cloud_percent is not None for site in sites):
            self.notes = (ENGLISH_CLIMATE,)
        self._seed = seed
        self._numbers = {site.name: n for n, site in enumerate(sites)}
        self._climates = [_climate(site) for site in sites]
        phase = position_km([(site.latitude_deg, site.longitude_deg) for site in sites]) @ _wave_vectors().T
        # With |wave| ≤ 63, sums of 2048 products with an int8 stay below 2²⁴: exact in float32 in any order.
        self._waves = np.rint(63 * np.hstack([np.cos(phase), np.sin(phase)])).astype(np.float32)
        self._blocks: dict[int, NDArray[np.uint8]] = {}
        self._last_noise: dict[int, Floats] = {}  # The next block is smoothed over the last one's too.

    def cover_percent(self, station_name: str, times_s: Ints) -> Floats:
        if station_name not in self._numbers:
            raise InputError(unknown_name("station", station_name, self._numbers))
        hour = np.asarray(times_s).astype(np.int64, copy=False) // HOUR_S
        if not hour.size:
            return np.zeros(hour.shape)
        first = int(hour.min()) // BLOCK_H
        hour -= first * BLOCK_H
        is_wanted = np.zeros(hour.max() // BLOCK_H + 1, bool)
        is_wanted[hour // BLOCK_H] = True
        wanted = np.flatnonzero(is_wanted)
        self._generate((wanted + first).tolist())
        cover = np.zeros((wanted[-1] + 1, BLOCK_H))
        cover[wanted] = [self._blocks[first + k][self._numbers[station_name]] for k in wanted.tolist()]
        return np.asarray(cover.take(hour))

    def _generate(self, blocks: list[int]) -> None:
        for block in blocks:
            if block not in self._blocks:
                known = self._last_noise
                self._last_noise = noise = {
                    k: known[k] if k in known else self._noise(k) for k in (block - 1, block)
                }
                rows = zip(self._climates, np.hstack(list(noise.values())), strict=True)
                self._blocks[block] = np.array([c.cover_percent(row) for c, row in rows], dtype=np.uint8)

    def _noise(self, block: int) -> Floats:
        """Stations × hours: standard normal, independent between hours and correlated between stations."""
        # numpy keeps raw bits the same in every release, but not its distributions. A sum of so many
        # uniform amplitudes is normal anyway.
        bits = np.random.PCG64([block % 2**32, self._seed]).random_raw(BLOCK_H * 2 * WAVES // 8)
        amplitudes = np.asarray(bits, dtype="<u8").view(np.int8).reshape(2 * WAVES, BLOCK_H)
        field = (self._waves @ amplitudes.astype(np.float32)).astype(np.float64)
        waves = self._waves.astype(np.float64)
        # A uniform int8 has the mean -0.5 and the variance (256² - 1) / 12.
        mean, variance = -0.5 * waves.sum(axis=1), (256**2 - 1) / 12 * (waves**2).sum(axis=1)
        return np.asarray((field - mean[:, None]) / np.sqrt(variance)[:, None])


@cache
def _wave_vectors() -> Floats:
    """An even sample of the Matérn spectrum in three dimensions."""
    k = np.arange(WAVES) + 0.5
    angle = np.linspace(0, np.pi / 2, 20_001)
    # The radial density k² (1 + k²)^-(ν + 3/2), after the substitution k = tan(angle).
    density = np.sin(angle) ** 2 * np.cos(angle) ** (2 * FIELD_SMOOTHNESS - 1)
    share_within = np.cumsum(density) / density.sum()  # of wave numbers up to tan(angle) / length
    wave_number = np.tan(np.interp(k / WAVES, share_within, angle)) / FIELD_LENGTH_KM
    plastic = 1.324717957244746  # The root of x³ = x + 1, which gives the R2 low-discrepancy sequence.
    height, azimuth = k / plastic % 1, 2 * np.pi * (k / plastic**2 % 1)
    ring = np.sqrt(1 - height**2)
    return np.asarray((wave_number * np.array([ring * np.cos(azimuth), ring * np.sin(azimuth), height])).T)


def _near_britain(site: Site) -> bool:
    return 49.8 <= site.latitude_deg <= 61 and (site.longitude_deg + 8.7) % 360 <= 10.5


def _climate(site: Site) -> Climate:
    west_of_irish_sea = (site.longitude_deg + 180) % 360 - 180 < -5.3
    northern = site.latitude_deg >= (54.0 if west_of_irish_sea else 55.3)
    fitted = SCOTLAND_AND_NORTHERN_IRELAND if northern and _near_britain(site) else ENGLAND
    return fitted if site.mean_cloud_percent is None else fitted.with_mean(site.mean_cloud_percent)
