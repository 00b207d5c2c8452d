"""The clear-sky windows of a scenario by night, and the instance that a plan looks ahead to."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from ...common.arrays import Floats, Ints
from ...common.times import DAY_S, format_time
from ...environment.geometry.sun import solar_noon_s
from ...environment.stations.site import Site
from ...formulation.instance import Instance, initial_keys, over_span, under_index
from ...formulation.instance_fields import Window
from ...reports.diagnosis import most_keys

OUTLOOK_S = 365 * DAY_S
MOST_NIGHTS = 366
MOST_CHECKPOINTS = 64

ClearShare = Callable[[Ints], Floats]
"""The expected share of clear sky, as times × stations."""


@dataclass(frozen=True)
class Step:
    """The nights that one plan commits. A night has the number, counted from 1970, of its evening's date."""

    nights: range
    start_s: int
    """When its first window opens."""
    end_s: int

    @property
    def label(self) -> str:
        first, last = (format_time(night * DAY_S)[:10] for night in (self.nights[0], self.nights[-1]))
        return f"the night of {first}" if first == last else f"the nights of {first} to {last}"


@dataclass(frozen=True, eq=False)
class Nights:
    """A night runs from one solar noon to the next. Only nights that can yield a key are listed, in order."""

    clear: Instance
    windows: Mapping[int, Sequence[Window]]
    thinned: Mapping[int, Sequence[Window]]
    """One night of each week, scaled to offer each station the whole week's keys."""

    @classmethod
    def of(cls, clear: Instance, sites: Sequence[Site]) -> "Nights":
        """The result's instance has no demand, which each step brings for itself."""
        clear = clear if clear.objective == "index" else under_index(clear)
        noon_s, slot_s = solar_noon_s(sites), clear.slot_s
        found: dict[int, list[Window]] = {}
        for window in clear.windows:
            first, last = ((time_s - noon_s) // DAY_S for time_s in (window.start_s, _end_s(window, slot_s)))
            for night in range(first, last + 1):
                dusk_s = noon_s + night * DAY_S  # A slot belongs to the night in which it starts.
                part = window.part(dusk_s, dusk_s + DAY_S + slot_s - 1, slot_s)
                if part and most_keys(part, clear) > 0:
                    found.setdefault(night, []).append(part)
        windows = dict(sorted(found.items()))
        weeks = (_thinned(clear, {k: windows[k] for k in week}) for _, week in groupby(windows, _week))
        return cls(clear, windows, dict(weeks))

    def steps(self, nights: int) -> list[Step]:
        """The horizon in steps of this many nights, from the first night with a window."""
        steps, origin = [], min(self.windows, default=0)
        for _, group in groupby(self.windows, lambda night: (night - origin) // nights):
            own = list(group)
            start_s = min(window.start_s for window in self.windows[own[0]])
            end_s = max(_end_s(window, self.clear.slot_s) for window in self.windows[own[-1]])
            steps.append(Step(range(own[0], own[-1] + 1), start_s, end_s))
        return steps

    def of_step(self, step: Step) -> list[Window]:
        return [window for night in step.nights for window in self.windows.get(night, ())]

    def expected(self, step: Step, stock_keys: Floats, clear_share: ClearShare) -> Instance:
        """The instance of the step alone."""
        under = self._under(self.of_step(step), clear_share)
        return over_span(self.clear, step.start_s, step.end_s, under, stock_keys, MOST_CHECKPOINTS)

    def outlook(
        self, committed: Instance, step: Step, clear_share: ClearShare, detailed_s: int, end_s: int
    ) -> Instance:
        """`committed`, and the nights after it up to `end_s`: thinned after the week of `detailed_s`."""
        end_s, last = max(end_s, step.end_s), step.nights[-1]
        detailed = [night for night, own in self.windows.items() if own[0].start_s < detailed_s]
        week = _week(max([last, *detailed]))
        nights = [own for night, own in self.windows.items() if last < night and _week(night) <= week]
        nights += [own for night, own in self.thinned.items() if _week(night) > week]
        parts = (window.part(step.end_s, end_s, self.clear.slot_s) for own in nights for window in own)
        windows = (*committed.windows, *self._under(filter(None, parts), clear_share))
        # The step's own limits say what its past has left of them.
        limits = [*committed.limits, *(own for own in self.clear.limits if own.start_s >= step.end_s)]
        stock_keys = initial_keys(committed)
        return over_span(
            self.clear, step.start_s, end_s, windows, stock_keys, MOST_CHECKPOINTS, limits=limits
        )

    def _under(self, windows: Iterable[Window], clear_share: ClearShare) -> tuple[Window, ...]:
        """The windows with their expected keys, except those that full cloud closes."""
        if not (windows := list(windows)):
            return ()
        times_s = [w.start_s + self.clear.slot_s * np.arange(len(w.keys)) for w in windows]
        shares = np.split(clear_share(np.concatenate(times_s)), np.cumsum([len(own) for own in times_s]))
        column = {name: n for n, name in enumerate(self.clear.station_names)}
        own = ((w, share[:, column[w.station]]) for w, share in zip(windows, shares, strict=False))
        return tuple(_scaled(window, share) for window, share in own if share.any())


def _thinned(clear: Instance, week: Mapping[int, Sequence[Window]]) -> tuple[int, list[Window]]:
    offers = {night: dict.fromkeys(clear.station_names, 0.0) for night in week}
    for night, windows in week.items():
        for window in windows:
            offers[night][window.station] += most_keys(window, clear)
    # The night that reaches the most stations, and among equals the one nearest to Thursday.
    chosen = max(week, key=lambda k: (sum(map(bool, offers[k].values())), -abs(k - 7 * _week(k))))
    scales = (
        sum(own[w.station] for own in offers.values()) / offers[chosen][w.station] for w in week[chosen]
    )
    return chosen, [_scaled(w, np.full(len(w.keys), s)) for w, s in zip(week[chosen], scales, strict=True)]


def _scaled(window: Window, factors: Floats) -> Window:
    """Each slot's keys times its factor, and each transfer's times the mean of its slots' factors.

    So a share of clear sky counts as the chance of a clear pass. Hourly cover is mostly near 0 or 100%,
    and the finite key of the mean cover would write off passes that often yield one.
    """
    table = window.transfer_keys
    if table is not None:
        slots, sums = np.arange(len(factors)), np.append(0, np.cumsum(factors))
        ends = np.minimum(slots[:, None] + slots + 1, len(slots))
        table = table * (sums[ends] - sums[:-1, None]) / (slots + 1)
    return Window(window.station, window.start_s, window.keys * factors, table, window.satellite)


def _end_s(window: Window, slot_s: int) -> int:
    return window.start_s + len(window.keys) * slot_s


def _week(night: int) -> int:
    """Weeks of nights from Monday to Sunday. Night 0 began on a Thursday."""
    return (night + 3) // 7
