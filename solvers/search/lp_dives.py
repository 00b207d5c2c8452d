"""Diving on an LP master: fix a split pass to its most promising rounding, solve again, and repeat."""

import math
from collections import defaultdict
from typing import Annotated

import numpy as np
from pydantic import Field

from ...common.arrays import Bools, Ints
from ..backends.interface import ShouldStop
from ..backends.mip_search import BackendChoice
from ..core.interface import Tune
from ..core.run import Run
from ..parts import parts_of
from ..passes.clashes import legalised
from ..relax.column_generation import ColumnGeneration, lp_seconds
from ..relax.recovery import PrimalRecovery
from ..relax.subproblem import Fractional
from .fixing import FixingParams, first_ranked, fixing_order, neighbourhood, pass_sizes
from .rounding import Sweeps, split_keys, split_passes

_MOST_STEPS = 300
"""A dive over more passes than this fixes several at a time."""
_SLOW_LP_S = 1.0  # Before a slower master, the subgradient steps that fill its pool give a first schedule.
_FIRST_STEPS, _FIRST_STEPS_TIME_SHARE = 150, 0.3
_FIRST_SWEEPS = Sweeps(count=8, softness=150.0, price_step=0.2)  # Wide, as the average is rough.


class DivingParams(FixingParams):
    backend: BackendChoice = "highs"
    candidates: Annotated[int, Tune(1, 8)] = Field(
        3, ge=1, description="Roundings of a pass that a dive tries in the LP before it fixes the best."
    )
    dive_rounds: Annotated[int, Tune(1, 6)] = Field(
        2, ge=1, description="Rounds of pricing after each fixing."
    )


