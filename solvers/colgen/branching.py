"""Branch-and-price, best bound first.

If station n has slot k, no other station has a slot within a switch of k. So one child forbids k to n, and
the other forbids the slots around k to the rest: no schedule is lost, and pricing stays a longest path. A
solution with no such clash is no better than the one schedule that uses all its cells, so the tree is finite.
"""

import heapq
import itertools
from typing import NamedTuple

import numpy as np

from ...common.arrays import Bools, Floats
from ..relaxation.pricing import key_values
from ..rounding.diving import Diver
from ..run import OPTIMAL_GAP

_USED = 1e-9


class Decision(NamedTuple):
    slot: int
    station: int
    flown: bool
    parent: "Decision | None"


class Tree:
    """Can be searched a little at a time, between other uses of the relaxation."""

    def __init__(self, diver: Diver) -> None:
        self._diver, self._run, self._relaxation = diver, diver.run, diver.relaxation
        self._serial = itertools.count(1)
        self._open: list[tuple[float, int, Decision | None]] = [(-self._relaxation.best.gain_bound, 0, None)]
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
            run.prove_gain(max(self._closed_bound, -self._open[0][0] if self._open else -np.inf))
        relaxation.forbid(None)

    def _visit(self) -> None:
        run, relaxation = self._run, self._relaxation
        negated_bound, _, decision = heapq.heappop(self._open)
        bound, clash = -negated_bound, None
        if bound > self._cutoff():
            self.nodes += 1
            relaxation.forbid(self._forbidden(decision))
            solved = relaxation.solve(self._diver.should_stop, cutoff=self._cutoff())
            bound = min(bound, relaxation.gain_bound)
            if solved and bound > self._cutoff():
                self._diver.round_rest()
                shares = relaxation.shares()
                clash = self._worst_clash(shares)
                if clash is None:
                    run.offer(self._diver.rounding.whole(np.where(shares > _USED, 1.0, 0.0)))
        if clash is None:
            self._closed_bound = max(self._closed_bound, bound)
        else:
            for flown in (False, True):
                heapq.heappush(self._open, (-bound, -next(self._serial), Decision(*clash, flown, decision)))

    def _cutoff(self) -> float:
        run = self._run
        return run.gain * (1 + 0.9 * max(OPTIMAL_GAP, run.stop.gap))

    def _forbidden(self, decision: Decision | None) -> Bools:
        grid = self._run.grid
        forbidden = np.zeros(grid.keys.shape, dtype=bool)
        while decision is not None:
            k, n, flown, decision = decision
            if flown:
                first, end = grid.pass_start[grid.pass_of_slot[k] :][:2]
                around = slice(max(first, k - grid.switch_slots), min(end, k + grid.switch_slots + 1))
                forbidden[around, np.arange(grid.num_stations) != n] = True
            else:
                forbidden[k, n] = True
        return forbidden

    def _worst_clash(self, shares: Floats) -> tuple[int, int] | None:
        """The cell for which both children give up the most value."""
        grid = self._run.grid
        values = key_values(self._relaxation.prices)[grid.period]
        used = shares > _USED
        worth = used * shares * (grid.keys * values + 1e-6 * self._diver.rounding.slot_level)
        others = worth.sum(axis=1, keepdims=True) - worth
        others[used.sum(axis=1, keepdims=True) - used == 0] = 0.0
        around = others.copy()
        for shift in range(1, min(grid.switch_slots, int(np.diff(grid.pass_start).max()) - 1) + 1):
            same_pass = (grid.pass_of_slot[shift:] == grid.pass_of_slot[:-shift])[:, None]
            around[shift:] += others[:-shift] * same_pass
            around[:-shift] += others[shift:] * same_pass
        scores = worth * around
        k, n = np.unravel_index(scores.argmax(), scores.shape)
        return (int(k), int(n)) if scores[k, n] > 0 else None
