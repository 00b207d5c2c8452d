"""A schedule second by second, for the scores that need more than a slot's keys."""

from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ..common.arrays import Floats, Ints
from ..environment.build import build_instance
from ..environment.downlinks import Downlinks
from ..environment.geometry import build_geometry
from ..environment.scenario import Scenario
from ..environment.weather.base import ClearSky, Weather
from ..formulation.instance import Instance
from ..formulation.schedule import Schedule
from .schedules import ScheduleSource, load_valid_schedule


@dataclass(frozen=True, eq=False)
class ScheduleSeconds:
    """An entry for each second in which a transfer has its station in view, station by station."""

    instance: Instance
    """The scenario under a clear sky."""
    schedule: Schedule
    times_s: Ints
    transfer: Ints
    station: Ints
    elevation_deg: Floats
    range_km: Floats
    clear_keys: Floats
    satellite: Ints
    """Its index in the scenario's `fleet`."""

    @classmethod
    def of(cls, scenario: Scenario, source: ScheduleSource) -> "ScheduleSeconds":
        geometry = build_geometry(scenario)
        instance = build_instance(scenario, geometry, ClearSky())
        schedule, _ = load_valid_schedule(instance, source, scenario, check_keys=False)
        own_transfers = defaultdict(list)
        for k, transfer in enumerate(schedule):
            own_transfers[transfer.station, scenario.satellite(transfer.satellite).name].append(k)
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
        return cls(instance, schedule, *(np.concatenate(column) for column in zip(*parts, strict=True)))

    @property
    def period(self) -> Ints:
        """The first checkpoint that counts each second's slot; the number of checkpoints if none does."""
        slot_s = self.instance.slot_s
        return np.searchsorted(self.instance.checkpoints_s, (self.times_s // slot_s + 1) * slot_s)

    def with_weather_notes(self, *weather_notes: str) -> Instance:
        """The instance, with these notes in place of the first, which says that its sky is clear."""
        return replace(self.instance, notes=(*weather_notes, *self.instance.notes[1:]))

    def clear_share(self, weather: Weather) -> Floats:
        share = np.zeros(len(self.times_s))
        for n, name in enumerate(self.instance.station_names):
            first, last = np.searchsorted(self.station, [n, n + 1])
            if first < last:
                share[first:last] = 1 - weather.cover_percent(name, self.times_s[first:last]) / 100
        return share


def running_totals(instance: Instance, period: Ints, station: Ints, amounts: Floats) -> Floats:
    """Each station's sum of `amounts` up to each checkpoint, and in a last row up to the end."""
    shape = len(instance.checkpoints_s) + 1, len(instance.stations)
    totals = np.bincount(period * shape[1] + station, amounts, shape[0] * shape[1])
    return np.cumsum(totals.reshape(shape), axis=0, dtype=np.float64)
