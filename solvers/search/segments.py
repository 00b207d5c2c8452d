"""A schedule in the form that the annealer edits: each pass cut into segments, with no idle time.

A segment is time for one station and the switch after it, so a pass reaches one switch beyond its last slot.
Its transfer is the best that fits inside: more time never yields fewer keys, even where a longer transfer
would. Transfers are fitted around those of other passes, so the segments are always a valid schedule.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import Bools, Ints
from ...common.compiled import compiled, hot
from ...formulation.supply.links import Links
from ...formulation.supply.slots import IDLE
from ..passes.clashes import clashing_slots
from ..passes.transfers import best_inside, next_run

NO_PASS = -1
SEGMENT = np.dtype(
    [("start", "i8"), ("station", "i8"), ("first", "i8"), ("end", "i8"), ("keys", "f8")], align=True
)
"""`first` and `end` are the slots of its transfer, if that has any `keys`."""


class Segments(NamedTuple):
    """Pass p has the items `origin[p]:last[p]`. Each ends where the next starts, up to `last[p]`."""

    origin: Ints
    last: Ints
    items: NDArray[Any]

    def copy(self) -> "Segments":
        return Segments(self.origin, self.last.copy(), self.items.copy())


def segments_of(links: Links, assignment: Ints, passes: range, fixed: range, served: Bools) -> Segments:
    """The segments of `passes`, which lie within `fixed`. Only `served` stations keep their transfers."""
    origin = links.pass_start + np.arange(len(links.pass_start))
    origin -= origin[fixed.start]
    segments = Segments(origin, origin.copy(), np.zeros(origin[fixed.stop], SEGMENT))
    _load(links, assignment, fixed.start, fixed.stop, served, int(served.argmax()), segments)
    if links.limits is None:
        _stretch(links, segments, segments.copy(), passes.start, passes.stop)
    return segments


@compiled
def _load(
    links: Links,
    assignment: Ints,
    first_pass: int,
    end_pass: int,
    served: Bools,
    spare: int,
    segments: Segments,
) -> None:
    for p in range(first_pass, end_pass):
        i, opens, closes = segments.origin[p], links.pass_start[p], links.pass_start[p + 1]
        segments.items[i].station = spare
        start, stop = next_run(assignment, opens, closes)
        while start < stop:
            if served[assignment[start]]:
                item = segments.items[i]
                item.start, item.station, i = start, assignment[start], i + 1
                item.first, item.end, item.keys = best_inside(links, p, assignment[start], start, stop)
            start, stop = next_run(assignment, stop, closes)
        segments.last[p] = max(i, segments.origin[p] + 1)
        segments.items[segments.origin[p]].start = opens
        segments.items[segments.last[p]].start = closes + links.switch_slots


@compiled
def _stretch(links: Links, segments: Segments, draft: Segments, first_pass: int, end_pass: int) -> None:
    for p in range(first_pass, end_pass):
        fit(links, segments, draft, p, NO_PASS, NO_PASS, True)
        copy_pass(draft, segments, p)


@compiled
def write_assignment(
    links: Links, segments: Segments, first_pass: int, end_pass: int, assignment: Ints
) -> None:
    assignment[links.pass_start[first_pass] : links.pass_start[end_pass]] = IDLE
    for p in range(first_pass, end_pass):
        for i in range(segments.origin[p], segments.last[p]):
            item = segments.items[i]
            assignment[item.first : item.end] = item.station


@hot
def copy_pass(source: Segments, target: Segments, p: int) -> None:
    target.last[p] = source.last[p]
    for i in range(source.origin[p], source.last[p] + 1):
        target.items[i] = source.items[i]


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
    origin, last, old = current.origin[p], current.last[p], current.items
    i = origin
    while i < last and old[i].start < start:
        draft.items[i] = old[i]
        i += 1
    filled = _append(draft, origin, i, start, first, switch_slots)
    if end > split:
        filled = _append(draft, origin, filled, split, second, switch_slots)
    for j in range(max(i - 1, origin), last):
        if old[j + 1].start > end:
            filled = _append(draft, origin, filled, max(end, old[j].start), old[j].station, switch_slots)
    if filled > origin + 1 and old[last].start - draft.items[filled - 1].start <= switch_slots:
        filled -= 1
    draft.items[filled].start, draft.last[p] = old[last].start, filled


@hot
def _append(segments: Segments, origin: int, end: int, start: int, station: int, switch_slots: int) -> int:
    """Add a segment at index `end`, and return the new end. It absorbs one that is all switch."""
    items = segments.items
    if end > origin and items[end - 1].station == station:
        return end
    if end > origin and start - items[end - 1].start <= switch_slots:
        if end > origin + 1 and items[end - 2].station == station:
            return end - 1
        items[end - 1].station = station
        return end
    items[end].start, items[end].station = start, station
    return end + 1


@hot
def fit(
    links: Links, current: Segments, draft: Segments, p: int, ignored: int, drafted: int, whole: bool
) -> None:
    """Give the drafted segments of pass p their transfers: all of them if `whole`, else those that changed.

    They avoid every other pass but `ignored`: pass `drafted` as drafted, and the rest as they stand.
    """
    origin, old, new = draft.origin[p], current.items, draft.items
    own_pause, j = links.least_gap > links.switch_slots, origin
    for i in range(origin, draft.last[p] if own_pause else origin):
        new[i].keys = 0.0  # So that each gives way only to the earlier ones.
    for i in range(origin, draft.last[p]):
        item, start, end = new[i], new[i].start, new[i + 1].start
        while old[j].start < start:
            j += 1
        same = old[j].start == start and j < current.last[p] and old[j].station == item.station
        if same and old[j + 1].start == end and not (whole or own_pause):
            new[i] = old[j]
            continue
        fit_segment(links, current, draft, p, i, ignored, drafted)


@hot
def fit_segment(
    links: Links, current: Segments, draft: Segments, p: int, i: int, ignored: int, drafted: int
) -> None:
    new, origin = draft.items, draft.origin[p]
    item, start, end = new[i], new[i].start, new[i + 1].start - links.switch_slots
    for other in range(origin, draft.last[p] if links.least_gap > links.switch_slots else origin):
        if other != i and new[other].station == item.station and new[other].keys > 0:
            start = max(start, new[other].end + links.least_gap) if other < i else start
            end = min(end, new[other].first - links.least_gap) if other > i else end
    if links.num_rows:
        start, end = _avoid_rivals(links, current, draft, p, item.station, start, end, ignored, drafted)
    item.first, item.end, item.keys = best_inside(links, p, item.station, start, end)


@hot
def _avoid_rivals(
    links: Links,
    current: Segments,
    draft: Segments,
    p: int,
    n: int,
    start: int,
    end: int,
    ignored: int,
    drafted: int,
) -> tuple[int, int]:
    """Wherever station n is busy with another pass, keep the better side."""
    link = p * links.first.shape[1] + n
    for r in range(links.rivals_from[link], links.rivals_from[link + 1]):
        q = links.rivals[r]
        last = draft.last[q] if q == drafted else current.last[q]
        for i in range(last if q == ignored else current.origin[q], last):
            other = draft.items[i] if q == drafted else current.items[i]
            if other.station == n and other.keys > 0:
                opens, closes = clashing_slots(links, p, other.first, other.end)
                if opens < end and closes > start:
                    before = best_inside(links, p, n, start, opens)[2]
                    after = best_inside(links, p, n, closes, end)[2]
                    start, end = (start, opens) if before >= after else (closes, end)
    return start, end
