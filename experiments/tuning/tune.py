"""From a scenario to tuned parameters: search, race the best trials, and test the winner."""

import math
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import wraps
from inspect import signature
from pathlib import Path
from typing import Any, ParamSpec

import optuna
from optuna.distributions import FloatDistribution
from optuna.storages import BaseStorage
from pydantic import Field, create_model

from ...common.calls import entry_point
from ...common.errors import InputError, JobError
from ...common.settings import Settings, validate
from ...common.times import DAY_S
from ...environment.inputs import input_files
from ...formulation.files.folder import Output
from ...formulation.files.own_files import refuse_a_strangers
from ...formulation.instance import Instance
from ...solvers.core.choice import SolverConfig
from ...solvers.core.defaults import horizon_defaults
from ..comparison.measure import RunLimits
from ..comparison.solver_configs import read_solver_configs
from ..jobs import Runner
from .cases import Case, Cases
from .holdout import hold_out
from .race import finalists, run_race
from .request import OPTIONS, Goal, Request
from .results import Tuning
from .sampling import Proposer
from .scores import TIME_LIMIT, Task
from .search import Search
from .space import Range, describe, search_space
from .storage import JOURNAL, database_faults, open_storage, open_study, stored_version
from .supply import Sources, Supply
from .trials import best_trial, quiet_optuna

DEFAULT_TIME_LIMIT_S = 1.0

_SHORTEST_SHARE_OF_LIMIT = 1 / 30
_VERSION_1_TEST_INSTANCES = 12
_ONE_ROUND = sys.maxsize

_P = ParamSpec("_P")
_CHECKED: dict[str, Any] = {name: (kind, Field(ge=own.least)) for name, (kind, own) in OPTIONS.items()}
_Checked = create_model("Request", __base__=Settings, **_CHECKED)


def _taking(fields: Callable[_P, Request]) -> Callable[[Callable[[Request], Tuning]], Callable[_P, Tuning]]:
    """Give a function the fields of its one argument as parameters."""

    def decorate(function: Callable[[Request], Tuning]) -> Callable[_P, Tuning]:
        @wraps(function)
        def call(*args: _P.args, **keywords: _P.kwargs) -> Tuning:
            return function(fields(*args, **keywords))

        call.__signature__ = signature(fields).replace(return_annotation=Tuning)  # type: ignore[attr-defined]
        return call

    return decorate


@entry_point
@_taking(Request)
def tune(request: Request) -> Tuning:
    """Search a solver's parameters on instances of `horizon` (such as "7d"), and test the winner.

    Scenarios with synthetic weather, or random sites if there is no input, give fresh instances throughout,
    with each number of `stations` in turn. Other inputs are cut into spans, or without a horizon are taken
    whole. The test takes up to 100 instances from `test`, or else from the inputs. The solver is given as in
    `solve`, and that sets the defaults to beat; `params` are held fixed. `trials` is the study's total, and
    none starts after `budget_s`. With `out` or `storage`, the same call resumes, unless the code of the
    solver or of the `objective` has changed and `keep_trials` is false.
    Ctrl-C returns the trials so far, marked `interrupted`.
    """
    if isinstance(request.study, optuna.Study):
        cause = "should be a name; give your `storage` to keep the trials, and plot those of `Tuning.studies`"
        raise InputError(cause, place="study")
    unchecked: dict[str, None] = {"storage": None} if isinstance(request.storage, BaseStorage) else {}
    validate(_Checked, {name: getattr(request, name) for name in OPTIONS} | unchecked)
    deadline_s = time.monotonic() + (math.inf if request.budget_s is None else request.budget_s)
    goal, limits, sources = request.goal, _limits(request), Sources.of(request)
    (config,) = read_solver_configs([request.solver], request.params or {}, sources.objective)
    space = _space(config, request.params or {}, goal, limits)
    folder = None if request.out is None else Path(request.out)
    read = input_files(request.solver, request.objective, [sources.inputs, sources.test])
    if folder is not None:
        Output(folder, "tune", read, request.report).check("front/trial-*.toml")
        if request.storage is None:
            refuse_a_strangers(folder / JOURNAL, r'\{"op_code"|\Z')
    where: dict[str, Any] = {
        name: getattr(request, name) for name in ("jobs", "scheduler", "threads", "progress")
    }
    # A solve that is killed from outside says nothing of its parameters, so it is tried again.
    with quiet_optuna(), database_faults(), Runner(folder, retries=1, **where) as runner:
        store = open_storage(request.storage, folder)
        # An earlier release's study goes on as it began, or its trials would not compare with the new ones.
        if version_1 := request.keep_trials and stored_version(store, request.study) == 1:
            sources = replace(sources, test_instances=request.test_instances or _VERSION_1_TEST_INSTANCES)
            supply = sources.fixed_supply(runner, request.train_instances)
        else:
            supply = sources.supply(runner, bool(request.scheduler))
        round_trials = _ONE_ROUND if version_1 or goal == "tradeoff" else request.round_trials
        task = _task(config, space, goal, limits, request.seed, supply.for_round(0)[0].instance)
        settings = _settings(task, sources, supply, round_trials)
        study = open_study(store, request.study, task, settings, supply.fixed_cases(), request.keep_trials)
        supply.warn_if_few_tests(request.test_instances)
        search = Search(task, request.trials, round_trials, store, study, runner)
        race, holdout, ending = None, None, None
        tested: Sequence[Case] = supply.fixed_cases()["test instances"]
        try:
            search.run(supply, deadline_s, solves_after=sources.test_instances * (2 * request.test_seeds + 3))
            runner.expect(0)
            best = best_trial(search.trials(), goal)
            stages = 0 if goal == "tradeoff" else request.race_stages
            if stages and len(chosen := finalists(task, search.trials())) > 1:
                race = run_race(task, chosen, supply, stages, runner)
                best = next(trial for trial in chosen if trial.number == race.winner)
            if best is not None and task.params(best.values) != task.params({}):
                tested = supply.for_test()
                holdout = hold_out(task, tested, best.values, request.test_seeds, request.reference_s, runner)
        except (KeyboardInterrupt, JobError) as error:  # The trials so far are written all the same.
            ending = error
        done, cases = tuple(search.trials()), Cases(tuple(search.used), tuple(tested), supply.left_out)
        importances = Proposer(task, request.trials).importances(done)
    is_stored = folder is not None or request.storage is not None
    tuning = Tuning(
        task, cases, done, holdout, importances, ending is not None, race, read, config.name, is_stored
    )
    if folder is not None and done:
        tuning.write(folder, report=request.report)
    if isinstance(ending, JobError):
        raise ending
    return tuning


