"""What the methods that fix passes share: which to fix next, and which to free again."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from ...common.arrays import Bools, Floats, Ints
from ...formulation.supply.grid import Grid
from ..core.interface import SearchParams, Tune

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


class FixingParams(SearchParams):
    order: Annotated[Order, Tune()] = Field(
        "mixed", description="Fix the earliest split pass first, the largest, or choose anew for each dive."
    )
    softness: Softness = 15.0
    repair_sweeps: RepairSweeps = 6
    neighbourhood: Annotated[int, Tune(3, 40, log=True)] = Field(
        16, ge=1, description="About how many passes of the best schedule a later dive frees."
    )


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
