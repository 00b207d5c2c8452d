"""Sharing one pass out among stations, when each has a penalty that its keys shrink.

For a given order of stations, dynamic programming finds the best boundaries. The order is improved by
taking one station out, or none, and putting the best one in at its best place, until nothing gains.
Node j is the moment from which the next transfer may start: slot j, or j·stride in a long pass.
"""

import numpy as np

from ...common.arrays import Bools, Floats, Ints
from ...common.compiled import compiled, compiled_loosely, hot
from ...formulation.supply.links import Links
from ...formulation.supply.slots import IDLE
from ..passes.limits import keep_limits, most_transfers
from ..passes.transfers import best_free, best_inside, keys_by

_MOST_NODES = 48
_MOST_STATIONS = 12
"""Besides those that the pass serves already, only this many of the most promising are tried."""


@compiled
def share_pass(
    links: Links, p: int, per_key: Floats, softness: float, penalty: Floats, blocked: Bools, assignment: Ints
) -> None:
    """Improve pass p of `assignment`. `penalty` has a row for each period of the pass, and a store's rise
    in level by then multiplies its entry by exp(−rise / softness).
    """
    opens, closes, num_stations = links.pass_start[p], links.pass_start[p + 1], len(links.store)
    stride = (closes - opens - 1) // _MOST_NODES + 1
    size = (closes - opens - 1) // stride + 2
    starts, ends, promise = np.empty(size, np.int64), np.empty(size, np.int64), np.zeros(num_stations)
    for j in range(size):
        starts[j], ends[j] = opens + j * stride, opens + j * stride - links.switch_slots
    ends[-1] = closes
    for n in range(num_stations):
        keys = _transfer(links, blocked, p, n, opens, closes)[2]
        for t in range(len(penalty)):
            promise[n] -= penalty[t, links.store[n]] * np.expm1(-keys * per_key[links.store[n]] / softness)
    stations, served = np.empty(num_stations + 1, np.int64), 0
    for n in assignment[opens:closes]:
        if n != IDLE and promise[n] > 0:
            stations[served] = _chosen(links, promise, n)
            served += 1
    count = served
    while count < served + _MOST_STATIONS and promise.max() > 0:
        stations[count] = _chosen(links, promise, int(promise.argmax()))
        count += 1
    costs = np.empty((count, size, size))
    for c, n in enumerate(stations[:count]):
        _transfer_costs(
            links, blocked, p, n, per_key[links.store[n]] / softness, penalty, starts, ends, costs[c]
        )

    most = most_transfers(links.limits, links, p)
    order, node = _best_order(costs, min(served, most), most), size - 1
    before = _costs_before(costs, order)
    assignment[opens:closes] = IDLE
    for q in range(len(order) - 1, -1, -1):
        start, n = _best_start(costs[order[q]], before[q], node), stations[order[q]]
        first, end, _ = _transfer(links, blocked, p, n, starts[start], ends[node] if start < node else 0)
        assignment[first:end], node = n, start
    keep_limits(links.limits, links, assignment, p)


@hot
def _chosen(links: Links, promise: Floats, n: int) -> int:
    """One station stands for its store, as a second would be paid for the same need again."""
    for other in range(len(promise)):
        promise[other] *= links.store[other] != links.store[n]
    return n


@hot
def _transfer(links: Links, blocked: Bools, p: int, n: int, first: int, end: int) -> tuple[int, int, float]:
    return (
        best_free(links, blocked, p, n, first, end)
        if links.num_rows
        else best_inside(links, p, n, first, end)
    )


@hot
def _transfer_costs(
    links: Links,
    blocked: Bools,
    p: int,
    n: int,
    decay: float,
    penalty: Floats,
    starts: Ints,
    ends: Ints,
    costs: Floats,
) -> None:
    """Nodes × nodes: the penalty that is left to station n after a transfer from one node to the other."""
    first_period = links.period[starts[0]]
    for i in range(len(ends)):
        known, cost = -1.0, 0.0
        for j in range(i, len(ends)):
            first, end, keys = _transfer(links, blocked, p, n, starts[i], ends[j] if i < j else 0)
            if keys != known:
                known, cost = keys, 0.0
                for t in range(len(penalty)):
                    arrived = keys_by(links, p, n, first, end, keys, first_period + t) if keys > 0 else 0.0
                    cost += penalty[t, links.store[n]] * np.exp(-decay * arrived)
            costs[i, j] = cost


@compiled_loosely
def _best_order(costs: Floats, served: int, most: int) -> Ints:
    count, size = costs.shape[:2]
    order, lowest = np.arange(served), np.inf
    while True:
        best, to_beat = order, lowest
        for out in range(len(order) + (len(order) < most)):
            rest = np.concatenate((order[:out], order[out + 1 :]))
            before, after = _costs_before(costs, rest), _costs_after(costs, rest)
            absent = np.ones(count)
            absent[rest] = 0.0
            for c in range(count):
                if not absent[c]:
                    continue
                others = 0.0
                for other in range(count):  # Summed afresh: penalties differ too much for a subtraction.
                    others += absent[other] * (other != c) * costs[other, 0, 0]
                for q in range(len(rest) + 1):
                    total = np.inf
                    for i in range(size if q else 1):
                        for j in range(i if q < len(rest) else size - 1, size):
                            total = min(total, before[q, i] + costs[c, i, j] + after[q, j])
                    if total + others < lowest * (1 - 1e-10):
                        lowest = total + others
                        best = np.concatenate((rest[:q], np.full(1, c), rest[q:]))
        if lowest == to_beat:
            return order
        order = _without_empty(costs, best)


@compiled
def _without_empty(costs: Floats, order: Ints) -> Ints:
    before, node = _costs_before(costs, order), costs.shape[1] - 1
    kept = np.zeros(len(order), np.bool_)
    for q in range(len(order) - 1, -1, -1):
        start = _best_start(costs[order[q]], before[q], node)
        kept[q], node = start < node, start
    return order[kept]


@compiled
def _best_start(costs: Floats, before: Floats, node: int) -> int:
    """The latest of the best, so that a transfer that gains nothing is empty."""
    start = node
    for i in range(node - 1, -1, -1):
        if before[i] + costs[i, node] < before[start] + costs[start, node]:
            start = i
    return start


@compiled_loosely
def _costs_before(costs: Floats, order: Ints) -> Floats:
    """[q, j]: the least penalty of the first q stations, if they are done by node j."""
    size = costs.shape[1]
    before = np.full((len(order) + 1, size), np.inf)
    before[0] = 0.0
    for q, c in enumerate(order):
        for i in range(size):
            for j in range(i, size):
                before[q + 1, j] = min(before[q + 1, j], before[q, i] + costs[c, i, j])
    return before


@compiled_loosely
def _costs_after(costs: Floats, order: Ints) -> Floats:
    """[q, i]: the least penalty of the stations from the qth on, if they start from node i."""
    size = costs.shape[1]
    after = np.zeros((len(order) + 1, size))
    for q in range(len(order) - 1, -1, -1):
        for i in range(size):
            least = np.inf
            for j in range(i, size):
                least = min(least, costs[order[q], i, j] + after[q + 1, j])
            after[q, i] = least
    return after
