"""A fractional solution without an LP: the running average of the schedules that subgradient steps price."""

import math

from ...common.arrays import Ints
from ..core.run import Run
from .subgradient import Subgradient
from .subproblem import Fractional


class PrimalRecovery:
    """The average tends to the LP's solution. Each step adds `work_per_step` to the run's work."""

    def __init__(self, run: Run, descent: Subgradient, work_per_step: float = 1.0) -> None:
        self._run, self.descent, self.work_per_step = run, descent, work_per_step
        self._sums, self._total = Fractional.zero(run.grid), 0.0
        self._count(descent.last.assignment)

    def advance(self, steps: int, time_share: float = math.inf) -> None:
        run = self._run
        deadline_s = run.seconds + time_share * max(run.remaining_s, 1e-9)
        for _ in range(steps):
            if best := self.descent.subproblem.best:
                run.prove(best)  # A subproblem keeps only bounds from before any fixing.
            if run.should_stop() or run.seconds > deadline_s:
                break
            self._count(self.descent.step().assignment)
            run.work += self.work_per_step

    def mixture(self) -> Fractional:
        return self.descent.subproblem.with_fixed(Fractional(*(sums / self._total for sums in self._sums)))

    def _count(self, assignment: Ints) -> None:
        weight = (self.descent.count + 1.0) ** 2  # Early schedules answer poor prices, so they fade.
        self._sums.add(self._run.grid, assignment, weight)
        self._total += weight
