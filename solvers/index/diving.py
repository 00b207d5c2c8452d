"""Rounding the relaxation in place of annealing, on the constellations where that does better.

Where satellites compete for a station, a transfer can change only if its rivals give way. The annealer moves
two passes at a time, and can stall there. The relaxation's tolls settle all such clashes together.
"""

from functools import cache

from ...formulation.supply.grid import Grid
from ..core.run import Run, Stop
from ..methods.lagrangian import Dives, LagrangianParams
from ..relax.recovery import PrimalRecovery
from .guide import Guide

_LEAST_STEPS, _LEAST_STEPS_PER_STATION = 10, 0.5
"""If fewer first steps fit the time, their average stays too far from the LP's solution to round."""
_WIDEST_GAP = 0.06  # Repair sweeps are slow, so a worse first rounding is left to the annealer.
_MOST_CELLS = 8_000_000  # A dive holds up to eight arrays of slots × stations, which is then 0.5 GB.
_WORK_PER_SLOT = 2e-6  # A subgradient step or a repair sweep counts as two moves for each slot.
_FURTHER_STEPS, _FURTHER_STEPS_TIME_SHARE = 400, 0.3  # A longer average is nearer the solution of the LP.


def suits_dives(grid: Grid) -> bool:
    return grid.contested and grid.keys.size <= _MOST_CELLS


def rounds_well(run: Run, guide: Guide, recovery: PrimalRecovery) -> bool:
    """Offer one rounding of the fractional solution, and say whether it came close to the bound."""
    if recovery.descent.count < max(_LEAST_STEPS, _LEAST_STEPS_PER_STATION * run.grid.num_stations):
        return False
    guide.take_first_steps()
    dives = Dives(run, LagrangianParams(repair_sweeps=0), recovery)
    dives.dive(dives.everything, 1)
    return run.gain_bound <= (1 + _WIDEST_GAP) * run.gain


def dive_until_stopped(run: Run, guide: Guide, recovery: PrimalRecovery) -> None:
    if run.should_stop():
        return
    guide.improve(_FURTHER_STEPS, _FURTHER_STEPS_TIME_SHARE)
    recovery.work_per_step = _WORK_PER_SLOT * run.grid.num_slots
    dives = Dives(run, LagrangianParams(), recovery)
    dives.dive(dives.everything, 1)
    dives.until_stopped()


@cache
def warm_up_dives(toy: Grid) -> None:
    dives = Dives(Run(toy, Stop(None, 0.0, None)), LagrangianParams(repair_sweeps=1))
    dives.dive(dives.everything, 2)
