"""From a scenario to tuned parameters: cut instances, search on some, and test on the others."""

import math
import time
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

import optuna
from optuna.distributions import FloatDistribution
from pydantic import Field

from ...common.errors import InputError
from ...common.progress import ProgressCallback
from ...common.settings import Settings, validate
from ...common.times import DAY_S, parse_duration
from ...formulation.instance import Instance
from ...solvers.defaults import horizon_defaults
from ..comparison.compare import Input, load_named
from ..comparison.measure import RunLimits
from ..comparison.solver_configs import SolverChoice, SolverConfig, read_solver_configs
from ..jobs import Runner, fingerprint
from ..jobs.keys import source_digest
from .cases import Cases, cases_digest, choose_cases, excerpts_of
from .holdout import check_training_bounds, hold_out
from .results import Tuning
from .scores import TIME_LIMIT, Goal, Task
from .search import Search
from .space import Range, describe, search_space
from .storage import database_faults, open_storage, open_study
from .trials import Trial, best_trial

DEFAULT_TIME_LIMIT_S = 1.0

_SHORTEST_SHARE_OF_LIMIT = 1 / 30
_LEAST_TRIALS_FOR_IMPORTANCES = 5


class _Request(Settings):
    goal: Goal
    trials: int = Field(ge=1)
    budget_s: float | None = Field(gt=0)
    train_instances: int = Field(ge=1)
    test_instances: int = Field(ge=1)
    test_seeds: int = Field(ge=1)
    seed: int = Field(ge=0)


def tune(
    inputs: Input | Sequence[Input],
    solver: SolverChoice = "hybrid",
    *,
    horizon: str | None = None,
    test: Input | Sequence[Input] | None = None,
    params: Mapping[str, object] | None = None,
    goal: Goal = "shortfall",
    trials: int = 40,
    budget_s: float | None = None,
    time_limit_s: float | None = None,
    work_limit: float | None = None,
    threads: int = 1,
    train_instances: int = 12,
    test_instances: int = 12,
    test_seeds: int = 3,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    storage: str | None = None,
    study: str = "satqkd",
    keep_trials: bool = False,
    out: str | PathLike[str] | None = None,
    progress: ProgressCallback | None = None,
) -> Tuning:
    """Search a solver's parameters on spans of `horizon` (such as "7d") cut from the inputs.

    Without a horizon each input is one instance. Test instances come from `test`, or are held out of
    the inputs. The solver is given as in `compare`, and that sets the defaults to beat; `params` are held
    fixed. `trials` is the study's total, and none starts after `budget_s`. With `out` or `storage`, the
    same call resumes, unless the solver's code has changed and `keep_trials` is false.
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
    horizon_s = None if horizon is None else parse_duration(horizon)
    excerpts = excerpts_of(load_named(inputs), horizon_s, seed)
    held_out = excerpts_of(load_named(test), horizon_s, seed + 1) if test else []
    limits.warn_if_crowded(jobs, scheduler)
    folder = None if out is None else Path(out)
    with (
        _quiet_optuna(),
        database_faults(),
        Runner(out, jobs=jobs, scheduler=scheduler, threads=threads, progress=progress) as runner,
    ):
        store = open_storage(storage, folder)
        cases = choose_cases(excerpts, held_out, train_instances, test_instances, runner)
        task = _task(config, space, goal, limits, seed, cases.train[0].instance)
        code = fingerprint((source_digest("formulation", "solvers"), task.solver))
        settings = _settings(task, horizon_s, cases)
        opened = open_study(store, study, 2 if goal == "tradeoff" else 1, settings, code, keep_trials)
        search = Search(task, cases.train, store, opened, runner)
        holdout, interrupted = None, False
        try:
            search.run(trials, deadline_s, solves_after=2 * len(cases.test) * test_seeds)
            check_training_bounds(cases.train, search.trials())
            runner.expect(0)
            best = best_trial(search.trials(), goal)
            if best is not None and best.number > 0:
                holdout = hold_out(task, cases, best.values, test_seeds, runner)
        except KeyboardInterrupt:
            interrupted = True
        done = tuple(search.trials())
        tuning = Tuning(task, cases, done, holdout, _importances(task, done), interrupted)
    if folder is not None and done:
        tuning.write(folder)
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
    chosen = {**horizon_defaults(solver.name, like), **config.params}
    values = validate(solver.params, chosen, f"parameters of {solver.name}").model_dump()
    defaults = {name: value for name, value in values.items() if name in space}
    fixed = {name: values[name] for name in chosen if name not in space}
    return Task(solver, goal, limits, space, defaults, fixed, seed)


def _settings(task: Task, horizon_s: int | None, cases: Cases) -> dict[str, object]:
    """All that must stay the same for two trials to compare."""
    return {
        "solver": task.solver.name,
        "horizon": horizon_s and f"{horizon_s / DAY_S:g}d",
        "goal": task.goal,
        "time limit": task.terms.time_limit_s,
        "work limit": task.terms.work_limit,
        "threads": task.terms.threads,
        "seed": task.seed,
        "the fixed": task.fixed,
        "the default of": task.defaults,
        "the range of": {name: describe(allowed) for name, allowed in task.space.items()},
        "training instances": cases_digest(cases.train),
        "test instances": cases_digest(cases.test),
    }


def _importances(task: Task, trials: Sequence[Trial]) -> dict[str, float]:
    """Optuna would use complete trials only, but the pruned ones are what shows a parameter to matter."""
    best = best_trial(trials, task.goal)
    ran = [t for t in trials if t.state in ("complete", "pruned") and t.values.keys() == task.space.keys()]
    scores = [trial.estimate(task.goal, best) for trial in ran if best]
    if len(ran) < _LEAST_TRIALS_FOR_IMPORTANCES or len(set(scores)) < 2:
        return {}
    study = optuna.create_study()
    study.add_trials(
        optuna.trial.create_trial(params=dict(trial.values), distributions=dict(task.space), value=score)
        for trial, score in zip(ran, scores, strict=True)
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return {name: float(share) for name, share in optuna.importance.get_param_importances(study).items()}


@contextmanager
def _quiet_optuna() -> Iterator[None]:
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        yield
    finally:
        optuna.logging.set_verbosity(verbosity)
