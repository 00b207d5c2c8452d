"""Scoring a schedule with finite keys, beside the asymptotic count for the same protocol and blocks."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..common.arrays import Floats, Ints
from ..environment.inputs import Source, load_scenario
from ..environment.scenario import Scenario
from ..formulation.evaluator import station_levels
from ..formulation.instance import Instance
from .finite_blocks import Detections
from .finite_keys_result import FiniteKeys, KeyCount
from .schedule_seconds import ScheduleSeconds, running_totals
from .schedule_weather import ScheduleWeather
from .schedules import GivenSchedule, ScheduleSource


def count_finite_keys(
    scenario: Source | Scenario, schedule: ScheduleSource, *, forecast_files: Source | Sequence[Source] = ()
) -> FiniteKeys:
    """Count a schedule's keys under the scenario's `[finite_key]` protocol and its weather, or a forecast.

    Cloud blocks the beam for its share of each second, and those pulses are discarded.
    """
    scenario = load_scenario(scenario)
    given = GivenSchedule.read(schedule)
    weather = ScheduleWeather(scenario, given.stated, forecast_files)
    seconds = ScheduleSeconds.of(scenario, given, weather)
    detections, clear_share = Detections.of(scenario, seconds), seconds.clear_share(weather)
    instance, model, stations = seconds.instance, seconds.evaluation, len(scenario.sites)
    pools = np.arange((len(instance.checkpoints_s) + 1) * stations)
    groupings = {
        "transfer": (seconds.transfer, *seconds.transfer_ends),
        "checkpoint": (seconds.period * stations + seconds.station, pools // stations, pools % stations),
    }
    finite: dict[str, KeyCount] = {}
    asymptotic: dict[str, KeyCount] = {}
    for name, (block, period, station) in groupings.items():
        for counts in (finite, asymptotic):
            keys = detections.keys(block, len(period), clear_share, asymptotic=counts is asymptotic)
            counts[name] = _count(instance, period, station, keys)
    return FiniteKeys(
        instance,
        tuple(
            replace(t, keys=own) for t, own in zip(given.stated, model.transfer_keys.tolist(), strict=True)
        ),
        KeyCount(model.transfer_keys, model.station_keys, model.traffic_index),
        finite,
        asymptotic,
        scenario.key_model == "finite",
        bool(detections.protocols[0].settings.trim_blocks),
    )


def _count(instance: Instance, period: Ints, station: Ints, keys: Floats) -> KeyCount:
    totals = running_totals(instance, period, station, keys)
    return KeyCount(keys, totals[-1], station_levels(instance, totals[:-1]).min(axis=1))
