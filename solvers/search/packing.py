"""Raising the objective by negotiation: ask each store for a little more than the last schedule gave it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...common.arrays import Floats, Ints
from ...formulation.supply.grid import Grid
from ..core.workers import WorkerPool
from ..passes.transfers import arrivals
from .negotiation import Negotiation, Outcome, Rates

_FIRST_AIM = 0.98  # Of the best schedule. Prices settle sooner on the way up than under a hard aim.
_LEAST_RAISE, _FIRST_RAISE, _MOST_RAISE = 0.001, 0.004, 0.02
_ROUNDS, _PATIENCE_ROUNDS = 50, 300  # Between two looks at the negotiations, and before an aim is given up.
_CROWDING, _RISE, _FALL = 0.7, 0.06, 0.006
_SCATTER = 0.3  # The spread of a rate's logarithm from one aim to the next.
_LONGEST_LINK = 200  # In slots. A route tries every transfer of a link.


class Marks(NamedTuple):
    """An objective as needs. It is the sum of some *marks*, of which none is above a later one."""

    reached: Callable[[Grid, Floats], Floats]
    """Those that some deliveries reach."""
    needs: Callable[[Grid, Floats], Floats]
    """Checkpoints × stores: the keys that must have arrived, for some marks."""


def can_pack(grid: Grid) -> bool:
    """Only slots are negotiated, and no other resource."""
    longest = (grid.links.end - grid.links.first).max(initial=0)
    return not grid.contested and not grid.instance.limits and bool(longest <= _LONGEST_LINK)


class Packing:
    """A negotiation on each thread. Each keeps its prices from one aim to the next."""

    def __init__(self, workers: WorkerPool, marks: Marks) -> None:
        self._workers, self._marks, run, grid = workers, marks, workers.run, workers.run.grid
        assert run.pricing is not None
        values = 0.7 * run.pricing.key_values + 0.3 * run.pricing.key_values.mean(axis=1, keepdims=True)
        worth = (grid.keys * values[:, grid.instance.store_of][grid.period]).max(axis=1)
        prices = worth + (0.5 * worth.mean() or 1.0)
        self._negotiations = [Negotiation(grid, prices, run.rng) for _ in range(workers.width)]
        self._raise, self._budget, self._waited = _FIRST_RAISE, 0.0, 0
        self._aim_above(_FIRST_AIM * self._marks_of(run.assignment))

    def advance(self, moves: float) -> None:
        """Negotiate for about as long as `moves` moves take."""
        workers, run = self._workers, self._workers.run
        self._budget += moves
        while self._budget > 0 and not run.should_stop():
            outcomes = workers.map(self._negotiate, range(workers.width))
            workers.spend(spent := sum(outcome.moves for outcome in outcomes))
            self._budget, self._waited = self._budget - spent, self._waited + _ROUNDS
            found = [outcome.assignment for outcome in outcomes if outcome.assignment is not None]
            for assignment in found:
                run.offer(assignment)
            if found:
                self._raise, best = min(1.5 * self._raise, _MOST_RAISE), self._marks_of(run.assignment)
                self._aim_above(max(_FIRST_AIM * best, *map(self._marks_of, found), key=np.sum))
            elif self._waited >= _PATIENCE_ROUNDS:  # The best schedule may share out its marks better.
                self._raise, best = max(self._raise / 2, _LEAST_RAISE), self._marks_of(run.assignment)
                self._aim_above(best * self._held.sum() / (best.sum() or 1.0))

    def _aim_above(self, marks: Floats) -> None:
        run, self._held, self._waited = self._workers.run, marks, 0
        self._tasks: list[tuple[Floats, Rates]] = []
        for _ in self._negotiations:
            lean = run.rng.exponential(size=len(marks)) * marks  # One mark may be at its limit.
            aim = np.maximum.accumulate(marks + lean * self._raise * marks.sum() / (lean.sum() or 1.0))
            needs = np.maximum(self._marks.needs(run.grid, aim), 0.0)
            crowding, pace, fall = np.exp(_SCATTER * run.rng.standard_normal(3)).tolist()
            rates = Rates(_CROWDING * crowding, 1 + _RISE * pace, 1 - _FALL * pace * fall)
            self._tasks.append((np.ascontiguousarray(needs.T), rates))

    def _negotiate(self, k: int) -> Outcome:
        return self._negotiations[k].meet(*self._tasks[k], _ROUNDS, self._workers.halt)

    def _marks_of(self, assignment: Ints | None) -> Floats:
        assert assignment is not None
        return self._marks.reached(self._workers.run.grid, arrivals(self._workers.run.grid, assignment))
