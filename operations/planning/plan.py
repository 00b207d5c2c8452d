"""The transfers to fly next, from the present stock and a forecast."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from ...common.arrays import Floats, Ints
from ...common.calls import entry_point
from ...common.errors import InputError, InputWarning
from ...common.output import Writable
from ...common.tables.frames import TableSources
from ...common.times import DAY_S, HOUR_S, WEEK_S, format_time
from ...environment.build import build_instance
from ...environment.caveats import NOTHING_ON_OFFER, ORBIT, WEATHER, assumptions, notes_on, notes_without
from ...environment.frame import instance_frame
from ...environment.inputs import Source, input_files, load_scenario
from ...environment.orbits.local_time import describe
from ...environment.scenario.scenario import Scenario
from ...environment.weather.base import ClearSky
from ...environment.weather.source import load_weather
from ...formulation.instance import Instance
from ...formulation.instance_fields import Lot, Store
from ...formulation.real_time import History, arrivals_of, days_of_cover, follow, follow_schedule, steady_draw
from ...formulation.schedule import Schedule
from ...reports.answer import at_least
from ...reports.diagnosis import list_names
from ..arguments import whole_number
from ..schedules import FORECAST, KEYS_BASIS
from . import statistical
from .forecasts import Forecast, Forecaster, with_forecast_files
from .ledger import read_time, stated_demand
from .nights import MOST_NIGHTS, OUTLOOK_S, Nights, Step
from .policies import Demand, StepPlan, expected_instance, is_covered, plan_step
from .stock import Stock, StockSource, load_stock

_LOW_COVER_DAYS = 7
"""A spell of cloud often lasts so long."""


@dataclass(frozen=True, eq=False)
class Plan(Writable):
    """The transfers to make next. Keys are those expected under the forecast."""

    _written_by = "operations.planning.plan_report"
    is_plan: ClassVar[bool] = True

    instance: Instance
    """The passes that were planned, under the forecast and with the present stock."""
    schedule: Schedule
    outlook_s: Ints
    outlook_stock_keys: Floats
    """Times × stores: the stock that is expected at each of `outlook_s`, after any stated demand."""
    nights: str = ""
    """Such as "the night of 2022-04-10", by the date of the evening."""
    cloud_s: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    cloud_percent: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    """Hours × stations: the forecast at each of `cloud_s`."""
    inputs: Sequence[Path] = ()
    days_of_cover: Sequence[float | None] = ()
    """Of each store's present stock. It is empty unless the scenario states a demand."""
    dry_from_s: Sequence[float | None] = ()
    """When each store runs dry if the outlook comes true."""

    def __repr__(self) -> str:
        return f"<Plan as of {format_time(self.outlook_s[0])}: {len(self.schedule)} transfers>"

    def rows(self) -> list[dict[str, Any]]:
        """The rows of schedule.csv. The last column tells `check` that the keys are no claim."""
        return [transfer.row() | {KEYS_BASIS: FORECAST} for transfer in self.schedule]


