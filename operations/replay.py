"""Running policies through history: plan on what was known, score on what happened, carry the stock on."""

import warnings
from collections.abc import Callable, Sequence
from itertools import count
from numbers import Real
from typing import Any, NamedTuple, cast

import numpy as np

from ..common.errors import InputError, InputWarning, unknown_name
from ..common.progress import JobProgress, ProgressCallback
from ..common.times import parse_duration
from ..environment.build import build_instances
from ..environment.inputs import Source, load_scenario
from ..environment.scenario import Scenario
from ..environment.weather.base import ClearSky
from ..environment.weather.files import expand_pattern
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
from .arguments import argument, whole_number
from .forecasts import Forecaster, with_forecast_files
from .nights import MOST_NIGHTS, OUTLOOK_S, Nights
from .policies import Policy, plan_step
from .replay_result import PolicyRun, Replay
from .stock import load_stock

POLICIES = ("foresight", "seasonal", "myopic", "clear-sky")


class _Step(NamedTuple):
    """The slots that one plan commits, when they start, and when the plan is made."""

    slots: slice
    start_s: int
    issued_s: int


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

    Each plan is made `lead` before its first pass, and sees no observation that it is scored on. `solver`
    and `time_limit_s` are for `foresight`, which is one solve of the whole horizon; the other policies are
    deterministic. `warm_up` affects only the service level that is reported.
    """
    policies, nights = _read_policies(policies), whole_number("nights", nights, 1, MOST_NIGHTS)
    time_limit_s = _read_time_limit(time_limit_s)
    solver, scenario = find_solver(solver), with_forecast_files(load_scenario(scenario), forecast_files)
    horizon = scenario.horizon
    lead_s = _read_lead(lead)
    warm_up_s = read_warm_up(None if warm_up is None else str(warm_up), horizon.end_s - horizon.start_s)
    weather = load_weather(scenario.weather, scenario.sites, horizon.start_s, horizon.end_s)
    clear, actual = build_instances(scenario, [ClearSky(), weather])
    passes, forecaster = Nights.of(clear, scenario.sites), Forecaster(scenario, weather)
    starts_s = passes.clear.slot_start_s.tolist()
    steps = [_Step(s, starts_s[s.start], starts_s[s.start] - lead_s) for s in passes.steps(nights)]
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
    steps: list[_Step],
    advance: Callable[[str], None],
) -> Schedule:
    grid, assignment = passes.clear, passes.clear.idle()
    keys = np.zeros(grid.keys.shape)
    for n, offer in enumerate(actual.offers):
        keys[np.searchsorted(grid.slot_start_s, offer.slot_start_s), n] = offer.keys
    for step, start_s, issued_s in steps:
        forecast = forecaster.at(issued_s, start_s)
        # Earlier slots count at their forecast if they have not ended when the plan is made, or if their keys
        # would give away an observation that is withheld.
        known_s = np.minimum(issued_s, forecaster.observation_times_s(start_s))
        is_known = grid.slot_start_s[: step.start, None] + actual.slot_s <= known_s
        pending = slice(int(is_known.all(axis=1).sum()), step.start)
        known, slots = keys[: step.start].copy(), np.flatnonzero(assignment != IDLE)
        expected = passes.expected_keys(pending, forecast.clear_share)
        known[pending] = np.where(is_known[pending], known[pending], expected)
        received = np.bincount(assignment[slots], known[slots, assignment[slots]], grid.num_stations)
        assignment[step] = plan_step(passes, step, load_stock(actual) + received, forecast, policy).assignment
        advance(policy)
    return passes.schedule(assignment, actual)


def _forecast_label(scenario: Scenario, passes: Nights, forecaster: Forecaster, steps: list[_Step]) -> str:
    """Say where the forecasts come from. This reads them all, so a bad one is refused before long work."""
    if not scenario.forecast.files:
        return statistical.LABEL
    observed = {path.resolve() for name in scenario.weather.files for path in expand_pattern(name)}
    for path in (path for name in scenario.forecast.files for path in expand_pattern(name)):
        if path.resolve() in observed:
            raise InputError("is also the weather that the plans are scored on, so it is no forecast", path)
    given = [forecaster.at(s.issued_s, s.start_s).is_given(passes.clear.slot_start_s[s.slots]) for s in steps]
    if not any(own.any() for own in given):
        raise InputError("no forecast covers a pass that came after its issue", scenario.forecast.files[0])
    whole = sum(bool(own.all()) for own in given)
    label = f"forecast files cover {whole} of {len(steps)} plans in full"
    if whole < len(steps):
        warnings.warn(f"{label}; the statistical forecast stands in elsewhere", InputWarning, stacklevel=3)
    return f"{label}; beyond them, a {statistical.LABEL}"


def _read_lead(text: str) -> int:
    with argument("lead"):
        lead_s = parse_duration(str(text))
        if lead_s > OUTLOOK_S:
            raise InputError("should be at most a year")
    return lead_s


def _read_policies(policies: Sequence[str]) -> list[str]:
    names = [policies] if isinstance(policies, str) else [str(name) for name in policies]
    for name in names or [""]:
        if name not in POLICIES:
            raise InputError(unknown_name("policy", name, POLICIES))
    return names


def _read_time_limit(seconds: object) -> float | None:
    if seconds is None:
        return None
    if not (isinstance(seconds, Real) and 0 < float(seconds) < np.inf):
        raise InputError("should be a positive number of seconds", place="time limit")
    return float(seconds)
