"""Branch and bound on the station bound, for short horizons.

A node is split in one of two ways. Some λ_t is at most a value, or at least that value. Or, as no slot has
two occupants, station n does not occupy slot s, or no other station does. Either pair of branches covers all
schedules. Limits and pruning assume that a schedule beats the best one known; the bound reported is therefore
the highest open node, or that best one if it is higher. All bounds here are gains above the empty schedule.
"""

import heapq
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...common.arrays import Floats
from ..core.run import Run
from ..core.workers import WorkerPool
from ..relax.pricing import Pricing
from ..relax.subgradient import Subgradient
from ..relax.subproblem import Subproblem
from .scales import index_of
from .station_bound import ROUNDING, Duals, Region, StationBound
from .station_descent import Descent, Effort, descend


class _Plan(NamedTuple):
    root_steps: int
    branch_steps: int
    """Fewer, as a child starts from its parent's multipliers."""
    key_steps: int
    key_steps_per_decision: int
    """Deeper nodes lie closer to the best schedule, so rounding matters more there."""
    step_lengths: tuple[float, float]
    """The first and the last."""


# With one checkpoint, the root bound is nearly tight. With several, it takes many nodes to narrow the limits.
_ONE_CHECKPOINT, _SEVERAL = _Plan(300, 70, 192, 32, (0.1, 0.01)), _Plan(80, 24, 96, 32, (0.1, 0.025))
_MOST_KEY_STEPS = 1024
_FINER = 8  # So the last path of a node costs a third as much as 24 steps.
_CAP_STEPS = 40  # Subgradient steps for each first cap, from the prices of the pass bound.
_WORTH_SPLITTING = 0.1  # Of a node's gap: the least shortfall at which its limits are split, and not a slot.
_STATES_PER_MOVE = 200
"""Path states that take as long as one move of the annealer, to count both as one kind of work."""


@dataclass(frozen=True, eq=False)
class _Node:
    bound: float
    duals: Duals
    floors: Floats
    caps: Floats
    decisions: tuple[tuple[int, int, bool], ...] = ()
    """Station, slot, and whether the slot is forbidden to all others rather than to that station."""
    depth: int = 0

    def __lt__(self, other: "_Node") -> bool:
        return self.bound > other.bound


class StationTree:
    def __init__(self, workers: WorkerPool, root: Pricing) -> None:
        self._workers, run = workers, workers.run
        self._bounder = StationBound(run.grid)
        self._penalty, self._budget = 2 * root.gain_bound, 0.0
        alone, self._doubled = _weighted_bounds(run, root)
        self._open = [_Node(root.gain_bound, self._bounder.first_duals(root.prices), 0 * alone, alone)]
        self._leaf_bound = -np.inf
        """The highest bound of the nodes that cannot be split."""
        run.stats["nodes"] = self.nodes = 0

    @property
    def finished(self) -> bool:
        return not self._open

    def grow(self, moves: float) -> None:
        """Bound the highest nodes, for about as long as `moves` moves take."""
        self._budget += moves
        while self._budget > 0 and self._open and not self._workers.run.should_stop():
            self.step()

    def step(self) -> None:
        """Bound and split a few of the highest nodes."""
        workers, run = self._workers, self._workers.run
        batch = [heapq.heappop(self._open) for _ in range(min(workers.width, len(self._open)))]
        for node, descent in zip(batch, workers.map(self._descend, batch), strict=True):
            moves = descent.states / _STATES_PER_MOVE
            workers.spend(moves)
            self._budget -= moves
            children = self._children(node, descent) if descent.bound > run.gain else []
            self._leaf_bound = self._leaf_bound if children else max(self._leaf_bound, descent.bound)
            for child in children:
                heapq.heappush(self._open, child)
        bound = max(run.gain, self._leaf_bound, *(node.bound for node in self._open[:1]))
        run.prove_gain(bound)
        if not self.nodes:
            run.stats["station_bound"] = max(run.objective, run.base + bound)
        run.stats["nodes"] = self.nodes = self.nodes + len(batch)
        if self._open and self._open[0].bound <= max(run.gain, self._leaf_bound):
            self._open.clear()

    def _region(self, node: _Node) -> Region:
        # Σ λ + λ_t is at most `doubled`, and Σ λ exceeds the best known.
        caps = np.clip((1 + ROUNDING) * self._doubled - self._workers.run.gain, 0.0, node.caps)
        penalties = np.zeros((len(node.duals.prices) if node.decisions else 1, len(node.duals.multipliers)))
        for station, slot, others in node.decisions:
            penalties[(np.arange(len(penalties)) == station) != others, slot] = self._penalty
        return Region(node.floors, caps, penalties)

    def _descend(self, node: _Node) -> Descent:
        plan = _ONE_CHECKPOINT if len(node.caps) == 1 else _SEVERAL
        key_steps = min(_MOST_KEY_STEPS, plan.key_steps + plan.key_steps_per_decision * len(node.decisions))
        lengths = np.linspace(*plan.step_lengths, plan.branch_steps if node.depth else plan.root_steps)
        effort = Effort(lengths, key_steps, _FINER * key_steps)
        best, halt = self._workers.run.gain, self._workers.halt
        return descend(self._bounder, node.duals, self._region(node), node.bound, best, effort, halt)

    def _children(self, node: _Node, descent: Descent) -> list[_Node]:
        region, best = (
            self._region(node).narrowed(self._workers.run.gain, descent.bound),
            self._workers.run.gain,
        )
        child = _Node(
            descent.bound, descent.duals, region.floors, region.caps, node.decisions, node.depth + 1
        )
        index = np.clip(descent.index, region.floors, region.caps)
        # Stations that reach λ_t only on average need a lower cap, and λ_t then needs to be higher.
        reach = np.minimum(descent.shortfall, (region.caps - index) / 2)
        t = int(reach.argmax())
        if len(index) > 1 and reach[t] > _WORTH_SPLITTING * (descent.bound - best):
            limit, at_t = index[t] + reach[t], np.arange(len(index)) == t
            return [
                replace(child, caps=np.where(at_t, limit, child.caps)),
                replace(child, floors=np.where(at_t, limit, child.floors)),
            ]
        allowed = np.broadcast_to(region.penalties == 0, descent.occupied.shape)
        scores = np.minimum(descent.occupied, 1 - descent.occupied) * descent.duals.multipliers
        scores *= allowed & (allowed.sum(axis=0) > 1)
        station, slot = divmod(int(scores.argmax()), scores.shape[1])
        sides = (False, True) if scores.max() > 0 else ()
        return [replace(child, decisions=(*node.decisions, (station, slot, others))) for others in sides]


def _weighted_bounds(run: Run, root: Pricing) -> tuple[Floats, Floats]:
    """For each checkpoint, bounds from prices on λ_t alone and on Σ λ + λ_t. They need not be the least."""
    single = np.eye(run.grid.num_checkpoints)
    bounds = np.repeat([root.gain_bound, 2 * root.gain_bound], len(single))
    for i, weights in enumerate((*single, *(1 + single)) if len(single) > 1 else ()):
        descent = Subgradient(Subproblem(run.grid, index_of(run.grid).weighted(weights)), start=root)
        descent.advance(_CAP_STEPS, run.should_stop)
        bounds[i] = min(bounds[i], descent.best.gain_bound)
    bounds *= 1 + ROUNDING
    return bounds[: len(single)], bounds[len(single) :]
