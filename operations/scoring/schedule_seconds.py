"""A schedule second by second, for the scores that need more than a slot's keys."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import product

import numpy as np

from ...common.arrays import Floats, Ints
from ...environment.geometry.tracks import build_geometry
from ...environment.link.decoy import Link
from ...environment.link.downlinks import Downlinks
from ...environment.scenario.scenario import Scenario
from ...environment.weather.base import Weather
from ...formulation.evaluator import Evaluation, as_columns
from ...formulation.instance import Instance, by_store
from ...formulation.objectives import valuation_type
from ...formulation.objectives.index import station_levels
from ...formulation.schedule import Schedule
from ..schedules import GivenSchedule
from ..spans import satellite_of, schedule_span


@dataclass(frozen=True, eq=False)
class ScheduleSeconds:
    """An entry for each second in which a transfer has its station in view, station by station."""

    instance: Instance
    """With only the windows from the first transfer to the last."""
    schedule: Schedule
    evaluation: Evaluation
    link: Link
    times_s: Ints
    transfer: Ints
    station: Ints
    elevation_deg: Floats
    range_km: Floats
    clear_keys: Floats
    satellite: Ints
    """Its index in the scenario's `fleet`."""

    @classmethod
    def of(cls, scenario: Scenario, given: GivenSchedule, weather: Weather) -> "ScheduleSeconds":
        schedule, geometry = given.stated, build_geometry(schedule_span(scenario, given.stated))
        instance = given.instance_under(scenario, weather, geometry)
        evaluation = given.evaluate(instance, scenario)
        own_transfers = defaultdict(list)
        for k, transfer in enumerate(schedule):
            own_transfers[transfer.station, satellite_of(scenario, transfer).name].append(k)
        downlinks, stations, parts = Downlinks(scenario), len(scenario.sites), []
        for n, s in product(range(stations), range(len(scenario.fleet))):
            track = geometry.tracks[s * stations + n]
            times_s, ends = track.times_s, (track.station, track.satellite)
            spans_s = [(schedule[k].start_s, schedule[k].end_s) for k in own_transfers[ends]]
            owner = np.full(len(times_s), -1)
            for k, span_s in zip(own_transfers[ends], spans_s, strict=True):
                owner[slice(*np.searchsorted(times_s, span_s))] = k
            own = np.flatnonzero(owner >= 0)
            sight = track.elevation_deg[own].astype(np.float64), track.range_km[own].astype(np.float64)
            keys = downlinks.rate(*ends)(*sight) / scenario.link.key_bits
            parts.append((times_s[own], owner[own], np.full(len(own), n), *sight, keys, np.full(len(own), s)))
        return cls(
            instance, schedule, evaluation, scenario.link, *map(np.concatenate, zip(*parts, strict=True))
        )

    @property
    def period(self) -> Ints:
        """The first checkpoint that counts each second's slot; the number of checkpoints if none does."""
        slot_s = self.instance.slot_s
        return np.searchsorted(self.instance.checkpoints_s, (self.times_s // slot_s + 1) * slot_s)

    @property
    def transfer_ends(self) -> tuple[Ints, Ints]:
        """The period and the station of each transfer. A block yields its key only once it is complete."""
        transfers = as_columns(self.instance, self.schedule)
        return np.searchsorted(self.instance.checkpoints_s, transfers.end_s), transfers.station

    def clear_share(self, weather: Weather) -> Floats:
        share = np.zeros(len(self.times_s))
        for n, name in enumerate(self.instance.station_names):
            first, last = np.searchsorted(self.station, [n, n + 1])
            if first < last:
                share[first:last] = 1 - weather.cover_percent(name, self.times_s[first:last]) / 100
        return share ** self.link.cloud_paths(self.elevation_deg)


def running_totals(instance: Instance, period: Ints, station: Ints, amounts: Floats) -> Floats:
    """Each station's sum of `amounts` up to each checkpoint, and in a last row up to the end."""
    shape = len(instance.checkpoints_s) + 1, len(instance.stations)
    totals = np.bincount(period * shape[1] + station, amounts, shape[0] * shape[1])
    return np.cumsum(totals.reshape(shape), axis=0, dtype=np.float64)


def score_totals(instance: Instance, totals: Floats) -> tuple[float, Floats]:
    """The instance's objective and the traffic index, from `running_totals` of keys."""
    received = by_store(instance, totals)
    deliveries = by_store(instance, np.diff(totals, axis=0, prepend=0.0))
    objective = valuation_type(instance).score(instance, deliveries).objective
    return objective, station_levels(instance, received[:-1]).min(axis=1)
