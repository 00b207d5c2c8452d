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
        return cls(
            len(stations), *np.array(rows, np.int64).reshape(-1, 4).T, np.nan_to_num(most.T, nan=np.inf)
        )

    def members(self, satellite: Ints, station: Ints, start_s: Ints) -> tuple[Ints, Ints]:
        """Pairs of a limit, and a transfer that counts against it. They come by limit, and then by start."""
        groups = [
            self._group(s, n) for s in (satellite, ANY + 0 * satellite) for n in (station, ANY + 0 * station)
        ]
        addresses, own = address(np.array(groups), start_s).ravel(), self._group(self.satellite, self.station)
        order = np.argsort(addresses, kind="stable")
        edges = (np.searchsorted(addresses[order], address(own, s)) for s in (self.start_s, self.end_s))
        places, limit = ranges(*edges)
        return limit, order[places] % max(1, len(station))

    def use(self, satellite: Ints, station: Ints, start_s: Ints, end_s: Ints) -> Floats:
        """Shaped like `most`."""
        (limit, k), count = self.members(satellite, station, start_s), len(self.start_s)
        return np.array([np.bincount(limit, amount, count) for amount in (None, (end_s - start_s)[k])], float)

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