@entry_point
def plan(
    scenario: Source | Scenario,
    *,
    at: str | datetime | None = None,
    stock: StockSource = None,
    forecast_files: TableSources = (),
    nights: int = 1,
) -> Plan:
    """Plan the next nights for the scenario's objective, by the `seasonal` policy.

    `at` is a time or "now"; by default it is that of a ledger's stock, or else the scenario's start. The
    scenario's weather is read up to then only. `stock` is a `Ledger` or its stock.csv, or any table or
    mapping of each store's keys; without it, the initial keys count.
    """
    nights = whole_number("nights", nights, 1, MOST_NIGHTS)
    scenario = with_forecast_files(load_scenario(scenario), forecast_files)
    frame, rates = instance_frame(scenario), stated_demand(scenario)
    given = load_stock(frame, stock)
    at_s = _time_of_plan(scenario, at, given)
    _warn_of_shortages(frame, given)
    stores = [
        own.store for own in follow_schedule(frame, (), rates, (given.as_of_s or at_s, at_s), given.stores)
    ]
    ahead = scenario.between(at_s, min(scenario.horizon.end_s, at_s + OUTLOOK_S + 2 * WEEK_S))
    with warnings.catch_warnings():  # The outlook needs only typical passes.
        warnings.filterwarnings("ignore", ".*(stale elements|more warnings about the orbits)")
        passes = Nights.of(build_instance(ahead, weather=ClearSky()), scenario.sites)
    if not passes.windows:
        why = "".join(f". {note}" for note in notes_on(NOTHING_ON_OFFER, passes.clear.notes))
        raise InputError(f"no station has keys on offer from {format_time(at_s)} on{why}", scenario.file)
    observed = load_weather(scenario.weather, scenario.sites, at_s, at_s)
    forecast = Forecaster(scenario, observed, undated_s=at_s).at(at_s)
    step = passes.steps(nights)[0]
    forecast_note = _forecast_note(scenario.forecast.files, forecast, step, at_s)

    stock_keys = np.array([store.initial_keys for store in stores])
    expected = expected_instance(scenario, passes, step, stock_keys, forecast, "seasonal")
    opening = [own.store for own in follow_schedule(frame, (), rates, (at_s, step.start_s), stores)]
    demand = None if frame.objective == "index" else Demand(frame, opening, rates)
    planned = plan_step(passes, step, expected, forecast, "seasonal", demand)
    outlook = _outlook(frame, stores, rates, at_s, step, planned)
    cover = [days_of_cover(frame, own, at_s, rate) for own, rate in zip(stores, rates.tolist(), strict=True)]
    _warn_of_dry_stores(frame, at_s, cover, outlook)

    is_default = at is None and given.as_of_s is None
    when = format_time(at_s) + ", the scenario's start, since no time was given" * is_default
    leaves_out_slant = scenario.link.slant_cloud and not is_covered(step, forecast)
    orbits = (describe(own, step.start_s) for own in scenario.between(step.start_s, step.end_s).load_orbits())
    notes = (
        f"This plans {step.label}, as of {when}.",
        *["No transfer would yield a key under the forecast, so none is planned."] * (not planned.schedule),
        forecast_note,
        *["The expected keys leave out link.slant_cloud, so they are too high."] * leaves_out_slant,
        f"Observations: {observed.label}",
        *observed.notes,
        f"Stock: {given.label}" + f", as of {format_time(given.as_of_s or 0)}" * (given.as_of_s is not None),
        *notes_on(ORBIT, list(assumptions(scenario, list(orbits)))),
        *notes_without(ORBIT, notes_without(WEATHER, expected.notes)),  # They are of the whole outlook.
    )
    hours_s = np.arange(step.start_s - step.start_s % HOUR_S, step.end_s, HOUR_S)
    times_s = np.array([at_s, *planned.checkpoints_s])
    usable = np.column_stack([np.interp(times_s, *np.transpose(own.trace)) for own in outlook])
    return Plan(
        replace(expected, notes=notes),
        planned.schedule,
        times_s,
        np.vstack([stock_keys, usable[1:] + frame.reserve_keys]),
        step.label,
        hours_s,
        100 * (1 - forecast.clear_share(np.maximum(hours_s, step.start_s))),
        input_files(scenario, given.files),
        cover if rates.any() else (),
        [own.dry_from_s for own in outlook],
    )


def _time_of_plan(scenario: Scenario, at: str | datetime | None, stock: Stock) -> int:
    horizon = scenario.horizon
    at_s = (stock.as_of_s or horizon.start_s) if at is None else read_time(at)
    if not horizon.start_s <= at_s < horizon.end_s:
        span = f"{format_time(horizon.start_s)} to {format_time(horizon.end_s)}"
        cure = "plan with a scenario whose [horizon] holds that time, and runs on for some months"
        raise InputError(f"{format_time(at_s)} is outside the horizon, {span}; {cure}", scenario.file)
    if stock.as_of_s is not None and at_s < stock.as_of_s:
        cause = f"{format_time(at_s)} is before the time of the stock, {format_time(stock.as_of_s)}"
        raise InputError(cause, next(iter(stock.files), None), "at")
    return at_s


