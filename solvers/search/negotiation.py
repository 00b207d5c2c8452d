"""Negotiated congestion, as in PathFinder for routing chips: a schedule that meets given needs.

Each store takes its cheapest transfers, whether or not others hold those slots. A slot costs more for each
other holder, and its price rises for as long as it is fought over. Once nothing clashes, that is a schedule.
It pays where a store needs only a few transfers, so that they are packed rather than shared out.
"""

from typing import NamedTuple

import numpy as np

from ...common.arrays import Bools, Floats, Ints
from ...common.compiled import hot, hot_call
from ...formulation.supply.grid import Grid
from ...formulation.supply.links import Links
from ...formulation.supply.slots import Runs
from .moves import RngState, randint
from .routing import NO_ROUTE, TRANSFER, Router, Transfers, route

_RESTLESS_PERCENT = 10  # Of the stores that do not clash: routed again in a round, they may make room.
_MARGIN = 1.6  # A store looks only at transfers whose keys cost at most so many times its dearest.
_ANY_COST = 1e100  # Of a key, where slots cost 1 on average.
_LEAST_PRICE = 1e-9  # One of 0 could never rise again.
_MOVES_A_CALL, _MOVES_PER_TRANSFER = 2000, 0.015  # The latter for all that a store could make, in each route.


class Rates(NamedTuple):
    crowding: float
    """What each other holder adds to a slot's cost, as a share of its price."""
    rise: float
    fall: float
    """With `rise`: the factors by which a round changes the price of a slot that clashes, or is idle."""


class Outcome(NamedTuple):
    assignment: Ints | None
    """If all needs are met, and nothing clashes."""
    moves: float
    """The annealer makes about so many in the same time."""


class Holdings(NamedTuple):
    plans: Transfers
    """Stores × passes: the first `counts` of each row are the store's transfers, last first."""
    counts: Ints
    holders: Ints
    prices: Floats
    costs: Floats


class Negotiation:
    def __init__(self, grid: Grid, prices: Floats, rng: np.random.Generator) -> None:
        self._grid, self._router, size = grid, Router.of(grid), grid.links.end - grid.links.first
        plans, counts = (
            np.zeros((grid.num_stores, len(self._router.parts)), TRANSFER),
            np.zeros(grid.num_stores, np.int64),
        )
        self._held = Holdings(plans, counts, np.zeros(grid.num_slots, np.int64), prices.copy(), prices.copy())
        self._moves_a_route = _MOVES_PER_TRANSFER * float((size * (size + 1)).sum()) / 2 / grid.num_stores
        self._rng = rng.integers(2**63, size=1, dtype=np.uint64)

    def meet(self, needs: Floats, rates: Rates, rounds: int, halt: Bools) -> Outcome:
        """`needs` is stores × checkpoints: the keys that must have arrived."""
        held, grid = self._held, self._grid
        held.prices[:] = np.maximum(held.prices / held.prices.mean(), _LEAST_PRICE)
        settled, routes = _negotiate(grid.links, self._router, held, needs, rates, rounds, self._rng, halt)
        moves = _MOVES_A_CALL + self._moves_a_route * routes
        if not settled:
            return Outcome(None, moves)
        flown = held.plans[np.arange(held.plans.shape[1]) < held.counts[:, None]]
        return Outcome(grid.flying(Runs.of(flown["station"], flown["first"], flown["end"])), moves)


@hot_call
def _negotiate(
    links: Links,
    router: Router,
    held: Holdings,
    needs: Floats,
    rates: Rates,
    rounds: int,
    rng: RngState,
    halt: Bools,
) -> tuple[bool, int]:
    """Whether it settled, and the routes taken. The first round visits all, as needs may have risen."""
    stores, clashes, routes = len(needs), 0, 0
    for done in range(1, rounds + 1):
        for k in range(len(held.prices)):
            held.costs[k] = held.prices[k] * (1 + rates.crowding * held.holders[k])
        for turn in range(stores):
            n = turn if done == 1 else randint(rng, stores)
            if needs[n, -1] <= 0:
                _hold(links, held, n, -1, rates.crowding)
                held.counts[n] = 0
                continue
            met = done > 1 or _is_met(links, held, n, needs[n])
            if met and randint(rng, 100) >= _RESTLESS_PERCENT and not _clashes(links, held, n):
                continue
            _hold(links, held, n, -1, rates.crowding)
            cost = _appraise(links, held, n, router.dearest)
            if not met:
                cost = NO_ROUTE
                for t in range(len(router.dearest)):
                    router.dearest[t] = _ANY_COST
            count = route(
                links, router, n, needs[n], held.costs, cost * (1 - 1e-9) if met else cost, held.plans[n]
            )
            held.counts[n], routes = count or held.counts[n], routes + 1
            _hold(links, held, n, 1, rates.crowding)
            if not (met or count):
                return False, routes
        clashes = 0
        for k in range(len(held.prices)):
            clashes += held.holders[k] > 1
            held.prices[k] *= rates.rise if held.holders[k] > 1 else 1.0 if held.holders[k] else rates.fall
        if not clashes or halt[0]:
            break
    return not clashes, routes


@hot
def _occupied(links: Links, held: Holdings, n: int, i: int) -> tuple[int, int]:
    """The slots of a transfer and of the switch after it."""
    transfer = held.plans[n, i]
    return transfer.first, min(transfer.end + links.switch_slots, links.pass_start[transfer.p + 1])


@hot
def _hold(links: Links, held: Holdings, n: int, change: int, crowding: float) -> None:
    for i in range(held.counts[n]):
        first, end = _occupied(links, held, n, i)
        for k in range(first, end):
            held.holders[k] += change
            held.costs[k] = held.prices[k] * (1 + crowding * held.holders[k])


@hot
def _clashes(links: Links, held: Holdings, n: int) -> bool:
    most = 0
    for i in range(held.counts[n]):
        first, end = _occupied(links, held, n, i)
        for k in range(first, end):
            most = max(most, held.holders[k])
    return most > 1


@hot
def _appraise(links: Links, held: Holdings, n: int, dearest: Floats) -> float:
    """The cost of the store's plan. Sets `dearest` a margin above its keys' cost from each period on."""
    total, worst, t = 0.0, 0.0, len(dearest) - 1
    for i in range(held.counts[n]):
        first, end = _occupied(links, held, n, i)
        cost = 0.0
        for k in range(first, end):
            cost += held.costs[k]
        while i and t > links.period[first]:
            dearest[t], t = _MARGIN * worst, t - 1
        total, worst = total + cost, max(worst, cost / held.plans[n, i].keys)
    for earlier in range(t + 1):
        dearest[earlier] = _MARGIN * worst
    return total


@hot
def _is_met(links: Links, held: Holdings, n: int, needs: Floats) -> bool:
    keys = 0.0
    for i in range(held.counts[n] - 1, -1, -1):
        t = links.period[held.plans[n, i].end - 1]
        if t and keys < needs[t - 1]:
            return False
        keys += held.plans[n, i].keys
    return bool(keys >= needs[-1])
