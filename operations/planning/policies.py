"""One step of planning. The policies differ in the weather that they believe, and in how far they look.

The outlook is the instance from the step onwards. It gives what the later passes will deliver, and the step's
own transfers are chosen for what they add to that. Under the index, safety margins and a soft minimum allow
for the forecast's errors, in units of the index that a mean night adds. Under a demand, samples of cloud do.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from ...common.arrays import Floats
from ...common.times import DAY_S, HOUR_S, WEEK_S
from ...environment.scenario.scenario import Scenario
from ...formulation.instance import Instance, initial_keys, with_stock, with_stores
from ...formulation.instance_fields import Lot, Store
from ...formulation.objectives.index import station_levels
from ...formulation.objectives.stores import Stores
from ...formulation.schedule import Schedule
from ...formulation.supply.grid import Grid
from ...solvers.relax.column_generation import ColumnGeneration, Generation
from ...solvers.search.filling import filled
from ..spans import build_part
from .choosing import choose, later_deliveries, time_shares
from .forecasts import Forecast
from .nights import OUTLOOK_S, ClearShare, Nights, Step
from .values import DemandValue, IndexValue, Value

Policy = Literal["seasonal", "myopic", "clear-sky"]

_MARGIN_NIGHTS = 0.5
"""A station's safety margin for each factor of e by which it is lighter, as few keys raise its level."""
_SOFTNESS_NIGHTS = {"seasonal": 3.0, "myopic": 32.0, "clear-sky": 2.0}
"""τ for tonight. Like a random walk, it grows with the root of the time ahead.

A short outlook undervalues stock, so `myopic` does far better by taking whichever link is clear than by
levelling the stations within the week.
"""
_EVEN_SHARE = {"seasonal": 0.3, "myopic": 0.7, "clear-sky": 0.3}
"""The part of each checkpoint's price that is spread evenly, as cloud may make any station the worst off."""
_TIE_IMPORTANCE, _TIE_SOFTNESS_NIGHTS = 0.01, 3.0
_GENERATION, _TOLERANCE = Generation(subgradient_steps=20), 0.01
_LIVES_AHEAD = 1.5
"""Tonight's keys matter for one life, and a little longer through the passes that they set free."""
_DUSK_S = 3 * HOUR_S
"""A night's first window seldom opens more than this much earlier than that of the night before."""


@dataclass(frozen=True, eq=False)
class Demand:
    """What a step must serve."""

    frame: Instance
    """The scenario's objective, key life and start of the draw."""
    stores: Sequence[Store]
    """As they are when the step starts."""
    keys_per_day: Floats
    """Under `draw` it is 0 unless the scenario states one."""


@dataclass(frozen=True, eq=False)
class StepPlan:
    schedule: Schedule
    """With the keys that the policy expects."""
    checkpoints_s: tuple[int, ...]
    later_keys: Callable[[], Floats]
    """Periods × stores: what the outlook expects of the passes after the step. A replay never asks."""


def believed_share(forecast: Forecast, policy: Policy) -> ClearShare:
    if policy == "clear-sky":
        return lambda times_s: np.ones((len(times_s), len(forecast.station_names)))
    return forecast.clear_share


def is_covered(step: Step, forecast: Forecast) -> bool:
    """Whether a forecast file gives the cloud throughout the step."""
    length_s = step.end_s - step.start_s
    return forecast.given is not None and forecast.covered_s(step.start_s, step.end_s) == length_s


def expected_instance(
    scenario: Scenario, nights: Nights, step: Step, stock_keys: Floats, forecast: Forecast, policy: Policy
) -> Instance:
    """The step alone. A forecast file is taken at its word where it reaches, as when a plan is scored."""
    expected = nights.expected(step, stock_keys, believed_share(forecast, policy))
    if policy == "clear-sky" or forecast.given is None or not forecast.given.span_s:
        return expected
    start_s, end_s = max(step.start_s, forecast.given.span_s[0]), min(step.end_s, forecast.given.span_s[1])
    spans_s = sorted((w.start_s, w.start_s + len(w.keys) * expected.slot_s) for w in nights.of_step(step))
    for opens_s, closes_s in spans_s:  # A window is never cut in two.
        start_s = closes_s if opens_s < start_s < closes_s else start_s
    for opens_s, closes_s in reversed(spans_s):
        end_s = opens_s if opens_s < end_s < closes_s else end_s
    if end_s - start_s < expected.slot_s:
        return expected
    exact = build_part(scenario, scenario.between(start_s, end_s), forecast.given).windows
    return replace(
        expected, windows=(*exact, *(w for w in expected.windows if not start_s <= w.start_s < end_s))
    )


def plan_step(
    nights: Nights, step: Step, expected: Instance, forecast: Forecast, policy: Policy, demand: Demand | None
) -> StepPlan:
    """Plan `expected`, the instance of `step`. The same input always gives the same plan."""
    life_s = demand.frame.key_life_s or math.inf if demand else math.inf
    ahead_s = min(OUTLOOK_S, max(step.end_s - step.start_s, WEEK_S) + _LIVES_AHEAD * life_s)
    end_s = min(forecast.end_s if policy == "myopic" else step.start_s + int(ahead_s), nights.clear.end_s)
    # One night can stand for a week only if keys live much longer.
    detailed_s = max(forecast.end_s, step.end_s) if life_s > 4 * WEEK_S else end_s
    outlook = nights.outlook(expected, step, believed_share(forecast, policy), detailed_s, end_s)
    if demand is not None:
        outlook = replace(outlook, checkpoints_s=_period_ends_s(outlook, detailed_s, life_s))
    first = int(np.searchsorted(outlook.checkpoints_s, step.end_s)) + 1
    grid = Grid.of(outlook if demand is None else _under_demand(outlook, demand))
    if not grid.num_slots:
        return StepPlan((), outlook.checkpoints_s, lambda: np.zeros((grid.num_checkpoints, grid.num_stores)))
    value, later = _index_value(grid, step, policy) if demand is None else _demand_value(grid, step, demand)
    own = Grid.of(replace(outlook, windows=expected.windows, checkpoints_s=outlook.checkpoints_s[:first]))
    # Time that adds nothing to the value still goes to the worst-off stores.
    levels = station_levels(outlook, np.zeros(grid.num_stores))
    schedule = own.schedule(filled(own, choose(own, value), levels)) if own.num_slots else ()
    return StepPlan(schedule, outlook.checkpoints_s, later)


