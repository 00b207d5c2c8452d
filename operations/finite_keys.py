"""Scoring a schedule with finite keys, beside the asymptotic count for the same protocol and blocks."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..common.arrays import Floats, Ints
from ..common.errors import InputError
from ..environment.finite_key import DecoyProtocol
from ..environment.inputs import Source, load_scenario
from ..environment.scenario import Scenario
from ..environment.weather.source import load_weather
from ..formulation.evaluator import station_levels
from ..formulation.instance import Instance
from .finite_keys_result import FiniteKeys, KeyCount
from .schedule_seconds import ScheduleSeconds, running_totals
from .schedules import ScheduleSource

TRIM_STEP_DB = 0.5


def count_finite_keys(scenario: Source | Scenario, schedule: ScheduleSource) -> FiniteKeys:
    """Count a schedule's keys under the scenario's `[finite_key]` protocol and its weather.

    Cloud blocks the beam for its share of each second, and those pulses are discarded.
    """
    scenario = load_scenario(scenario)
    try:
        protocol = DecoyProtocol(scenario.link, scenario.finite_key)
    except InputError as error:
        raise error.in_file(scenario.file) from None
    seconds = ScheduleSeconds.of(scenario, schedule)
    instance, stations = seconds.instance, len(scenario.sites)
    weather = load_weather(scenario.weather, scenario.sites, instance.start_s, instance.end_s)
    clear_s = seconds.clear_share(weather)
    loss_db = scenario.link.loss_db(seconds.elevation_deg, seconds.range_km)
    per_second = protocol.counts(loss_db, clear_s)
    band = np.ceil(loss_db / TRIM_STEP_DB).astype(np.int64) * scenario.finite_key.trim_blocks

    # A block yields its key only once it is complete, so a transfer counts from its end.
    transfer_period = np.searchsorted(instance.checkpoints_s, [t.end_s for t in seconds.schedule])
    transfer_station = np.array([instance.station_names.index(t.station) for t in seconds.schedule], np.int64)
    pools = np.arange((len(instance.checkpoints_s) + 1) * stations)
    groupings = {
        "transfer": (seconds.transfer, transfer_period, transfer_station),
        "checkpoint": (seconds.period * stations + seconds.station, pools // stations, pools % stations),
    }
    finite: dict[str, KeyCount] = {}
    asymptotic: dict[str, KeyCount] = {}
    for name, (block, period, station) in groupings.items():
        owner, (clicks, errors) = _trimmed_blocks(block, band, per_second)
        for counts in (finite, asymptotic):
            length = protocol.key_length(clicks, errors, asymptotic=counts is asymptotic)
            bits = np.zeros(len(period))
            np.maximum.at(bits, owner, length.secret_bits)
            counts[name] = _count(instance, period, station, bits / scenario.link.key_bits)

    keys = seconds.clear_keys * clear_s
    transfer_keys = np.bincount(seconds.transfer, keys, len(seconds.schedule)).astype(np.float64)
    return FiniteKeys(
        seconds.with_weather_notes(f"Weather: {weather.label}", *weather.notes),
        tuple(replace(t, keys=own) for t, own in zip(seconds.schedule, transfer_keys.tolist(), strict=True)),
        replace(_count(instance, seconds.period, seconds.station, keys), block_keys=transfer_keys),
        finite,
        asymptotic,
    )


def _trimmed_blocks(block: Ints, band: Ints, per_second: Sequence[Floats]) -> tuple[Ints, list[Floats]]:
    """The candidates for each block: for each band of loss, its seconds in that band or a lower one.

    Returns the block that each candidate belongs to, and each array of `per_second` summed by candidate.
    """
    bands = int(band.max(initial=0)) + 1
    cuts, cut = np.unique(block * bands + band, return_inverse=True)
    owner = cuts // bands
    firsts = np.flatnonzero(np.diff(owner)) + 1
    sums = []
    for counts in per_second:
        within = np.zeros((len(cuts), counts.shape[1]))
        np.add.at(within, cut, counts)
        sums.append(np.vstack([np.cumsum(own, axis=0) for own in np.split(within, firsts)]))
    return owner, sums


def _count(instance: Instance, period: Ints, station: Ints, keys: Floats) -> KeyCount:
    totals = running_totals(instance, period, station, keys)
    return KeyCount(keys, totals[-1], station_levels(instance, totals[:-1]).min(axis=1))
