"""Screening a design by the relaxation of its whole span, with no schedule made."""

import math
import time

import numpy as np

from ...formulation.instance import Instance, by_store
from ...formulation.result import relative_gap
from ...formulation.service_level import Weekly, week_ends_s
from ...formulation.supply.grid import Grid
from ...solvers.relax.column_generation import ColumnGeneration
from ..comparison.metrics import exceeds
from .rolling import Method, SolveSummary


def relaxed_weeks(instance: Instance, method: Method) -> tuple[Weekly, SolveSummary]:
    """The weeks of the fractional solution. The solve's objective and gap are the LP's own."""
    start_s, end_s = instance.start_s, instance.end_s
    limit_s = (method.time_limit_s or math.inf) * len(method.stages(start_s, end_s, instance.slot_s))
    grid, started = Grid.of(instance), time.perf_counter()
    relaxation = ColumnGeneration(grid)
    converged = relaxation.solve(lambda: time.perf_counter() - started > limit_s)
    seconds = time.perf_counter() - started
    ends_s = week_ends_s(start_s, end_s)
    keys = np.zeros((len(ends_s), grid.num_stations))
    np.add.at(
        keys, np.searchsorted(ends_s, grid.slot_start_s + instance.slot_s), relaxation.fractional().keys
    )
    base, bound = grid.valuation.base, relaxation.best.bound
    value = base + relaxation.master.gain
    # The LP's value is no schedule's. Above the bound by more than its tolerance, it says nothing of a gap.
    gap = None if exceeds(value, bound, base) else relative_gap(bound, min(value, bound), base)
    solve = SolveSummary(
        start_s, end_s, "converged" if converged else "time_limit", value, base, bound, gap, None, seconds
    )
    return Weekly.of_totals(instance, by_store(instance, np.cumsum(keys, axis=0))), solve