def _index_value(grid: Grid, step: Step, policy: Policy) -> tuple[Value, Callable[[], Floats]]:
    outlook, weights = grid.instance, grid.instance.weights
    days = (np.array(outlook.checkpoints_s) - outlook.start_s) / DAY_S
    nightly_index = grid.keys.max(axis=1).sum() / max(days[-1], 1) / weights.sum()
    # The heavier stations are credited with extra stock, so that the relaxation keeps the lighter ones ahead.
    margins = _MARGIN_NIGHTS * nightly_index * np.log(np.maximum(weights / weights[weights > 0].min(), 1))
    credited = with_stock(outlook, initial_keys(outlook) + margins * weights)
    relaxation = ColumnGeneration(replace(grid, instance=credited), _GENERATION)
    relaxation.solve(tolerance=_TOLERANCE)
    later = grid.by_period(relaxation.fractional().keys * (grid.slot_start_s[:, None] >= step.end_s))[:-1]
    even = _EVEN_SHARE[policy]
    shares = weights * ((1 - even) * relaxation.priced.prices + even / weights.sum())
    # A station with no window left fixes the index, whatever the others get. A last row breaks that tie in
    # favour of those that are the worst off today. It counts for little until the index is fixed for good.
    today, offers = station_levels(outlook, np.zeros(grid.num_stores)), grid.by_period(grid.keys).sum(axis=0)
    is_fixed = bool(((offers == 0) & (weights > 0) & (today <= today[weights > 0].min())).any())
    tie_importance, tie_nights = (len(days), 1.0) if is_fixed else (_TIE_IMPORTANCE, _TIE_SOFTNESS_NIGHTS)
    tie_softness = max(tie_nights * nightly_index, np.ptp(today[weights > 0]) / 10)
    value = IndexValue(
        levels=np.vstack([station_levels(credited, np.cumsum(later, axis=0)), today]),
        shares=np.vstack([shares, weights]),
        softness=np.append(_SOFTNESS_NIGHTS[policy] * nightly_index * np.sqrt(1 + days), tie_softness),
        importance=np.append(np.ones(len(days)), tie_importance),
        per_key=1 / np.where(weights > 0, weights, np.inf),
    )
    return value, lambda: later


def _demand_value(grid: Grid, step: Step, demand: Demand) -> tuple[Value, Callable[[], Floats]]:
    """Later passes are taken to be shared in proportion to need, and not as a relaxation would share them.

    Under mean cloud, that gives whole seasons to single stores. Its prices then jump from night to night,
    which costs more keys than its foresight wins.
    """
    outlook, weights = grid.instance, grid.instance.weights
    first_pass = int(np.searchsorted(grid.slot_start_s[grid.pass_start[:-1]], step.end_s))
    later, keys_per_day, worth = time_shares(grid, first_pass), demand.keys_per_day, np.ones(len(weights))
    if demand.frame.objective == "draw":  # It aims at all there is, and a dry day counts alike anywhere.
        stock_keys = outlook.usable_initial_keys + time_shares(grid, 0).sum(axis=0)
        days = Stores.of(outlook).elapsed_s[-1] / DAY_S
        keys_per_day = np.maximum(
            keys_per_day, stock_keys[weights > 0].sum() / days * weights / weights.sum()
        )
        worth = weights.mean() / np.where(weights > 0, weights, np.inf)
    value = DemandValue.of(outlook, keys_per_day, worth)
    return value.with_later(later), partial(later_deliveries, grid, value, first_pass)


def _period_ends_s(outlook: Instance, detailed_s: int, life_s: float) -> tuple[int, ...]:
    """A period's draw follows its deliveries, so periods begin just before a night's passes do."""
    day_s, ends_s = int(min(DAY_S, life_s)), list[int]()
    end_s = outlook.start_s + day_s - _DUSK_S * (day_s == DAY_S)
    while end_s < outlook.end_s:
        ends_s.append(end_s)
        end_s += WEEK_S if end_s >= detailed_s and (end_s + 3.5 * DAY_S) % WEEK_S < DAY_S else day_s
    return *ends_s, outlook.end_s


def _under_demand(outlook: Instance, demand: Demand) -> Instance:
    """Where the draw starts only after the outlook, it is planned for as if it had begun."""
    frame, start_s = demand.frame, demand.frame.draw_start_s
    stores = []
    for store in demand.stores:
        # Shaved, so that rounding cannot lift their sum above the stock.
        lots = (
            Lot(made_s, keys * (1 - 1e-9))
            for made_s, keys in store.initial_lots
            if frame.key_life_s and keys > 1e-3
        )
        stock = min(max(store.initial_keys, frame.reserve_keys), store.capacity_keys or math.inf)
        stores.append(replace(store, initial_keys=stock, initial_lots=tuple(lots)))
    start_s = start_s if start_s and outlook.start_s < start_s < outlook.end_s else None
    return with_stores(outlook, stores, objective="served", draw_start_s=start_s, key_life_s=frame.key_life_s)
