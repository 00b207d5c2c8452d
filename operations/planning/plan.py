"""The transfers to fly next, from the present stock and a forecast."""

import time
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ...common.arrays import Floats, Ints
from ...common.errors import InputError, InputWarning, at_place
from ...common.output import Writable
from ...common.times import DAY_S, HOUR_S, WEEK_S, format_time, parse_time
from ...environment.build import build_instance
from ...environment.caveats import NOTHING_ON_OFFER, WEATHER, notes_on, notes_without
from ...environment.inputs import Source, input_files, load_scenario
from ...environment.scenario.scenario import Scenario
from ...environment.weather.base import ClearSky
from ...environment.weather.source import load_weather
from ...formulation.instance import Instance
from ...formulation.schedule import Schedule
from ...reports.diagnosis import list_names
from ..arguments import whole_number
from ..schedules import FORECAST, KEYS_BASIS
from . import statistical
from .forecasts import Forecast, Forecaster, with_forecast_files
from .nights import MOST_NIGHTS, OUTLOOK_S, Nights, Step
from .policies import expected_instance, is_covered, plan_step, refuse_unplanned
from .stock import StockSource, load_stock


@dataclass(frozen=True, eq=False)
class Plan(Writable):
    """The transfers to make next. Keys are those expected under the forecast."""

    _written_by = "operations.planning.plan_report"

    instance: Instance
    """The passes that were planned, under the forecast and with the present stock."""
    schedule: Schedule
    outlook_s: Ints
    outlook_stock_keys: Floats
    """Times × stations: what the relaxation expects at each of `outlook_s`, with nothing consumed."""
    nights: str = ""
    """Such as "the night of 2022-04-10", by the date of the evening."""
    cloud_s: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    cloud_percent: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    """Hours × stations: the forecast at each of `cloud_s`."""
    inputs: Sequence[Path] = ()

    def __repr__(self) -> str:
        return f"<Plan as of {format_time(self.outlook_s[0])}: {len(self.schedule)} transfers>"

    def rows(self) -> list[dict[str, Any]]:
        """The rows of schedule.csv. The last column tells `check` that the keys are no claim."""
        return [transfer.row() | {KEYS_BASIS: FORECAST} for transfer in self.schedule]


def plan(
    scenario: Source | Scenario,
    *,
    at: str | datetime | None = None,
    stock: StockSource = None,
    forecast_files: Source | Sequence[Source] = (),
    nights: int = 1,
) -> Plan:
    """Plan the next nights by the `seasonal` policy, as of `at`: a time, "now", or else the scenario's start.

    It looks ahead to the scenario's end, or a year. The scenario's weather is read up to `at` only.
    `stock` maps each station to its keys, or is a file of them; without it, the initial keys count.
    """
    nights = whole_number("nights", nights, 1, MOST_NIGHTS)
    scenario = with_forecast_files(load_scenario(scenario), forecast_files)
    refuse_unplanned(scenario, "plan")
    at_s = _time_of_plan(scenario, at)
    ahead = scenario.between(at_s, min(scenario.horizon.end_s, at_s + OUTLOOK_S + 2 * WEEK_S))
    passes = Nights.of(build_instance(ahead, weather=ClearSky()), scenario.sites)
    stock_keys = load_stock(passes.clear, stock)
    shortages = _warn_of_shortages(passes.clear, stock_keys, stock)
    if not passes.windows:
        why = "".join(f". {note}" for note in notes_on(NOTHING_ON_OFFER, passes.clear.notes))
        raise InputError(f"no station has keys on offer from {format_time(at_s)} on{why}", scenario.file)
    observed = load_weather(scenario.weather, scenario.sites, at_s, at_s)
    forecast = Forecaster(scenario, observed, undated_s=at_s).at(at_s)
    step = passes.steps(nights)[0]
    forecast_note = _forecast_note(scenario.forecast.files, forecast, step, at_s)

    expected = expected_instance(scenario, passes, step, stock_keys, forecast, "seasonal")
    planned = plan_step(passes, step, expected, forecast, "seasonal")
    when = format_time(at_s) + (", the scenario's start, since no time was given" if at is None else "")
    leaves_out_slant = scenario.link.slant_cloud and not is_covered(step, forecast)
    notes = (
        f"This plans {step.label}, as of {when}.",
        *["No transfer would yield a key under the forecast, so none is planned."] * (not planned.schedule),
        forecast_note,
        *["The expected keys leave out link.slant_cloud, so they are too high."] * leaves_out_slant,
        f"Observations: {observed.label}",
        *observed.notes,
        f"Stock: {_stock_label(stock)}",
        *shortages,
        *notes_without(WEATHER, expected.notes),  # They were built under a clear sky.
    )
    hours_s = np.arange(step.start_s - step.start_s % HOUR_S, step.end_s, HOUR_S)
    return Plan(
        replace(expected, notes=notes),
        planned.schedule,
        np.array([at_s, *planned.checkpoints_s]),
        stock_keys + np.insert(planned.received_keys, 0, 0, axis=0),
        step.label,
        hours_s,
        100 * (1 - forecast.clear_share(np.maximum(hours_s, step.start_s))),
        input_files(scenario, stock),
    )


def _time_of_plan(scenario: Scenario, at: str | datetime | None) -> int:
    horizon = scenario.horizon
    if at is None:
        return horizon.start_s
    with at_place("at"):
        at_s = int(time.time()) if str(at).strip().lower() == "now" else parse_time(str(at))
    if not horizon.start_s <= at_s < horizon.end_s:
        span = f"{format_time(horizon.start_s)} to {format_time(horizon.end_s)}"
        cure = "plan with a scenario whose [horizon] holds that time, and runs on for some months"
        raise InputError(f"{format_time(at_s)} is outside the horizon, {span}; {cure}", scenario.file)
    return at_s


def _warn_of_shortages(instance: Instance, stock_keys: Floats, stock: StockSource) -> list[str]:
    """Returns the warning too, for the report."""
    if not (short := stock_keys < instance.reserve_keys).any():
        return []
    cause = f"is below the reserve of {instance.reserve_keys:g} keys at {list_names(instance, short)}"
    warnings.warn(f"the stock ({_stock_label(stock)}) {cause}", InputWarning, stacklevel=3)
    return [f"The stock {cause}, so new keys there first make up the reserve."]


def _stock_label(stock: StockSource) -> str:
    if stock is None:
        return "the scenario's initial keys, since no stock was given"
    return f"from {Path(stock).name}" if isinstance(stock, str | PathLike) else "as given"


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
