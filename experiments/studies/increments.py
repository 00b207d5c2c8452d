"""What a further satellite or station changes, as an interval that holds for the best schedules."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from .candidates import NOBODY
from .designs import ADDED, count_key
from .sweep_row import SweepRow


@dataclass(frozen=True, eq=False)
class Increment:
    """The change in the best steady index, for each satellite added, or for the one station.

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
    def at_least(self) -> float | None:
        return self._change(self.after.steady_index, self.before.steady_index_bound)

    @property
    def at_most(self) -> float | None:
        change = self._change(self.after.steady_index_bound, self.before.steady_index)
        # Without the new station's transfers, any schedule serves the old network at least as well.
        return change if self.satellites_added else min(change or 0.0, 0.0)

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
        return None if after is None or before is None else (after - before) / max(self.satellites_added, 1)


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
    bounded = before.steady_index_bound is not None or after.steady_index_bound is not None
    return bounded and before.steady_index is not None and after.steady_index is not None


def _groups(rows: Iterable[SweepRow], along: str) -> dict[str, list[SweepRow]]:
    groups = defaultdict(list)
    for row in rows:
        groups[", ".join(f"{key} = {value}" for key, value in row.values.items() if key != along)].append(row)
    return groups
