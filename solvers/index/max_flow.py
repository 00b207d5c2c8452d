"""A quick bound that ignores switching, from minimum cuts.

Take any set S of stores. A slot serves one station, so it brings S at most the most keys that it offers
any member, by `Grid.keys`. Each member needs weight·λ_t, so
λ_t ≤ (those keys up to t + stock of S) / (weight of S).

That holds for every S, and a maximum flow only serves to find a good one. Keys flow from the source to
each pass, which holds the sum of its slots' best offers, on to the stations as far as each is offered
any, and to the sink up to each station's need. The stations beyond the minimum cut are the next S.
"""

import numpy as np

from ...common.arrays import Bools, Floats
from ...formulation.instance import by_store
from ...formulation.objectives.index import level_gains
from ...formulation.supply.grid import Grid
from ..backends.interface import ShouldStop, never

_CHECKPOINTS_SEARCHED = 6
_CAPACITY = 1e9
"""scipy's capacities are 32-bit integers. Rounding them affects the choice of S, never the bound."""


def max_flow_bound(grid: Grid, should_stop: ShouldStop = never) -> float:
    """On the gain."""
    weighted = grid.instance.weights > 0
    limits = np.minimum(level_gains(grid.instance, grid.offered_keys).min(axis=1), _limits(grid, weighted))
    for t in np.unique(np.geomspace(1, grid.num_checkpoints, _CHECKPOINTS_SEARCHED).round().astype(int)) - 1:
        while not should_stop() and (starved := _starved(grid, t, limits[t])).any():
            before, limits = limits[t], np.minimum(limits, _limits(grid, starved))
            if limits[t] >= before:
                break
    return float(limits.sum())


def _limits(grid: Grid, stores: Bools) -> Floats:
    """The bound on each λ_t from one set of stores."""
    best = grid.keys[:, stores[grid.instance.store_of]].max(axis=1)
    keys = np.bincount(grid.period, best, grid.num_checkpoints + 1)
    stock = np.cumsum(keys[:-1]) + grid.lead_keys[stores].sum()
    return np.asarray(stock / grid.instance.weights[stores].sum())


def _starved(grid: Grid, t: int, index: float) -> Bools:
    """The stations on the sink's side of a minimum cut, when all ask to gain `index` by checkpoint t."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order, maximum_flow

    instance, keys = grid.instance, grid.keys[: np.flatnonzero(grid.period <= t).max(initial=-1) + 1]
    needs = np.maximum(instance.weights * index - grid.lead_keys, 0) * (instance.weights > 0)
    starts = grid.pass_start[grid.pass_start < len(keys)]
    if not needs.any() or not len(keys):
        return np.zeros(grid.num_stores, dtype=bool)
    offers = by_store(instance, np.add.reduceat(keys, starts))
    supplies = np.add.reduceat(keys[:, needs[instance.store_of] > 0].max(axis=1), starts)
    source, sink = 0, 1
    stations, passes = 2 + np.arange(len(needs)), 2 + len(needs) + np.arange(len(starts))
    p, n = np.nonzero(offers)
    tails = np.concatenate([np.full(len(passes), source), passes[p], stations])
    heads = np.concatenate([passes, stations[n], np.full(len(stations), sink)])
    capacities = np.minimum(np.concatenate([supplies, offers[p, n], needs]) / needs.sum(), 1) * _CAPACITY
    graph = csr_array((capacities.astype(np.int32), (tails, heads)), shape=(passes[-1] + 1,) * 2)
    residual = (graph - maximum_flow(graph, source, sink).flow) > 0
    reached = breadth_first_order(residual, source, return_predecessors=False)
    return np.asarray(~np.isin(stations, reached) & (needs > 0))
