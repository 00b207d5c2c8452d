"""A solver's search space, read from the `Tune` marks on its parameters."""

from collections.abc import Mapping
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import optuna
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

from ...common.errors import InputError
from ...formulation.result import Scalar
from ...solvers.core.interface import Solver, Tune

Range = CategoricalDistribution | FloatDistribution | IntDistribution
Space = Mapping[str, Range]


def search_space(solver: Solver[Any]) -> dict[str, Range]:
    space = {}
    for name, field in solver.params.model_fields.items():
        kind, marks = _unwrap(field.annotation)
        for mark in (*field.metadata, *marks):
            if isinstance(mark, Tune):
                try:
                    space[name] = _range(kind, mark)
                except ValueError as error:
                    raise InputError(str(error), f"parameters of {solver.name}", name) from None
    return space


def holds(allowed: Range, value: Scalar) -> bool:
    if isinstance(allowed, CategoricalDistribution):
        return value in allowed.choices
    return isinstance(value, int | float) and allowed.low <= value <= allowed.high


def describe(allowed: Range) -> str:
    if isinstance(allowed, CategoricalDistribution):
        return ", ".join(map(str, allowed.choices))
    return f"{allowed.low:g} to {allowed.high:g}{', log' if allowed.log else ''}"


def suggest(trial: optuna.Trial, name: str, allowed: Range) -> Scalar:
    if isinstance(allowed, CategoricalDistribution):
        return trial.suggest_categorical(name, allowed.choices)
    if isinstance(allowed, IntDistribution):
        return trial.suggest_int(name, allowed.low, allowed.high, log=allowed.log)
    return trial.suggest_float(name, allowed.low, allowed.high, log=allowed.log)


def _unwrap(kind: Any) -> tuple[Any, tuple[Any, ...]]:
    """The type inside `... | None` and `Annotated`, and the marks that pydantic leaves in there."""
    if get_origin(kind) in (Union, UnionType):
        members = [member for member in get_args(kind) if member is not NoneType]
        kind = members[0] if len(members) == 1 else kind
    return (get_args(kind)[0], get_args(kind)[1:]) if get_origin(kind) is Annotated else (kind, ())


def _range(kind: Any, mark: Tune) -> Range:
    if kind is bool:
        return CategoricalDistribution((False, True))
    if get_origin(kind) is Literal:
        return CategoricalDistribution(get_args(kind))
    if kind not in (int, float) or mark.low is None or mark.high is None:
        raise ValueError("Tune needs a bool, a Literal, or a number with its low and high")
    if kind is int:
        return IntDistribution(int(mark.low), int(mark.high), log=mark.log)
    return FloatDistribution(mark.low, mark.high, log=mark.log)
