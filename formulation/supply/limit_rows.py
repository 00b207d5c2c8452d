"""The operating limits as rows, laid out for compiled code. A row counts either transfers or their slots."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import Bools, Ints, ranges
from ..instance import Instance

_EMPTY = np.zeros(0, np.int64)


class LimitRows(NamedTuple):
    """A transfer's *class*, which its station and first slot decide, says which rows it is under."""

    capacity: Ints = _EMPTY
    counts_slots: Bools = np.zeros(0, bool)
    place: Ints = _EMPTY
    """Where each row stands in the flat `LimitIndex.most`."""
    first_pass: Ints = _EMPTY
    end_pass: Ints = _EMPTY
    """No other pass has a transfer under the row."""
    classes: NDArray[np.int32] = np.zeros((0, 0), np.int32)
    """Slots × stations."""
    rows_from: Ints = _EMPTY
    rows: Ints = _EMPTY
    """Class c is under `rows[rows_from[c]:rows_from[c + 1]]`."""

    @classmethod
    def of(cls, instance: Instance, satellite: Ints, start_s: Ints, pass_start: Ints) -> "LimitRows":
        """`satellite` and `start_s` are those of each slot."""
        index, stations = instance.limit_index, len(instance.stations)
        # Stations that no limit names are alike, so the first of them stands for all.
        named = np.isin(np.arange(stations), index.station)
        distinct, column = np.unique(
            np.where(named, np.arange(stations), named.argmin()), return_inverse=True
        )
        slot, station = np.repeat(np.arange(len(start_s)), len(distinct)), np.tile(distinct, len(start_s))
        cells = satellite[slot], station, start_s[slot]
        _, example, classes = np.unique(index.stretches(*cells), True, True, axis=0)
        classes, passes = classes.ravel(), np.searchsorted(pass_start, slot, "right") - 1
        last = np.zeros(len(example), np.int64)
        np.maximum.at(last, classes, passes)

        limit, member = index.members(*(values[example] for values in cells))
        place, member = np.append(limit, limit + len(index.start_s)), np.tile(member, 2)
        is_given = np.isfinite(index.most.ravel()[place])
        member, (place, row) = member[is_given], np.unique(place[is_given], return_inverse=True)
        first_pass, end_pass = np.full(len(place), len(pass_start)), np.zeros(len(place), np.int64)
        np.minimum.at(first_pass, row, passes[example][member])
        np.maximum.at(end_pass, row, last[member] + 1)
        counts_slots = place >= len(index.start_s)
        return cls(
            capacity=(index.most.ravel()[place] // np.where(counts_slots, instance.slot_s, 1)).astype(
                np.int64
            ),
            counts_slots=counts_slots,
            place=place,
            first_pass=first_pass,
            end_pass=end_pass,
            classes=np.ascontiguousarray(classes.reshape(-1, len(distinct))[:, column], np.int32),
            rows_from=np.append(0, np.cumsum(np.bincount(member, minlength=len(example)))),
            rows=row[np.argsort(member, kind="stable")],
        )

    def members(self, station: Ints, first: Ints) -> tuple[Ints, Ints]:
        """Pairs of a row, and a transfer under it."""
        if not len(self.capacity):
            return _EMPTY, _EMPTY
        own = self.classes[first, station]
        places, transfer = ranges(self.rows_from[own], self.rows_from[own + 1])
        return self.rows[places], transfer
