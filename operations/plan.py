"""The transfers to fly next, from the present stock and a forecast."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

from ..common.arrays import Ints
from ..common.errors import InputError, InputWarning
from ..common.times import DAY_S, WEEK_S, format_time, parse_time
from ..environment.build import build_instance
from ..environment.inputs import Source, load_scenario
from ..environment.scenario import Scenario
from ..environment.weather.base import ClearSky
from ..environment.weather.source import load_weather
from . import statistical
from .arguments import argument, whole_number
from .forecasts import Forecast, Forecaster, with_forecast_files
from .nights import MOST_NIGHTS, OUTLOOK_S, Nights
from .plan_result import Plan
from .policies import plan_step
from .stock import StockSource, load_stock


def plan(
    scenario: Source | Scenario,
    *,
    at: str | datetime | None = None,
    stock: StockSource = None,
    forecast_files: Source | Sequence[Source] = (),
    nights: int = 1,
) -> Plan:
    """Plan the next nights by the `seasonal` policy, as of `at` or else the scenario's start.

    It looks ahead to the scenario's end, or a year. The scenario's weather is read up to `at` only.
    `stock` maps each station to its keys, or is a file of them; without it, the initial keys count.
    """
    nights = whole_number("nights", nights, 1, MOST_NIGHTS)
    scenario = with_forecast_files(load_scenario(scenario), forecast_files)
    horizon = scenario.horizon
    with argument("at"):
        at_s = horizon.start_s if at is None else parse_time(str(at))
    if not horizon.start_s <= at_s < horizon.end_s:
        span = f"{format_time(horizon.start_s)} to {format_time(horizon.end_s)}"
        raise InputError(f"{format_time(at_s)} is outside the horizon, {span}", scenario.file)
    ahead = scenario.between(at_s, min(horizon.end_s, at_s + OUTLOOK_S + 2 * WEEK_S))
    passes = Nights.of(build_instance(ahead, weather=ClearSky()), scenario.sites)
    stock_keys = load_stock(passes.clear.instance, stock)
    if not passes.clear.num_slots:
        why = "".join(f"\n{note}" for note in passes.clear.instance.notes[1:])
        raise InputError(f"no station has keys on offer from {format_time(at_s)} on{why}", scenario.file)
    observed = load_weather(scenario.weather, scenario.sites, at_s, at_s)
    forecast = Forecaster(scenario, observed, undated_s=at_s).at(at_s)
    step = passes.steps(nights)[0]
    forecast_note = _forecast_note(scenario.forecast.files, forecast, passes.clear.slot_start_s[step], at_s)

    step_plan = plan_step(passes, step, stock_keys, forecast, "seasonal")
    planned = passes.outlook(step, stock_keys, forecast.clear_share, detailed_s=0, end_s=0)  # The step alone.
    notes = (forecast_note, f"Observations: {observed.label}", *observed.notes)
    assignment = passes.clear.idle()
    assignment[step] = step_plan.assignment
    return Plan(
        replace(planned, notes=notes),
        passes.schedule(assignment, planned),
        np.array([at_s, *step_plan.checkpoints_s]),
        stock_keys + np.insert(step_plan.received_keys, 0, 0, axis=0),
    )


def _forecast_note(files: Sequence[Path], forecast: Forecast, times_s: Ints, at_s: int) -> str:
    """Say where the forecast comes from, and refuse or warn where it does not cover the passes."""
    covered, observed_s = forecast.is_given(times_s), forecast.statistical.observed_s
    span = f"the passes from {format_time(times_s[0])} to {format_time(times_s[-1])}"
    if files and not covered.any():
        raise InputError(f"no forecast issued by {format_time(at_s)} covers {span}", files[0])
    if forecast.given is not None:
        if not covered.all():
            cause = f"the forecast covers only part of {span}; the statistical one stands in for the rest"
            warnings.warn(cause, InputWarning, stacklevel=3)
        return f"Forecast: {forecast.given.label}; beyond it, a {statistical.LABEL}"
    if observed_s is None or observed_s < at_s - DAY_S:
        cause = f"there is no forecast, and no observation in the day before {format_time(at_s)}"
        warnings.warn(f"{cause}, so the plan rests on the season alone", InputWarning, stacklevel=3)
    return f"Forecast: {statistical.LABEL}"
