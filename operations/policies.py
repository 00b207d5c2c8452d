"""One step of planning. The policies differ in the weather that they believe, and in how far they look.

The outlook is the instance from the step onwards. Its relaxation prices a key and plans the later passes.
It treats expected cloud as certain and so leaves no slack; safety margins and a soft minimum allow for the
forecast's errors. Their unit is the index that a mean night adds, and they were chosen on 2025's UK weather.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..common.arrays import Floats, Ints
from ..common.times import DAY_S
from ..formulation.evaluator import station_levels
from ..formulation.grid import IDLE, Grid
from ..formulation.instance import Instance
from ..solvers.relaxation.column_generation import Generation, Relaxation
from ..solvers.relaxation.pricing import best_sequences, key_values
from .forecasts import Forecast
from .nights import OUTLOOK_S, Nights
from .soft_index import SoftIndex, improve_passes

Policy = Literal["seasonal", "myopic", "clear-sky"]

_MARGIN_NIGHTS = 0.5
"""A station's safety margin for each factor of e by which it is lighter, as few keys raise its level."""
_SOFTNESS_NIGHTS = {"seasonal": 2.0, "myopic": 128.0, "clear-sky": 2.0}
"""τ for tonight. Like a random walk, it grows with the root of the time ahead.

Each policy has the best that was tried for it. A short outlook undervalues stock, so it does far better
by taking whichever link is clear than by levelling the stations within the week.
"""
_EVEN_SHARE = 0.3
"""The part of each checkpoint's price that is spread evenly, as cloud may make any station the worst off."""
_TIE_IMPORTANCE, _TIE_SOFTNESS_NIGHTS = 0.01, 3.0
_GENERATION, _TOLERANCE = Generation(subgradient_steps=20), 0.01


@dataclass(frozen=True, eq=False)
class StepPlan:
    assignment: Ints
    """For the slots of the step."""
    checkpoints_s: tuple[int, ...]
    received_keys: Floats
    """Checkpoints × stations: what the relaxation of the outlook delivers."""


def plan_step(
    nights: Nights, step: slice, stock_keys: Floats, forecast: Forecast, policy: Policy
) -> StepPlan:
    """Plan the slots of `step`. The same input always gives the same plan."""
    clear = nights.clear
    times_s = clear.slot_start_s[step]
    end_s = min(forecast.end_s if policy == "myopic" else int(times_s[0]) + OUTLOOK_S, clear.instance.end_s)

    def clear_share(times_s: Ints) -> Floats:
        return np.ones((len(times_s), 1)) if policy == "clear-sky" else forecast.clear_share(times_s)

    outlook = nights.outlook(step, stock_keys, clear_share, forecast.end_s, end_s)
    # Even where full cloud is forecast, a pass is better tried than left idle.
    keys = np.maximum(nights.expected_keys(step, clear_share), 1e-6 * clear.keys[step])
    period = np.searchsorted(outlook.checkpoints_s, times_s + outlook.slot_s)
    pass_start = clear.pass_start[(step.start <= clear.pass_start) & (clear.pass_start <= step.stop)]
    committed = Grid(outlook, times_s, keys, period, pass_start - step.start, clear.switch_slots)

    grid = Grid.of(outlook)
    total_keys = max(grid.keys.max(axis=1).sum(), keys.max(axis=1).sum())
    nightly_index = total_keys / max(_days_ahead(outlook)[-1], 1) / outlook.weights.sum()
    relaxation = Relaxation(replace(grid, instance=_with_margins(outlook, nightly_index)), _GENERATION)
    relaxation.solve(tolerance=_TOLERANCE)
    index = _soft_index(relaxation, committed, nightly_index, _SOFTNESS_NIGHTS[policy])
    starts = committed.idle(), best_sequences(committed, key_values(relaxation.prices))[0]
    found = (improve_passes(committed, index, start) for start in starts)
    best = max(found, key=lambda assignment: index.value_and_gradient(committed, assignment)[0])
    return StepPlan(_without_idle_passes(committed, best), outlook.checkpoints_s, relaxation.received_keys())


def _days_ahead(outlook: Instance) -> Floats:
    return np.array([(time_s - outlook.start_s) / DAY_S for time_s in outlook.checkpoints_s])


def _with_margins(outlook: Instance, nightly_index: float) -> Instance:
    """Credit the heavier stations with extra stock, so that the relaxation keeps the lighter ones ahead."""
    weights = outlook.weights
    factors = np.log(np.maximum(weights / weights[weights > 0].min(), 1))
    credits = (_MARGIN_NIGHTS * nightly_index * factors * weights).tolist()
    stations = zip(outlook.stations, credits, strict=True)
    return replace(outlook, stations=tuple(replace(s, initial_keys=s.initial_keys + c) for s, c in stations))


def _soft_index(relaxation: Relaxation, committed: Grid, nightly_index: float, softness: float) -> SoftIndex:
    grid, outlook = relaxation.grid, committed.instance
    weights, days = outlook.weights, _days_ahead(outlook)
    is_later = grid.slot_start_s[:, None] > committed.slot_start_s[-1]
    later_keys = grid.by_checkpoint(relaxation.shares() * grid.keys * is_later)
    shares = weights * ((1 - _EVEN_SHARE) * relaxation.prices + _EVEN_SHARE / weights.sum())
    # A station with no window left fixes the index, whatever the others get. A last row, of low importance
    # and very soft, breaks that tie in favour of those that are the worst off today.
    today = station_levels(outlook, np.zeros(grid.num_stations))
    tie_softness = max(_TIE_SOFTNESS_NIGHTS * nightly_index, np.ptp(today[weights > 0]) / 10)
    return SoftIndex(
        levels=np.vstack([station_levels(grid.instance, later_keys), today]),
        shares=np.vstack([shares, weights]),
        softness=np.append(softness * nightly_index * np.sqrt(1 + days), tie_softness),
        importance=np.append(np.ones(len(days)), _TIE_IMPORTANCE),
    )


def _without_idle_passes(grid: Grid, assignment: Ints) -> Ints:
    """A pass that cannot help the index goes to whichever stations get the most from it."""
    used = np.bincount(grid.pass_of_slot, assignment != IDLE) > 0
    most_keys = best_sequences(grid, np.ones((grid.num_checkpoints + 1, grid.num_stations)))[0]
    return np.where(used[grid.pass_of_slot], assignment, most_keys)
