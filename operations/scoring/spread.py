"""How much a fixed schedule's result depends on the weather."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count, islice
from pathlib import Path
from typing import Any

import numpy as np

from ...common.arrays import Floats
from ...common.calls import entry_point
from ...common.errors import InputError
from ...common.output import Writable
from ...common.times import DAY_S, HOUR_S, format_time
from ...environment.caveats import WEATHER, notes_without
from ...environment.geometry.sun import solar_noon_s
from ...environment.inputs import Source, input_files, load_scenario
from ...environment.scenario.scenario import Scenario
from ...environment.weather.base import ClearSky, Weather
from ...environment.weather.source import load_weather
from ...environment.weather.synthetic import SyntheticWeather
from ...formulation.instance import Instance
from ...formulation.schedule import Schedule
from ...reports.answer import in_own_unit
from ..arguments import whole_number
from ..schedules import GivenSchedule, ScheduleSource
from .finite_blocks import Detections
from .schedule_seconds import ScheduleSeconds, running_totals, score_totals

PERCENTILES = (5, 50, 95)
BLOCK_DAYS = 7
SEASON_DAYS = 30
FEWEST_CHOICES = 10


@dataclass(frozen=True, eq=False)
class Spread(Writable):
    """The first axis of each array is the sample."""

    _written_by = "operations.scoring.spread_report"

    instance: Instance
    """For its stations, checkpoints and notes. Its keys are those of a clear sky."""
    traffic_index: Floats
    station_keys: Floats
    schedule: Schedule = ()
    inputs: Sequence[Path] = ()
    is_plan: bool = False
    """The schedule is a plan's file, whose objective means nothing and is not shown."""
    scores: Floats | None = None
    """The instance's objective. Without them, that is the sum of the index."""

    @property
    def objective(self) -> Floats:
        return np.asarray(self.traffic_index.sum(axis=1)) if self.scores is None else self.scores

    @property
    def percentiles(self) -> dict[str, list[float]]:
        """The 5th, 50th and 95th of each total. Each is taken alone, so they do not add up."""
        unit = in_own_unit(self.instance)
        totals = {
            "objective": self.objective,
            **(
                {unit[0]: self.objective * unit[1]}
                if unit
                else {"last traffic index": self.traffic_index[:, -1]}
            ),
            "keys": self.station_keys.sum(axis=1),
        }
        for name, keys in zip(self.instance.station_names, self.station_keys.T, strict=True):
            totals[f"keys at {name}"] = keys
        return {name: np.percentile(values, PERCENTILES).tolist() for name, values in totals.items()}

    def __repr__(self) -> str:
        return f"<Spread for {self.instance.name}: {len(self.objective):,} samples>"

    def rows(self) -> list[dict[str, Any]]:
        """The rows of spread.csv."""
        columns = ("quantity", *(f"p{p}" for p in PERCENTILES))
        return [dict(zip(columns, (name, *own), strict=True)) for name, own in self.percentiles.items()]


@entry_point
def sample_spread(
    scenario: Source | Scenario, schedule: ScheduleSource, *, samples: int = 200, seed: int = 0
) -> Spread:
    """Score one schedule, unchanged, under many samples of weather.

    They are drawn from the scenario's weather files if it has any, and are synthetic otherwise.
    """
    samples, seed = whole_number("samples", samples, 1, 100_000), whole_number("seed", seed, 0)
    scenario, given = load_scenario(scenario), GivenSchedule.read(schedule)
    seconds = ScheduleSeconds.of(scenario, given, ClearSky())
    rng = np.random.default_rng(seed)
    if scenario.weather.files:
        start_s = scenario.horizon.start_s
        record = load_weather(scenario.weather, scenario.sites, start_s, start_s)
        label = f"blocks of {BLOCK_DAYS} days, drawn by season from the {record.label}"
        shares = _bootstrap(scenario, seconds, record, rng)
    else:
        label = "synthetic weather"
        seeds = (int(rng.integers(2**32, 2**62)) for _ in count())  # Above any likely seed of a scenario.
        shares = (seconds.clear_share(SyntheticWeather(scenario.sites, own)) for own in seeds)
    weather_note = f"{WEATHER} {samples:,} samples (seed {seed}) of {label}"
    notes = weather_note, *notes_without(WEATHER, seconds.instance.notes)
    instance = replace(seconds.instance, notes=notes)
    if scenario.key_model == "finite":
        detections, (period, station) = Detections.of(scenario, seconds), seconds.transfer_ends
        keys = (detections.keys(seconds.transfer, len(period), share) for share in shares)
    else:
        period, station = seconds.period, seconds.station
        keys = (seconds.clear_keys * share for share in shares)
    totals = np.array([running_totals(instance, period, station, own) for own in islice(keys, samples)])
    scores, traffic_index = map(np.array, zip(*(score_totals(instance, own) for own in totals), strict=True))
    inputs = input_files(scenario, schedule)
    return Spread(instance, traffic_index, totals[:, -1], seconds.schedule, inputs, given.is_plan, scores)


def _bootstrap(
    scenario: Scenario, seconds: ScheduleSeconds, record: Weather, rng: np.random.Generator
) -> Iterator[Floats]:
    """Samples of each second's clear share, by a seasonal moving-block bootstrap of the record.

    A block of days starts at local noon, and is drawn for all stations together.
    """
    assert record.span_s is not None
    noon_s = solar_noon_s(scenario.sites) // HOUR_S * HOUR_S
    first_day, last_day = ((time_s - noon_s) // DAY_S for time_s in record.span_s)
    span_s = noon_s + first_day * DAY_S, noon_s + (max(first_day, last_day) + 1) * DAY_S
    cover = np.array([record.hourly_percent(site.name, *span_s)[1] for site in scenario.sites])
    gaps_before = np.concatenate([[0], np.cumsum(np.isnan(cover).any(axis=0))])[::24]
    gapless = np.flatnonzero(gaps_before[BLOCK_DAYS:] == gaps_before[:-BLOCK_DAYS])

    origin_s = scenario.horizon.start_s - (scenario.horizon.start_s - noon_s) % DAY_S
    block, hour = np.divmod((seconds.times_s - origin_s) // HOUR_S, 24 * BLOCK_DAYS)
    blocks, block = np.unique(block, return_inverse=True)
    choices = []
    for start_s in (origin_s + blocks * BLOCK_DAYS * DAY_S).tolist():
        apart_days = (first_day + gapless - (start_s - noon_s) // DAY_S + 182.625) % 365.25 - 182.625
        choices.append(gapless[np.abs(apart_days) <= SEASON_DAYS])
        if len(choices[-1]) < FEWEST_CHOICES:
            cause = (
                f"has too few unbroken weeks within {SEASON_DAYS} days of the season of "
                f"{format_time(start_s)[:10]} to sample from; give a longer record, or synthetic weather"
            )
            raise InputError(cause, scenario.weather.files[0])
    while True:
        days = np.array([rng.choice(own) for own in choices], dtype=np.int64)
        yield 1 - cover[seconds.station, 24 * days[block] + hour] / 100
