"""What a further satellite or station changes, as an interval that holds for the best schedules."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from .candidates import NOBODY
from .daily import consumes, daily_factor
from .designs import ADDED, count_key
from .sweep_row import SweepRow
from .words import describe


@dataclass(frozen=True, eq=False)
class Increment:
    """The change in the best steady index, or keys a day, for each satellite added or for the one station.

    Each design's optimum lies between its schedule and its bound, so their difference lies between
    these ends. An end is None where a bound is missing.
    """

    before: SweepRow
    after: SweepRow
    others: str
    """The other varied values, which both designs share."""

    @property
    def satellites_added(self) -> int:
        return self.after.satellites - self.before.satellites

    @property
    def adds_a_customer(self) -> bool:
        return len(self.after.weights) > len(self.before.weights)

    @property
    def at_least(self) -> float | None:
        return self._change(self.after.objective, self.before.bound)

    @property
    def at_most(self) -> float | None:
        change = self._change(self.after.bound, self.before.objective)
        # Without the new customer's transfers, any schedule has at least the same least store.
        only_takes = self.adds_a_customer and self.before.frame.objective != "served"
        return min(change or 0.0, 0.0) if only_takes else change

    def row(self) -> dict[str, object]:
        return {
            "value": self.after.value,
            "compared_with": self.before.value,
            "satellites_added": self.satellites_added,
            "station_added": None if self.satellites_added else self.after.values[ADDED],
            "at_least": self.at_least,
            "at_most": self.at_most,
        }

    def _change(self, after: float | None, before: float | None) -> float | None:
        """Under `draw`, in the keys of the customers that were there before."""
        if after is None or before is None:
            return None
        change, frame = (after - before) / max(self.satellites_added, 1), self.before.frame
        return change * daily_factor(frame) if consumes(frame) else self.before.solved.score.per_week(change)


def by_fleet_size(rows: Sequence[SweepRow]) -> dict[str, list[SweepRow]]:
    """Designs that differ only in their number of satellites, smallest first, under their other values."""
    key = count_key([row.values for row in rows])
    groups = _groups(rows, key) if key else {}
    return {others: sorted(own, key=lambda row: row.satellites) for others, own in groups.items()}


def satellite_increments(rows: Sequence[SweepRow]) -> list[Increment]:
    return [
        Increment(before, after, others)
        for others, own in by_fleet_size(rows).items()
        for before, after in pairwise(own)
        if after.satellites > before.satellites and _comparable(before, after)
    ]


def station_increments(rows: Sequence[SweepRow]) -> list[Increment]:
    """Designs come in the order in which they were made, with the unchanged network first."""
    groups = _groups((row for row in rows if ADDED in row.values), ADDED)
    return [
        Increment(first, row, others)
        for others, (first, *rest) in groups.items()
        if first.values[ADDED] == NOBODY
        for row in rest
        if _comparable(first, row)
    ]


def _comparable(before: SweepRow, after: SweepRow) -> bool:
    """An interval needs schedules, and at least one bound."""
    bounded = before.bound is not None or after.bound is not None
    return bounded and before.objective is not None and after.objective is not None


def _groups(rows: Iterable[SweepRow], along: str) -> dict[str, list[SweepRow]]:
    groups = defaultdict(list)
    for row in rows:
        groups[describe({key: value for key, value in row.values.items() if key != along})].append(row)
    return groups
