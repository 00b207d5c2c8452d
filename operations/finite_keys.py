"""Scoring a schedule with finite keys, beside the asymptotic count for the same protocol and blocks."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..common.arrays import Floats, Ints
from ..common.errors import InputError
from ..environment.downlinks import Downlinks
from ..environment.inputs import Source, load_scenario
from ..environment.scenario import Scenario
from ..environment.weather.source import load_weather
from ..formulation.evaluator import station_levels
from ..formulation.instance import Instance
from .finite_keys_result import FiniteKeys, KeyCount
from .schedule_seconds import ScheduleSeconds, running_totals
from .schedules import ScheduleSource


def count_finite_keys(scenario: Source | Scenario, schedule: ScheduleSource) -> FiniteKeys:
    """Count a schedule's keys under the scenario's `[finite_key]` protocol and its weather.

    Cloud blocks the beam for its share of each second, and those pulses are discarded.
    """
    scenario = load_scenario(scenario)
    try:
        downlinks = Downlinks(scenario)
        protocols = [downlinks.protocol(satellite=satellite.name) for satellite in scenario.fleet]
    except InputError as error:
        raise error.in_file(scenario.file) from None
    seconds = ScheduleSeconds.of(scenario, schedule)
    instance, stations = seconds.instance, len(scenario.sites)
    weather = load_weather(scenario.weather, scenario.sites, instance.start_s, instance.end_s)
    clear_s = seconds.clear_share(weather)
    per_second, band = np.zeros((2, len(clear_s), 3)), np.zeros(len(clear_s), np.int64)
    link = seconds.station * len(protocols) + seconds.satellite
    for own in np.split(np.arange(len(link)), np.flatnonzero(np.diff(link)) + 1) if len(link) else ():
        n, s = divmod(link[own[0]], len(protocols))
        protocol = downlinks.protocol(scenario.sites[n].name, scenario.fleet[s].name)
        loss_db = protocol.link.loss_db(seconds.elevation_deg[own], seconds.range_km[own])
        per_second[:, own], band[own] = protocol.counts(loss_db, clear_s[own]), protocol.bands(loss_db)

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
        # Satellites share no raw key, so each distils its own part of a pool.
        owner, (clicks, errors) = _trimmed_blocks(
            block * len(protocols) + seconds.satellite, band, list(per_second)
        )
        for counts in (finite, asymptotic):
            bits = np.zeros((len(period), len(protocols)))
            for s, protocol in enumerate(protocols):
                own = np.flatnonzero(owner % len(protocols) == s)
                length = protocol.key_length(clicks[own], errors[own], asymptotic=counts is asymptotic)
                np.maximum.at(bits.ravel(), owner[own], length.secret_bits)
            counts[name] = _count(instance, period, station, bits.sum(axis=1) / scenario.link.key_bits)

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