def _limits(request: Request) -> RunLimits:
    given = {name: getattr(request, name) for name in ("time_limit_s", "work_limit", "threads")}
    if request.time_limit_s is None and request.work_limit is None:
        given["time_limit_s"] = DEFAULT_TIME_LIMIT_S
    limits = validate(RunLimits, given)
    if request.goal == "integral" and limits.time_limit_s is None:
        raise InputError("the primal integral needs a time limit to run up to")
    limits.warn_if_crowded(request.jobs, request.scheduler)
    return limits


def _space(
    config: SolverConfig, fixed: Mapping[str, object], goal: Goal, limits: RunLimits
) -> dict[str, Range]:
    space = {name: allowed for name, allowed in search_space(config.solver).items() if name not in fixed}
    if goal == "tradeoff" and (limit_s := limits.time_limit_s):
        space[TIME_LIMIT] = FloatDistribution(_SHORTEST_SHARE_OF_LIMIT * limit_s, limit_s, log=True)
    if not space:
        raise InputError(f"{config.solver.name} has no free parameter that is marked with Tune")
    return space


def _task(
    config: SolverConfig, space: dict[str, Range], goal: Goal, limits: RunLimits, seed: int, like: Instance
) -> Task:
    """The defaults are spelt out, so that a trial and `best.toml` mean the same at any horizon."""
    solver = config.solver
    chosen = {**horizon_defaults(solver, like), **config.params}
    values = validate(solver.params, chosen, f"parameters of {solver.name}").model_dump()
    defaults = {name: value for name, value in values.items() if name in space}
    fixed = {name: values[name] for name in chosen if name not in space}
    return Task(solver, goal, limits, space, defaults, fixed, seed)


def _settings(task: Task, sources: Sources, supply: Supply, round_trials: int) -> dict[str, object]:
    """All that must stay the same for two trials to compare."""
    return {
        "solver": task.solver.name,
        "objective": sources.objective and sources.objective.name,
        "horizon": sources.horizon_s and f"{sources.horizon_s / DAY_S:g}d",
        "stations": list(sources.sizes) or None,
        "trials a round": None if round_trials == _ONE_ROUND else round_trials,
        "instances a round": None if round_trials == _ONE_ROUND else len(supply.for_round(0)),
        "goal": task.goal,
        "time limit": task.terms.time_limit_s,
        "work limit": task.terms.work_limit,
        "threads": task.terms.threads,
        "seed": task.seed,
        "the fixed": task.fixed,
        "the default of": task.defaults,
        "the range of": {name: describe(allowed) for name, allowed in task.space.items()},
    }
