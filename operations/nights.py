"""The clear-sky passes of a scenario by night, and the instance that a plan looks ahead to."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ..common.arrays import Floats, Ints
from ..common.times import DAY_S
from ..environment.stations.site import Site
from ..formulation.continuation import extended
from ..formulation.grid import Grid
from ..formulation.instance import Instance, Window
from ..formulation.schedule import Schedule

OUTLOOK_S = 365 * DAY_S
MOST_NIGHTS = 366
MOST_CHECKPOINTS = 64

ClearShare = Callable[[Ints], Floats]
"""The expected share of clear sky, as times × stations."""


def solar_noon_s(sites: Sequence[Site]) -> int:
    """Seconds after 00:00 UTC, by mean solar time at the middle of the network."""
    middle = np.exp(1j * np.radians([site.longitude_deg for site in sites])).sum()
    return int(round(DAY_S * (0.5 - np.angle(middle) / (2 * np.pi))) % DAY_S)


@dataclass(frozen=True, eq=False)
class Nights:
    """A night runs from one solar noon to the next, and holds the passes that open in it."""

    clear: Grid
    night: Ints
    """The night of each slot, counted from 1970."""
    thinned_keys: Floats
    """`clear.keys` with one night for each week, scaled to offer each station the whole week's keys."""

    @classmethod
    def of(cls, clear: Instance, sites: Sequence[Site]) -> "Nights":
        grid = Grid.of(clear)
        opens_s = grid.slot_start_s[grid.pass_start[:-1]]
        night = ((opens_s - solar_noon_s(sites)) // DAY_S)[grid.pass_of_slot]
        thinned = np.zeros(grid.keys.shape)
        for week in np.unique(_week(night)):
            inside = np.flatnonzero(_week(night) == week)
            offers = {k: grid.keys[inside[night[inside] == k]].sum(axis=0) for k in np.unique(night[inside])}
            total = np.sum(list(offers.values()), axis=0)
            # The night that reaches the most stations, and among equals the one nearest to Thursday.
            chosen = max(offers, key=lambda k: (np.count_nonzero(offers[k]), -abs(k - 7 * week)))
            scale = np.divide(total, offers[chosen], out=np.zeros(len(total)), where=offers[chosen] > 0)
            thinned[night == chosen] = grid.keys[night == chosen] * scale
        return cls(grid, night, thinned)

    def steps(self, nights: int) -> list[slice]:
        """The slots, cut into the ranges that one plan each commits, of this many nights.

        A step starts at the pass with the most keys of its first night, since a fresh forecast is worth the
        most there. The first step also takes any passes before that one.
        """
        firsts = self.clear.pass_start[:-1]
        offers = np.bincount(self.clear.pass_of_slot, self.clear.keys.max(axis=1))
        ranked = firsts[np.lexsort((-offers, self.night[firsts]))]
        days, best = np.unique(self.night[ranked], return_index=True)
        cuts = ranked[best][np.flatnonzero(np.diff((days - days[:1]) // nights)) + 1].tolist()
        return [slice(a, b) for a, b in pairwise([0, *cuts, len(self.night)]) if a < b]

    def expected_keys(self, slots: slice, clear_share: ClearShare) -> Floats:
        return self.clear.keys[slots] * clear_share(self.clear.slot_start_s[slots])

    def schedule(self, assignment: Ints, instance: Instance) -> Schedule:
        """The transfers of an assignment, with the keys that `instance` gives them."""
        return extended(instance, (), self.clear.schedule(assignment), instance.end_s)

    def outlook(
        self, step: slice, stock_keys: Floats, clear_share: ClearShare, detailed_s: int, end_s: int
    ) -> Instance:
        """The instance from the step to `end_s`, with `thinned_keys` after the week of `detailed_s`."""
        grid, whole = self.clear, self.clear.instance
        start_s = int(grid.slot_start_s[step.start])
        end_s = max(end_s, int(grid.slot_start_s[step.stop - 1]) + whole.slot_s)
        detailed = max(step.stop, int(np.searchsorted(grid.slot_start_s, detailed_s)))
        detailed = int(np.searchsorted(_week(self.night), _week(self.night[detailed - 1]), "right"))
        last = int(np.searchsorted(grid.slot_start_s, end_s - whole.slot_s, "right"))
        keys = np.vstack([grid.keys[:detailed], self.thinned_keys[detailed:]])
        slots = step.start + np.flatnonzero(keys[step.start : last].any(axis=1))
        times_s = grid.slot_start_s[slots]
        keys = keys[slots] * clear_share(times_s)
        cuts = [0, *(np.flatnonzero(np.diff(times_s) > whole.slot_s) + 1).tolist(), len(slots)]
        checkpoints_s = [*(t for t in whole.checkpoints_s if start_s < t < end_s), end_s]
        stride = -(-len(checkpoints_s) // MOST_CHECKPOINTS)
        return replace(
            whole,
            start_s=start_s,
            end_s=end_s,
            checkpoints_s=tuple(checkpoints_s[::-stride][::-1]),  # Counted from the end, which must stay.
            stations=tuple(
                replace(station, initial_keys=own)
                for station, own in zip(whole.stations, stock_keys.tolist(), strict=True)
            ),
            windows=tuple(
                _window(whole.station_names[n], times_s[a:b], keys[a:b, n])
                for a, b in pairwise(cuts)
                for n in np.flatnonzero(keys[a:b].any(axis=0)).tolist()
            ),
        )


def _window(station: str, times_s: Ints, keys: Floats) -> Window:
    useful = np.flatnonzero(keys)
    return Window(station, int(times_s[useful[0]]), keys[useful[0] : useful[-1] + 1])


def _week(night: Ints) -> Ints:
    """Weeks of nights from Monday to Sunday. Night 0 began on a Thursday."""
    return (night + 3) // 7
