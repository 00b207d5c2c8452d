"""The relaxation as a guide for the annealer: prices, and a plan of what each station receives.

Annealing needs no exact prices, so subgradient steps come first. The master LP follows only where it is
quick beside the time that is left.
"""

import math

from ..core.run import Run
from ..relax.column_generation import ColumnGeneration, lp_seconds
from ..relax.recovery import PrimalRecovery
from ..relax.subgradient import Steps
from ..search.lp_dives import solve_within, until
from .terminal_value import RelaxedSolution

_FIRST_STEPS, _FIRST_STEPS_TIME_SHARE = 100, 0.25
_STEPS = Steps(deflection=0.8)  # Among many stations single subgradients are noisy, so a long memory pays.
_LP_TIME_SHARE = 0.2  # The LP is tried if it should take less, and given up after twice as long.
_LP_AT_ONCE_S = 0.6  # A slower LP waits until the first sweep has given a good schedule.
_LP_PATIENCE_S = 5.0  # Without a time limit.


class Guide:
    def __init__(self, run: Run, *, recover: bool = False) -> None:
        self._run, self.relaxation = run, ColumnGeneration(run.grid)
        self._solved: RelaxedSolution | None = None
        self._lp_tried = False
        run.stats["pass_bound"] = None
        if not recover:
            self.try_lp(_LP_AT_ONCE_S)
        self.relaxation.descent.steps = _STEPS
        self.recovery = PrimalRecovery(run, self.relaxation.descent, work_per_step=0.0) if recover else None
        """The average of the schedules that the steps price, if it is wanted for rounding."""
        self.take_first_steps()

    @property
    def exact(self) -> bool:
        """The LP is solved, and can be solved again for what is left of a sweep."""
        return self._solved is not None

    def try_lp(self, most_s: float = math.inf) -> None:
        """Solve the LP, if it should be quick. One attempt is all that it gets."""
        run = self._run
        most_s = min(most_s, _LP_TIME_SHARE * run.remaining_s if run.stop.time_limit_s else _LP_PATIENCE_S)
        if self._lp_tried or lp_seconds(run.grid) >= most_s:
            return
        self._lp_tried = True
        if solve_within(run, self.relaxation, 2 * _LP_TIME_SHARE):
            self._solved = RelaxedSolution.of(self.relaxation)

    @property
    def solution(self) -> RelaxedSolution:
        return self._solved or RelaxedSolution.averaged(self.relaxation.descent)

    def take_first_steps(self) -> None:
        """As many of them as are missing, and fit in a share of the time that is left."""
        self.improve(_FIRST_STEPS - self.relaxation.descent.count, _FIRST_STEPS_TIME_SHARE)

    def improve(self, steps: int, time_share: float) -> None:
        """More subgradient steps, unless the prices are exact."""
        if self.exact:
            return
        if self.recovery:
            self.recovery.advance(steps, time_share)
        else:
            self.relaxation.descent.advance(steps, until(self._run, self.relaxation, time_share))
        self.relaxation.descent.try_mean()
        self._run.prove(self.relaxation.best)
