"""Running policies through history: plan on what was known, score on what happened, carry the stock on."""

import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import Any, cast

import numpy as np

from ...common.arrays import Floats
from ...common.calls import entry_point
from ...common.errors import InputError, InputWarning, at_place, unknown_name
from ...common.output import Writable
from ...common.progress import JobProgress, ShowProgress
from ...common.tables.frames import TableSources
from ...common.times import DAY_S, parse_duration
from ...environment.build import build_instances, has_whole_transfers
from ...environment.inputs import Source, input_files, load_scenario
from ...environment.scenario.scenario import Scenario
from ...environment.weather.base import ClearSky
from ...environment.weather.files import expand_pattern
from ...environment.weather.source import load_weather
from ...formulation.continuation import Past
from ...formulation.evaluator import Evaluation, base_objective, evaluate, limits_left, with_keys
from ...formulation.instance import Instance
from ...formulation.real_time import History, follow_schedule
from ...formulation.result import Result, relative_gap
from ...formulation.schedule import Schedule, Transfer
from ...formulation.service_level import ServiceLevel, Weekly, read_warm_up
from ...solvers.core.choice import SolverChoice, read_choice
from ...solvers.core.solve import solve
from ..arguments import positive_number, whole_number
from ..spans import with_windows_of
from . import statistical
from .forecasts import Forecaster, with_forecast_files
from .ledger import stated_demand
from .nights import MOST_NIGHTS, OUTLOOK_S, Nights, Step
from .policies import Demand, Policy, expected_instance, plan_step

POLICIES = ("foresight", "seasonal", "myopic", "clear-sky")
_WIDE_GAP = 0.03


@dataclass(frozen=True, eq=False)
class PolicyRun:
    """A policy's schedule, scored on the weather that happened."""

    policy: str
    schedule: Schedule
    evaluation: Evaluation
    bound: float | None = None
    """Only `foresight` proves one. It holds for every policy."""
    histories: Sequence[History] = ()
    """Under a demand: each store in real time, as a ledger counts it."""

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
    keys_per_day: float = 0.0
    """The demand of all stores. Under `draw`, unless one is stated, it is what foresight sustains."""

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
            "gap": relative_gap(run.bound, run.objective, base),
            **_service(run.histories),
        }


def _service(histories: Sequence[History]) -> dict[str, Any]:
    drawn, missed = sum(own.drawn for own in histories), sum(own.missed for own in histories)
    dry = {f"dry_days.{own.store.name}": own.dry_s / DAY_S for own in histories}
    return (
        {"share_of_demand": drawn / (drawn + missed) if missed else 1.0, "missed_keys": missed, **dry}
        if dry
        else {}
    )


@entry_point
def replay(
    scenario: Source | Scenario,
    *,
    policies: Sequence[str] = POLICIES,
    forecast_files: TableSources = (),
    nights: int = 1,
    lead: str = "30min",
    warm_up: str | None = None,
    solver: SolverChoice = "hybrid",
    time_limit_s: float | None = None,
    progress: ShowProgress = None,
) -> Replay:
    """Run each policy through the scenario's weather, committing `nights` at a time.

    Each plan is made `lead` before its first pass, and sees no observation that it is scored on. `solver`
    and `time_limit_s` are for `foresight`, which is one solve of the whole horizon; the other policies are
    deterministic. `warm_up` affects only the service level that is reported. Under a demand, each policy's
    schedule is also followed in real time, as `ledger` would.
    """
    policies, nights = _read_policies(policies), whole_number("nights", nights, 1, MOST_NIGHTS)
    time_limit_s = positive_number("time limit", time_limit_s, "seconds")
    chosen, scenario = read_choice(solver), with_forecast_files(load_scenario(scenario), forecast_files)
    horizon = scenario.horizon
    lead_s = _read_lead(lead)
    warm_up_s = read_warm_up(None if warm_up is None else str(warm_up), horizon.end_s - horizon.start_s)
    weather = load_weather(scenario.weather, scenario.sites, horizon.start_s, horizon.end_s)
    clear, actual = build_instances(scenario, [ClearSky(), weather])
    passes, forecaster = Nights.of(clear, scenario.sites), Forecaster(scenario, weather)
    steps = passes.steps(nights)
    is_finite = scenario.key_model == "finite"
    scoring = with_windows_of(actual, clear, is_finite) if has_whole_transfers(scenario) else actual
    history = _History(scenario, passes, steps, scoring, forecaster, lead_s)
    label = history.forecast_label()
    if scenario.link.slant_cloud:
        note = "Scores count link.slant_cloud. A plan does so only on nights that a forecast file covers."
        scoring = replace(scoring, notes=(*scoring.notes, note))

    rates, solved = stated_demand(scenario), list[Result]()
    total, done = sum(1 if policy == "foresight" else len(steps) for policy in set(policies)), count(1)

    def advance(policy: str) -> None:
        if callable(progress):
            progress(JobProgress(next(done), total, label=policy))

    def foresight() -> Result:
        solved[:] = solved or [solve(actual, chosen.solver, params=chosen.params, time_limit_s=time_limit_s)]
        if solved[0].status == "interrupted":
            raise KeyboardInterrupt
        return solved[0]

    runs: dict[str, PolicyRun] = {}
    with suppress(KeyboardInterrupt):
        if actual.objective == "draw" and not rates.any():
            rates = foresight().objective * actual.weights
        # Foresight runs last, so that Ctrl-C during its solve keeps the others.
        for policy in sorted(dict.fromkeys(policies), key=lambda policy: policy == "foresight"):
            if policy == "foresight":
                schedule, bound = foresight().schedule, foresight().bound
                advance(policy)
            else:
                schedule, bound = history.run(cast(Policy, policy), rates, advance), None
            histories = follow_schedule(scoring, schedule, rates) if rates.any() else ()
            runs[policy] = PolicyRun(policy, schedule, evaluate(scoring, schedule), bound, histories)
    if "foresight" in runs and len(runs) > 1:
        _warn_if_unproven(solved[0], max(run.objective for run in runs.values()))
    finished = {policy: runs[policy] for policy in policies if policy in runs}
    interrupted, inputs = len(runs) < len(set(policies)), input_files(scenario)
    return Replay(
        scoring, finished, label, nights, lead_s, warm_up_s, interrupted, inputs, float(rates.sum())
    )


