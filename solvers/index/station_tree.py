"""Branch and bound on the station bound, for short horizons.

A node is split in one of two ways. Some λ_t is at most a value, or at least that value. Or, as no slot has
two occupants, station n does not occupy slot s, or no other station does. Either pair of branches covers all
schedules. Limits and pruning assume that a schedule beats the best one known; the bound reported is therefore
the highest open node, or that best one if it is higher. All bounds here are gains above the empty schedule.
"""

import heapq
from dataclasses import dataclass, replace

import numpy as np

from ...common.arrays import Floats
from ..core.workers import WorkerPool
from ..relax.pricing import Priced, Pricing
from ..relax.subgradient import Subgradient
from ..relax.subproblem import Subproblem
from .scales import index_of
from .station_bound import ROUNDING, Duals, Region, StationBound
from .station_descent import Descent, Effort, descend
from .stretches import count_stretches
from .tree_record import AT_LEVEL, AT_SLOT, Branch, TreeRecord

_ROOT_STEPS, _BRANCH_STEPS = 80, 30  # Fewer in a child, which starts from its parent's duals.
_STEP_LENGTHS = (0.14, 0.025)  # The first and the last.
_STEPS_A_GAP, _KEY_STEPS, _FINER = 3, (192, 1024), 8
"""Keys are counted in steps of that part of the gap, within these limits, and in finer ones for a proof."""
_FIRST_MOVES_A_STRETCH = 15.0  # The root takes about thrice as long, so the tree waits for so much work.
_CAP_STEPS = 40  # Subgradient steps for each first cap, from the prices of the pass bound.
_NARROWER = 0.7  # If a node's bound narrows its region to this share, that is tried before any split.
_WORTH_SPLITTING = 0.1  # Of a node's gap: the least spread of a λ at which that is split, and not a slot.
_SPLITS, _SPLITS_OF_GAP = (0.15, 0.85), 0.7  # Of its range, and of the way to the bound: where it is split.
_STATES_PER_MOVE = 400
"""Path states that take as long as one move of the annealer, to count both as one kind of work."""


@dataclass(frozen=True, eq=False)
class _Node:
    bound: float
    duals: Duals
    floors: Floats
    caps: Floats
    decisions: tuple[tuple[int, int, bool], ...] = ()
    """Station, slot, and whether the slot is forbidden to all others rather than to that station."""
    band_starts: Floats | None = None
    """Those that the shares were found for, in its parent."""
    branch: Branch = Branch()  # noqa: RUF009

    def __lt__(self, other: "_Node") -> bool:
        return self.bound > other.bound


