"""A store's cheapest transfers that bring the keys it needs by each checkpoint, at given costs of the slots.

It is a heuristic: a shortest path over passes, with at most one transfer in each. A *label* is a choice of
transfers so far. Of labels with nearly the same keys, only the best value for its cost is kept.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import Floats, Ints
from ...common.compiled import hot
from ...formulation.supply.grid import Grid
from ...formulation.supply.links import Links
from ..passes.transfers import best_inside

_BUCKETS = 48  # Of keys, up to the last need.
_FEWEST_KEYS = 1e-290  # So that no bucket is infinitely fine.
NO_ROUTE = 1e300
TRANSFER = np.dtype(
    [
        ("keys", "f8"),
        ("cost", "f8"),
        ("p", "i8"),
        ("station", "i8"),
        ("first", "i8"),
        ("end", "i8"),
        ("before", "i8"),
    ],
    align=True,
)
"""As a label, `keys` and `cost` are totals, and `before` is where its earlier transfers stand in `trail`."""
Transfers = NDArray[Any]


class Router(NamedTuple):
    """Room to work in."""

    parts: Ints
    """The pass, first slot and end of what each pass has in each period."""
    member_start: Ints
    members: Ints
    """The stations of store n are `members[member_start[n]:member_start[n + 1]]`."""
    cost_before: Floats
    dearest: Floats
    """For each period, the most that a key may cost."""
    merit: Floats
    buckets: Transfers
    options: Transfers
    labels: Transfers
    trail: Transfers

    @classmethod
    def of(cls, grid: Grid) -> "Router":
        links, period, passes = grid.links, grid.period, grid.pass_of_slot
        opens = np.flatnonzero(np.diff(passes, prepend=-1) | np.diff(period, prepend=-1))
        parts = np.column_stack([passes[opens], opens, [*opens[1:], grid.num_slots]])
        parts = parts[np.argsort(period[opens], kind="stable")][
            : np.sum(period[opens] < grid.num_checkpoints)
        ]
        members, size = np.argsort(links.store, kind="stable"), _BUCKETS + 2
        member_start = np.searchsorted(links.store[members], np.arange(grid.num_stores + 1))
        return cls(
            parts,
            member_start,
            members,
            np.zeros(2 * np.diff(links.pass_start).max() + 1),
            np.zeros(grid.num_checkpoints),
            np.full(size, NO_ROUTE),
            np.zeros(size, TRANSFER),
            np.zeros(size, TRANSFER),
            np.zeros(size, TRANSFER),
            np.zeros(1 + size * len(parts), TRANSFER),
        )


@hot
def route(
    links: Links, router: Router, store: int, needs: Floats, costs: Floats, ceiling: float, plan: Transfers
) -> int:
    """Write into `plan`, last first, transfers that cost less than `ceiling`. Returns their number, or 0."""
    labels, buckets, merit, trail = router.labels, router.buckets, router.merit, router.trail
    need, top = needs[-1], len(merit) - 2
    key_cost, per_key = ceiling / need if ceiling < NO_ROUTE else 0.0, top / max(need, _FEWEST_KEYS)
    labels[0].keys, labels[0].cost, labels[0].before = 0.0, 0.0, -1
    count, period, used = 1, 0, 1  # The first entry of the trail is the best whole route.
    trail[0].end = 0
    for part in range(len(router.parts)):
        t = links.period[router.parts[part, 1]]
        while t > period and count and labels[count - 1].keys < needs[t - 1]:  # They come by falling keys.
            count -= 1
        period = t
        if not count:
            break
        wanted, budget = need - labels[count - 1].keys, ceiling - labels[count - 1].cost
        options = _options(links, router, store, router.parts[part], costs, wanted, budget, key_cost)
        if not options:
            continue
        offset = np.ceil(needs[t] * per_key) - needs[t] * per_key  # So that no bucket straddles the need.
        for i in range(count):
            j = int(labels[i].keys * per_key + offset)
            merit[j], buckets[j] = labels[i].cost - key_cost * labels[i].keys, labels[i]
            buckets[j].end = 0
        for i in range(count):
            for o in range(options - 1, -1, -1):
                option = router.options[o]
                keys, cost = labels[i].keys + option.keys, labels[i].cost + option.cost
                if cost >= ceiling:
                    break
                if keys >= need:
                    ceiling, trail[0] = cost, option
                    trail[0].before = labels[i].before
                    break
                j = int(keys * per_key + offset)
                if cost - key_cost * keys < merit[j]:
                    merit[j], buckets[j] = cost - key_cost * keys, option
                    buckets[j].keys, buckets[j].cost, buckets[j].before = keys, cost, labels[i].before
        count = _frontier(router, labels, ceiling)
        for i in range(count):
            if labels[i].end:
                trail[used] = labels[i]
                labels[i].before, used = used, used + 1
    count, at = 0, 0 if trail[0].end else -1
    while at >= 0:
        transfer = plan[count]
        plan[count], at, count = trail[at], trail[at].before, count + 1
        transfer.keys = best_inside(links, transfer.p, transfer.station, transfer.first, transfer.end)[2]
    return count


@hot
def _options(
    links: Links,
    router: Router,
    store: int,
    part: Ints,
    costs: Floats,
    wanted: float,
    ceiling: float,
    key_cost: float,
) -> int:
    """The store's transfers in a part, but for those that a cheaper one equals. Returns their number."""
    before, merit, p, most, found = router.cost_before, router.merit, part[0], 0.0, False
    top, pass_end = len(merit) - 2, links.pass_start[p + 1]
    switch, members = min(links.switch_slots, pass_end - part[1]), router.member_start[store : store + 2]
    for n in router.members[members[0] : members[1]]:
        most = max(most, best_inside(links, p, n, part[1], part[2])[2])
    per_key = top / max(min(wanted, most), _FEWEST_KEYS)
    for n in router.members[members[0] : members[1] if most > 0 else 0]:
        opens, closes = max(links.first[p, n], part[1]), min(links.end[p, n], part[2])
        for k in range(opens, closes + switch if closes > opens else 0):
            before[k - opens + 1] = before[k - opens] + (costs[k] if k < pass_end else 0.0)
        first, end, dearest = opens, closes, router.dearest[links.period[part[1]]]
        if not links.tabled:
            first, end = _worthwhile(links, links.keys_at[p, n], opens, closes, switch, before, dearest)
        for a in range(first, end):
            for b in range(a + 1, end + 1):
                cost = before[b + switch - opens] - before[a - opens]
                if cost >= ceiling:
                    break
                start, stop, keys = best_inside(links, p, n, a, b)
                j = top + 1 if keys >= wanted else int(keys * per_key)
                value = cost if keys >= wanted else cost - key_cost * keys
                if value < merit[j] and stop - start == b - a:
                    option, merit[j], found = router.buckets[j], value, True
                    option.keys, option.cost, option.p, option.station = keys, cost, p, n
                    option.first, option.end = a, b
                if keys >= wanted:
                    break
    return _frontier(router, router.options, ceiling) if found else 0


@hot
def _worthwhile(
    links: Links, at: int, opens: int, closes: int, switch: int, before: Floats, dearest: float
) -> tuple[int, int]:
    """The slots of a link's most profitable transfer, were a key worth `dearest`."""
    best, first, end, lowest, start = 0.0, 0, 0, NO_ROUTE, 0
    for k in range(opens, closes):
        value = dearest * links.keys_before[at + k] - before[k - opens]
        if value < lowest:
            lowest, start = value, k
        value = dearest * links.keys_before[at + k + 1] - before[k + 1 + switch - opens] - lowest
        if value > best:
            best, first, end = value, start, k + 1
    return first, end


@hot
def _frontier(router: Router, kept: Transfers, ceiling: float) -> int:
    """Empty the buckets into `kept`, by falling keys, leaving out what costs more and brings less."""
    count = 0
    for j in range(len(router.merit) - 1, -1, -1):
        if router.merit[j] < NO_ROUTE and router.buckets[j].cost < ceiling:
            kept[count], ceiling, count = router.buckets[j], router.buckets[j].cost, count + 1
        router.merit[j] = NO_ROUTE
    return count
