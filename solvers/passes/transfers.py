"""What a transfer yields, under any of the instance's rules, for compiled heuristics."""

import numpy as np

from ...common.arrays import Bools, Floats, Ints
from ...common.compiled import compiled, hot
from ...formulation.supply.grid import Grid
from ...formulation.supply.links import Links
from ...formulation.supply.slots import IDLE


def arrivals(grid: Grid, assignment: Ints, first_pass: int = 0, end_pass: int | None = None) -> Floats:
    """Periods × stores: the keys that some passes deliver. It is quick, and not exact to the last place."""
    keys = np.zeros((grid.num_checkpoints + 1, grid.num_stores))
    deliver(grid.links, assignment, first_pass, grid.num_passes if end_pass is None else end_pass, keys)
    return keys


@hot
def best_inside(links: Links, p: int, n: int, first: int, end: int) -> tuple[int, int, float]:
    """First slot, end and keys of station n's best transfer within some slots of pass p, if keys > 0."""
    opens, closes = links.first[p, n], links.end[p, n]
    first, end = max(first, opens), min(end, closes)
    if first >= end:
        return 0, 0, 0.0
    if not links.tabled:
        at = links.keys_at[p, n]
        return first, end, links.keys_before[at + end] - links.keys_before[at + first]
    entry = links.best[links.table_at[p, n] + (first - opens) * (closes - opens) + end - first - 1]
    if entry < 0:
        return 0, 0, 0.0
    return links.transfer_first[entry], links.transfer_end[entry], links.transfer_keys[entry]


@hot
def keys_by(links: Links, p: int, n: int, first: int, end: int, keys: float, period: int) -> float:
    """The part of a transfer's `keys` that has arrived by the end of `period`."""
    if links.period[end - 1] <= period:
        return keys
    if not links.by_slot:
        return 0.0
    stop, at = first, links.keys_at[p, n]
    while links.period[stop] <= period:
        stop += 1
    return float(links.keys_before[at + stop] - links.keys_before[at + first])


@compiled
def best_free(links: Links, forbidden: Bools, p: int, n: int, first: int, end: int) -> tuple[int, int, float]:
    """`best_inside`, avoiding the cells that are `forbidden` (slots × stations)."""
    best = 0, 0, 0.0
    for k in range(first, end + 1):
        if k == end or forbidden[k, n]:
            found, first = best_inside(links, p, n, first, k), k + 1
            if found[2] > best[2]:
                best = found
    return best


@hot
def next_run(assignment: Ints, first: int, end: int) -> tuple[int, int]:
    """The next slots before `end` that one station holds in a row; both are `end` if there are none."""
    while first < end and assignment[first] == IDLE:
        first += 1
    stop = first
    while stop < end and assignment[stop] == assignment[first]:
        stop += 1
    return first, stop


@compiled
def deliver(links: Links, assignment: Ints, first_pass: int, end_pass: int, arrived: Floats) -> None:
    """Add what some passes deliver to `arrived` (periods × stores)."""
    for p in range(first_pass, end_pass):
        start, stop = next_run(assignment, links.pass_start[p], links.pass_start[p + 1])
        while start < stop:
            n, earlier = assignment[start], 0.0
            first, end, keys = best_inside(links, p, n, start, stop)
            for t in range(links.period[first], links.period[end - 1] + 1 if keys > 0 else 0):
                so_far = keys_by(links, p, n, first, end, keys, t)
                arrived[t, links.store[n]] += so_far - earlier
                earlier = so_far
            start, stop = next_run(assignment, stop, links.pass_start[p + 1])


@compiled
def add_passes(
    links: Links,
    keys: Floats,
    assignment: Ints,
    first_pass: int,
    end_pass: int,
    share: float,
    shares: Floats,
    arrived: Floats,
) -> None:
    """Add a share of some passes to `shares` and `arrived`, both slots × stations."""
    for p in range(first_pass, end_pass):
        start, stop = next_run(assignment, links.pass_start[p], links.pass_start[p + 1])
        while start < stop:
            n = assignment[start]
            first, end, all_keys = best_inside(links, p, n, start, stop)
            for k in range(first, end):
                shares[k, n] += share
                arrived[k, n] += share * (keys[k, n] if links.by_slot else all_keys * (k == end - 1))
            start, stop = next_run(assignment, stop, links.pass_start[p + 1])
