"""Keeping the limits in a draft: whatever a move takes beyond one, a transfer under it gives up.

That is how time passes from one pass to another under a limit for an orbit or a night. A transfer that was
cut stays so until its segment changes, or until a move lets it grow.
"""

from ...common.compiled import hot
from ...formulation.supply.limit_rows import LimitRows
from ...formulation.supply.links import Links
from ..passes.limits import places, shortened, use
from ..passes.transfers import best_inside
from .moves import RngState, randint
from .segments import NO_PASS, Segments, copy_pass, fit_segment

_MOST_CUTS = 50


@hot
def grow(
    limits: LimitRows | None, links: Links, current: Segments, draft: Segments, p: int, rng: RngState
) -> None:
    """Draft pass p with one transfer a little longer, or one new in a segment that has none."""
    if limits is None:
        return
    copy_pass(current, draft, p)
    i = draft.origin[p] + randint(rng, draft.last[p] - draft.origin[p])
    item, step = draft.items[i], links.stride * (1 + randint(rng, 1 + randint(rng, 6)))
    had, first, end = item.keys > 0, item.first, item.end
    fit_segment(links, current, draft, p, i, NO_PASS, NO_PASS)
    if had and item.keys > 0:
        first, end = (first - step, end) if randint(rng, 2) else (first, end + step)
        found = best_inside(links, p, item.station, max(first, item.first), min(end, item.end))
        item.first, item.end, item.keys = found


@hot
def give_up(
    limits: LimitRows | None,
    links: Links,
    current: Segments,
    draft: Segments,
    p: int,
    q: int,
    first_pass: int,
    end_pass: int,
    rng: RngState,
) -> tuple[int, bool]:
    """Cut the drafts of p and q until they keep the limits. Returns q, and whether they do.

    If q is `NO_PASS`, one of `first_pass:end_pass` may be drafted as that.
    """
    if limits is None:
        return q, True
    for _ in range(_MOST_CUTS):
        row, excess = _exceeded(limits, links, current, draft, p, q)
        if excess <= 0:
            return q, True
        low, high = max(first_pass, limits.first_pass[row]), min(end_pass, limits.end_pass[row])
        victim, i, seen = NO_PASS, 0, 0
        for r in range(low, high):
            own = draft if r in (p, q) else current
            for j in range(own.origin[r], own.last[r] if r in (p, q) or q == NO_PASS else 0):
                item = own.items[j]
                if item.keys > 0 and use(limits, links, row, item.station, item.first, item.end):
                    seen += 1
                    victim, i = (r, j) if randint(rng, seen) == 0 else (victim, i)
        if victim not in (p, q):
            q = victim
            copy_pass(current, draft, q)
        item = draft.items[i]
        if limits.counts_slots[row]:
            left = use(limits, links, row, item.station, item.first, item.end) - excess
            while item.keys > 0 and use(limits, links, row, item.station, item.first, item.end) > max(
                left, 0
            ):
                item.first, item.end, item.keys = shortened(links, victim, item.station, item.first, item.end)
        else:
            _drop(links, current, draft, victim, i, p if victim == q else q, rng)
    return q, False


@hot
def _exceeded(
    limits: LimitRows, links: Links, current: Segments, draft: Segments, p: int, q: int
) -> tuple[int, int]:
    """A row that the drafts exceed, and by how much."""
    for drafted in (p, q):
        for i in range(draft.origin[drafted], draft.last[drafted] if drafted != NO_PASS else 0):
            if draft.items[i].keys == 0:
                continue
            for k in places(limits, draft.items[i].station, draft.items[i].first):
                row = limits.rows[k]
                excess = -limits.capacity[row]
                for r in range(limits.first_pass[row], limits.end_pass[row]):
                    own = draft if r in (p, q) else current
                    for j in range(own.origin[r], own.last[r]):
                        item = own.items[j]
                        excess += (
                            use(limits, links, row, item.station, item.first, item.end)
                            if item.keys > 0
                            else 0
                        )
                if excess > 0:
                    return row, excess
    return 0, 0


@hot
def _drop(
    links: Links, current: Segments, draft: Segments, p: int, i: int, other: int, rng: RngState
) -> None:
    """Drop a transfer. A neighbour gets its time."""
    items, origin, last = draft.items, draft.origin[p], draft.last[p]
    items[i].first, items[i].end, items[i].keys = 0, 0, 0.0
    if last - origin == 1:
        return
    kept = i - 1 if i == last - 1 or (i > origin and randint(rng, 2)) else i
    start, flies = items[kept].start, items[i + 1 if kept == i else kept].keys > 0
    for j in range(i, last):
        items[j] = items[j + 1]
    items[kept].start, draft.last[p] = start, last - 1
    if flies:
        fit_segment(links, current, draft, p, kept, NO_PASS, other)
