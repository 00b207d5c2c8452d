"""Simulated annealing of the keys missed. Each stage sweeps the horizon in blocks, and then moves the prices.

A move changes what is known of its store's other periods, so within a block only the block's are kept up.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...common.arrays import Bools, Floats, Ints
from ...common.compiled import hot_call
from ...formulation.objectives.soft_stock import Chain, focus, propagate, soft_gain
from ...formulation.supply.grid import Grid
from ...formulation.supply.links import Links
from ..passes.transfers import arrivals
from ..search.drafting import (
    HOPELESS,
    UNIFORM_STEPS,
    Search,
    accept,
    clear,
    draft_change,
    pass_data,
    remembered,
)
from ..search.moves import PassData, randint
from ..search.params import AnnealParams
from ..search.segments import NO_PASS, segments_of, write_assignment
from ..search.worth import Worth
from .aims import Aim

_BLOCK_PASSES = 100
_LEAST_STAGES, _MOST_STAGES = 30, 300
_MOVES_A_PRICE, _LEAST_MOVES_A_STAGE = 4, 8000  # Between stages, one thread runs at a time.
_FOCUS = 0.6  # A pass gets moves by this power of its worth.
_COLD = 0.3  # Only in this last part of the cooling is a schedule likely to be the best.
_PRICE_FLOOR = 0.01  # Of its typical price: what a store keeps however much it holds.
_WIDER = 2.0  # Beside the index's first softness. A run of periods has more keys to even out than a week.
_COLDER = 0.3  # Under `served`. A sum has no barriers where all stores must gain at once.


class Annealed(NamedTuple):
    value: float
    assignment: Ints
    prices: Floats


class _Block(NamedTuple):
    data: PassData
    first: int
    end: int
    """Its periods."""


class StockAnnealer:
    """For one aim, at about `prices` (periods × counted stores)."""

    def __init__(self, grid: Grid, aim: Aim, prices: Floats, params: AnnealParams) -> None:
        self._grid, self._aim, self._prices, self._params = grid, aim, prices, params
        demand = aim.stores.demand
        priced = prices @ demand
        usual = priced @ priced / priced.sum()
        self._floors = _PRICE_FLOOR * (0.8 * priced @ prices / priced.sum() + 0.2 * usual / demand.sum())
        self.worth = Worth.of(grid, aim.key_values(prices + self._floors))
        self._slot_keys = self.worth.good_slot * len(demand) * demand / usual
        self._periods = grid.period[grid.pass_start[:-1]]
        self.passes = range(np.searchsorted(self._periods, grid.num_checkpoints))
        """Those that count."""
        self._offers = np.add.reduceat(grid.keys, grid.pass_start[:-1])

    def attempt(
        self, start: Ints, passes: range, moves: float, heat: float, seed: int, halt: Bools
    ) -> Annealed:
        """One anneal of `passes`. A `heat` of 1 runs the whole cooling, and a lower one its colder part."""
        grid, aim, rng, prices = self._grid, self._aim, np.random.default_rng(seed), self._prices
        segments = segments_of(grid.links, start, passes, range(grid.num_passes), grid.counted)
        layouts = [self._blocks(passes, shift) for shift in (0.0, 0.5)]
        search, soft = Search.of(segments, layouts[0][0].data, len(prices) + 1, rng), aim.soft_stock()
        searches = [[search._replace(served_in=remembered(b.data, rng)) for b in own] for own in layouts]
        per_stage = max(_MOVES_A_PRICE * prices.size, _LEAST_MOVES_A_STAGE)
        count = int(np.clip(moves / per_stage, _LEAST_STAGES, _MOST_STAGES))
        best, deliveries = Annealed(-math.inf, start, prices), aim.counted(arrivals(grid, start))
        for stage, left in enumerate(np.linspace(heat, 0, count)):
            softness, temperature = self._cooled(left)
            values = aim.steering(soft.settle(prices, self._floors, aim.softness(softness), deliveries))
            prices = prices + self._params.price_step * (values - prices)
            blocks, known, ahead = layouts[stage % 2], len(prices), -values / (prices + self._floors)
            counts = np.ceil(self._shares(blocks, prices) * moves / count).astype(int).tolist()
            for block, own, own_moves in zip(blocks, searches[stage % 2], counts, strict=True):
                level = np.ascontiguousarray(ahead[np.r_[block.first : block.end, 0]].T)
                focus(soft.chain, block.first, block.end, min(known, block.first), 0)
                _anneal(
                    grid.links,
                    block,
                    soft.chain,
                    own,
                    level,
                    own_moves,
                    temperature,
                    self._params.pair_share,
                    halt,
                )
                known = block.end
            assignment = start.copy()
            write_assignment(grid.links, search.current, passes.start, passes.stop, assignment)
            deliveries = aim.counted(arrivals(grid, assignment))
            if (left < _COLD * heat or halt[0]) and (value := aim.score(deliveries)) > best.value:
                best = Annealed(value, assignment, prices)
            if halt[0]:
                break
        return best

    def _cooled(self, left: float) -> tuple[Floats, float]:
        params = self._params
        softness = params.last_softness * (_WIDER * params.first_softness / params.last_softness) ** left
        temperature = params.last_temperature * (params.first_temperature / params.last_temperature) ** left
        return softness * self._slot_keys, temperature * self.worth.good_slot * (
            1 if self._aim.seeks_draw else _COLDER
        )

    def _shares(self, blocks: list[_Block], prices: Floats) -> Floats:
        """Of a stage's moves. Most go where keys are dear."""
        own = slice(blocks[0].data.first_pass, blocks[-1].data.end_pass)
        values = self._aim.key_values(prices + self._floors)[:, self._grid.instance.store_of]
        sizes = (self._offers[own] * values[self._periods[own]]).max(axis=1) ** _FOCUS + 1e-300
        return np.asarray(
            np.add.reduceat(sizes, [b.data.first_pass - own.start for b in blocks]) / sizes.sum()
        )

    def _blocks(self, passes: range, shift: float) -> list[_Block]:
        grid, worth, blocks = self._grid, self.worth, []
        count = max(1, round(len(passes) / _BLOCK_PASSES))
        cuts = (np.arange(1, count + (shift > 0 and count > 1)) - shift) * len(passes) / count
        for first, end in pairwise((passes.start + np.unique([0, *cuts.astype(int), len(passes)])).tolist()):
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
        if gain > HOPELESS * temperature:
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
