"""Simulated annealing of the keys missed. Each stage sweeps the horizon in blocks, and then moves the prices.

A move changes what is known of its store's other periods, so within a block only the block's are kept up.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...common.arrays import Bools, Floats, Ints
from ...common.compiled import hot_call
from ...formulation.objectives.soft_stock import Chain, focus, propagate, soft_gain
from ...formulation.supply.grid import Grid
from ...formulation.supply.links import Links
from ..passes.transfers import arrivals
from ..search.drafting import UNIFORM_STEPS, Search, accept, clear, draft_change, pass_data, remembered
from ..search.moves import PassData, randint
from ..search.segments import NO_PASS, Segments, segments_of, write_assignment
from ..search.worth import Worth, pieces_of
from .aims import Aim

_BLOCK_PASSES = 60
_LEAST_STAGES, _MOST_STAGES = 20, 300
_MOVES_A_PRICE = 10
_FOCUS = 0.7  # A pass gets moves by this power of its worth.
_COLD = 0.3  # Only in this last part of the cooling is a schedule likely to be the best.
_PRICE_FLOOR = 0.01  # Of its typical price: what a store keeps however much it holds.


class Annealed(NamedTuple):
    value: float
    assignment: Ints
    prices: Floats


@dataclass(frozen=True)
class Cooling:
    """First and last values, in good slots."""

    softness: tuple[float, float] = (4.0, 0.04)
    temperature: tuple[float, float] = (0.1, 0.003)
    price_step: float = 0.25
    pair_share: float = 0.35


class _Block(NamedTuple):
    data: PassData
    first: int
    end: int
    """Its periods."""


class StockAnnealer:
    """For one aim, at about `prices` (periods × counted stores)."""

    def __init__(self, grid: Grid, aim: Aim, prices: Floats) -> None:
        self._grid, self._aim, self._prices = grid, aim, prices
        demand = aim.stores.demand
        priced = prices @ demand
        usual = priced @ priced / priced.sum()
        self._floors = _PRICE_FLOOR * (0.8 * priced @ prices / priced.sum() + 0.2 * usual / demand.sum())
        worth = Worth.of(grid, aim.key_values(prices + self._floors))
        self._good_slot, self._slot_keys = worth.good_slot, worth.good_slot * len(demand) * demand / usual
        self._counted = int(np.searchsorted(grid.period[grid.pass_start[:-1]], grid.num_checkpoints))
        self.pieces = float(pieces_of(grid)[: self._counted].sum())
        self._offers = np.add.reduceat(grid.keys, grid.pass_start[:-1])
        self._worth = worth

    def attempt(
        self, start: Ints, cooling: Cooling, moves: float, heat: float, halt: Bools, seed: int
    ) -> Annealed:
        """One anneal. A `heat` of 1 runs the whole cooling, and a lower one only its colder part."""
        grid, aim, rng, prices = self._grid, self._aim, np.random.default_rng(seed), self._prices
        every = range(grid.num_passes)
        segments = segments_of(grid.links, start, every, every, grid.counted)
        layouts = [self._blocks(shift) for shift in (0.0, 0.5)]
        search, soft = Search.of(segments, layouts[0][0].data, len(prices) + 1, rng), aim.soft_stock()
        searches = [[search._replace(served_in=remembered(b.data, rng)) for b in own] for own in layouts]
        count = int(np.clip(moves / (_MOVES_A_PRICE * prices.size), _LEAST_STAGES, _MOST_STAGES))
        assignment, best = self._flown(search.current), Annealed(-math.inf, start, prices)
        deliveries = aim.counted(arrivals(grid, assignment))
        for stage, left in enumerate(np.linspace(heat, 0, count)):
            softness, temperature = (b * (a / b) ** left for a, b in (cooling.softness, cooling.temperature))
            values = soft.settle(prices, self._floors, aim.softness(softness * self._slot_keys), deliveries)
            values = aim.steering(values)
            prices = prices + cooling.price_step * (values - prices)
            blocks, known, ahead = layouts[stage % 2], 0, -values / (prices + self._floors)
            counts = np.ceil(self._shares(blocks, prices) * moves / count).astype(int).tolist()
            for block, own, own_moves in zip(blocks, searches[stage % 2], counts, strict=True):
                level = np.ascontiguousarray(ahead[np.r_[block.first : block.end, 0]].T)
                focus(soft.chain, block.first, block.end, min(known, block.first), 0)
                heating = temperature * self._good_slot, cooling.pair_share
                _anneal(grid.links, block, soft.chain, own, level, own_moves, *heating, halt)
                known = block.end
            assignment = self._flown(search.current)
            deliveries = aim.counted(arrivals(grid, assignment))
            if left < _COLD or halt[0]:
                best = max(
                    best, Annealed(aim.score(deliveries), assignment, prices), key=lambda found: found.value
                )
            if halt[0]:
                break
        return best

    def _shares(self, blocks: list[_Block], prices: Floats) -> Floats:
        """Of a stage's moves. Most go where keys are dear."""
        grid, values = self._grid, self._aim.key_values(prices + self._floors)
        offers = self._offers * values[:, grid.instance.store_of][grid.period[grid.pass_start[:-1]]]
        sizes = offers[: self._counted].max(axis=1) ** _FOCUS + 1e-300
        return np.asarray(np.add.reduceat(sizes, [block.data.first_pass for block in blocks]) / sizes.sum())

    def _flown(self, segments: Segments) -> Ints:
        assignment = self._grid.idle()
        write_assignment(self._grid.links, segments, 0, self._grid.num_passes, assignment)
        return assignment

    def _blocks(self, shift: float) -> list[_Block]:
        grid, worth, blocks = self._grid, self._worth, []
        count = max(1, round(self._counted / _BLOCK_PASSES))
        cuts = (np.arange(1, count + (shift > 0 and count > 1)) - shift) * self._counted / count
        edges = np.unique([0, *cuts.astype(int), self._counted])
        for first, end in pairwise(edges.tolist()):
            data = pass_data(grid, range(first, end), 0, worth.links[first:end], worth.passes[first:end])
            periods = grid.period[grid.pass_start[first] : grid.pass_start[end]]
            blocks.append(_Block(data, int(periods.min()), min(int(periods.max()) + 1, grid.num_checkpoints)))
        return blocks


