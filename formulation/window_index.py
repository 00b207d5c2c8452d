"""The windows of an instance as flat arrays, to find many slots at once."""

from collections.abc import Container
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..common.arrays import Floats, Ints, ranges
from .instance_fields import InstanceFields

_TICK_BITS = 36
"""A *tick* is a slot's number since 1970. The years 1900 to 2299 have fewer than 2**34 on either side."""


def address(group: Ints, tick: Ints) -> Ints:
    """One integer that sorts by group, and then by time."""
    return np.asarray((group << _TICK_BITS) + tick + (1 << (_TICK_BITS - 1)))


def group_and_tick(addresses: Ints) -> tuple[Ints, Ints]:
    return addresses >> _TICK_BITS, (addresses & ((1 << _TICK_BITS) - 1)) - (1 << (_TICK_BITS - 1))


@dataclass(frozen=True, eq=False)
class WindowIndex:
    """The windows that have slots, sorted by satellite, station and start. A *cell* is one of their slots."""

    num_stations: int
    number: Ints
    """Where each stands in `Instance.windows`."""
    satellite: Ints
    station: Ints
    first_tick: Ints
    length: Ints
    keys: Floats
    """Of every cell."""

    @classmethod
    def of(cls, instance: InstanceFields, left_out: Container[int] = ()) -> "WindowIndex":
        """Without the windows whose numbers are `left_out`, which may break any rule."""
        stations = {name: n for n, name in enumerate(instance.station_names)}
        satellites = {None: 0} | {name: s for s, name in enumerate(instance.satellites)}
        rows = [
            (0, 0, 0, 0)
            if k in left_out
            else (satellites[w.satellite], stations[w.station], w.start_s // instance.slot_s, len(w.keys))
            for k, w in enumerate(instance.windows)
        ]
        satellite, station, first_tick, length = np.array(rows, np.int64).reshape(-1, 4).T
        num_stations = len(instance.stations)
        number = np.lexsort((first_tick, station, satellite))
        number = number[length[number] > 0]
        flat = np.concatenate([np.zeros(0), *(instance.windows[w].keys for w in number.tolist())])
        return cls(
            num_stations, number, satellite[number], station[number], first_tick[number], length[number], flat
        )

    @cached_property
    def first_cell(self) -> Ints:
        """Of each window, and last the number of cells."""
        return np.concatenate([[0], np.cumsum(self.length)])

    @cached_property
    def addresses(self) -> Ints:
        return address(self.satellite * self.num_stations + self.station, self.first_tick)

    def locate(self, satellite: Ints, station: Ints, tick: Ints) -> tuple[Ints, Ints]:
        """The last window that starts by each tick, and the slots since then: huge if it is another's."""
        wanted = address(satellite * self.num_stations + station, tick)
        window = np.searchsorted(self.addresses, wanted, "right") - 1
        return window, wanted - np.append(self.addresses, -(1 << _TICK_BITS))[window]

    def cells(self, satellite: Ints, station: Ints, first_tick: Ints, end_tick: Ints) -> tuple[Ints, Ints]:
        """The cells in some spans of time, and the span of each."""
        edges = []
        for tick in (first_tick, end_tick):
            window, offset = self.locate(satellite, station, tick)
            passed = np.minimum(offset, np.append(self.length, 0)[window])
            edges.append(np.where(window < 0, 0, self.first_cell[window] + passed))
        return ranges(*edges)

    def ticks(self, cells: Ints) -> Ints:
        window = np.searchsorted(self.first_cell, cells, "right") - 1
        return np.asarray(self.first_tick[window] + cells - self.first_cell[window])
