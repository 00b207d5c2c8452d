"""Running policies through history: plan on what was known, score on what happened, carry the stock on."""

import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import Any, cast

import numpy as np

from ...common.errors import InputError, InputWarning, at_place, unknown_name
from ...common.output import Writable
from ...common.progress import JobProgress, ProgressCallback
from ...common.times import parse_duration
from ...environment.build import build_instances
from ...environment.inputs import Source, input_files, load_scenario
from ...environment.scenario.scenario import Scenario
from ...environment.weather.base import ClearSky
from ...environment.weather.files import expand_pattern
from ...environment.weather.source import load_weather
from ...formulation.continuation import Past
from ...formulation.evaluator import Evaluation, base_objective, evaluate, with_keys
from ...formulation.instance import Instance, initial_keys
from ...formulation.schedule import Schedule
from ...formulation.service_level import ServiceLevel, Weekly, read_warm_up
from ...solvers.core.interface import Solver
from ...solvers.core.registry import find_solver
from ...solvers.core.solve import solve
from ..arguments import positive_number, whole_number
from ..spans import with_windows_of
from . import statistical
from .forecasts import Forecaster, with_forecast_files
from .nights import MOST_NIGHTS, OUTLOOK_S, Nights, Step
from .policies import Policy, expected_instance, plan_step, refuse_unplanned

POLICIES = ("foresight", "seasonal", "myopic", "clear-sky")


@dataclass(frozen=True, eq=False)
class PolicyRun:
    """A policy's schedule, scored on the weather that happened."""

    policy: str
    schedule: Schedule
    evaluation: Evaluation
    bound: float | None = None
    """Only `foresight` proves one. It holds for every policy."""

    @property
    def objective(self) -> float:
        return self.evaluation.objective


@dataclass(frozen=True, eq=False)
class Replay(Writable):
    """What each planning policy reached under the weather that happened."""

    _written_by = "operations.planning.replay_report"

    instance: Instance
    """Under the weather that happened."""
    runs: dict[str, PolicyRun]
    """After Ctrl-C, only the policies that had finished."""
    forecast_label: str
    nights: int
    lead_s: int
    warm_up_s: int
    interrupted: bool
    inputs: Sequence[Path] = ()

    def __repr__(self) -> str:
        return f"<Replay of {self.instance.name}: {', '.join(self.runs)}>"

    def rows(self) -> list[dict[str, Any]]:
        """The rows of policies.csv."""
        return [self._row(run) for run in self.runs.values()]

    def _row(self, run: PolicyRun) -> dict[str, Any]:
        # Shares are of the gain over the empty schedule, so that initial stock does not flatter a policy.
        base = base_objective(self.instance)
        best_gain = self.runs["foresight"].objective - base if "foresight" in self.runs else 0
        weekly = Weekly.of(self.instance, run.schedule)
        return {
            "policy": run.policy,
            "objective": run.objective,
            "share_of_foresight": (run.objective - base) / best_gain if best_gain > 0 else None,
            "service_level_index": ServiceLevel(weekly, self.warm_up_s).index(),
            "mean_weekly_index": weekly.mean_weekly_index,
            "keys": float(run.evaluation.station_keys.sum()),
            "transfers": len(run.schedule),
            "binding_station": Counter(run.evaluation.binding_stations).most_common(1)[0][0],
            "bound": run.bound,
            "gain": run.objective - base,
        }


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
    time_limit_s = positive_number("time limit", time_limit_s, "seconds")
    solver, scenario = find_solver(solver), with_forecast_files(load_scenario(scenario), forecast_files)
    refuse_unplanned(scenario, "replay")
    horizon = scenario.horizon
    lead_s = _read_lead(lead)
    warm_up_s = read_warm_up(None if warm_up is None else str(warm_up), horizon.end_s - horizon.start_s)
    weather = load_weather(scenario.weather, scenario.sites, horizon.start_s, horizon.end_s)
    clear, actual = build_instances(scenario, [ClearSky(), weather])
    passes, forecaster = Nights.of(clear, scenario.sites), Forecaster(scenario, weather)
    steps = passes.steps(nights)
    scoring = with_windows_of(actual, clear) if scenario.key_model == "finite" else actual
    history = _History(scenario, passes, steps, scoring, forecaster, lead_s)
    label = history.forecast_label()
    if scenario.link.slant_cloud:
        note = "Scores count link.slant_cloud. A plan does so only on nights that a forecast file covers."
        scoring = replace(scoring, notes=(*scoring.notes, note))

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
                schedule, bound = history.run(cast(Policy, policy), advance), None
            runs[policy] = PolicyRun(policy, schedule, evaluate(scoring, schedule), bound)
    except KeyboardInterrupt:
        pass
    finished = {policy: runs[policy] for policy in policies if policy in runs}
    interrupted = len(runs) < len(ordered)
    return Replay(scoring, finished, label, nights, lead_s, warm_up_s, interrupted, input_files(scenario))


@dataclass(frozen=True, eq=False)
class _History:
    scenario: Scenario
    passes: Nights
    steps: Sequence[Step]
    actual: Instance
    forecaster: Forecaster
    lead_s: int

    def run(self, policy: Policy, advance: Callable[[str], None]) -> Schedule:
        actual, names = self.actual, self.actual.station_names
        past = Past(actual, carry_on=True)
        stations: list[int] = []
        ends_s, expected_keys, true_keys = list[int](), list[float](), list[float]()
        for step in self.steps:
            issued_s, station = step.start_s - self.lead_s, np.array(stations, np.int64)
            forecast = self.forecaster.at(issued_s, step.start_s)
            # A transfer counts as it was planned if it has not ended when this plan is made, or if its keys
            # would give away an observation that is withheld.
            known_s = np.minimum(issued_s, self.forecaster.observation_times_s(step.start_s))
            keys = np.where(ends_s <= known_s[station], true_keys, expected_keys)
            stock_keys = initial_keys(actual) + np.bincount(station, keys, len(names))
            expected = expected_instance(self.scenario, self.passes, step, stock_keys, forecast, policy)
            free = replace(expected, windows=past.free_parts(expected.windows, step.start_s, step.end_s))
            new = plan_step(self.passes, step, free, forecast, policy).schedule
            stations += [names.index(t.station) for t in new]
            ends_s += [t.end_s for t in new]
            expected_keys += [t.keys or 0 for t in new]
            true_keys += [t.keys or 0 for t in with_keys(actual, new)]
            past.commit(new, actual.end_s)
            advance(policy)
        return tuple(past.transfers)

    def forecast_label(self) -> str:
        """Say where the forecasts come from. This reads them all, to refuse a bad one before long work."""
        if not (paths := self.forecaster.files.paths):
            return statistical.LABEL
        observed = {path.resolve() for name in self.scenario.weather.files for path in expand_pattern(name)}
        for path in paths:
            if path.resolve() in observed:
                raise InputError(
                    "is also the weather that the plans are scored on, so it is no forecast", path
                )
        spans_s = [(step.start_s, step.end_s) for step in self.steps]
        shares = [self.forecaster.at(a - self.lead_s, a).covered_s(a, b) / (b - a) for a, b in spans_s]
        if not any(shares):
            raise InputError("no forecast covers a pass that came after its issue", paths[0])
        label = f"forecast files cover {shares.count(1)} of {len(shares)} plans in full"
        if min(shares) < 1:
            warnings.warn(
                f"{label}; the statistical forecast stands in elsewhere", InputWarning, stacklevel=3
            )
        return f"{label}; beyond them, a {statistical.LABEL}"


def _read_lead(text: str) -> int:
    with at_place("lead"):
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
