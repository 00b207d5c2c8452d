"""The operating limits of an instance as flat arrays, to find the transfers under each at once."""

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Floats, Ints, ranges
from ..common.times import format_time
from .instance_fields import InstanceFields, Limit
from .window_index import address

ANY = -1


@dataclass(frozen=True, eq=False)
class LimitIndex:
    """In the order of `Instance.limits`. What a limit leaves open is `ANY`, or infinite."""

    num_stations: int
    satellite: Ints
    station: Ints
    start_s: Ints
    end_s: Ints
    most: Floats
    """2 × limits: the most transfers, and the most seconds."""

    @classmethod
    def of(cls, instance: InstanceFields) -> "LimitIndex":
        stations = {None: ANY} | {name: n for n, name in enumerate(instance.station_names)}
        satellites = {None: ANY} | {name: s for s, name in enumerate(instance.satellites)}
        rows = [
            (satellites[own.satellite], stations[own.station], own.start_s, own.end_s)
            for own in instance.limits
        ]
        most = np.array([(own.max_transfers, own.max_s) for own in instance.limits], float).reshape(-1, 2)
        satellite, station, start_s, end_s = np.array(rows, np.int64).reshape(-1, 4).T
        return cls(
            len(stations), satellite, station, start_s, end_s, np.where(np.isnan(most.T), np.inf, most.T)
        )

    def members(self, satellite: Ints, station: Ints, start_s: Ints) -> tuple[Ints, Ints]:
        """Pairs of a limit, and a transfer that counts against it. They come by limit, and then by start."""
        addresses = self._addresses(satellite, station, start_s).ravel()
        own = self._group(self.satellite, self.station)
        order = np.argsort(addresses, kind="stable")
        edges = (np.searchsorted(addresses[order], address(own, s)) for s in (self.start_s, self.end_s))
        places, limit = ranges(*edges)
        return limit, order[places] % max(1, len(station))

    def use(self, satellite: Ints, station: Ints, start_s: Ints, end_s: Ints) -> Floats:
        """Shaped like `most`."""
        (limit, k), count = self.members(satellite, station, start_s), len(self.start_s)
        return np.array([np.bincount(limit, amount, count) for amount in (None, (end_s - start_s)[k])], float)

    def stretches(self, satellite: Ints, station: Ints, start_s: Ints) -> Ints:
        """A row for each transfer. Those with equal rows are under the same limits."""
        own = self._group(self.satellite, self.station)
        edges = np.sort(np.append(address(own, self.start_s), address(own, self.end_s)))
        return np.searchsorted(edges, self._addresses(satellite, station, start_s), "right").T

    def _addresses(self, satellite: Ints, station: Ints, start_s: Ints) -> Ints:
        """One for each of the four kinds of limit that a transfer can be under."""
        satellites, stations = (satellite, ANY + 0 * satellite), (station, ANY + 0 * station)
        return address(np.array([self._group(s, n) for s in satellites for n in stations]), start_s)

    def _group(self, satellite: Ints, station: Ints) -> Ints:
        return (satellite + 1) * self.num_stations + station + 1


def described(limit: Limit, in_seconds: bool) -> str:
    """One of its two parts, such as "300 s of transfer to Paris from … to …"."""
    count = limit.max_transfers
    what = f"{limit.max_s:g} s of transfer" if in_seconds else f"{count:g} transfer{'s' * (count != 1)}"
    whose = (f" by {limit.satellite}" if limit.satellite else "") + (
        f" to {limit.station}" if limit.station else ""
    )
    return f"{what}{whose} from {format_time(limit.start_s)} to {format_time(limit.end_s)}"
