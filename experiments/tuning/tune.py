"""From a scenario to tuned parameters: search, race the best trials, and test the winner."""

import math
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

import numpy as np
import optuna
from optuna.distributions import FloatDistribution
from pydantic import Field

from ...common.errors import InputError, JobError
from ...common.progress import ProgressCallback
from ...common.settings import Settings, validate
from ...common.times import DAY_S, parse_duration
from ...environment.inputs import input_files
from ...formulation.files.folder import Output
from ...formulation.files.own_files import refuse_a_strangers
from ...formulation.instance import Instance
from ...solvers.defaults import horizon_defaults
from ..comparison.compare import Input, listed
from ..comparison.measure import RunLimits
from ..comparison.solver_configs import SolverChoice, SolverConfig, read_solver_configs
from ..jobs import Runner
from .cases import Case, Cases
from .holdout import hold_out
from .race import finalists, run_race
from .results import Tuning
from .sampling import Proposer
from .scores import TIME_LIMIT, Goal, Task
from .search import Search
from .space import Range, describe, search_space
from .storage import JOURNAL, database_faults, open_storage, open_study, stored_version
from .supply import Pool, Sources, Supply
from .trials import best_trial

DEFAULT_TIME_LIMIT_S = 1.0

_SHORTEST_SHARE_OF_LIMIT = 1 / 30
_TEST_INSTANCES, _VERSION_1_TEST_INSTANCES = 100, 12
_ONE_ROUND = sys.maxsize


class _Request(Settings):
    goal: Goal
    trials: int = Field(ge=1)
    budget_s: float | None = Field(gt=0)
    train_instances: int = Field(ge=1)
    test_instances: int | None = Field(ge=1)
    round_trials: int = Field(ge=2)
    race_stages: int = Field(ge=0)
    reference_s: float | None = Field(ge=0)
    test_seeds: int = Field(ge=1)
    seed: int = Field(ge=0)


def tune(
    inputs: Input | Sequence[Input] | None = None,
    solver: SolverChoice = "hybrid",
    *,
    horizon: str | None = None,
    stations: int | Sequence[int] | None = None,
    test: Input | Sequence[Input] | None = None,
    params: Mapping[str, object] | None = None,
    goal: Goal = "shortfall",
    trials: int = 40,
    budget_s: float | None = None,
    time_limit_s: float | None = None,
    work_limit: float | None = None,
    threads: int = 1,
    train_instances: int = 12,
    round_trials: int = 16,
    race_stages: int = 3,
    test_instances: int | None = None,
    test_seeds: int = 1,
    reference_s: float | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    storage: str | None = None,
    study: str = "satqkd",
    keep_trials: bool = False,
    out: str | PathLike[str] | None = None,
    report: bool = True,
    progress: ProgressCallback | None = None,
) -> Tuning:
    """Search a solver's parameters on instances of `horizon` (such as "7d"), and test the winner.

    Scenarios with synthetic weather, or random sites if there is no input, give fresh instances throughout,
    with each number of `stations` in turn. Other inputs are cut into spans, or without a horizon are taken
    whole. The test takes up to 100 instances from `test`, or else from the inputs. The solver is given as in
    `compare`, and that sets the defaults to beat; `params` are held fixed. `trials` is the study's total, and
    none starts after `budget_s`. With `out` or `storage`, the same call resumes, unless the solver's code
    has changed and `keep_trials` is false.
    Ctrl-C returns the trials so far, marked `interrupted`.
    """
    arguments = locals()
    validate(_Request, {name: arguments[name] for name in _Request.model_fields})
    deadline_s = time.monotonic() + (budget_s or math.inf)
    if time_limit_s is None and work_limit is None:
        time_limit_s = DEFAULT_TIME_LIMIT_S
    limits = validate(RunLimits, {"time_limit_s": time_limit_s, "work_limit": work_limit, "threads": threads})
    if goal == "integral" and time_limit_s is None:
        raise InputError("the primal integral needs a time limit to run up to")
    (config,) = read_solver_configs([solver], params or {})
    space = _space(config, params or {}, goal, limits)
    if inputs is not None and not listed(inputs):
        raise InputError("give at least one scenario or instance")
    horizon_s = None if horizon is None and inputs is not None else parse_duration(horizon or "7d")
    given = [[] if own is None else listed(own) for own in (inputs, test)]
    sizes = [] if stations is None else np.atleast_1d(stations).tolist()
    limits.warn_if_crowded(jobs, scheduler)
    folder, read = None if out is None else Path(out), input_files(solver, given)
    if folder is not None:
        Output(folder, "tune", read, report).check("front/trial-*.toml")
        if storage is None:
            refuse_a_strangers(folder / JOURNAL, r'\{"op_code"|\Z')
    with (
        _quiet_optuna(),
        database_faults(),
        # A solve that is killed from outside says nothing of its parameters.
        Runner(out, jobs=jobs, scheduler=scheduler, threads=threads, retries=1, progress=progress) as runner,
    ):
        store = open_storage(storage, folder)
        # An earlier release's study goes on as it began, or its trials would not compare with the new ones.
        version_1 = keep_trials and stored_version(store, study) == 1
        asked_for = test_instances
        test_instances = test_instances or (_VERSION_1_TEST_INSTANCES if version_1 else _TEST_INSTANCES)
        sources = Sources(given[0], given[1], horizon_s, sizes, train_instances, test_instances, seed)
        supply = (
            sources.fixed_supply(runner, train_instances)
            if version_1
            else sources.supply(runner, bool(scheduler))
        )
        if version_1 or goal == "tradeoff":
            round_trials = _ONE_ROUND
        task = _task(config, space, goal, limits, seed, supply.for_round(0)[0].instance)
        settings = _settings(task, sources, supply, round_trials)
        opened = open_study(store, study, task, settings, supply.fixed_cases(), keep_trials)
        supply.warn_if_few_tests(asked_for)
        search = Search(task, trials, round_trials, store, opened, runner)
        race, holdout, interrupted, failure = None, None, False, None
        tested: Sequence[Case] = supply.test.cases if isinstance(supply.test, Pool) else ()
        try:
            search.run(supply, deadline_s, solves_after=test_instances * (2 * test_seeds + 3))
            runner.expect(0)
            best = best_trial(search.trials(), goal)
            if goal != "tradeoff" and race_stages and len(chosen := finalists(task, search.trials())) > 1:
                race = run_race(task, chosen, supply, race_stages, runner)
                best = next(trial for trial in chosen if trial.number == race.winner)
            if best is not None and task.params(best.values) != task.params({}):
                tested = supply.for_test()
                holdout = hold_out(task, tested, best.values, test_seeds, reference_s, runner)
        except KeyboardInterrupt:
            interrupted = True
        except JobError as error:  # The trials so far are written all the same.
            interrupted, failure = True, error
        done, cases = tuple(search.trials()), Cases(tuple(search.used), tuple(tested), supply.left_out)
        tuning = Tuning(
            task, cases, done, holdout, Proposer(task, trials).importances(done), interrupted, race, read
        )
    if folder is not None and done:
        tuning.write(folder, report=report)
    if failure is not None:
        raise failure
    return tuning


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


@contextmanager
def _quiet_optuna() -> Iterator[None]:
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        yield
    finally:
        optuna.logging.set_verbosity(verbosity)
