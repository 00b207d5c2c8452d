"""Diving on subgradient prices: fix some passes, price the rest again, and repeat. It needs no LP solver."""

import math
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from ...common.arrays import Bools
from ..core.interface import Tune
from ..core.run import Run
from ..parts import parts_of
from ..relax.recovery import PrimalRecovery
from ..relax.subgradient import Rule, Steps, Subgradient
from ..relax.subproblem import Subproblem
from .fixing import (
    FixingParams,
    RepairSweeps,
    Softness,
    first_ranked,
    fixing_order,
    neighbourhood,
    pass_sizes,
)
from .rounding import Sweeps, split_keys


class LagrangianParams(FixingParams):
    softness: Softness = 150.0
    repair_sweeps: RepairSweeps = 40
    rule: Annotated[Rule, Tune()] = Field("exponentiated", description="How the length of a step is chosen.")
    step: Annotated[float, Tune(0.03, 1.0, log=True)] = Field(
        0.2, gt=0, le=10, description="The first step's length, in the logarithm of a price."
    )
    deflection: Annotated[float, Tune(0.0, 0.9)] = Field(
        0.4, ge=0, lt=1, description="The share of the last direction that stays in the next."
    )
    patience: Annotated[int, Tune(5, 200, log=True)] = Field(
        30, ge=1, description="Steps until the length halves; for polyak and volume, failed steps."
    )
    root_steps: Annotated[int, Tune(30, 3000, log=True)] = Field(
        500, ge=1, description="Steps before any fixing. A few more follow each dive."
    )
    fixing_rounds: Annotated[int, Tune(1, 30, log=True)] = Field(
        4, ge=1, description="Rounds in which a dive fixes its passes."
    )
    repricing_steps: Annotated[int, Tune(3, 60, log=True)] = Field(
        12, ge=1, description="Steps on the free passes before each round of fixing."
    )
    settled: Annotated[float, Tune(0.0, 0.2)] = Field(
        0.01, ge=0, le=1, description="Fix a pass once at most this share of its keys is still split."
    )
    repair_step: Annotated[float, Tune(0.0, 1.0)] = Field(
        0.2, ge=0, le=1, description="How far the prices move between repair sweeps; 1 is the full update."
    )
    price_noise: Annotated[float, Tune(0.0, 1.0)] = Field(
        0.0, ge=0, le=3, description="The most that a dive shakes the logarithm of a price."
    )
    restart_ratio: Annotated[float, Tune(0.05, 10.0, log=True)] = Field(
        1.0, ge=0, description="Passes decided in dives over everything, for each one in a small dive."
    )


class Dives:
    """Schedules from the fractional solution of `root`, by fixing passes and pricing the rest again."""

    def __init__(self, run: Run, params: LagrangianParams, root: PrimalRecovery | None = None) -> None:
        self.run, self.params = run, params
        self.steps = Steps(params.rule, params.step, params.deflection, params.patience)
        self.rounding, self.sizes = parts_of(run.grid).rounding(run.grid), pass_sizes(run.grid)
        self.root = root or PrimalRecovery(run, Subgradient(Subproblem(run.grid), self.steps))
        self.everything = np.ones(run.grid.num_passes, dtype=bool)

    def dive(self, passes: Bools, rounds: int) -> None:
        """Decide `passes` afresh, and keep the others as the best schedule has them."""
        run, params, grid = self.run, self.params, self.run.grid
        subproblem, priced = Subproblem(grid), self.root.descent.best
        if run.assignment is not None:
            subproblem.fix(np.flatnonzero(~passes), run.assignment)
        ranks, batch = fixing_order(grid, params.order, run.rng), math.ceil(passes.sum() / rounds)
        softness = params.softness * run.rng.lognormal(0, 0.5)
        # At the same prices, dives keep ending in the same few schedules.
        noise = run.rng.lognormal(0, params.price_noise * run.rng.random(), grid.num_stores)
        steps = replace(self.steps, length=self.steps.length / 2)
        while True:
            recovery = self.root
            if not subproblem.free.all():
                recovery = PrimalRecovery(
                    run, Subgradient(subproblem, steps, priced), self.root.work_per_step
                )
                recovery.advance(params.repricing_steps)
            mixture, priced = recovery.mixture(), recovery.descent.best
            settled = subproblem.free & (split_keys(grid, mixture.shares) <= params.settled * self.sizes)
            chosen = first_ranked(ranks, subproblem.free, grid.num_passes if run.should_stop() else batch)
            assignment = self.rounding.whole(mixture.shares)
            self.rounding.round(mixture, priced.key_values * noise, chosen, softness, assignment)
            # A settled pass further on stays free, to make up for what rounding loses.
            subproblem.fix(np.union1d(chosen, first_ranked(ranks, settled, batch)), assignment)
            if not subproblem.free.any():
                break
        run.offer(assignment)
        # With prices that move between its sweeps, the repair is the exponential method of multipliers.
        sweeps = Sweeps(params.repair_sweeps, softness, params.repair_step)
        values = self.root.descent.best.key_values * noise
        self.rounding.repair(run, mixture, values, np.flatnonzero(passes), sweeps)
        run.work += sweeps.count * self.root.work_per_step

    def until_stopped(self) -> None:
        run, params = self.run, self.params
        dives, credit = 0, float(run.grid.num_passes)
        while not run.should_stop():
            # Dives over all passes and over a few take turns, so that each kind decides its share of them.
            if credit >= run.grid.num_passes:
                passes, credit = self.everything, 0.0
            else:
                passes = neighbourhood(self.sizes, params.neighbourhood, run.rng)
                credit += params.restart_ratio * passes.sum()
            self.dive(passes, params.fixing_rounds)
            self.root.advance(max(1, int(passes.sum()) // 4))
            dives += 1
        run.stats.update(dives=dives, root_steps=self.root.descent.count)
