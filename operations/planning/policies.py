"""One step of planning. The policies differ in the weather that they believe, and in how far they look.

The outlook is the instance from the step onwards. Its relaxation prices a key and plans the later passes.
It treats expected cloud as certain and so leaves no slack; safety margins and a soft minimum allow for the
forecast's errors. Their unit is the index that a mean night adds, and they were chosen on 2025's UK weather.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ...common.arrays import Floats, Ints
from ...common.errors import InputError
from ...common.times import DAY_S
from ...environment.scenario.scenario import Scenario
from ...formulation.instance import Instance, can_cut_and_join, initial_keys, with_stock
from ...formulation.objectives.index import station_levels
from ...formulation.schedule import Schedule
from ...formulation.supply.grid import Grid
from ...formulation.supply.slots import IDLE
from ...solvers.relax.column_generation import ColumnGeneration, Generation
from ...solvers.relax.pricing import best_sequences
from ..spans import build_part
from .forecasts import Forecast
from .nights import OUTLOOK_S, ClearShare, Nights, Step
from .soft_index import SoftIndex, improve_passes
from .whole_transfers import choose_transfers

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
    schedule: Schedule
    """With the keys that the policy expects."""
    checkpoints_s: tuple[int, ...]
    received_keys: Floats
    """Checkpoints × stations: what the relaxation of the outlook delivers."""


def believed_share(forecast: Forecast, policy: Policy) -> ClearShare:
    if policy == "clear-sky":
        return lambda times_s: np.ones((len(times_s), len(forecast.station_names)))
    return forecast.clear_share


def refuse_unplanned(scenario: Scenario, command: str) -> None:
    """The policies know only the traffic index of stations."""
    uses = {
        f'the objective "{scenario.objective}"': scenario.objective != "index",
        "operating limits": bool(scenario.limits),
        "stores": any(site.store for site in scenario.sites),
    }
    if names := [name for name, used in uses.items() if used]:
        what = " or ".join(names).replace(" or ", ", ", len(names) - 2)
        raise InputError(f"`{command}` cannot plan with {what} yet, though `solve` can", scenario.file)


def is_covered(step: Step, forecast: Forecast) -> bool:
    """Whether a forecast file gives the cloud throughout the step."""
    length_s = step.end_s - step.start_s
    return forecast.given is not None and forecast.covered_s(step.start_s, step.end_s) == length_s


def expected_instance(
    scenario: Scenario, nights: Nights, step: Step, stock_keys: Floats, forecast: Forecast, policy: Policy
) -> Instance:
    """The step alone. A forecast file that covers it is taken at its word, as when a schedule is scored."""
    expected = nights.expected(step, stock_keys, believed_share(forecast, policy))
    if policy == "clear-sky" or forecast.given is None or not is_covered(step, forecast):
        return expected
    exact = build_part(scenario, scenario.between(step.start_s, step.end_s), forecast.given)
    return replace(expected, windows=exact.windows)


def plan_step(nights: Nights, step: Step, expected: Instance, forecast: Forecast, policy: Policy) -> StepPlan:
    """Plan `expected`, the instance of `step`. The same input always gives the same plan."""
    end_s = min(forecast.end_s if policy == "myopic" else step.start_s + OUTLOOK_S, nights.clear.end_s)
    outlook = nights.outlook(expected, step, believed_share(forecast, policy), forecast.end_s, end_s)
    grid = Grid.of(outlook)
    if not grid.num_slots:
        return StepPlan((), outlook.checkpoints_s, np.zeros((grid.num_checkpoints, grid.num_stations)))
    nightly_index = grid.keys.max(axis=1).sum() / max(_days_ahead(outlook)[-1], 1) / outlook.weights.sum()
    relaxation = ColumnGeneration(replace(grid, instance=_with_margins(outlook, nightly_index)), _GENERATION)
    relaxation.solve(tolerance=_TOLERANCE)
    index = _soft_index(relaxation, outlook, step, nightly_index, _SOFTNESS_NIGHTS[policy])
    committed = replace(outlook, windows=expected.windows)
    if not can_cut_and_join(nights.clear):
        schedule = choose_transfers(committed, index)
    else:
        schedule = _choose_slots(Grid.of(committed), index, relaxation.priced.key_values)
    return StepPlan(schedule, outlook.checkpoints_s, np.cumsum(relaxation.deliveries()[:-1], axis=0))


def _choose_slots(grid: Grid, index: SoftIndex, key_values: Floats) -> Schedule:
    if not grid.num_slots:
        return ()
    starts = grid.idle(), best_sequences(grid, key_values)[0]
    found = (improve_passes(grid, index, start) for start in starts)
    best = max(found, key=lambda assignment: index.value_and_gradient(grid, assignment)[0])
    return grid.schedule(_without_idle_passes(grid, best))


def _days_ahead(outlook: Instance) -> Floats:
    return np.array([(time_s - outlook.start_s) / DAY_S for time_s in outlook.checkpoints_s])


def _with_margins(outlook: Instance, nightly_index: float) -> Instance:
    """Credit the heavier stations with extra stock, so that the relaxation keeps the lighter ones ahead."""
    weights = outlook.weights
    factors = np.log(np.maximum(weights / weights[weights > 0].min(), 1))
    return with_stock(outlook, initial_keys(outlook) + _MARGIN_NIGHTS * nightly_index * factors * weights)


def _soft_index(
    relaxation: ColumnGeneration, outlook: Instance, step: Step, nightly_index: float, softness: float
) -> SoftIndex:
    grid = relaxation.grid
    weights, days = outlook.weights, _days_ahead(outlook)
    is_later = grid.slot_start_s[:, None] >= step.end_s
    later_keys = grid.by_checkpoint(relaxation.fractional().keys * is_later)
    shares = weights * ((1 - _EVEN_SHARE) * relaxation.priced.prices + _EVEN_SHARE / weights.sum())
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
