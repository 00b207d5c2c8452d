"""Consecutive passes cut out of the instance, to be annealed many times from one start."""

from typing import NamedTuple

import numpy as np

from ...common.arrays import Bools, Floats, Ints
from ...formulation.grid import IDLE
from .anneal import Cooling, anneal
from .moves import PassData
from .params import HybridParams
from .scales import Scales
from .segments import Segments, assignment_of, segments_of
from .soft_min import soft_min_state
from .terminal_value import TerminalValue

_STAGES = 60  # Enough updates for the prices to settle; each costs as much as many moves.
_DRAW_TABLE_SIZE = 256  # So a station's chance of being drawn is resolved to 0.4%.
_SHARE_FLOOR = 0.05  # Of its typical price: what a station keeps however far ahead it is.
_SCATTER = 0.5  # The spread of a setting's logarithm from one anneal to the next.


class Annealed(NamedTuple):
    value: float
    segments: Segments


class Span:
    """`passes` may change. They are scored at `checkpoints`, and by `terminal` after those."""

    def __init__(
        self,
        scales: Scales,
        assignment: Ints,
        passes: range,
        checkpoints: range,
        prices: Floats,
        terminal: TerminalValue | None = None,
    ) -> None:
        grid, stations, weights = scales.grid, scales.stations, scales.weights
        self._scales, self._assignment = scales, assignment
        self._slots = slice(grid.pass_start[passes.start], grid.pass_start[passes.stop])
        self._later_checkpoints = grid.num_checkpoints - checkpoints.start
        self._terminal = terminal or TerminalValue.zero(len(stations))
        self.pieces = float(scales.pieces[passes].sum())

        pass_start = grid.pass_start[passes.start : passes.stop + 1] - self._slots.start
        period = np.minimum(grid.period[self._slots] - checkpoints.start, len(checkpoints))
        self._data = _pass_data(scales, grid.keys[self._slots, stations], pass_start, period)
        position = np.full(grid.num_stations + 1, IDLE)
        position[stations] = np.arange(len(stations))
        self._start = segments_of(position[assignment[self._slots]], pass_start, grid.switch_slots)

        start = self.assignment(self._start)
        received = grid.received_keys(start)[checkpoints]
        # The last pass may reach past the last checkpoint, and what it brings there is part of the lead.
        late = self._slots.start + np.flatnonzero((period == len(checkpoints)) & (start[self._slots] != IDLE))
        keys = received[-1] + np.bincount(start[late], grid.keys[late, start[late]], grid.num_stations)
        stock = received + grid.lead_keys
        levels = np.vstack([stock[:, stations], keys[stations] - self._terminal.planned_keys]) / weights
        self._levels = np.ascontiguousarray(levels.T)
        self._share_floor = _SHARE_FLOOR * scales.key_value * weights
        self._shares = np.ascontiguousarray(
            (prices[checkpoints][:, stations] * weights + self._share_floor).T
        )

    def attempt(self, params: HybridParams, moves: float, heat: float, seed: int, halt: Bools) -> Annealed:
        """One anneal. A `heat` of 1 runs the whole cooling schedule, and a lower one only its colder part."""
        rng = np.random.default_rng(seed)
        # No one cooling suits every week, so attempts scatter around the parameters.
        scatter = np.exp(_SCATTER * rng.standard_normal(5))
        stages = np.linspace(heat, 0, _STAGES)

        def falling(first: float, last: float) -> Floats:
            return np.asarray(self._scales.good_slot * last * (first / last) ** stages)

        softness = falling(params.first_softness * scatter[0], params.last_softness * scatter[1])
        temperature = falling(params.first_temperature * scatter[2], params.last_temperature * scatter[3])
        cooling = Cooling(
            softness=softness * len(self._levels),
            # A lost key costs at every later checkpoint, so early weeks have higher barriers.
            temperature=temperature * self._later_checkpoints**0.25,
            moves_per_stage=max(1, round(moves / _STAGES)),
            pair_share=params.pair_share,
            price_step=min(0.9, params.price_step * scatter[4]),
            share_floor=self._share_floor,
        )
        state = soft_min_state(
            self._levels, self._shares, self._terminal.lines, self._terminal.knots_per_level
        )
        current, draft, best = self._start.copy(), self._start.copy(), self._start.copy()
        rng_state = rng.integers(2**63, size=1, dtype=np.uint64)
        return Annealed(anneal(self._data, cooling, state, current, draft, best, rng_state, halt), best)

    def assignment(self, segments: Segments) -> Ints:
        """The whole instance's assignment, with `segments` in this span."""
        assignment = self._assignment.copy()
        own = assignment_of(segments, self._data.switch_slots)
        assignment[self._slots] = np.where(own == IDLE, IDLE, self._scales.stations[own])
        return assignment


def _pass_data(scales: Scales, keys: Floats, pass_start: Ints, period: Ints) -> PassData:
    """Passes are drawn by their best offer. Stations are drawn more evenly, as any may be the worst off."""
    worth = np.add.reduceat(keys, pass_start[:-1]) * scales.key_value
    richest = worth.max(axis=1) + 1e-12 * scales.good_slot
    copies = np.ceil(4 * richest / richest.mean()).astype(np.int64)
    chance = np.cumsum((worth / richest[:, None]) ** 0.6 + 0.03 * (worth > 0) + 1e-9, axis=1)
    bounds = np.round(_DRAW_TABLE_SIZE * chance / chance[:, -1:]).astype(np.int64)
    stations = np.tile(np.arange(keys.shape[1], dtype=np.int32), len(worth))
    return PassData(
        levels_before=np.vstack([np.zeros(keys.shape[1]), np.cumsum(keys / scales.weights, axis=0)]).copy(),
        weights=scales.weights,
        period=period,
        period_end=np.searchsorted(period, np.arange(period[-1] + 1), "right"),
        switch_slots=scales.grid.switch_slots,
        passes=np.repeat(np.arange(len(worth)), copies),
        candidates=np.repeat(stations, np.diff(bounds, prepend=0).ravel()).reshape(-1, _DRAW_TABLE_SIZE),
    )
