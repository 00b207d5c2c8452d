"""Tell from a random sample that a scenario is too large, without working out all its windows.

These checks are one-sided: they hold only where the sample puts the size above the limit by several
standard errors. The exact count, which comes later, settles what they leave open.
"""

from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from ..common.arrays import Floats, Ints
from ..common.times import DAY_S
from .orbits.interface import Orbit
from .rates import RateFunction
from .scenario import Scenario
from .visibility import usable_at
from .weather.base import ClearSky, Weather

_STANDARD_ERRORS = 4
# A batch costs about as much in its times as in its stations. The counts bound the work at about a second.
_BATCH_TIMES, _BATCH_STATIONS = 8_000, 32
_FEWEST_BATCHES, _MOST_BATCHES = 8, 64
# Cloud costs more to sample, as synthetic weather is generated three weeks at a time.
_CLOUD_DAYS, _FEWEST_CLOUD_SAMPLES, _MOST_CLOUD_SAMPLES = 15, 4, 64

_Hits = list[tuple[str, int]]
"""Stations and times at which a sample found the satellite usable."""


def has_more_seconds(scenario: Scenario, limit: int) -> bool:
    """Whether the stations' usable seconds surely add up to more than `limit`."""
    return _least_slots(scenario, 1, None, limit, []) > limit


def has_more_slots(scenario: Scenario, bits_per_s: RateFunction, weather: Weather, limit: int) -> bool:
    """Whether the slots that yield keys surely add up to more than `limit`."""
    hits: _Hits = []
    clear_slots = _least_slots(scenario, scenario.horizon.slot_s, bits_per_s, limit, hits)
    if clear_slots <= limit or isinstance(weather, ClearSky):
        return clear_slots > limit
    shares = islice(_shares_not_overcast(scenario, weather, hits), _MOST_CLOUD_SAMPLES)
    # A few fortnights can agree by chance, so take their spread as at least a tenth.
    for low, high in _intervals(shares, _FEWEST_CLOUD_SAMPLES, least_spread=0.1):
        if not low * clear_slots <= limit < high * clear_slots:
            return bool(low * clear_slots > limit)
    return False


def _least_slots(
    scenario: Scenario, slot_s: int, bits_per_s: RateFunction | None, limit: int, hits: _Hits
) -> float:
    """A lower confidence bound on the slots under a clear sky, or 0 if they are within `limit`."""
    horizon, low = scenario.horizon, 0.0
    slots = range(-(-horizon.start_s // slot_s), horizon.end_s // slot_s)
    every = len(slots) * len(scenario.sites)
    if every <= limit:
        return 0.0
    orbit, rng = scenario.orbit.load(horizon.start_s, horizon.end_s), np.random.default_rng(0)
    batches_s = (
        np.sort(rng.integers(slots.start, slots.stop, _BATCH_TIMES)) * slot_s for _ in range(_MOST_BATCHES)
    )
    shares = (
        _usable_share(scenario, orbit, starts_s, slot_s, bits_per_s, rng, hits) for starts_s in batches_s
    )
    for low, high in _intervals(shares, _FEWEST_BATCHES):
        if high * every <= limit:
            return 0.0
        if low * every > limit and low > 0.9 * high:
            break
    return float(low * every)


def _usable_share(
    scenario: Scenario,
    orbit: Orbit,
    starts_s: Ints,
    slot_s: int,
    bits_per_s: RateFunction | None,
    rng: np.random.Generator,
    hits: _Hits,
) -> float:
    """The share of these slots, at some random stations, whose first or last second yields."""
    sites = [scenario.sites[n] for n in rng.permutation(len(scenario.sites))[:_BATCH_STATIONS]]
    yields = np.zeros((len(sites), len(starts_s)), bool)
    for offset_s in {0, slot_s - 1}:
        found = usable_at(orbit, sites, scenario.visibility, starts_s + offset_s)
        for n, (own, elevation_deg, range_km) in enumerate(found):
            yields[n, own if bits_per_s is None else own[bits_per_s(elevation_deg, range_km) > 0]] = True
    hits += [(sites[n].name, starts_s[k]) for n, k in rng.permutation(np.argwhere(yields))[:_BATCH_STATIONS]]
    return float(yields.mean())


def _shares_not_overcast(scenario: Scenario, weather: Weather, hits: _Hits) -> Iterator[float]:
    """For random hits: the share of the days around it on which that time of day is not wholly clouded."""
    for k in np.random.default_rng(0).permutation(len(hits)):
        station, time_s = hits[k]
        times_s = time_s + DAY_S * (np.arange(_CLOUD_DAYS) - _CLOUD_DAYS // 2)
        times_s = times_s[(times_s >= scenario.horizon.start_s) & (times_s < scenario.horizon.end_s)]
        yield float(np.mean(weather.cover_percent(station, times_s) < 100))


def _intervals(samples: Iterable[float], fewest: int, least_spread: float = 0) -> Iterator[Floats]:
    """The confidence interval of the mean, after each sample from the `fewest` on."""
    seen = []
    for sample in samples:
        seen.append(sample)
        if len(seen) >= fewest:
            error = max(float(np.std(seen, ddof=1)), least_spread) / np.sqrt(len(seen))
            yield np.mean(seen) + _STANDARD_ERRORS * error * np.array([-1, 1])
