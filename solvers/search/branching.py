"""Branch-and-price, best bound first. `decisions` says how a node is split."""

import heapq
import itertools

import numpy as np

from ..core.proof import Proof
from ..core.run import OPTIMAL_GAP
from ..passes.paths import NOTHING, Forbidden
from .decisions import Decision, split, union
from .lp_dives import Diver

Path = tuple[Decision, ...]


class Tree:
    """Can be searched a little at a time, between other uses of the relaxation."""

    def __init__(self, diver: Diver) -> None:
        self._diver, self._run, self._relaxation = diver, diver.run, diver.relaxation
        self._serial = itertools.count(1)
        self._open: list[tuple[float, int, Path]] = [(-self._relaxation.best.gain_bound, 0, ())]
        self._closed_bound = -np.inf
        self.nodes = 0

    @property
    def exhausted(self) -> bool:
        return not self._open

    def search(self, work: float) -> None:
        run, relaxation = self._run, self._relaxation
        relaxation.release(np.arange(run.grid.num_passes))
        until = run.work + work
        while self._open and not self._diver.should_stop() and run.work < until:
            self._visit()
            # Each schedule lies in an open node or a closed one, and pricing has bounded them all.
            highest = max(self._closed_bound, -self._open[0][0] if self._open else -np.inf)
            run.prove(Proof(highest, "branch-and-price"))
        relaxation.forbid(NOTHING)

    def _visit(self) -> None:
        run, relaxation = self._run, self._relaxation
        negated_bound, _, path = heapq.heappop(self._open)
        bound, children = -negated_bound, []
        if bound > self._cutoff():
            self.nodes += 1
            relaxation.forbid(self._forbidden(path))
            solved = relaxation.solve(self._diver.should_stop, cutoff=self._cutoff())
            bound = min(bound, relaxation.priced.gain_bound)
            if solved and bound > self._cutoff():
                self._diver.round_rest()
                children = split(relaxation)
                if not children:
                    run.offer(union(relaxation))
        if not children:
            self._closed_bound = max(self._closed_bound, bound)
        for decision in children:
            heapq.heappush(self._open, (-bound, -next(self._serial), (*path, decision)))

    def _cutoff(self) -> float:
        run = self._run
        return max(run.gain * (1 + 0.9 * max(OPTIMAL_GAP, run.stop.gap)), 0.9 * run.grid.least_gain)

    def _forbidden(self, path: Path) -> Forbidden:
        grid = self._run.grid
        forbidden = Forbidden(np.zeros(grid.keys.shape, bool), np.zeros(len(grid.table or ()), bool))
        for decision in path:
            forbidden.cells.ravel()[decision.cells] = forbidden.transfers[decision.transfers] = True
        return forbidden