@dataclass(frozen=True, eq=False)
class _History:
    scenario: Scenario
    passes: Nights
    steps: Sequence[Step]
    actual: Instance
    forecaster: Forecaster
    lead_s: int

    def run(self, policy: Policy, keys_per_day: Floats, advance: Callable[[str], None]) -> Schedule:
        actual, names = self.actual, self.actual.station_names
        past, consumes = Past(actual, carry_on=True), actual.objective != "index"
        rates = keys_per_day * consumes  # The index counts the stock as if nothing were drawn.
        # The stores as of a time up to which all is known, and the transfers since: as planned, and as flown.
        stores, settled_s, recent = actual.all_stores, actual.start_s, list[tuple[Transfer, Transfer]]()
        for step in self.steps:
            issued_s = step.start_s - self.lead_s
            forecast = self.forecaster.at(issued_s, step.start_s)
            # A transfer counts as it was planned if it has not ended when this plan is made, or if its keys
            # would give away an observation that is withheld.
            known_s = np.minimum(issued_s, self.forecaster.observation_times_s(step.start_s))
            span_s = settled_s, (settled_s := max(settled_s, int(known_s.min())))
            settled = follow_schedule(actual, (flown for _, flown in recent), rates, span_s, stores)
            stores = tuple(
                own.store if actual.key_life_s else replace(own.store, initial_lots=()) for own in settled
            )
            recent = [pair for pair in recent if pair[0].end_s > settled_s]
            believed = (pair[int(pair[0].end_s <= known_s[names.index(pair[0].station)])] for pair in recent)
            now = [
                own.store
                for own in follow_schedule(actual, believed, rates, (settled_s, step.start_s), stores)
            ]
            stock_keys = np.array([store.initial_keys for store in now])
            expected = expected_instance(self.scenario, self.passes, step, stock_keys, forecast, policy)
            windows = past.free_parts(expected.windows, step.start_s, step.end_s)
            free = replace(expected, windows=windows, limits=limits_left(expected, past.transfers))
            demand = Demand(actual, now, rates) if consumes else None
            new = plan_step(self.passes, step, free, forecast, policy, demand).schedule
            recent += zip(new, with_keys(actual, new), strict=True)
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


def _warn_if_unproven(foresight: Result, best: float) -> None:
    gap = foresight.gap
    if best > foresight.objective or gap is None or gap > _WIDE_GAP:
        fault = "has no proven gap" if gap is None else f"may be up to {gap:.1%} from the best"
        fault = "is beaten by a policy on forecasts" if best > foresight.objective else fault
        cause = f"foresight's schedule {fault}, so shares of its gain may flatter; raise the time limit"
        warnings.warn(cause, InputWarning, stacklevel=4)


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
