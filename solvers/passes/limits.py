"""Keeping the operating limits. A row's load is counted afresh each time, over the few passes under it.

Callers pass `links.limits` first. Where that is None, numba then compiles none of the rest.
"""

import numpy as np

from ...common.arrays import Floats, Ints
from ...common.compiled import compiled, hot, inlined
from ...formulation.supply.limit_rows import LimitRows
from ...formulation.supply.links import Links
from ...formulation.supply.slots import IDLE
from .transfers import best_inside, next_run


@inlined
def places(limits: LimitRows, n: int, first: int) -> range:
    """Where `limits.rows` lists those that a transfer to station n from slot `first` is under."""
    own = limits.classes[first, n]
    return range(limits.rows_from[own], limits.rows_from[own + 1])


@inlined
def use(limits: LimitRows, links: Links, row: int, n: int, first: int, end: int) -> int:
    """What a transfer takes of a row, which it may not be under."""
    for k in places(limits, n, first):
        if limits.rows[k] == row:
            return int(links.tick[end - 1] - links.tick[first] + 1) if limits.counts_slots[row] else 1
    return 0


@inlined
def limit_tolls(
    limits: LimitRows | None, tolls: Floats, n: int, first: int, last: tuple[int, float, float]
) -> tuple[int, float, float]:
    """A transfer's class, and what it pays once and for each slot. `tolls` end with those of the limits.

    Neighbours in a table are mostly of one class, so the `last` answer is often this one too.
    """
    if limits is None:
        return last
    if limits.classes[first, n] == last[0]:
        return last
    once, a_slot, origin = 0.0, 0.0, len(tolls) - len(limits.capacity)
    for k in places(limits, n, first):
        row = limits.rows[k]
        once += tolls[origin + row] * (not limits.counts_slots[row])
        a_slot += tolls[origin + row] * limits.counts_slots[row]
    return int(np.int64(limits.classes[first, n])), once, a_slot


@hot
def shortened(links: Links, p: int, n: int, first: int, end: int) -> tuple[int, int, float]:
    """A transfer less its poorer end."""
    head, tail = best_inside(links, p, n, first, end - 1), best_inside(links, p, n, first + 1, end)
    return head if head[2] >= tail[2] else tail


@inlined
def _room(limits: LimitRows, links: Links, assignment: Ints, row: int) -> int:
    left = limits.capacity[row]
    for p in range(limits.first_pass[row], limits.end_pass[row]):
        start, stop = next_run(assignment, links.pass_start[p], links.pass_start[p + 1])
        while start < stop:
            first, end, keys = best_inside(links, p, assignment[start], start, stop)
            left -= use(limits, links, row, assignment[start], first, end) if keys > 0 else 0
            start, stop = next_run(assignment, stop, links.pass_start[p + 1])
    return int(left)


@inlined
def within_limits(
    limits: LimitRows | None, links: Links, assignment: Ints, p: int, n: int, first: int, end: int
) -> tuple[int, int, float]:
    """As much of a further transfer as the limits allow beside `assignment`."""
    first, end, keys = best_inside(links, p, n, first, end)
    if limits is None:
        return first, end, keys
    fits = False
    while keys > 0 and not fits:  # A later start may be under other limits.
        fits = True
        for k in places(limits, n, first):
            left = _room(limits, links, assignment, limits.rows[k])
            while keys > 0 and use(limits, links, limits.rows[k], n, first, end) > left:
                (first, end, keys), fits = shortened(links, p, n, first, end), False
    return first, end, keys


@compiled
def keep_limits(limits: LimitRows | None, links: Links, assignment: Ints, p: int) -> None:
    """Cut the transfers of pass p to what the other passes leave. The richest have their way."""
    if limits is None:
        return
    opens, closes = links.pass_start[p], links.pass_start[p + 1]
    wanted, keys = np.zeros((closes - opens, 2), np.int64), np.zeros(closes - opens)
    start, stop = next_run(assignment, opens, closes)
    while start < stop:
        k, n = start - opens, assignment[start]
        wanted[k, 0], wanted[k, 1], keys[k] = n, stop, best_inside(links, p, n, start, stop)[2]
        start, stop = next_run(assignment, stop, closes)
    assignment[opens:closes] = IDLE
    while keys.max() > 0:
        k = int(keys.argmax())
        first, end, _ = within_limits(limits, links, assignment, p, wanted[k, 0], opens + k, wanted[k, 1])
        assignment[first:end], keys[k] = wanted[k, 0], 0.0


@inlined
def most_transfers(limits: LimitRows | None, links: Links, p: int) -> int:
    """That pass p can fly, by the rows that are over both its ends for every station."""
    most, opens, closes = len(links.period) + 2, links.pass_start[p], links.pass_start[p + 1]
    if limits is None:
        return most
    for k in places(limits, 0, opens):
        row = limits.rows[k]
        under = not limits.counts_slots[row]
        for n in range(len(links.store)):
            for first in (opens, closes - 1):
                under = under and use(limits, links, row, n, first, first + 1) > 0
        most = min(most, limits.capacity[row]) if under else most
    return int(most)
