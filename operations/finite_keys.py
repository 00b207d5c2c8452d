"""Scoring a schedule with finite keys, beside the asymptotic count for the same protocol and blocks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..common.arrays import Floats, Ints
from ..common.errors import InputError
from ..environment.finite_key import DecoyProtocol
from ..environment.scenario import Scenario
from ..environment.weather.source import load_weather
from ..formulation.evaluator import station_levels
from ..formulation.instance import Instance
from ..formulation.schedule import Schedule, Transfer
from .flown import Flown

LENGTH_CLASSES_S = (15, 30, 60, 120, 240)
TRIM_STEP_DB = 0.5


@dataclass(frozen=True, eq=False)
class KeyCount:
    """One way of counting a schedule's keys."""

    block_keys: Floats
    station_keys: Floats
    traffic_index: Floats

    @property
    def objective(self) -> float:
        return float(self.traffic_index.sum())

    @property
    def keys(self) -> float:
        return float(self.station_keys.sum())


@dataclass(frozen=True)
class LengthClass:
    """The transfers longer than `above_s` and at most `up_to_s`, each a block of its own."""

    above_s: int
    up_to_s: int | None
    transfers: int
    without_key: int
    asymptotic_keys: float
    finite_keys: float


@dataclass(frozen=True, eq=False)
class FiniteKeys:
    """`finite` and `asymptotic` have two entries: blocks by `transfer`, and pooled by `checkpoint`."""

    instance: Instance
    """For its stations, checkpoints and notes. Its keys are those of a clear sky."""
    schedule: Schedule
    """With the keys of the scheduling model."""
    model: KeyCount
    """The paper's asymptotic rate, which the solvers maximise and to which their gap belongs."""
    finite: Mapping[str, KeyCount]
    asymptotic: Mapping[str, KeyCount]

    @property
    def counts(self) -> list[tuple[str, str, KeyCount]]:
        """Every count, with its kind and its blocks."""
        rows = [("scheduling model", "none", self.model)]
        for blocks in self.finite:
            rows += [("asymptotic", blocks, self.asymptotic[blocks]), ("finite", blocks, self.finite[blocks])]
        return rows

    @property
    def lengths_s(self) -> Ints:
        return np.array([transfer.end_s - transfer.start_s for transfer in self.schedule], dtype=np.int64)

    def by_length(self) -> list[LengthClass]:
        """What short transfers lose. Classes without a transfer are left out."""
        which = np.searchsorted(LENGTH_CLASSES_S, self.lengths_s)
        finite, asymptotic = self.finite["transfer"].block_keys, self.asymptotic["transfer"].block_keys
        return [
            LengthClass(
                above_s=(0, *LENGTH_CLASSES_S)[k],
                up_to_s=(*LENGTH_CLASSES_S, None)[k],
                transfers=int(np.sum(which == k)),
                without_key=int(np.sum(finite[which == k] == 0)),
                asymptotic_keys=float(asymptotic[which == k].sum()),
                finite_keys=float(finite[which == k].sum()),
            )
            for k in np.unique(which).tolist()
        ]


def count_finite_keys(scenario: Scenario, schedule: Sequence[Transfer]) -> FiniteKeys:
    """Count a schedule's keys under the scenario's `[finite_key]` protocol and its weather.

    Cloud blocks the beam for its share of each second, and those pulses are discarded.
    """
    try:
        protocol = DecoyProtocol(scenario.link, scenario.finite_key)
    except InputError as error:
        raise error.in_file(scenario.file) from None
    flown = Flown.of(scenario, schedule)
    instance, stations = flown.instance, len(scenario.sites)
    weather = load_weather(scenario.weather, scenario.sites, instance.start_s, instance.end_s)
    clear_s = flown.clear_share(weather)
    loss_db = scenario.link.loss_db(flown.elevation_deg, flown.range_km)
    seconds = protocol.counts(loss_db, clear_s)
    band = np.ceil(loss_db / TRIM_STEP_DB).astype(np.int64) * scenario.finite_key.trim_blocks

    # A block yields its key only once it is complete, so a transfer counts from its end.
    transfer_period = np.searchsorted(instance.checkpoints_s, [t.end_s for t in flown.schedule])
    transfer_station = np.array([instance.station_names.index(t.station) for t in flown.schedule], np.int64)
    pools = np.arange((len(instance.checkpoints_s) + 1) * stations)
    groupings = {
        "transfer": (flown.transfer, transfer_period, transfer_station),
        "checkpoint": (flown.period * stations + flown.station, pools // stations, pools % stations),
    }
    finite: dict[str, KeyCount] = {}
    asymptotic: dict[str, KeyCount] = {}
    for name, (block, period, station) in groupings.items():
        owner, (clicks, errors) = _trimmings(block, band, seconds)
        for counts in (finite, asymptotic):
            length = protocol.key_length(clicks, errors, asymptotic=counts is asymptotic)
            bits = np.zeros(len(period))
            np.maximum.at(bits, owner, length.secret_bits)
            counts[name] = _count(flown, period, station, bits / scenario.link.key_bits)

    keys = flown.clear_keys * clear_s
    transfer_keys = np.bincount(flown.transfer, keys, len(flown.schedule)).astype(np.float64)
    return FiniteKeys(
        replace(instance, notes=(f"Weather: {weather.label}", *weather.notes)),
        tuple(replace(t, keys=own) for t, own in zip(flown.schedule, transfer_keys.tolist(), strict=True)),
        replace(_count(flown, flown.period, flown.station, keys), block_keys=transfer_keys),
        finite,
        asymptotic,
    )


def _trimmings(block: Ints, band: Ints, seconds: Sequence[Floats]) -> tuple[Ints, list[Floats]]:
    """Each block cut off at each of its bands of loss: whose each cut is, and the sums of `seconds` in it."""
    bands = int(band.max(initial=0)) + 1
    cuts, cut = np.unique(block * bands + band, return_inverse=True)
    owner = cuts // bands
    firsts = np.flatnonzero(np.diff(owner)) + 1
    sums = []
    for counts in seconds:
        within = np.zeros((len(cuts), counts.shape[1]))
        np.add.at(within, cut, counts)
        sums.append(np.vstack([np.cumsum(own, axis=0) for own in np.split(within, firsts)]))
    return owner, sums


def _count(flown: Flown, period: Ints, station: Ints, keys: Floats) -> KeyCount:
    totals = flown.running_totals(period, station, keys)
    return KeyCount(keys, totals[-1], station_levels(flown.instance, totals[:-1]).min(axis=1))
