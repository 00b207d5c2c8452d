"""Tell from a random sample that a scenario is too large, without working out all its windows.

These checks are one-sided: they hold only where the sample puts the size above the limit by several
standard errors. The exact count, which comes later, settles what they leave open.
"""

from collections.abc import Iterable, Iterator
from itertools import chain, islice

import numpy as np

from ...common.arrays import Floats
from ...common.errors import InputError
from ...common.times import DAY_S
from ...formulation.instance_rules import check_table_size
from ...formulation.limits import MAX_TABLE_ENTRIES
from ..link.downlinks import Downlinks
from ..scenario.scenario import Scenario
from ..weather.base import ClearSky, Weather
from .visibility import usable_at, usable_seconds

_STANDARD_ERRORS = 4
# A batch costs about as much in its times as in its stations. The counts bound the work at about a second.
_BATCH_TIMES, _BATCH_STATIONS = 8_000, 32
_FEWEST_BATCHES, _MOST_BATCHES = 8, 64
# Cloud costs more to sample, as synthetic weather is generated three weeks at a time.
_CLOUD_DAYS, _FEWEST_CLOUD_SAMPLES, _MOST_CLOUD_SAMPLES = 15, 4, 64
_TABLE_STATION_DAYS, _TABLE_MARGIN = 1_000, 1.5

_Hits = list[tuple[str, int]]
"""Stations and times at which a sample found the satellite usable."""


def has_more_seconds(scenario: Scenario, limit: int) -> bool:
    """Whether the stations' usable seconds surely add up to more than `limit`."""
    return _least_slots(scenario, 1, None, limit, []) > limit


def has_more_slots(scenario: Scenario, downlinks: Downlinks, weather: Weather, limit: int) -> bool:
    """Whether the slots that yield keys surely add up to more than `limit`."""
    hits: _Hits = []
    clear_slots = _least_slots(scenario, scenario.horizon.slot_s, downlinks, limit, hits)
    if clear_slots <= limit or isinstance(weather, ClearSky):
        return clear_slots > limit
    shares = islice(_shares_not_overcast(scenario, weather, hits), _MOST_CLOUD_SAMPLES)
    # A few fortnights can agree by chance, so take their spread as at least a tenth.
    for low, high in _intervals(shares, _FEWEST_CLOUD_SAMPLES, least_spread=0.1):
        if not low * clear_slots <= limit < high * clear_slots:
            return bool(low * clear_slots > limit)
    return False


def check_table_sample(scenario: Scenario) -> None:
    """Refuse tables of finite keys that a sample of days and satellites shows to be far too large."""
    horizon, fleet, slot_s = scenario.horizon, scenario.fleet, scenario.horizon.slot_s
    days = (horizon.end_s - horizon.start_s) // DAY_S
    sampled = max(_TABLE_STATION_DAYS // len(scenario.sites), _FEWEST_BATCHES)
    sampled, orbits, lengths = min(sampled, _MOST_BATCHES), scenario.load_orbits(), []
    if days * len(fleet) < 4 * sampled:  # The exact count is about as quick.
        return
    for k, n in enumerate(np.random.default_rng(0).integers(len(fleet), size=sampled)):
        start_s = horizon.start_s + k * days // sampled * DAY_S
        span_s, outages = (start_s, start_s + DAY_S), fleet[n].orbit.outages
        for times_s, _, _ in usable_seconds(orbits[n], scenario.sites, scenario.visibility, *span_s, outages):
            slots = np.unique(times_s // slot_s)
            lengths += np.unique(slots - np.arange(len(slots)), return_counts=True)[1].tolist()
    estimate = np.tile(np.array(lengths, np.float64), -(-days * len(fleet) // sampled))
    if (estimate * (estimate + 1) / 2).sum() > _TABLE_MARGIN * MAX_TABLE_ENTRIES:
        try:
            check_table_size(estimate, slot_s)
        except InputError as error:
            raise InputError(f"by a sample of the horizon, {error.cause}", place=error.place) from None


def _least_slots(
    scenario: Scenario, slot_s: int, downlinks: Downlinks | None, limit: int, hits: _Hits
) -> float:
    """A lower confidence bound on the slots under a clear sky, or 0 if they are within `limit`."""
    horizon, low = scenario.horizon, 0.0
    slots = range(-(-horizon.start_s // slot_s), horizon.end_s // slot_s)
    every = len(slots) * len(scenario.sites) * len(scenario.fleet)
    if every <= limit:
        return 0.0
    orbits, rng = scenario.load_orbits(), np.random.default_rng(0)

    def usable_share(n: int) -> float:
        """The share of random slots, of satellite n at random stations, whose first or last second yields."""
        satellite = scenario.fleet[n]
        starts_s = np.sort(rng.integers(slots.start, slots.stop, _BATCH_TIMES)) * slot_s
        sites = [scenario.sites[k] for k in rng.permutation(len(scenario.sites))[:_BATCH_STATIONS]]
        yields = np.zeros((len(sites), len(starts_s)), bool)
        for offset_s in {0, slot_s - 1}:
            found = usable_at(
                orbits[n], sites, scenario.visibility, starts_s + offset_s, satellite.orbit.outages
            )
            for site, row, (own, *sight) in zip(sites, yields, found, strict=True):
                row[own[downlinks.rate(site.name, satellite.name)(*sight) > 0] if downlinks else own] = True
        hits.extend(
            (sites[j].name, starts_s[k]) for j, k in rng.permutation(np.argwhere(yields))[:_BATCH_STATIONS]
        )
        return float(yields.mean())

    shares = map(usable_share, rng.integers(len(orbits), size=_MOST_BATCHES))
    first = next(shares)
    if len(orbits) == 1 and 2 * first * every <= limit:  # Most scenarios end here, after one batch.
        return 0.0
    # Satellites may differ widely, and a few of them can agree by chance.
    fewest = min(_FEWEST_BATCHES * len(orbits), _MOST_BATCHES // 2)
    for low, high in _intervals(chain([first], shares), fewest):
        if high * every <= limit:
            return 0.0
        if low * every > limit and low > 0.9 * high:
            break
    return float(low * every)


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
