"""The relaxation as a guide for the annealer: prices, and a plan of what each station receives.

Annealing needs no exact prices, so subgradient steps come first. The master LP follows only where it is
quick beside the time that is left.
"""

import math

from ...formulation.grid import Grid
from ..backends.interface import ShouldStop
from ..relaxation.column_generation import Relaxation
from ..run import Run
from .terminal_value import RelaxedSolution

_FIRST_STEPS, _FIRST_STEPS_TIME_SHARE = 300, 0.25
_LP_TIME_SHARE = 0.2  # The LP is tried if it should take less, and given up after twice as long.
_LP_PATIENCE_S = 5.0  # Without a time limit.


class Guide:
    def __init__(self, run: Run) -> None:
        self._run, self.relaxation = run, Relaxation(run.grid)
        self.exact = False
        """The LP is solved, and can be solved again for what is left of a sweep."""
        if lp_seconds(run.grid) < min(
            _LP_TIME_SHARE * run.remaining_s, math.inf if run.stop.time_limit_s else _LP_PATIENCE_S
        ):
            self.exact = self.relaxation.solve(self._until(2 * _LP_TIME_SHARE))
        if not self.exact:
            self.improve(_FIRST_STEPS - self.relaxation.descent.count, _FIRST_STEPS_TIME_SHARE)
        run.prove(self.relaxation.best)
        run.stats["pass_bound"] = self.relaxation.best.bound if self.exact else None
        self._solved = RelaxedSolution.of(self.relaxation) if self.exact else None

    @property
    def solution(self) -> RelaxedSolution:
        return self._solved or RelaxedSolution.averaged(self.relaxation.descent)

    def improve(self, steps: int, time_share: float) -> None:
        """More subgradient steps, unless the prices are exact."""
        if not self.exact:
            self.relaxation.descent.advance(steps, self._until(time_share))
            self._run.prove(self.relaxation.best)

    def _until(self, time_share: float) -> ShouldStop:
        run = self._run
        deadline_s = run.seconds + time_share * run.remaining_s

        def should_stop() -> bool:
            run.prove(self.relaxation.best)
            return run.interrupted or run.seconds >= deadline_s or run.status == "optimal"

        return should_stop


def lp_seconds(grid: Grid) -> float:
    """A rough guess, from solves of 10 to 100 stations over a week to 20 years. It decides nothing else."""
    balance_s = 0.35 * (grid.num_checkpoints / 52) ** 1.3 * (grid.num_stations / 10) ** 1.7
    return float(balance_s + grid.num_slots * grid.num_stations / 1e6 + (grid.links.num_rows / 2e4) ** 1.5)
