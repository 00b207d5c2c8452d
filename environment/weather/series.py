"""One place's record of cloud cover, as read from a file."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from ...common.arrays import Floats, Ints
from ...common.errors import InputError, warn
from ...common.times import DAY_S, HOUR_S, format_time
from .places import Place


@dataclass(frozen=True, eq=False)
class CloudSeries:
    """Observations, which `in_time_order` sorts, without repeats or missing values."""

    name: str
    path: Path
    times_s: Ints
    cover_percent: Floats
    durations_s: Ints
    """How long each value holds, or 0 where the file does not say."""
    place: Place | None = None
    named: bool = True
    """False if the file gave no name, so that `name` is the file's own."""
    reading: str = ""
    """The provider, unit and zone that the reader took."""
    credit: str = ""
    file_names: tuple[str, ...] = ()
    """The files, without their suffixes, that hold this series alone. A station may go by one of them."""

    @cached_property
    def step_s(self) -> int:
        """How long an observation stands for: the usual spacing, from an hour to a day."""
        steps_s = np.sort(np.diff(self.times_s))
        return int(np.clip(steps_s[(len(steps_s) - 1) // 2], HOUR_S, DAY_S)) if len(steps_s) else HOUR_S

    @property
    def holds_s(self) -> Ints:
        return np.where(self.durations_s > 0, self.durations_s, self.step_s)

    @cached_property
    def span_s(self) -> tuple[int, int]:
        return int(self.times_s[0]), int(self.times_s[-1] + self.holds_s[-1])

    @cached_property
    def gaps_s(self) -> tuple[Ints, Ints]:
        """The starts and ends of the periods without observations. Half a step of delay is no gap."""
        ends_s = (self.times_s + self.holds_s)[:-1]
        before = np.flatnonzero(self.times_s[1:] - ends_s > self.step_s / 2)
        return ends_s[before], self.times_s[before + 1]

    def in_time_order(self, lines: Ints | None = None, last_wins: bool = False) -> "CloudSeries":
        """Two values for one time are an error, unless the provider issues corrections (`last_wins`)."""
        rows = np.flatnonzero(~np.isnan(self.cover_percent))
        rows = rows[np.argsort(self.times_s[rows], kind="stable")]
        times_s, cover = self.times_s[rows], self.cover_percent[rows]
        repeated = np.diff(times_s) == 0
        clashes = np.flatnonzero(repeated & (np.abs(np.diff(cover)) > 1e-6))
        if len(clashes):
            k = clashes[0]
            cause = f"{self.name!r} has both {cover[k]:g}% and {cover[k + 1]:g}% at {format_time(times_s[k])}"
            if not last_wins:
                place = None if lines is None else f"lines {lines[rows[k]]} and {lines[rows[k + 1]]}"
                advice = "drop one, set `time_zone` if times are local, or `place_column` if places differ"
                raise InputError(f"{cause}; {advice}", self.path, place)
            warn(self.path, f"{cause}; the later row counts ({len(clashes)} in all)")
        rows = rows[np.append(~repeated, True)[: len(rows)]]
        times_s, cover, durations_s = self.times_s[rows], self.cover_percent[rows], self.durations_s[rows]
        return replace(self, times_s=times_s, cover_percent=cover, durations_s=durations_s)


def file_stem(path: Path) -> str:
    """`York` for `York.csv.gz`."""
    return path.name.removesuffix(".gz").rsplit(".", 1)[0]
