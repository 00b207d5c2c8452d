"""Running policies through history: plan on what was known, score on what happened, carry the stock on."""

import warnings
from collections.abc import Callable, Sequence
from itertools import count
from typing import Any, cast

import numpy as np

from ..common.errors import InputError, InputWarning, unknown_name
from ..common.progress import JobProgress, ProgressCallback
from ..common.times import parse_duration
from ..environment.build import build_instances
from ..environment.inputs import Source, load_scenario
from ..environment.scenario import Scenario
from ..environment.weather.base import ClearSky
from ..environment.weather.source import load_weather
from ..formulation.evaluator import evaluate
from ..formulation.grid import IDLE
from ..formulation.instance import Instance
from ..formulation.schedule import Schedule
from ..formulation.service_level import read_warm_up
from ..solvers.interface import Solver
from ..solvers.registry import find_solver
from ..solvers.solve import solve
from . import statistical
from .forecasts import Forecaster, with_forecast_files
from .nights import OUTLOOK_S, Nights, check_nights
from .policies import Policy, plan_step
from .replay_result import PolicyRun, Replay
from .stock import load_stock

POLICIES = ("foresight", "seasonal", "myopic", "clear-sky")

Steps = list[tuple[slice, int]]
"""The slots that each plan commits, and the time at which it is made."""


def replay(
    scenario: Source | Scenario,
    *,
    policies: Sequence[str] = POLICIES,
    forecast_files: Source | Sequence[Source] = (),
    nights: int = 1,
    lead: str = "30min",
    warm_up: str | None = None,
    solver: str | Solver[Any] = "hybrid",
    time_limit_s: float | None = None,
    progress: ProgressCallback | None = None,
) -> Replay:
    """Run each policy through the scenario's weather, committing `nights` at a time.

    Each plan is made `lead` before its first pass. `solver` and `time_limit_s` are for `foresight`, which
    is one solve of the whole horizon; the other policies are deterministic. `warm_up` affects only the
    service level that is reported.
    """
    _check(policies, nights, time_limit_s)
    solver, scenario = find_solver(solver), with_forecast_files(load_scenario(scenario), forecast_files)
    horizon = scenario.horizon
    lead_s, warm_up_s = _read_lead(lead), read_warm_up(warm_up, horizon.end_s - horizon.start_s)
    weather = load_weather(scenario.weather, scenario.sites, horizon.start_s, horizon.end_s)
    clear, actual = build_instances(scenario, [ClearSky(), weather])
    passes, forecaster = Nights.of(clear, scenario.sites), Forecaster(scenario, weather)
    steps = [(step, int(passes.clear.slot_start_s[step.start]) - lead_s) for step in passes.steps(nights)]
    label = _forecast_label(scenario, passes, forecaster, steps)

    # Foresight runs last, so that Ctrl-C during its solve keeps the others.
    ordered = sorted(dict.fromkeys(policies), key=lambda policy: policy == "foresight")
    total, done = sum(1 if policy == "foresight" else len(steps) for policy in ordered), count(1)

    def advance(policy: str) -> None:
        if progress:
            progress(JobProgress(next(done), total, label=policy))

    runs: dict[str, PolicyRun] = {}
    try:
        for policy in ordered:
            if policy == "foresight":
                result = solve(actual, solver, time_limit_s=time_limit_s)
                if result.status == "interrupted":
                    break
                schedule, bound = result.schedule, result.bound
                advance(policy)
            else:
                schedule, bound = _run(cast(Policy, policy), passes, actual, forecaster, steps, advance), None
            runs[policy] = PolicyRun(policy, schedule, evaluate(actual, schedule), bound)
    except KeyboardInterrupt:
        pass
    finished = {policy: runs[policy] for policy in policies if policy in runs}
    return Replay(actual, finished, label, nights, lead_s, warm_up_s, interrupted=len(runs) < len(ordered))


def _run(
    policy: Policy,
    passes: Nights,
    actual: Instance,
    forecaster: Forecaster,
    steps: Steps,
    advance: Callable[[str], None],
) -> Schedule:
    grid, assignment = passes.clear, passes.clear.idle()
    keys = np.zeros(grid.keys.shape)
    for n, offer in enumerate(actual.offers):
        keys[np.searchsorted(grid.slot_start_s, offer.slot_start_s), n] = offer.keys
    for step, issued_s in steps:
        forecast = forecaster.at(issued_s)
        # Slots that are committed, but have not ended when the plan is made, count at their forecast.
        ended = int(np.searchsorted(grid.slot_start_s, issued_s - actual.slot_s, "right"))
        expected = passes.expected_keys(slice(ended, step.start), forecast.clear_share)
        known, slots = np.vstack([keys[:ended], expected]), np.flatnonzero(assignment != IDLE)
        received = np.bincount(assignment[slots], known[slots, assignment[slots]], grid.num_stations)
        assignment[step] = plan_step(passes, step, load_stock(actual) + received, forecast, policy).assignment
        advance(policy)
    return passes.schedule(assignment, actual)


def _forecast_label(scenario: Scenario, passes: Nights, forecaster: Forecaster, steps: Steps) -> str:
    """Say where the forecasts come from. This reads them all, so a bad one is refused before long work."""
    if not scenario.forecast.files:
        return statistical.LABEL
    given = [forecaster.at(issued_s).is_given(passes.clear.slot_start_s[step]) for step, issued_s in steps]
    if not any(own.any() for own in given):
        raise InputError("no forecast covers a pass that came after its issue", scenario.forecast.files[0])
    whole = sum(bool(own.all()) for own in given)
    label = f"forecast files cover {whole} of {len(steps)} plans in full"
    if whole < len(steps):
        warnings.warn(f"{label}; the statistical forecast stands in elsewhere", InputWarning, stacklevel=3)
    return f"{label}; beyond them, a {statistical.LABEL}"


def _read_lead(text: str) -> int:
    try:
        lead_s = parse_duration(text)
    except InputError as error:
        raise InputError(error.cause, place="lead") from None
    if lead_s > OUTLOOK_S:
        raise InputError("should be at most a year", place="lead")
    return lead_s


def _check(policies: Sequence[str], nights: int, time_limit_s: float | None) -> None:
    check_nights(nights)
    for policy in policies or [""]:
        if policy not in POLICIES:
            raise InputError(unknown_name("policy", policy, POLICIES))
    if time_limit_s is not None and not 0 < time_limit_s < np.inf:
        raise InputError("should be a positive number of seconds", place="time limit")
