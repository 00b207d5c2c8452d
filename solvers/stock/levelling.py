"""Raising the stores that do not bind, tier by tier, without lowering the objective.

The stores that bind are *held*: each must still give all that it gave, and gains nothing from giving more.
The others are annealed for the highest draw that they can share, and those with a price are held next.
"""

import math

import numpy as np

from ...common.arrays import Bools, Floats, Ints
from ...common.clock import now_s
from ...formulation.objectives.soft_stock import SoftStock
from ...formulation.objectives.stores import served_keys
from ...formulation.supply.grid import Grid
from ..passes.transfers import arrivals
from ..search.filling import filled
from ..search.params import AnnealParams
from .aims import Aim
from .anneal import StockAnnealer

_MOVES_PER_SLOT, _MOST_MOVES = 300, 300_000
_MOST_TIERS = 12
_HARD_SOFTNESS, _HARD_WORTH = 1e-8, 1e6  # Beside those of the free stores.
_BINDING_SHARE = 0.3  # Of an even share of the demand's worth.


class _Tier(Aim):
    """`made_up` are keys that stand in for those that a held store misses anyway."""

    def __init__(self, grid: Grid, free: Bools, levels: Floats, made_up: Floats) -> None:
        super().__init__(grid)
        self._free, self._levels, self._made_up = free, levels, made_up
        self.seeks_draw = True

    def counted(self, values: Floats) -> Floats:
        return np.asarray(super().counted(values) + self._made_up)

    def soft_stock(self) -> SoftStock:
        draw = self._levels[self._free].min() or self.valuation.likely_draw
        return SoftStock(self.stores, self._free, self._levels, np.full(len(self._free), _HARD_WORTH), draw)

    def softness(self, keys: Floats) -> Floats:
        return np.where(self._free, keys, _HARD_SOFTNESS * keys)

    def steering(self, values: Floats) -> Floats:
        return np.asarray(values * self._free)

    def score(self, deliveries: Floats) -> float:
        draws = self.stores.draws(deliveries).draw
        holds = (draws >= self._levels * (1 - 1e-12))[~self._free].all()
        return float(draws[self._free].min()) if holds else -math.inf


def levelled(grid: Grid, assignment: Ints, deadline_s: float = math.inf) -> Ints:
    """No tier is begun that would end after `deadline_s`, by `now_s`."""
    aim, assignment = Aim(grid), grid.flying(grid.runs(assignment))
    stores, deliveries = aim.stores, aim.counted(arrivals(grid, assignment))
    free, levels, made_up = _first_tier(aim, deliveries)
    tier_s = 0.0
    moves, prices = min(_MOST_MOVES, _MOVES_PER_SLOT * grid.num_slots), aim.counted(aim.valuation.scarcity())
    for seed in range(_MOST_TIERS if grid.num_slots and grid.period[0] < grid.num_checkpoints else 0):
        if not free.any() or (started_s := now_s()) + tier_s > deadline_s:
            break
        tier = _Tier(grid, free.copy(), levels, made_up)
        annealer = StockAnnealer(grid, tier, prices * free, AnnealParams())
        found = annealer.attempt(assignment, annealer.passes, moves, 1.0, seed, np.zeros(1, bool))
        if found.value > levels[free].min() and _is_no_worse(grid, found.assignment, assignment):
            assignment = found.assignment
            levels = np.where(free, stores.draws(tier.counted(arrivals(grid, assignment))).draw, levels)
        shares = (stores.period_s @ found.prices) * stores.demand * free
        lowest = np.where(free, levels, np.inf).argmin()
        free &= (shares < _BINDING_SHARE * shares.sum() / free.sum()) & (np.arange(len(free)) != lowest)
        tier_s = now_s() - started_s
    standing = np.full(grid.num_stores, np.inf)
    standing[aim.valuation.counted] = levels
    return filled(grid, assignment, standing)


def _first_tier(aim: Aim, deliveries: Floats) -> tuple[Bools, Floats, Floats]:
    """The free stores, the level of each, and the keys that are made up.

    A store that no schedule gives a draw is held to what it gives of a typical one, or it would be starved.
    """
    stores, asked = aim.stores, 1.0
    draws = stores.draws(deliveries).draw
    if aim.seeks_draw and draws.any():
        asked = float(np.median(draws[draws > 0]))
    wanted, room = np.outer(stores.period_s, asked * stores.demand), stores.room_keys(asked * stores.demand)
    made_up = wanted - served_keys(wanted, room, deliveries + np.vstack([room[0], 0 * room[1:]]))
    if aim.seeks_draw:
        made_up *= stores.draws(aim.counted(aim.valuation.most_keys)).draw == 0
    free = np.asarray(~made_up.any(axis=0))
    levels = np.where(free, draws, asked)
    if aim.seeks_draw and free.all():
        free[draws.argmin()] = False
    return free, levels, made_up


def _is_no_worse(grid: Grid, candidate: Ints, assignment: Ints) -> bool:
    return grid.evaluate(candidate).gain >= grid.evaluate(assignment).gain
