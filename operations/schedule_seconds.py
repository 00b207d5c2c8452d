"""A schedule second by second, for the scores that need more than a slot's keys."""

from dataclasses import dataclass, replace

import numpy as np

from ..common.arrays import Floats, Ints
from ..environment.build import build_instance
from ..environment.geometry import build_geometry
from ..environment.rates import rate_function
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

    @classmethod
    def of(cls, scenario: Scenario, source: ScheduleSource) -> "ScheduleSeconds":
        geometry = build_geometry(scenario)
        instance = build_instance(scenario, geometry, ClearSky())
        schedule, _ = load_valid_schedule(instance, source, scenario, check_keys=False)
        starts_s = np.array([transfer.start_s for transfer in schedule], dtype=np.int64)
        # A second before the first transfer looks up entry -1, so that entry matches no station.
        ends_s = np.array([*(transfer.end_s for transfer in schedule), instance.start_s])
        stations = np.array([*(instance.station_names.index(t.station) for t in schedule), -1])
        parts = []
        for n, track in enumerate(geometry.tracks):
            times_s = track.times_s
            transfer = np.searchsorted(starts_s, times_s, "right") - 1
            own = (stations[transfer] == n) & (times_s < ends_s[transfer])
            parts.append((times_s[own], transfer[own], track.elevation_deg[own], track.range_km[own]))
        times_s, transfer, *samples = (np.concatenate(column) for column in zip(*parts, strict=True))
        elevation_deg, range_km = (column.astype(np.float64) for column in samples)
        keys = rate_function(scenario)(elevation_deg, range_km) / scenario.link.key_bits
        return cls(instance, schedule, times_s, transfer, stations[transfer], elevation_deg, range_km, keys)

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
