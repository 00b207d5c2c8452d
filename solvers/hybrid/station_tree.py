"""Branch and bound on the station bound, for short horizons.

No slot has two occupants. So in any schedule, station n does not occupy slot s, or no other station
does, and those two branches cover all schedules. Caps and pruning assume that a schedule beats the best
one known; the bound reported is therefore the highest open node, or that best one if it is higher.
All bounds and caps here are gains above the empty schedule.
"""

import heapq
from dataclasses import dataclass, replace

import numpy as np

from ...common.arrays import Floats
from ..relaxation.column_generation import Relaxation
from ..relaxation.pricing import key_values
from .station_bound import ROUNDING, descend, station_subproblems
from .workers import WorkerPool

_KEY_STEPS, _KEY_STEPS_PER_DECISION, _MOST_KEY_STEPS = 384, 64, 2048
"""Deeper nodes lie closer to the best schedule, so rounding matters more there."""
_ROOT_STEPS, _BRANCH_STEPS = 300, 70  # A child starts from its parent's multipliers.
_FIRST_STEP_LENGTH = 0.12  # In the logarithm of a multiplier.
_STATES_PER_MOVE = 300
"""Path states that take as long as one move of the annealer, to count both as one kind of work."""


@dataclass(frozen=True, eq=False)
class _Node:
    bound: float
    multipliers: Floats
    prices: Floats
    decisions: tuple[tuple[int, int, bool], ...] = ()
    """Station, slot, and whether the slot is forbidden to all others rather than to that station."""
    fractional: tuple[int, int] | None = None

    @property
    def steps(self) -> int:
        return _BRANCH_STEPS if self.decisions else _ROOT_STEPS

    @property
    def key_steps(self) -> int:
        return min(_MOST_KEY_STEPS, _KEY_STEPS + _KEY_STEPS_PER_DECISION * len(self.decisions))

    def __lt__(self, other: "_Node") -> bool:
        return self.bound > other.bound


class StationTree:
    def __init__(self, workers: WorkerPool, relaxation: Relaxation) -> None:
        self._workers, run = workers, workers.run
        grid, root = relaxation.grid, relaxation.best
        stations = np.flatnonzero(grid.instance.weights > 0)
        weights = grid.instance.weights[stations]
        self._problems = station_subproblems(grid, stations, _KEY_STEPS)
        self._penalty = 2 * root.gain_bound
        self._alone, self._doubled = _weighted_bounds(workers, relaxation)
        prices = 0.95 * root.prices[:, stations] + 0.05 / weights.sum()
        multipliers = 0.8 * (grid.keys[:, stations] * key_values(prices)[grid.period]).max(axis=1)
        self._open = [
            _Node(root.gain_bound, multipliers + 1e-3 * multipliers.mean(), np.ascontiguousarray(prices.T))
        ]
        self._budget = 0.0
        self._leaf_bound = -np.inf
        """The highest bound of the nodes in which no occupancy is fractional."""
        run.stats["nodes"] = self._nodes = 0

    @property
    def finished(self) -> bool:
        return not self._open

    def grow(self, moves: float) -> None:
        """Bound the highest nodes, for about as long as `moves` moves take."""
        workers, run = self._workers, self._workers.run
        self._budget += moves
        while self._budget > 0 and self._open and not run.should_stop():
            batch = [heapq.heappop(self._open) for _ in range(min(2 * workers.width, len(self._open)))]
            for node in workers.map(self._bounded, batch):
                self._split(node)
            run.prove_gain(self._bound())
            if not self._nodes:
                run.stats["station_bound"] = max(run.objective, run.base + self._bound())
            run.stats["nodes"] = self._nodes = self._nodes + len(batch)
            if self._open and self._open[0].bound <= max(run.gain, self._leaf_bound):
                self._open.clear()
            states = len(self._problems.slot) * sum(b.steps * b.key_steps for b in batch)
            workers.spend(states / _STATES_PER_MOVE)
            self._budget -= states / _STATES_PER_MOVE

    def _bound(self) -> float:
        return max(self._workers.run.gain, self._leaf_bound, *(node.bound for node in self._open[:1]))

    def _bounded(self, node: _Node) -> _Node:
        best = self._workers.run.gain
        # Σ λ + λ_t is at most `doubled`, and Σ λ exceeds the best known.
        caps = np.clip((1 + ROUNDING) * self._doubled - best, 0.0, self._alone)
        penalties = np.zeros((len(node.prices), len(node.multipliers)))
        for station, slot, others in node.decisions:
            penalties[(np.arange(len(penalties)) == station) != others, slot] = self._penalty
        step_lengths = _FIRST_STEP_LENGTH * np.linspace(1, 0.05, node.steps) ** 2
        multipliers, prices = node.multipliers.copy(), node.prices.copy()
        problems = self._problems._replace(key_steps=node.key_steps)
        bound, occupied = descend(
            problems, multipliers, prices, caps, penalties, node.bound, best, step_lengths, self._workers.halt
        )
        scores = (
            np.minimum(occupied, 1 - occupied)
            * multipliers
            * ((penalties == 0) & ((penalties == 0).sum(axis=0) > 1))
        )
        station, slot = np.unravel_index(scores.argmax(), scores.shape)
        fractional = (int(station), int(slot)) if scores.max() > 0 else None
        return _Node(bound, multipliers, prices, node.decisions, fractional)

    def _split(self, node: _Node) -> None:
        if node.fractional is None:
            self._leaf_bound = max(self._leaf_bound, node.bound)
        elif node.bound > self._workers.run.gain:
            for others in (False, True):
                decisions = (*node.decisions, (*node.fractional, others))
                heapq.heappush(self._open, replace(node, decisions=decisions))


def _weighted_bounds(workers: WorkerPool, relaxation: Relaxation) -> tuple[Floats, Floats]:
    """For each checkpoint, pass bounds on λ_t alone and on Σ λ + λ_t. They hold even if cut short."""
    single = np.eye(relaxation.grid.num_checkpoints)
    bounds = []
    for weights in (*single, *(1 + single)):
        relaxation.weigh(weights)
        relaxation.solve(workers.run.should_stop, tolerance=1e-3)
        bounds.append(relaxation.gain_bound)
    relaxation.weigh(np.ones(len(single)))
    return np.array(bounds[: len(single)]), np.array(bounds[len(single) :])
