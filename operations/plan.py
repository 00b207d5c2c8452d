"""The transfers to fly next, from the present stock and a forecast."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from ..common.arrays import Floats, Ints
from ..common.errors import InputError, InputWarning
from ..common.times import DAY_S, WEEK_S, format_time, parse_time
from ..environment.build import build_instance
from ..environment.scenario import Scenario
from ..environment.weather.base import ClearSky
from ..environment.weather.source import load_weather
from ..formulation.grid import IDLE
from ..formulation.instance import Instance
from ..formulation.schedule import Schedule
from . import statistical
from .forecasts import Forecast, Forecaster, with_forecast_files
from .nights import OUTLOOK_S, Nights, check_nights
from .policies import choose_step
from .stock_file import stock_array


@dataclass(frozen=True, eq=False)
class Plan:
    """Keys are those expected under the forecast."""

    instance: Instance
    """The passes that were planned, under the forecast and with the present stock."""
    schedule: Schedule
    outlook_s: Ints
    outlook_stock_keys: Floats
    """Times × stations: what the relaxation expects at each of `outlook_s`, with nothing consumed."""


def plan(
    scenario: Scenario,
    *,
    at: str | datetime | None = None,
    stock: Mapping[str, float] | None = None,
    forecast_files: Sequence[Path] = (),
    nights: int = 1,
) -> Plan:
    """Plan the next nights by the `seasonal` policy, as of `at` or else the scenario's start.

    It looks ahead to the scenario's end, or a year. The scenario's weather is read up to `at` only.
    """
    check_nights(nights)
    scenario, horizon = with_forecast_files(scenario, forecast_files), scenario.horizon
    try:
        at_s = horizon.start_s if at is None else parse_time(str(at))
    except InputError as error:
        raise InputError(error.cause, place="at") from None
    if not horizon.start_s <= at_s < horizon.end_s:
        span = f"{format_time(horizon.start_s)} to {format_time(horizon.end_s)}"
        raise InputError(f"{format_time(at_s)} is outside the horizon, {span}", scenario.file)
    ahead = scenario.between(at_s, min(horizon.end_s, at_s + OUTLOOK_S + 2 * WEEK_S))
    passes = Nights.of(build_instance(ahead, weather=ClearSky()), scenario.sites)
    stock_keys = stock_array(passes.clear.instance, stock)
    if not passes.clear.num_slots:
        raise InputError(f"no station has a window from {format_time(at_s)} on", scenario.file)
    observed = load_weather(scenario.weather, scenario.sites, at_s, at_s)
    forecast = Forecaster(scenario, observed, undated_s=at_s).at(at_s)
    step = passes.steps(nights)[0]
    source = _source(scenario, forecast, passes.clear.slot_start_s[step], at_s)

    choice = choose_step(passes, step, stock_keys, forecast, "seasonal")
    planned = passes.outlook(step, stock_keys, forecast.clear_share, 0, 0)
    notes = (source, f"Observations: {observed.label}", *observed.notes)
    assignment = np.pad(choice.assignment, (0, passes.clear.num_slots - step.stop), constant_values=IDLE)
    return Plan(
        replace(planned, notes=notes),
        passes.schedule(assignment, planned),
        np.array([at_s, *choice.checkpoints_s]),
        stock_keys + np.insert(choice.received_keys, 0, 0, axis=0),
    )


def _source(scenario: Scenario, forecast: Forecast, times_s: Ints, at_s: int) -> str:
    """Say where the forecast comes from, and complain if it is not what the user must have meant."""
    covered, observed_s = forecast.is_given(times_s), forecast.statistical.observed_s
    span = f"the passes from {format_time(times_s[0])} to {format_time(times_s[-1])}"
    if scenario.forecast.files and not covered.any():
        raise InputError(
            f"no forecast issued by {format_time(at_s)} covers {span}", scenario.forecast.files[0]
        )
    if forecast.given is not None:
        if not covered.all():
            cause = (
                f"the forecast covers only part of {span}; the statistical forecast stands in for the rest"
            )
            warnings.warn(cause, InputWarning, stacklevel=3)
        return f"Forecast: {forecast.given.label}; beyond it, a {statistical.LABEL}"
    if observed_s is None or observed_s < at_s - DAY_S:
        cause = f"there is no forecast, and no observation in the day before {format_time(at_s)}"
        warnings.warn(f"{cause}, so the plan rests on the season alone", InputWarning, stacklevel=3)
    return f"Forecast: {statistical.LABEL}"