@hot_call
def _anneal(
    links: Links,
    block: _Block,
    chain: Chain,
    search: Search,
    level: Floats,
    moves: int,
    temperature: float,
    pair_share: float,
    halt: Bools,
) -> None:
    change = search.change
    for _ in range(moves):
        p, other, touched = draft_change(links, block.data, search, level, pair_share)
        if halt[0]:
            clear(change, touched)
            break
        if p == NO_PASS:
            continue
        # The gain is concave, so the keys' present values give an upper limit, which settles most moves.
        gain = 0.0
        for k in range(touched):
            n = change.touched[k]
            for t in range(change.first[n], min(change.end[n], block.end)):
                gain += change.keys[n, t] * chain.value[n, t]
        if gain > -12 * temperature:
            least = temperature * math.log((randint(search.rng, UNIFORM_STEPS) + 0.5) / UNIFORM_STEPS)
            if gain >= least:
                gain = 0.0
                for k in range(touched):
                    n = change.touched[k]
                    if change.first[n] < block.end:
                        gain += soft_gain(
                            chain, n, change.keys, change.first[n], min(change.end[n], block.end)
                        )
            if gain >= least:
                for k in range(touched):
                    n = change.touched[k]
                    end = min(change.end[n], block.end)
                    for t in range(change.first[n], end):
                        chain.shortfall[n, t] -= change.keys[n, t]
                    propagate(chain, n, block.first, block.end, change.first[n], end)
                accept(block.data, search, p)
                if other != NO_PASS:
                    accept(block.data, search, other)
        clear(change, touched)
