"""What the methods that fix passes share: which to fix next, how to repair, and which to free again."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from ...common.arrays import Bools, Floats, Ints
from ...formulation.supply.grid import Grid
from ..core.compiled import compiled
from ..core.interface import SearchParams, Tune
from ..core.run import Run
from ..index.rounding import Rounding
from ..relax.subproblem import Fractional

_SHARPEST = 1.5  # The softness of the last repair sweep, in good slots.

Order = Literal["time", "largest", "mixed"]
Softness = Annotated[
    float,
    Tune(2.0, 500.0, log=True),
    Field(ge=0.1, le=1e4, description="How far rounding may stray from the fractional keys, in good slots."),
]
RepairSweeps = Annotated[
    int,
    Tune(1, 100, log=True),
    Field(ge=0, description="After a dive, round its passes again this often, each time more sharply."),
]


@dataclass(frozen=True)
class Sweeps:
    count: int
    softness: float
    price_step: float = 0.0


class FixingParams(SearchParams):
    order: Annotated[Order, Tune()] = Field(
        "mixed", description="Fix the earliest split pass first, the largest, or choose anew for each dive."
    )
    softness: Softness = 15.0
    repair_sweeps: RepairSweeps = 6
    neighbourhood: Annotated[int, Tune(3, 40, log=True)] = Field(
        16, ge=1, description="About how many passes of the best schedule a later dive frees."
    )


def repair(
    run: Run, rounding: Rounding, mixture: Fractional, passes: Ints, prices: Floats, sweeps: Sweeps
) -> None:
    """Round `passes` again, as each was first rounded in view of others that were still fractional."""
    assignment, levels = rounding.whole(mixture.shares), rounding.levels(mixture)
    for softness in np.geomspace(sweeps.softness, min(sweeps.softness, _SHARPEST), sweeps.count):
        if run.should_stop():
            break
        rounding.round(mixture, levels, prices, run.rng.permutation(passes), softness, assignment)
        if levels.min(axis=1).sum() > run.gain * (1 + 1e-12):
            run.offer(assignment)
        if sweeps.price_step:
            prices = rounding.repriced(prices, levels, softness, sweeps.price_step)


def split_keys(grid: Grid, shares: Floats) -> Floats:
    """For each pass, the keys that hang on a share which is neither 0 nor 1."""
    return _split_keys(grid.keys, shares, grid.pass_of_slot, grid.num_passes)


def fixing_order(grid: Grid, order: Order, rng: np.random.Generator) -> Floats:
    """A rank for each pass, lowest first, shaken so that no two dives are alike."""
    if order == "time" or (order == "mixed" and rng.random() < 0.5):
        return np.arange(grid.num_passes) + rng.normal(0, 1, grid.num_passes)
    return -pass_sizes(grid) * rng.lognormal(0, 0.5, grid.num_passes)


def pass_sizes(grid: Grid) -> Floats:
    return np.bincount(grid.pass_of_slot, grid.keys.max(axis=1), grid.num_passes).astype(np.float64)


def neighbourhood(sizes: Floats, count: int, rng: np.random.Generator) -> Bools:
    """Some passes from one stretch of time, the large more often than the small."""
    count = max(1, round(count * 2.5 ** rng.uniform(-1, 1)))
    width = round(count * rng.uniform(1.0, 4.0))
    first = int(np.clip(rng.integers(len(sizes)) - width // 2, 0, max(0, len(sizes) - width)))
    draws = sizes[first : first + width] ** 0.3 / rng.exponential(size=len(sizes[first : first + width]))
    chosen = np.zeros(len(sizes), dtype=bool)
    chosen[first + np.argsort(-draws)[:count]] = True
    return chosen


def first_ranked(ranks: Floats, among: Bools, count: int) -> Ints:
    passes = np.flatnonzero(among)
    return passes[np.argsort(ranks[passes])[:count]]


@compiled
def _split_keys(keys: Floats, shares: Floats, pass_of_slot: Ints, num_passes: int) -> Floats:
    split = np.zeros(num_passes)
    for k in range(len(keys)):
        for n in range(keys.shape[1]):
            part = min(shares[k, n], 1 - shares[k, n])
            if part > 1e-6:
                split[pass_of_slot[k]] += part * keys[k, n]
    return split
