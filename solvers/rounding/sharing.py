"""Sharing one pass out among stations, when each has a penalty that its keys shrink.

For a given order of stations, dynamic programming finds the best boundaries. The order is improved by
taking one station out, or none, and putting the best one in at its best place, until nothing gains.
Node j is the moment from which the next transfer may start: slot j, or j·stride in a long pass.
"""

import numpy as np

from ...common.arrays import Floats, Ints
from ...formulation.grid import IDLE
from ..compiled import compiled, compiled_loosely

_MOST_NODES = 48
_MOST_STATIONS = 12
"""Besides those that the pass serves already, only this many of the most promising are tried."""


@compiled
def share_pass(decay: Floats, period: Ints, penalty: Floats, switch_slots: int, sequence: Ints) -> None:
    """Improve `sequence` in place. Flying slot k multiplies its station's `penalty[t]` by `decay[k]`, for
    each t from `period[k]` on.
    """
    length, num_stations = decay.shape
    stride = (length - 1) // _MOST_NODES + 1
    ends = np.arange((length - 1) // stride + 2) * stride - switch_slots
    ends[-1] = length
    promise = np.zeros(num_stations)
    for n in range(num_stations):
        promise[n] = penalty[:, n].sum() * (1 - decay[:, n].prod())
    stations, served = np.empty(num_stations + 1, np.int64), 0
    for n in sequence:
        if n != IDLE and promise[n] > 0:
            stations[served], promise[n] = n, 0.0
            served += 1
    count = served
    while count < served + _MOST_STATIONS and promise.max() > 0:
        stations[count] = promise.argmax()
        promise[stations[count]] = 0.0
        count += 1
    costs = _transfer_costs(decay, period, penalty, stations[:count], ends, stride)

    order, node = _best_order(costs, served), len(ends) - 1
    before = _costs_before(costs, order)
    sequence[:] = IDLE
    for q in range(len(order) - 1, -1, -1):
        start, n = _best_start(costs[order[q]], before[q], node), stations[order[q]]
        first, end = start * stride, ends[node]
        while first < end and decay[first, n] == 1:
            first += 1
        while first < end and decay[end - 1, n] == 1:
            end -= 1
        for k in range(first, end):
            sequence[k] = n
        node = start


@compiled
def _transfer_costs(
    decay: Floats, period: Ints, penalty: Floats, stations: Ints, ends: Ints, stride: int
) -> Floats:
    """Stations × nodes × nodes: the penalty that is left after a transfer from one node to the other."""
    costs = np.empty((len(stations), len(ends), len(ends)))
    later = np.zeros(len(penalty) + 1)
    for c, n in enumerate(stations):
        for t in range(len(penalty) - 1, -1, -1):
            later[t] = later[t + 1] + penalty[t, n]
        for i in range(len(ends)):
            k, t, passed, left = i * stride, 0, 0.0, 1.0
            for j in range(i, len(ends)):
                while k < ends[j]:
                    while t < period[k]:
                        passed += penalty[t, n] * left
                        t += 1
                    left *= decay[k, n]
                    k += 1
                costs[c, i, j] = passed + later[t] * left
    return costs


@compiled_loosely
def _best_order(costs: Floats, served: int) -> Ints:
    count, size = costs.shape[:2]
    order, lowest = np.arange(served), np.inf
    while True:
        best, to_beat = order, lowest
        for out in range(len(order) + 1):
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
