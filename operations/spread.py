"""How much a fixed schedule's result depends on the weather."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count, islice

import numpy as np

from ..common.arrays import Floats
from ..common.errors import InputError
from ..common.times import DAY_S, HOUR_S, format_time
from ..environment.scenario import Scenario
from ..environment.weather.base import Weather
from ..environment.weather.source import load_weather
from ..environment.weather.synthetic import SyntheticWeather
from ..formulation.evaluator import station_levels
from ..formulation.instance import Instance
from ..formulation.schedule import Transfer
from .flown import Flown
from .nights import solar_noon_s

PERCENTILES = (5, 50, 95)
DEFAULT_SAMPLES = 200
BLOCK_DAYS = 7
SEASON_DAYS = 30
FEWEST_CHOICES = 10


@dataclass(frozen=True, eq=False)
class Spread:
    """The first axis of each array is the sample."""

    instance: Instance
    """For its stations, checkpoints and notes. Its keys are those of a clear sky."""
    traffic_index: Floats
    station_keys: Floats

    @property
    def objective(self) -> Floats:
        return np.asarray(self.traffic_index.sum(axis=1))

    @property
    def percentiles(self) -> dict[str, list[float]]:
        """The 5th, 50th and 95th of each total. Each is taken alone, so they do not add up."""
        totals = {
            "objective": self.objective,
            "last traffic index": self.traffic_index[:, -1],
            "keys": self.station_keys.sum(axis=1),
        }
        for name, keys in zip(self.instance.station_names, self.station_keys.T, strict=True):
            totals[f"keys at {name}"] = keys
        return {name: np.percentile(values, PERCENTILES).tolist() for name, values in totals.items()}


def sample_spread(
    scenario: Scenario, schedule: Sequence[Transfer], *, samples: int = DEFAULT_SAMPLES, seed: int = 0
) -> Spread:
    """Fly one schedule, unchanged, through many weathers.

    They are drawn from the scenario's weather files if it has any, and are synthetic otherwise.
    """
    if not 1 <= samples <= 100_000 or seed < 0:
        raise InputError("samples should be 1 to 100,000, and seed 0 or more")
    flown, rng = Flown.of(scenario, schedule), np.random.default_rng(seed)
    if scenario.weather.files:
        start_s = scenario.horizon.start_s
        record = load_weather(scenario.weather, scenario.sites, start_s, start_s)
        label = f"blocks of {BLOCK_DAYS} days, drawn by season from the {record.label}"
        shares = _resampled(scenario, flown, record, rng)
    else:
        label = "synthetic weather"
        seeds = (int(rng.integers(2**32, 2**62)) for _ in count())  # None is the scenario's own.
        shares = (flown.clear_share(SyntheticWeather(scenario.sites, own)) for own in seeds)
    period = flown.period
    totals = np.array(
        [flown.running_totals(period, flown.station, flown.clear_keys * s) for s in islice(shares, samples)]
    )
    instance = replace(flown.instance, notes=(f"Weather: {samples:,} samples (seed {seed}) of {label}",))
    return Spread(instance, station_levels(instance, totals[:, :-1]).min(axis=2), totals[:, -1])


def _resampled(
    scenario: Scenario, flown: Flown, record: Weather, rng: np.random.Generator
) -> Iterator[Floats]:
    """Clear shares of the seconds flown. A block keeps its hour of the day, and its stations together."""
    assert record.span_s is not None
    noon_s = solar_noon_s(scenario.sites) // HOUR_S * HOUR_S
    first_day, last_day = ((time_s - noon_s) // DAY_S for time_s in record.span_s)
    span_s = noon_s + first_day * DAY_S, noon_s + (max(first_day, last_day) + 1) * DAY_S
    cover = np.array([record.hourly_percent(site.name, *span_s)[1] for site in scenario.sites])
    gaps_before = np.concatenate([[0], np.cumsum(np.isnan(cover).any(axis=0))])[::24]
    whole = np.flatnonzero(gaps_before[BLOCK_DAYS:] == gaps_before[:-BLOCK_DAYS])

    origin_s = scenario.horizon.start_s - (scenario.horizon.start_s - noon_s) % DAY_S
    block, hour = np.divmod((flown.times_s - origin_s) // HOUR_S, 24 * BLOCK_DAYS)
    blocks, block = np.unique(block, return_inverse=True)
    choices = []
    for start_s in (origin_s + blocks * BLOCK_DAYS * DAY_S).tolist():
        apart_days = (first_day + whole - (start_s - noon_s) // DAY_S + 182.625) % 365.25 - 182.625
        choices.append(whole[np.abs(apart_days) <= SEASON_DAYS])
        if len(choices[-1]) < FEWEST_CHOICES:
            cause = (
                f"has too few unbroken weeks within {SEASON_DAYS} days of the season of "
                f"{format_time(start_s)[:10]} to sample from; give a longer record, or synthetic weather"
            )
            raise InputError(cause, scenario.weather.files[0])
    while True:
        days = np.array([rng.choice(own) for own in choices], dtype=np.int64)
        yield 1 - cover[flown.station, 24 * days[block] + hour] / 100
