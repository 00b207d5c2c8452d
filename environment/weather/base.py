"""What every source of weather offers, and the simplest one."""

from abc import ABC, abstractmethod

import numpy as np

from ...common.arrays import Floats, Ints
from ...common.times import HOUR_S


class Weather(ABC):
    """Cloud cover at each station. A source answers for all that it covers, not just for the horizon."""

    label: str
    """Where the numbers come from. Reports show it, so that synthetic weather never passes for real."""
    notes: tuple[str, ...] = ()
    span_s: tuple[int, int] | None = None
    """The start and end of the period that every station has, or None where there is no limit."""

    @abstractmethod
    def cover_percent(self, station_name: str, times_s: Ints) -> Floats:
        """The last observation at or before each time. A time that is not covered is an `InputError`."""

    def hourly_percent(self, station_name: str, start_s: int, end_s: int) -> tuple[Ints, Floats]:
        """Each whole hour from `start_s` to before `end_s`, and its cover.

        It is NaN outside a file and in its long gaps, whatever fills those for `cover_percent`.
        """
        times_s = np.arange(start_s + -start_s % HOUR_S, end_s, HOUR_S, dtype=np.int64)
        return times_s, self._cover_or_nan(station_name, times_s)

    def _cover_or_nan(self, station_name: str, times_s: Ints) -> Floats:
        return self.cover_percent(station_name, times_s)


class ClearSky(Weather):
    label = "clear sky"

    def cover_percent(self, station_name: str, times_s: Ints) -> Floats:
        return np.zeros(np.shape(times_s))
