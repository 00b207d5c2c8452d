"""Consecutive passes cut out of the instance, to be annealed many times from one start."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ...common.arrays import Bools, Floats, Ints
from ..core.workers import LEAST_MOVES, WorkerPool
from ..passes.transfers import arrivals
from ..search.drafting import Search, pass_data
from ..search.params import AnnealParams
from ..search.segments import Segments, segments_of, write_assignment
from .anneal import Best, Cooling, anneal
from .scales import Scales
from .soft_min import soft_min_state
from .terminal_value import TerminalValue

_LEAST_STAGES, _MOST_STAGES = 60, 240
_MOVES_A_PRICE = 10
"""Prices settle better in more stages. Each stage updates them all, which so many moves for each outweigh."""
_SHARE_FLOOR = 0.05  # Of its typical price: what a station keeps however far ahead it is.
_MANY_CHECKPOINTS = 8
_SCATTER = 0.5  # The spread of a setting's logarithm from one anneal to the next.


class Annealed(NamedTuple):
    value: float
    segments: Segments


class Span:
    """`passes` may change. They are scored at `checkpoints`, and by `terminal` after those.

    `other_keys` (periods × stores) is what arrives from the other passes that count.
    """

    def __init__(
        self,
        scales: Scales,
        assignment: Ints,
        other_keys: Floats,
        passes: range,
        checkpoints: range,
        prices: Floats,
        terminal: TerminalValue | None = None,
    ) -> None:
        grid, stores, weights = scales.grid, scales.stores, scales.weights
        self._scales, self._assignment, self._passes = scales, assignment, passes
        self._later_checkpoints = grid.num_checkpoints - checkpoints.start
        self._terminal = terminal or TerminalValue.zero(len(stores))
        self.pieces = float(scales.pieces[passes.start : passes.stop].sum())
        own = slice(passes.start, passes.stop)
        self._data = pass_data(grid, passes, checkpoints.start, scales.offers[own], scales.pass_worth[own])
        self._start = segments_of(grid.links, assignment, passes, scales.with_rivals(passes), grid.counted)

        received = np.cumsum(
            other_keys + arrivals(grid, self.assignment(self._start), passes.start, passes.stop), 0
        )
        # The last pass may reach past the last checkpoint, and what it brings there is part of the lead.
        stock, lead = (
            received[checkpoints] + grid.lead_keys,
            received[-1, stores] - self._terminal.planned_keys,
        )
        levels = np.vstack([stock[:, stores], lead]) / weights
        self._levels = np.ascontiguousarray(levels.T)
        self._share_floor = _SHARE_FLOOR * scales.key_value * weights
        self._shares = np.ascontiguousarray((prices[checkpoints][:, stores] * weights + self._share_floor).T)

    def anneal(
        self, workers: WorkerPool, params: AnnealParams, moves: float, heat: float, *, offer: bool
    ) -> None:
        """Spend `moves` on independent anneals, and write the best into the assignment."""
        run, width = workers.run, workers.width
        # A larger budget buys both more anneals and longer ones.
        batches = max(1, round((moves / (params.moves_per_piece * self.pieces * width)) ** 0.6))
        batch_moves, best = max(moves / batches, LEAST_MOVES), Annealed(-np.inf, self._start)
        attempt = partial(self.attempt, params, batch_moves / width, heat, halt=workers.halt)
        for _ in range(batches):
            seeds = run.rng.integers(2**63, size=width)
            found = max(workers.timed(attempt, seeds, batch_moves), key=lambda annealed: annealed.value)
            if found.value > best.value:
                best = found
                if offer:
                    run.offer(self.assignment(best.segments))
            if run.should_stop():
                break
        self.assignment(best.segments)

    def attempt(self, params: AnnealParams, moves: float, heat: float, seed: int, halt: Bools) -> Annealed:
        """One anneal. A `heat` of 1 runs the whole cooling schedule, and a lower one only its colder part."""
        rng = np.random.default_rng(seed)
        # No one cooling suits every week, so attempts scatter around the parameters.
        scatter = np.exp(_SCATTER * rng.standard_normal(5))
        count = int(np.clip(moves / (_MOVES_A_PRICE * self._levels.size), _LEAST_STAGES, _MOST_STAGES))
        stages = np.linspace(heat, 0, count)

        # Among more stations, each slot has more poor choices, and the worst off is more often so by chance.
        crowding = max(1.0, len(self._levels) / 10) ** 0.5
        # With few checkpoints, stations can be brought closer to level at each.
        fineness = min(1.0, self._later_checkpoints / _MANY_CHECKPOINTS) ** 0.4

        def falling(first: float, last: float) -> Floats:
            return np.asarray(self._scales.good_slot * last * (first / last) ** stages)

        softness = falling(params.first_softness * scatter[0], params.last_softness * scatter[1] * fineness)
        temperature = falling(
            params.first_temperature * scatter[2] / crowding, params.last_temperature * scatter[3]
        )
        cooling = Cooling(
            softness=softness * len(self._levels) * self._scales.turn,
            # A lost key costs at every later checkpoint, so early weeks have higher barriers.
            temperature=temperature * self._later_checkpoints**0.25,
            moves_per_stage=max(1, round(moves / count)),
            pair_share=params.pair_share / crowding,
            price_step=min(0.9, params.price_step * scatter[4] / crowding),
            share_floor=self._share_floor,
        )
        state = soft_min_state(
            self._scales.weights,
            self._levels,
            self._shares,
            self._terminal.lines,
            self._terminal.knots_per_level,
        )
        search = Search.of(self._start, self._data, self._levels.shape[1], rng)
        best = Best(
            self._start.copy(), np.zeros(len(self._passes), np.int64), np.zeros(len(self._passes), bool)
        )
        value = anneal(self._scales.grid.links, self._data, cooling, state, search, best, halt)
        return Annealed(value, best.segments)

    def assignment(self, segments: Segments) -> Ints:
        """Write `segments` into the assignment that the span was given, and return that."""
        write_assignment(
            self._scales.grid.links, segments, self._passes.start, self._passes.stop, self._assignment
        )
        return self._assignment
