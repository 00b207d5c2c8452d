"""A schedule in the form that the annealer edits: each pass cut into segments, with no idle time.

A segment is a transfer and the switch after it, so a pass reaches one switch beyond its last slot.
More keys never lower the index, so some best schedule has this form.
"""

from typing import NamedTuple

import numpy as np

from ...common.arrays import Ints
from ...formulation.grid import IDLE
from ..compiled import compiled, hot


class Segments(NamedTuple):
    """Segment i of pass p has index `origin[p] + i`, and ends where the next index starts."""

    origin: Ints
    length: Ints
    """The number of segments in each pass."""
    start: Ints
    station: Ints

    def copy(self) -> "Segments":
        return Segments(self.origin, self.length.copy(), self.start.copy(), self.station.copy())


@compiled
def segments_of(assignment: Ints, pass_start: Ints, switch_slots: int) -> Segments:
    """Each transfer is stretched over the idle time around it."""
    origin = pass_start[:-1] + np.arange(len(pass_start) - 1)
    size = len(assignment) + len(origin)
    segments = Segments(
        origin, np.zeros(len(origin), np.int64), np.zeros(size, np.int64), np.zeros(size, np.int64)
    )
    for p in range(len(origin)):
        end = origin[p]
        for slot in range(pass_start[p], pass_start[p + 1]):
            if assignment[slot] != IDLE:
                end = _append(segments, origin[p], end, slot, assignment[slot], switch_slots)
        end = max(end, origin[p] + 1)
        segments.start[origin[p]], segments.start[end] = pass_start[p], pass_start[p + 1] + switch_slots
        segments.length[p] = end - origin[p]
    return segments


@compiled
def assignment_of(segments: Segments, switch_slots: int) -> Ints:
    assignment = np.full(len(segments.start) - len(segments.origin), IDLE, np.int64)
    for p in range(len(segments.origin)):
        for i in range(segments.origin[p], segments.origin[p] + segments.length[p]):
            for slot in range(segments.start[i], segments.start[i + 1] - switch_slots):
                assignment[slot] = segments.station[i]
    return assignment


@hot
def copy_pass(source: Segments, target: Segments, p: int) -> None:
    target.length[p] = source.length[p]
    for i in range(source.origin[p], source.origin[p] + source.length[p] + 1):
        target.start[i], target.station[i] = source.start[i], source.station[i]


@hot
def overwrite(
    current: Segments,
    draft: Segments,
    p: int,
    switch_slots: int,
    start: int,
    split: int,
    end: int,
    first: int,
    second: int,
) -> None:
    """Draft pass p anew, with `first` from `start` to `split`, and `second` from there to `end`."""
    origin = current.origin[p]
    last = origin + current.length[p]
    i = origin
    while i < last and current.start[i] < start:
        draft.start[i], draft.station[i] = current.start[i], current.station[i]
        i += 1
    filled = _append(draft, origin, i, start, first, switch_slots)
    if end > split:
        filled = _append(draft, origin, filled, split, second, switch_slots)
    for j in range(max(i - 1, origin), last):
        if current.start[j + 1] > end:
            filled = _append(
                draft, origin, filled, max(end, current.start[j]), current.station[j], switch_slots
            )
    if filled > origin + 1 and current.start[last] - draft.start[filled - 1] <= switch_slots:
        filled -= 1
    draft.start[filled], draft.length[p] = current.start[last], filled - origin


@hot
def _append(segments: Segments, origin: int, end: int, start: int, station: int, switch_slots: int) -> int:
    """Add a segment at index `end`, and return the new end. It absorbs one that is all switch."""
    if end > origin and segments.station[end - 1] == station:
        return end
    if end > origin and start - segments.start[end - 1] <= switch_slots:
        if end > origin + 1 and segments.station[end - 2] == station:
            return end - 1
        segments.station[end - 1] = station
        return end
    segments.start[end], segments.station[end] = start, station
    return end + 1