class StationTree:
    def __init__(self, workers: WorkerPool, root: Pricing) -> None:
        self._workers, self._root, self.nodes = workers, root, 0
        self._penalty = 2 * root.gain_bound
        self._budget = -_FIRST_MOVES_A_STRETCH * count_stretches(root.grid)
        self._open: list[_Node] = []
        self._leaf_bound = -np.inf
        """The highest bound of the nodes that cannot be split."""

    @property
    def finished(self) -> bool:
        return self.nodes > 0 and not self._open

    def grow(self, moves: float) -> None:
        """Bound the highest nodes, for about as long as `moves` moves take."""
        self._budget += moves
        while self._budget > 0 and not self.finished and not self._workers.run.should_stop():
            self.step()

    def step(self) -> None:
        """Bound and split a few of the highest nodes."""
        workers, run = self._workers, self._workers.run
        if not self.nodes:
            self._plant()
        batch = [heapq.heappop(self._open) for _ in range(min(workers.width, len(self._open)))]
        regions = [self._region(node) for node in batch]
        descents = workers.map(lambda pair: self._descend(*pair), zip(batch, regions, strict=True))
        for k, (node, region, descent) in enumerate(zip(batch, regions, descents, strict=True), self.nodes):
            moves = descent.states / _STATES_PER_MOVE
            workers.spend(moves)
            self._budget -= moves
            children = self._children(node, region, descent) if descent.bound > run.gain else []
            self._leaf_bound = self._leaf_bound if children else max(self._leaf_bound, descent.bound)
            self._record.add(node.branch, children[0].branch if children else Branch(), descent.witness)
            for side, child in enumerate(children):
                heapq.heappush(self._open, replace(child, branch=child.branch._replace(parent=k, side=side)))
        bound = max(run.gain, self._leaf_bound, *(node.bound for node in self._open[:1]))
        run.prove(self._record.proof(bound))
        if not self.nodes:
            run.stats["station_bound"] = max(run.objective, run.base + bound)
        run.stats["nodes"] = self.nodes = self.nodes + len(batch)
        closed = self._open and self._open[0].bound <= max(run.gain, self._leaf_bound)
        if closed or (run.certify and self._record.full):
            self._open.clear()

    def _plant(self) -> None:
        run, root = self._workers.run, self._root
        self._bounder, rounds = StationBound(run.grid), _weighted_rounds(self._workers, root)
        bounds = np.repeat([[root.gain_bound], [2 * root.gain_bound]], run.grid.num_checkpoints, axis=1)
        if rounds:
            bounds = np.minimum(bounds, np.reshape([own.gain_bound for own in rounds], bounds.shape))
        alone, self._doubled = bounds * (1 + ROUNDING)
        node = _Node(root.gain_bound, self._bounder.first_duals(root.prices), 0 * alone, alone)
        self._open = [node]
        blank = self._bounder.witness(node.duals, Region(node.floors, node.caps, alone), 0)[1]
        self._record = TreeRecord(run.grid, [root, *rounds], blank, run.certify)
        self._budget += _FIRST_MOVES_A_STRETCH * count_stretches(run.grid)

    def _region(self, node: _Node) -> Region:
        # Σ λ + λ_t is at most `doubled`, and Σ λ exceeds the best known.
        caps = np.clip((1 + ROUNDING) * self._doubled - self._workers.run.gain, 0.0, node.caps)
        penalties = np.zeros((len(node.duals.shares) if node.decisions else 1, len(node.duals.multipliers)))
        for station, slot, others in node.decisions:
            penalties[(np.arange(len(penalties)) == station) != others, slot] = self._penalty
        return Region(node.floors, caps, penalties).narrowed(self._workers.run.gain, node.bound)

    def _descend(self, node: _Node, region: Region) -> Descent:
        best = self._workers.run.gain
        caps_in_gaps = region.caps.max() / max(node.bound - best, 1e-300)
        key_steps = int(np.clip(_STEPS_A_GAP * caps_in_gaps, *_KEY_STEPS))
        lengths = np.linspace(*_STEP_LENGTHS, _ROOT_STEPS if node.band_starts is None else _BRANCH_STEPS)
        duals, effort = _duals_for(region, node), Effort(lengths, key_steps, _FINER * key_steps)
        return descend(self._bounder, duals, region, node.bound, best, effort, self._workers.halt)

    def _children(self, node: _Node, region: Region, descent: Descent) -> list[_Node]:
        best, starts = self._workers.run.gain, region.band_starts(descent.reached.shape[1])
        child = _Node(descent.bound, descent.duals, region.floors, region.caps, node.decisions, starts)
        narrower = region.narrowed(best, descent.bound)
        if (narrower.caps - narrower.floors).sum() < _NARROWER * (region.caps - region.floors).sum():
            return [child]
        # A band that is reached only some of the time shows that the bound mixes schedules of different λ.
        spread = (np.minimum(descent.reached, 1 - descent.reached) * np.diff(starts)).sum(axis=1)
        allowed = np.broadcast_to(region.penalties == 0, descent.occupied.shape)
        scores = np.minimum(descent.occupied, 1 - descent.occupied) * descent.duals.multipliers
        scores *= allowed & (allowed.sum(axis=0) > 1)
        if not scores.any():  # The plans never changed. A node that is not split would hold up the bound.
            spread = region.caps - region.floors
        t = int(spread.argmax())
        if spread[t] > _WORTH_SPLITTING * (descent.bound - best):
            rise = (region.caps[t] - region.floors[t]) * np.clip(descent.reached[t].mean(), *_SPLITS)
            limit = region.floors[t] + min(rise, _SPLITS_OF_GAP * (descent.bound - region.floors.sum()))
            at_t = np.arange(len(spread)) == t
            child = replace(child, branch=Branch(split=(AT_LEVEL, t, 0), level=limit))
            caps, floors = np.where(at_t, limit, child.caps), np.where(at_t, limit, child.floors)
            below = replace(child, caps=caps, bound=min(child.bound, (1 + ROUNDING) * caps.sum()))
            return [below, replace(child, floors=floors)]
        station, slot = divmod(int(scores.argmax()), scores.shape[1])
        sides = (False, True) if scores.max() > 0 else ()
        child = replace(child, branch=Branch(split=(AT_SLOT, int(self._bounder.stations[station]), slot)))
        return [replace(child, decisions=(*node.decisions, (station, slot, others))) for others in sides]


def _duals_for(region: Region, node: _Node) -> Duals:
    """The node's duals, with each band's shares taken from the parent's band that held its middle."""
    if node.band_starts is None:
        return node.duals
    starts = region.band_starts(node.duals.shares.shape[2])
    band = ((starts[:, :-1] + starts[:, 1:])[:, :, None] / 2 > node.band_starts[:, None, 1:-1]).sum(axis=2)
    return replace(node.duals, shares=np.take_along_axis(node.duals.shares, band[None], axis=2))


def _weighted_rounds(workers: WorkerPool, root: Pricing) -> list[Priced]:
    """Prices that bound each λ_t alone, and then each Σ λ + λ_t. They need not be the best."""
    run, single = workers.run, np.eye(workers.run.grid.num_checkpoints)

    def priced(weights: Floats) -> Priced:
        descent = Subgradient(Subproblem(run.grid, index_of(run.grid).weighted(weights)), start=root)
        descent.advance(_CAP_STEPS, run.should_stop)
        return descent.best

    return workers.map(priced, (*single, *(1 + single))) if len(single) > 1 else []
