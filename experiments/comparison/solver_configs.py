"""The solvers of a comparison, each under a name of its own."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike, fspath

from ...common.errors import InputError, unknown_name
from ...common.settings import validate
from ...formulation.instance_fields import Objective
from ...solvers.core.choice import SolverChoice, SolverConfig, read_choice
from ...solvers.core.registry import find_solver, solver_names


def read_solver_configs(
    choices: Sequence[SolverChoice] | None, params: Mapping[str, object], objective: Objective | None = None
) -> list[SolverConfig]:
    """By default all that can take the objective. Each of `params` goes to every solver that has it."""
    needed = {"plugin_objective"} if objective else set()
    if choices is None:
        choices = [name for name in solver_names() if needed <= find_solver(name).rules]
    configs: list[SolverConfig] = []
    for choice in choices:
        configs.append(read_choice(choice, rivals=[config.solver for config in configs]))
        if not needed <= configs[-1].solver.rules:
            raise InputError(f"the solver {configs[-1].name!r} does not support a plug-in objective")
    if not configs:
        raise InputError("name at least one solver")
    known = [key for config in configs for key in config.solver.params.model_fields]
    for key in params.keys() - set(known):
        raise InputError(unknown_name("parameter", key, known))
    names = distinct_names([config.name for config in configs], choices)
    return [_with_params(replace(e, name=name), params) for e, name in zip(configs, names, strict=True)]


def distinct_names(names: Sequence[str], sources: Sequence[object]) -> list[str]:
    """Tell equal names apart by the paths that they came from, or failing that by number."""
    distinct: list[str] = []
    for name, source in zip(names, sources, strict=True):
        stem = fspath(source) if names.count(name) > 1 and isinstance(source, str | PathLike) else name
        candidates = (stem, *(f"{stem} ({k})" for k in range(2, len(names) + 1)))
        distinct.append(next(candidate for candidate in candidates if candidate not in distinct))
    return distinct


def _with_params(config: SolverConfig, params: Mapping[str, object]) -> SolverConfig:
    model = config.solver.params
    values = {**config.params, **{key: params[key] for key in params if key in model.model_fields}}
    checked = validate(model, values, f"parameters of {config.name}").model_dump()
    return replace(config, params={key: checked[key] for key in sorted(values)})