class Diver:
    """Owns the link between a run and its relaxation. It counts each LP solve as work."""

    def __init__(
        self, run: Run, relaxation: ColumnGeneration, params: DivingParams, work_per_lp: float = 1.0
    ) -> None:
        self.run, self.relaxation, self.params, self._work_per_lp = run, relaxation, params, work_per_lp
        self.rounding, self.sizes = parts_of(run.grid).rounding(run.grid), pass_sizes(run.grid)
        self.pool: defaultdict[int, dict[bytes, Ints]] = defaultdict(dict)
        """The sequences that dives have tried in each pass, latest last."""
        self._counted = 0

    def should_stop(self) -> bool:
        self.run.work += self._work_per_lp * (self.relaxation.rounds - self._counted)
        self._counted = self.relaxation.rounds
        return self.run.should_stop()

    def start(self) -> None:
        """The root, and a first dive over all passes."""
        self.solve_root()
        if not self.should_stop():
            self.run.offer(self.run.grid.idle())  # A dive needs some schedule, even if the LP failed.
            self.dive(np.ones(self.run.grid.num_passes, dtype=bool))

    def solve_root(self) -> None:
        """Prove the pass bound, and round its solution."""
        run, relaxation = self.run, self.relaxation

        def prove_and_ask() -> bool:
            run.prove(relaxation.best)
            return self.should_stop()

        if lp_seconds(run.grid) > _SLOW_LP_S:
            self._round_average()
        converged = relaxation.solve(prove_and_ask)
        run.prove(relaxation.best)
        run.stats.update(
            pass_bound=relaxation.best.bound if converged else None, root_rounds=relaxation.rounds
        )
        run.stats.update(root_columns=len(relaxation.master.mixture), dives=0)
        if relaxation.rounds and (converged or run.offers == 0 or not self.should_stop()):
            self.round_rest()
        run.mark_root()

    def round_rest(self) -> Fractional:
        """Offer the present LP solution, with all its split passes rounded at once. Returns it so rounded."""
        rounding, mixture = self.rounding, self.relaxation.fractional()
        assignment = rounding.whole(mixture.shares)
        self.run.offer(assignment)
        if len(split := split_passes(self.run.grid, mixture)):
            rounding.round(
                mixture, self.relaxation.priced.key_values, split, self.params.softness, assignment
            )
            self.run.offer(assignment)
        return mixture

    def dive_nearby(self) -> None:
        self.dive(neighbourhood(self.sizes, self.params.neighbourhood, self.run.rng))

    def dive(self, passes: Bools) -> None:
        """Decide `passes` afresh, and keep the others as the best schedule has them."""
        run, relaxation, params = self.run, self.relaxation, self.params
        assert run.assignment is not None
        run.stats["dives"] = int(run.stats["dives"] or 0) + 1
        relaxation.fix(np.flatnonzero(~passes), run.assignment)
        relaxation.release(np.flatnonzero(passes))
        relaxation.restart_from(relaxation.best)
        ranks, batch = fixing_order(run.grid, params.order, run.rng), math.ceil(passes.sum() / _MOST_STEPS)
        rounds = 3 * params.dive_rounds
        while not self.should_stop():
            relaxation.solve(self.should_stop, tolerance=1e-5, max_rounds=rounds, cutoff=run.gain)
            mixture = relaxation.fractional()
            split = split_keys(run.grid, mixture.shares) > 0
            if not split.any() or relaxation.priced.gain_bound <= run.gain or self.should_stop():
                break
            chosen = first_ranked(ranks, split, batch)
            relaxation.fix(chosen, self._look_ahead(chosen, self._candidates(chosen, mixture)))
            rounds = params.dive_rounds
        sweeps = Sweeps(params.repair_sweeps, params.softness)
        self.rounding.repair(
            run, self.round_rest(), relaxation.best.key_values, np.flatnonzero(passes), sweeps
        )

    def remember(self, p: int, assignment: Ints) -> None:
        sequence = assignment[slice(*self.run.grid.pass_start[p : p + 2])].copy()
        self.pool[p].pop(sequence.tobytes(), None)
        self.pool[p][sequence.tobytes()] = sequence

    def _round_average(self) -> None:
        run, passes = self.run, np.arange(self.run.grid.num_passes)
        recovery = PrimalRecovery(run, self.relaxation.descent, work_per_step=0.0)
        recovery.advance(_FIRST_STEPS, _FIRST_STEPS_TIME_SHARE)
        self.rounding.repair(run, recovery.mixture(), self.relaxation.best.key_values, passes, _FIRST_SWEEPS)

    def _candidates(self, passes: Ints, mixture: Fractional) -> list[Ints]:
        """Roundings from close to loose, and the sequences that the LP uses most."""
        run, relaxation, count = self.run, self.relaxation, self.params.candidates
        values, subproblem, found = relaxation.priced.key_values, relaxation.subproblem, {}
        for spread in (np.arange(count) + run.rng.random(count)) / count * 2 - 1:
            assignment, softness = subproblem.fixed.copy(), self.params.softness * 4.0**spread
            self.rounding.round(mixture.copy(), values, passes, softness, assignment)
            found[assignment.tobytes()] = assignment
        if count > 1:
            assignment = subproblem.fixed.copy()
            for p in passes:
                assignment[slice(*run.grid.pass_start[p : p + 2])] = relaxation.master.sequences(p)[0][1]
            assignment = legalised(run.grid, assignment, ~subproblem.free)
            found[assignment.tobytes()] = assignment
        return list(found.values())

    def _look_ahead(self, passes: Ints, candidates: list[Ints]) -> Ints:
        relaxation, values = self.relaxation, []
        for assignment in candidates:
            for p in passes.tolist():
                self.remember(p, assignment)
            relaxation.fix(passes, assignment)
            solved = len(candidates) > 1 and relaxation.solve_pool(self.should_stop)
            values.append(relaxation.master.gain if solved else -math.inf)
        return candidates[int(np.argmax(values))]


def solve_within(run: Run, relaxation: ColumnGeneration, time_share: float) -> bool:
    """Prove the pass bound in a share of the time that is left. False if that ran out."""
    solved = relaxation.solve(until(run, relaxation, time_share))
    run.prove(relaxation.best)
    run.stats["pass_bound"] = relaxation.best.bound if solved else None
    return solved


def until(run: Run, relaxation: ColumnGeneration, time_share: float) -> ShouldStop:
    deadline_s = run.seconds + time_share * run.remaining_s

    def should_stop() -> bool:
        run.prove(relaxation.best)
        return run.interrupted or run.seconds >= deadline_s or run.status == "optimal"

    return should_stop