def _outlook(
    frame: Instance, stores: Sequence[Store], keys_per_day: Floats, at_s: int, step: Step, planned: StepPlan
) -> list[History]:
    """The stores in real time, if the plan and the later passes deliver what is expected of them."""
    span_s = at_s, planned.checkpoints_s[-1]
    later_s = np.maximum([step.start_s, *planned.checkpoints_s[:-1]], step.end_s) + 1
    each = zip(
        stores, arrivals_of(frame, planned.schedule), planned.later_keys().T, keys_per_day, strict=True
    )
    return [
        follow(
            frame,
            store,
            span_s,
            [*own, *map(Lot, later_s.tolist(), later.tolist())],
            steady_draw(frame, rate, *span_s),
        )
        for store, own, later, rate in each
    ]


def _warn_of_shortages(frame: Instance, stock: Stock) -> None:
    keys = np.array([store.initial_keys for store in stock.stores])
    capacities = np.array([store.capacity_keys or np.inf for store in stock.stores])
    for beyond, limit, effect in (
        (
            keys < frame.reserve_keys,
            f"below the reserve of {frame.reserve_keys:g} keys",
            "new keys first make it up",
        ),
        (keys > capacities, "above the capacity", "the oldest keys are spilled"),
    ):
        if beyond.any():
            cause = f"the stock ({stock.label}) is {limit} at {list_names(frame, beyond)}, so {effect}"
            warnings.warn(cause, InputWarning, stacklevel=4)


def _warn_of_dry_stores(
    frame: Instance, at_s: int, cover: Sequence[float | None], outlook: Sequence[History]
) -> None:
    from_s = max(at_s, frame.draw_start_s or at_s)
    for name, days, history in zip(frame.store_names, cover, outlook, strict=True):
        causes = []
        if history.dry_from_s is not None:
            missed = f"{history.missed:,.0f} keys by {format_time(int(history.trace[-1][0]))[:10]}"
            causes.append(
                f"is likely to run dry on {format_time(int(history.dry_from_s))[:10]}, and to miss {missed}"
            )
        if days is not None and (dry_s := from_s + days * DAY_S) < at_s + _LOW_COVER_DAYS * DAY_S:
            causes.append(
                f"has keys for {at_least(days, 2)} days, "
                f"so it will run dry on {format_time(int(dry_s))[:10]} if no transfer succeeds"
            )
        if causes:
            warnings.warn(f"{name} {'; it '.join(causes)}", InputWarning, stacklevel=4)


def _forecast_note(files: Sequence[Path], forecast: Forecast, step: Step, at_s: int) -> str:
    """Say where the forecast comes from, and refuse or warn where it does not cover the passes."""
    covered, observed_s = forecast.covered_s(step.start_s, step.end_s), forecast.statistical.observed_s
    span = f"the passes from {format_time(step.start_s)} to {format_time(step.end_s)}"
    if files and not covered:
        raise InputError(f"no forecast issued by {format_time(at_s)} covers {span}", files[0])
    if forecast.given is not None:
        if covered < step.end_s - step.start_s:
            cause = f"the forecast covers only part of {span}; the statistical one stands in for the rest"
            warnings.warn(cause, InputWarning, stacklevel=3)
        return f"Forecast: {forecast.given.label}; beyond it, a {statistical.LABEL}"
    if observed_s is None or observed_s < at_s - DAY_S:
        cause = f"there is no forecast, and no observation in the day before {format_time(at_s)}"
        warnings.warn(f"{cause}, so the plan rests on the season alone", InputWarning, stacklevel=3)
    return f"Forecast: {statistical.LABEL}"
