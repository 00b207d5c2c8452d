"""Instances × solvers × seeds, each run in a new process with the same time and threads."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any

from ...common.calls import entry_point
from ...common.errors import InputError, InputWarning, unknown_name
from ...common.progress import ShowProgress
from ...common.settings import validate
from ...environment.inputs import Source, input_files, load_instance
from ...environment.library.catalogue import find_entry, group_names, is_group, read_catalogue
from ...environment.scenario.built_in import BUILT_IN_HORIZONS
from ...environment.scenario.scenario import Scenario
from ...formulation.files.folder import Output
from ...formulation.files.own_files import STARTS
from ...formulation.instance import Instance
from ...solvers.core.choice import SolverChoice, is_pair
from ...solvers.core.plugin_file import ObjectiveChoice, find_objective, with_objective
from ..jobs import Job, Runner
from .measure import RunLimits, measure
from .result import Comparison
from .solver_configs import distinct_names, read_solver_configs
from .standings import ComparedRun
from .summary import chosen_columns

DEFAULT_TIME_LIMIT_S = 10.0
MAX_RUNS = 100_000

Input = Source | Scenario | Instance


class WrongBoundWarning(RuntimeWarning):
    """A comparison found a bound below a schedule."""


@entry_point
def compare(
    inputs: Input | Sequence[Input],
    solvers: SolverChoice | Sequence[SolverChoice] | None = None,
    *,
    objective: ObjectiveChoice = None,
    params: Mapping[str, object] | None = None,
    seeds: int = 1,
    time_limit_s: float | None = None,
    work_limit: float | None = None,
    gap: float = 0.0,
    threads: int = 1,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | PathLike[str] | None = None,
    columns: Sequence[str] | None = None,
    report: bool = True,
    progress: ShowProgress = None,
    reference: str | None = None,
    cpu_limit_s: float | None = None,
    certify: bool = False,
) -> Comparison:
    """Run each solver on each input with the seeds 0 to `seeds` - 1.

    An input may be a folder of instances, or a group of the library, such as "library:week".
    Each solver is given as in `solve`, and by default all compete. Each of `params` goes to those that
    have it. With `out`, tables and a report are written there, and runs
    that it holds already are not repeated. Ctrl-C returns the finished runs, marked `interrupted`.
    `columns` are those of summary.csv that its Markdown and LaTeX tables show. `objective` and `certify`
    are as in `solve`. The others are tested against `reference`, by default the best. `cpu_limit_s` takes the
    place of `time_limit_s` on a busy machine.
    """
    if not isinstance(seeds, Integral) or seeds < 1:
        raise InputError("seeds must be 1 or more")
    if cpu_limit_s is not None:
        if time_limit_s is not None or not cpu_limit_s > 0:
            raise InputError("must be positive, and cannot go with a time limit", place="cpu_limit_s")
        time_limit_s = cpu_limit_s
    if time_limit_s is None and work_limit is None:
        time_limit_s = DEFAULT_TIME_LIMIT_S
    given = {"time_limit_s": time_limit_s, "work_limit": work_limit, "gap": gap, "threads": threads}
    limits = validate(RunLimits, given | {"certify": certify, "cpu_time": cpu_limit_s is not None})
    several = isinstance(solvers, Iterable | None) and not (isinstance(solvers, str) or is_pair(solvers))
    choices: Any = solvers if several else [solvers]
    plugin = find_objective(objective)
    configs = read_solver_configs(choices, params or {}, plugin)
    config_names = tuple(config.name for config in configs)
    if reference is not None and reference not in config_names:
        raise InputError(unknown_name("solver", reference, config_names), place="reference")
    chosen_columns(columns or ())  # A misspelt one is refused before any run.
    sources = listed(inputs)
    if (count := seeds * len(sources) * len(configs)) > MAX_RUNS:
        cause = f"inputs × solvers × seeds makes {count:,} runs, and the limit is {MAX_RUNS:,}"
        raise InputError(cause, place="seeds")
    read = input_files(sources, choices, objective)
    if out is not None:
        Output(out, "compare", read, report).check(*STARTS["compare"])
    instances = load_named(sources, plugin)
    limits.warn_if_crowded(jobs, scheduler)

    # Seed by seed, so that what is finished at any moment is a fair comparison.
    planned = {
        Job(
            measure,
            (instance, config.solver, config.params, limits, seed),
            label=f"{config.name} on {name}, seed {seed}",
            timeout_s=limits.timeout_s,
        ): (name, config.name, config.solver.name, seed)
        for seed in range(seeds)
        for name, instance in instances.items()
        for config in configs
    }
    with Runner(out, jobs=jobs, scheduler=scheduler, threads=threads, fresh=True, progress=progress) as queue:
        ended = queue.until_interrupted(planned)
    runs = [
        ComparedRun(*planned[job], o.value, o.reason, o.error_type, o.details) for job, o in ended.items()
    ]
    names = tuple(instances)
    runs.sort(key=lambda run: (names.index(run.instance), config_names.index(run.entrant), run.seed))
    notes = {name: instance.notes for name, instance in instances.items()}
    known = {name: entry for name, instance in instances.items() if (entry := find_entry(instance))}
    interrupted = len(ended) < len(planned)
    comparison = Comparison(
        tuple(runs), names, config_names, seeds, limits, notes, interrupted, known, read, reference=reference
    )
    if failed := [run for run in runs if run.reason]:
        cause = f"{len(failed)} of the {len(runs)} runs failed, such as {failed[0]}: {failed[0].reason}"
        warnings.warn(cause, InputWarning, stacklevel=3)
    if out is not None and runs:
        comparison.write(out, columns=columns, report=report)
    for sentence in comparison.wrong_bounds:
        warnings.warn(f"WRONG BOUND: {sentence}", WrongBoundWarning, stacklevel=2)
    return comparison


def listed(inputs: Input | Sequence[Input]) -> list[Input]:
    """One by one, with each group of the library and each folder of instances spelt out."""
    given = (
        [inputs] if isinstance(inputs, str | Scenario) or not isinstance(inputs, Iterable) else list(inputs)
    )
    return [source for own in given for source in _members(own)]


def _members(source: Input) -> Sequence[Input]:
    if is_group(source):
        return group_names(str(source))
    if not isinstance(source, str | PathLike) or source in (*BUILT_IN_HORIZONS, *read_catalogue()):
        return [source]
    if not os.path.isdir(source):  # noqa: PTH112 (`Path.is_dir` raises on a name that is too long)
        return [source]
    if not (files := sorted(Path(source).glob("[!.]*.json.gz"))):
        raise InputError("is a folder with no instances (*.json.gz) in it", source)
    return files


def load_named(sources: Sequence[Input], objective: ObjectiveChoice = None) -> dict[str, Instance]:
    """The instances, each under a name of its own."""
    if not sources:
        raise InputError("give at least one scenario or instance")
    instances = [with_objective(load_instance(source), objective) for source in sources]
    names = distinct_names([instance.name or "instance" for instance in instances], sources)
    return dict(zip(names, instances, strict=True))
