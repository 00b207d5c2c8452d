"""Running policies through history: plan on what was known, score on what happened, carry the stock on."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import cast

import numpy as np

from ..common.arrays import Floats, Ints
from ..common.errors import InputError, InputWarning, unknown_name
from ..common.progress import JobProgress, ProgressCallback
from ..common.times import parse_duration
from ..environment.build import build_instances
from ..environment.scenario import Scenario
from ..environment.weather.base import ClearSky
from ..environment.weather.source import load_weather
from ..formulation.evaluator import Evaluation, evaluate
from ..formulation.grid import IDLE
from ..formulation.instance import Instance
from ..formulation.schedule import Schedule
from ..formulation.service_level import read_warm_up
from ..solvers.solve import solve
from . import statistical
from .forecasts import Forecaster, with_forecast_files
from .nights import OUTLOOK_S, Nights, check_nights
from .policies import Policy, choose_step
from .stock_file import stock_array

POLICIES = ("foresight", "seasonal", "myopic", "clear-sky")


@dataclass(frozen=True, eq=False)
class PolicyRun:
    """What a policy flew, scored on the weather that happened."""

    policy: str
    schedule: Schedule
    evaluation: Evaluation
    bound: float | None = None
    """Only `foresight` proves one. It holds for every policy."""

    @property
    def objective(self) -> float:
        return self.evaluation.objective


@dataclass(frozen=True, eq=False)
class Replay:
    instance: Instance
    """Under the weather that happened."""
    runs: dict[str, PolicyRun]
    """After Ctrl-C, only the policies that had finished."""
    forecast_label: str
    nights: int
    lead_s: int
    warm_up_s: int
    interrupted: bool


def replay(
    scenario: Scenario,
    *,
    policies: Sequence[str] = POLICIES,
    forecast_files: Sequence[Path] = (),
    nights: int = 1,
    lead: str = "30min",
    warm_up: str | None = None,
    time_limit_s: float | None = None,
    progress: ProgressCallback | None = None,
) -> Replay:
    """Fly each policy through the scenario's weather, committing `nights` at a time.

    Each plan is made `lead` before its first pass. `time_limit_s` is for `foresight`, which is one solve
    of the whole horizon; the other policies use no clock and no chance, so they repeat exactly.
    `warm_up` affects only the service level that is reported.
    """
    _check(policies, nights, time_limit_s)
    scenario, horizon = with_forecast_files(scenario, forecast_files), scenario.horizon
    lead_s, warm_up_s = _read_lead(lead), read_warm_up(warm_up, horizon.end_s - horizon.start_s)
    weather = load_weather(scenario.weather, scenario.sites, horizon.start_s, horizon.end_s)
    clear, actual = build_instances(scenario, [ClearSky(), weather])
    passes, forecaster = Nights.of(clear, scenario.sites), Forecaster(scenario, weather)
    steps = [(step, int(passes.clear.slot_start_s[step.start]) - lead_s) for step in passes.steps(nights)]
    label = _forecast_label(scenario, passes, forecaster, steps)

    ordered = sorted(dict.fromkeys(policies), key=lambda policy: policy == "foresight")
    total, done = sum(1 if policy == "foresight" else len(steps) for policy in ordered), 0
    report: Callable[[JobProgress], None] = progress or (lambda _: None)
    runs: dict[str, PolicyRun] = {}
    try:
        for policy in ordered:
            if policy == "foresight":
                result = solve(actual, time_limit_s=time_limit_s)
                if result.status == "interrupted":
                    break
                schedule, bound = result.schedule, result.bound
                report(JobProgress(total, total, label=policy))
            else:
                assignment = passes.clear.idle()
                for _ in _fly(passes, actual, forecaster, steps, cast(Policy, policy), assignment):
                    done += 1
                    report(JobProgress(done, total, label=policy))
                schedule, bound = passes.schedule(assignment, actual), None
            runs[policy] = PolicyRun(policy, schedule, evaluate(actual, schedule), bound)
    except KeyboardInterrupt:
        pass
    finished = {policy: runs[policy] for policy in policies if policy in runs}
    return Replay(actual, finished, label, nights, lead_s, warm_up_s, interrupted=len(runs) < len(ordered))


def _fly(
    passes: Nights,
    actual: Instance,
    forecaster: Forecaster,
    steps: list[tuple[slice, int]],
    policy: Policy,
    assignment: Ints,
) -> Iterator[None]:
    """Fill in `assignment` a step at a time, and yield after each."""
    grid = passes.clear
    actual_keys = np.zeros(grid.keys.shape)
    for n, offer in enumerate(actual.offers):
        actual_keys[np.searchsorted(grid.slot_start_s, offer.slot_start_s), n] = offer.keys
    stock_keys, counted = stock_array(actual, None), 0
    for step, issued_s in steps:
        forecast = forecaster.at(issued_s)
        # Slots that are committed, but have not ended when the plan is made, count at their forecast.
        ended = int(np.searchsorted(grid.slot_start_s, issued_s - actual.slot_s, "right"))
        stock_keys = stock_keys + _received(actual_keys[counted:ended], assignment[counted:ended])
        counted, pending = ended, slice(ended, step.start)
        expected = _received(passes.expected_keys(pending, forecast.clear_share), assignment[pending])
        assignment[step] = choose_step(passes, step, stock_keys + expected, forecast, policy).assignment
        yield


def _received(keys: Floats, assignment: Ints) -> Floats:
    slots = np.flatnonzero(assignment != IDLE)
    return np.bincount(assignment[slots], keys[slots, assignment[slots]], keys.shape[1]).astype(np.float64)


def _forecast_label(
    scenario: Scenario, passes: Nights, forecaster: Forecaster, steps: list[tuple[slice, int]]
) -> str:
    """It reads the user's forecasts, so that a bad one is refused before any long work."""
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
