"""Branch and bound on the station bound, for short horizons.

No slot has two occupants. So in any schedule, station n does not occupy slot s, or no other station
does, and those two branches cover all schedules. Caps and pruning assume that a schedule beats the best
one known; the bound reported is therefore the highest open branch, or that best one if it is higher.
"""

import heapq
from dataclasses import dataclass, replace

import numpy as np

from ...common.arrays import Floats
from ..relaxation.column_generation import Relaxation
from ..relaxation.pricing import key_values
from .crew import Crew
from .station_paths import descend, market_of

_KEY_STEPS, _KEY_STEPS_PER_BAR, _MOST_KEY_STEPS = 384, 64, 2048
"""Deeper branches lie closer to the best schedule, so rounding matters more there."""
_ROOT_STEPS, _BRANCH_STEPS = 300, 70
_FIRST_PACE = 0.12
_STATES_PER_MOVE = 300
"""Path states that take as long as one move of the annealer, to count both as one kind of work."""


@dataclass(frozen=True, eq=False)
class _Branch:
    bound: float
    rents: Floats
    prices: Floats
    bars: tuple[tuple[int, int, bool], ...] = ()
    """Station, slot, and whether the bar is on all others rather than on that station."""
    contested: tuple[int, int] | None = None

    @property
    def steps(self) -> int:
        return _BRANCH_STEPS if self.bars else _ROOT_STEPS

    @property
    def key_steps(self) -> int:
        return min(_MOST_KEY_STEPS, _KEY_STEPS + _KEY_STEPS_PER_BAR * len(self.bars))

    def __lt__(self, other: "_Branch") -> bool:
        return self.bound > other.bound


class StationTree:
    def __init__(self, crew: Crew, relaxation: Relaxation) -> None:
        self._crew, run = crew, crew.run
        grid, root = relaxation.grid, relaxation.best
        stations = np.flatnonzero(grid.instance.weights > 0)
        weights = grid.instance.weights[stations]
        self._market = market_of(grid, stations, _KEY_STEPS)
        self._fine = 2 * (root.bound - run.base)
        self._alone, self._doubled = _weighted_bounds(crew, relaxation)
        prices = 0.95 * root.prices[:, stations] + 0.05 / weights.sum()
        rents = 0.8 * (grid.keys[:, stations] * key_values(prices)[grid.period]).max(axis=1)
        self._waiting = [_Branch(root.bound, rents + 1e-3 * rents.mean(), np.ascontiguousarray(prices.T))]
        self._credit = 0.0
        self._unsplit = -np.inf
        """The highest bound of the branches in which no slot is contested."""
        run.stats["nodes"] = self._nodes = 0

    @property
    def finished(self) -> bool:
        return not self._waiting

    def grow(self, moves: float) -> None:
        """Bound the highest branches, for about as long as `moves` moves take."""
        crew, run = self._crew, self._crew.run
        self._credit += moves
        while self._credit > 0 and self._waiting and not run.should_stop():
            batch = [heapq.heappop(self._waiting) for _ in range(min(2 * crew.width, len(self._waiting)))]
            for branch in crew.map(self._bounded, batch):
                self._split(branch)
            if not self._nodes:
                run.stats["station_bound"] = self._bound()
            run.stats["nodes"] = self._nodes = self._nodes + len(batch)
            run.prove(self._bound())
            if self._waiting and self._waiting[0].bound <= max(run.objective, self._unsplit):
                self._waiting.clear()
            states = len(self._market.slot) * sum(b.steps * b.key_steps for b in batch)
            crew.spend(states / _STATES_PER_MOVE)
            self._credit -= states / _STATES_PER_MOVE

    def _bound(self) -> float:
        return max(self._crew.run.objective, self._unsplit, *(branch.bound for branch in self._waiting[:1]))

    def _bounded(self, branch: _Branch) -> _Branch:
        best = self._crew.run.objective
        # Σ λ + λ_t is at most `doubled`, and Σ λ exceeds the best known.
        caps = np.minimum(self._alone, self._doubled - best)
        fines = np.zeros((len(branch.prices), len(branch.rents)))
        for station, slot, others in branch.bars:
            fines[(np.arange(len(fines)) == station) != others, slot] = self._fine
        paces = _FIRST_PACE * np.linspace(1, 0.05, branch.steps) ** 2
        rents, prices = branch.rents.copy(), branch.prices.copy()
        market = self._market._replace(key_steps=branch.key_steps)
        bound, occupied = descend(
            market, rents, prices, caps, fines, branch.bound, best, paces, self._crew.halt
        )
        stakes = np.minimum(occupied, 1 - occupied) * rents * ((fines == 0) & ((fines == 0).sum(axis=0) > 1))
        station, slot = np.unravel_index(stakes.argmax(), stakes.shape)
        contested = (int(station), int(slot)) if stakes.max() > 0 else None
        return _Branch(bound, rents, prices, branch.bars, contested)

    def _split(self, branch: _Branch) -> None:
        if branch.contested is None:
            self._unsplit = max(self._unsplit, branch.bound)
        elif branch.bound > self._crew.run.objective:
            for others in (False, True):
                bars = (*branch.bars, (*branch.contested, others))
                heapq.heappush(self._waiting, replace(branch, bars=bars))


def _weighted_bounds(crew: Crew, relaxation: Relaxation) -> tuple[Floats, Floats]:
    """For each checkpoint, pass bounds on λ_t alone and on Σ λ + λ_t. They hold even if cut short."""
    single = np.eye(relaxation.grid.num_checkpoints)
    bounds = []
    for weights in (*single, *(1 + single)):
        relaxation.weigh(weights)
        relaxation.solve(crew.run.should_stop, tolerance=1e-3)
        bounds.append(relaxation.bound)
    relaxation.weigh(np.ones(len(single)))
    return np.array(bounds[: len(single)]), np.array(bounds[len(single) :])
