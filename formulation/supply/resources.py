"""Resources: the rows that tie passes together, each with a capacity and each transfer's use of it.

Models state them as constraints, and the relaxation prices them with tolls. First come the slots of a
station's time, where satellites compete for it or it must pause (see `Links`), and then the operating limits
(see `LimitRows`).
"""

from typing import NamedTuple

import numpy as np

from ...common.arrays import Floats, Ints, ranges
from .links import UNCONTESTED, Links
from .slots import Runs, Slots


class Usage(NamedTuple):
    """Transfer `run[i]` uses `amount[i]` of the resource `row[i]`."""

    row: Ints
    run: Ints
    amount: Floats

    @classmethod
    def of_spans(cls, first: Ints, end: Ints) -> "Usage":
        row, run = ranges(first, end)
        return cls(row, run, np.ones(len(row)))

    def joined(self, other: "Usage") -> "Usage":
        return Usage._make(map(np.concatenate, zip(self, other, strict=True)))


class Resources:
    def __init__(self, slots: Slots, links: Links) -> None:
        self._pass_of_slot, self._links = slots.pass_of_slot, links
        self._limits = slots.limits
        self.capacity = np.append(np.ones(links.num_rows), self._limits.capacity.astype(np.float64))
        self.limit_rows = slice(links.num_rows, None)

    def __len__(self) -> int:
        return len(self.capacity)

    def usage(self, runs: Runs) -> Usage:
        return Usage.of_spans(*self.station_rows(runs)).joined(self.limit_usage(runs))

    def limit_usage(self, runs: Runs) -> Usage:
        links = self._links
        row, run = self._limits.members(runs.station, runs.first)
        slots = links.tick[runs.end[run] - 1] - links.tick[runs.first[run]] + 1.0
        return Usage(links.num_rows + row, run, np.where(self._limits.counts_slots[row], slots, 1.0))

    def names(self, rows: Ints) -> list[str]:
        first = self._links.num_rows
        return [f"telescope_{row}" if row < first else f"limit_{row - first}" for row in rows.tolist()]

    def load(self, runs: Runs, shares: Floats | None = None) -> Floats:
        """How much of each resource the transfers use together, if each is flown by its share."""
        (first, end), size = self.station_rows(runs), len(self) + 1
        load = np.cumsum(np.bincount(first, shares, size) - np.bincount(end, shares, size), dtype=float)[:-1]
        row, run, amount = self.limit_usage(runs)
        load[self.limit_rows] = np.bincount(row, amount * (1 if shares is None else shares[run]), size - 1)[
            self.limit_rows
        ]
        return load

    def station_rows(self, runs: Runs) -> tuple[Ints, Ints]:
        """The span of rows that each transfer occupies; empty where its link is uncontested."""
        links = self._links
        if not links.num_rows:
            return np.zeros_like(runs.first), np.zeros_like(runs.first)
        row_at = links.row_at[self._pass_of_slot[runs.first], runs.station]
        contested = row_at != UNCONTESTED
        opens, closes = links.tick[runs.first], links.tick[runs.end - 1] + 1 + links.pause_slots
        return contested * (row_at + opens), contested * (row_at + closes)
