"""The one way to name a solver with its parameters, for every function and command."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike, fspath
from pathlib import Path
from typing import Any, Literal, Protocol, get_args, get_origin, runtime_checkable

from pydantic.fields import FieldInfo

from ...common.errors import InputError, in_file
from ...common.settings import validate
from ...formulation.files.params_file import read_params
from .defaults import DEFAULTS_FILE
from .interface import Solver, Tune
from .registry import find_solver, is_built_in, solver_names

_PARTS = re.compile(r"(?s)(.*?)((?::untuned|:\w+=[^:]*)*)")


@runtime_checkable
class HasParams(Protocol):
    """A `Tuning` or a `Result`."""

    @property
    def solver(self) -> "str | Solver[Any]": ...
    @property
    def params(self) -> Mapping[str, object]: ...


SolverChoice = str | PathLike[str] | Solver[Any] | HasParams | tuple[Any, Mapping[str, object]]
"""A name or a .py file, each perhaps followed by `:untuned` and `:KEY=VALUE`; a .toml file; a `Solver`;
a `Tuning` or a `Result`; or a pair of any of these and a dictionary of parameters."""


@dataclass(frozen=True)
class SolverConfig:
    name: str
    """What tables call it."""
    solver: Solver[Any]
    params: Mapping[str, object]
    source: str
    """What `find_solver` takes for it, unless it was given as an object."""


def is_pair(choice: object) -> bool:
    return isinstance(choice, tuple | list) and len(choice) == 2 and isinstance(choice[1], Mapping)


def read_choice(
    choice: SolverChoice, params: Mapping[str, object] | None = None, rivals: Sequence[Solver[Any]] = ()
) -> SolverConfig:
    """`params` override the choice's own. A file may name one of `rivals`, which need not be installed."""
    if not isinstance(params, Mapping | None):
        raise InputError(f"should be a dictionary, not {params!r:.60}", place="params")
    own = _read(choice, rivals)
    values = {**own.params, **(params or {})}
    validate(own.solver.params, values, f"parameters of {own.solver.name}")
    return SolverConfig(own.name, own.solver, values, own.source)


def _read(choice: Any, rivals: Sequence[Solver[Any]]) -> SolverConfig:
    if isinstance(choice, Solver):
        return SolverConfig(choice.name, choice, {}, choice.name)
    if is_pair(choice):
        own = read_choice(choice[0], choice[1], rivals)
        name = own.name + "".join(f":{key}={value}" for key, value in choice[1].items())
        return SolverConfig(name, own.solver, own.params, own.source)
    if isinstance(choice, HasParams):
        own = read_choice(choice.solver, choice.params)
        name = f"{own.name} of the {type(choice).__name__.lower()}"
        return SolverConfig(name, own.solver, own.params, own.source)
    if not isinstance(choice, str | PathLike):
        raise InputError(f"should name a solver, not be {choice!r:.60}", place="solver")
    match = _PARTS.fullmatch(fspath(choice).strip())
    assert match is not None
    text, parts = match[1], match[2].split(":")[1:]
    if text.endswith(".py") or (isinstance(choice, str) and not text.lower().endswith(".toml")):
        solver = find_solver(text)
        own = SolverConfig(solver.name if text.endswith(".py") else text, solver, {}, text)
    else:
        own = _read_file(Path(text), rivals)
    # Naming every default leaves nothing for the defaults by horizon to fill in.
    values = own.solver.params().model_dump() if "untuned" in parts else {}
    values |= dict(own.params) | dict(part.split("=", 1) for part in parts if "=" in part)
    return SolverConfig(own.name + match[2], own.solver, values, own.source)


def _read_file(path: Path, rivals: Sequence[Solver[Any]]) -> SolverConfig:
    content = read_params(path)
    with in_file(path):
        if content.solver is None:
            raise InputError('is missing; add a line such as solver = "hybrid"', place="solver")
        solver = find_solver(next((own for own in rivals if own.name == content.solver), content.solver))
    validate(solver.params, content.params, path)
    # Every tuning run writes a best.toml, so its folder says more.
    name = f"{path.resolve().parent.name}/best" if path.stem == "best" else path.stem
    return SolverConfig(name, solver, content.params, content.solver)


def list_solvers(solver: SolverChoice | None = None) -> list[dict[str, Any]]:
    """A row for each parameter of each solver, or of this one."""
    tuned, rows = tomllib.loads(DEFAULTS_FILE.read_text(encoding="utf-8")), []
    for choice in solver_names() if solver is None else [solver]:
        own = read_choice(choice).solver
        studies = tuned.get(own.name, {}) if is_built_in(own) else {}
        rows += [
            {
                "solver": own.name,
                "parameter": key,
                "default": field.get_default(call_default_factory=True),
                "tuned_defaults": {
                    h: s["params"][key] for h, s in studies.items() if key in s.get("params", ())
                },
                "values": _values(field),
                "tunable": any(isinstance(mark, Tune) for mark in field.metadata),
                "meaning": field.description,
            }
            for key, field in own.params.model_fields.items()
        ]
    return rows


def _values(field: FieldInfo) -> str:
    if field.annotation is bool:
        return "true, false"
    if get_origin(field.annotation) is Literal:
        return ", ".join(map(str, get_args(field.annotation)))
    signs = {"ge": ">=", "gt": ">", "le": "<=", "lt": "<"}
    return ", ".join(
        f"{sign} {getattr(limit, key):g}"
        for limit in field.metadata
        for key, sign in signs.items()
        if getattr(limit, key, None) is not None
    )
