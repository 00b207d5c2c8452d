"""Digests of a job's inputs and of the code, which together name its result."""

import dis
import hashlib
import inspect
import sys
import types
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from datetime import date, time, timedelta
from enum import Enum
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from ...common import version
from ...formulation.digest import Digest
from ...formulation.instance import Instance
from .imports import PACKAGE, imported_code
from .pickling import is_importable, pickled

# Resolved, because in a checkout the layers are siblings that only the installation joins.
_ROOT = Path(version.__file__).resolve().parents[1]
# No other layer may import these two, so no job runs their code.
_FRONT_ENDS = ("api", "cli")


def source_digest(*layers: str) -> str:
    """Changes with any file of these layers: by default, of every layer that is found."""
    found = {marker.parent.name for marker in _ROOT.glob("*/__init__.py")}.difference(_FRONT_ENDS)
    files = (path for layer in layers or found for path in (_ROOT / layer).rglob("*") if path.is_file())
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(_ROOT).as_posix() for path in files):
        # The library's data reaches a job only as its arguments, so a new best known voids no result.
        is_data = name.startswith("environment/library/") and not name.endswith(".py")
        if "/__pycache__/" not in name and "/." not in name and not is_data:
            digest.update(name.encode() + b"\0" + (_ROOT / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def fingerprint(value: object) -> str:
    """Equal for equal data in any process. A path stands for its file's content, a function for its code."""
    exact, instances, modules = examine(value)
    return fingerprint((exact, instances, imported_code(modules))) if instances or modules else exact


def examine(value: object) -> tuple[str, list[Digest], frozenset[str]]:
    """A hash of the rest of a value, the digests of its instances, and the modules that its code imports."""
    exact, instances, modules = hashlib.sha256(), [], set[str]()
    for part in _parts(value):
        if isinstance(part, Digest):
            instances.append(part)
        elif isinstance(part, _Imports):
            modules |= part
        else:
            exact.update(len(part).to_bytes(8) + part)
    return exact.hexdigest()[:32], instances, frozenset(modules)


class _Imports(set[str]):
    """The names of modules."""


def _parts(value: object, within: tuple[object, ...] = ()) -> Iterator[bytes | Digest | _Imports]:
    """`within` holds the functions and classes being read, since they may refer to one another."""
    kind = type(value)
    yield kind.__qualname__.encode()
    if value is None or isinstance(value, str | bytes | int | float | range | date | time | timedelta | Enum):
        yield ascii(value).encode()
    elif isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
        yield f"{value.dtype.str}{value.shape}".encode()
        yield value.tobytes()
    elif isinstance(value, Instance):
        yield from (ascii((value.name, value.notes)).encode(), Digest.of(value))
        yield from _parts(value.objective, within)
    elif isinstance(value, _Imports):
        yield value
    elif isinstance(value, Path):
        yield value.read_bytes() if value.is_file() else bytes(value)
    elif isinstance(value, list | tuple):
        yield str(len(value)).encode()
        for item in value:
            yield from _parts(item, within)
    elif isinstance(value, type | types.FunctionType):
        yield f"{value.__module__}.{value.__qualname__}".encode()
        if value not in within:
            yield from _parts(_code_of(value), (*within, value))
    else:
        if kind.__module__ != "builtins" and not _is_ours(kind.__module__):
            yield from _parts(kind, within)  # An object's methods are code too.
        yield from _parts(_content(value), within)


def _content(value: Any) -> object:
    """The same information in simpler types."""
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, set | frozenset):
        return sorted(value, key=fingerprint)
    if isinstance(value, partial):
        return value.func, value.args, value.keywords
    if isinstance(value, types.MethodType):
        return value.__func__, value.__self__
    if isinstance(value, types.ModuleType):
        # After `import a.b`, code reaches b through a alone.
        loaded = [name for name in list(sys.modules) if f"{name}.".startswith(f"{value.__name__}.")]
        return value.__name__, _Imports(loaded)
    if isinstance(value, types.CodeType):
        return value.co_code, value.co_consts, value.co_names, value.co_varnames
    if is_dataclass(value) or isinstance(value, BaseModel) or _is_ours(type(value).__module__):
        return _attributes(value)
    # numba's functions have `py_func`. Equal objects may pickle differently, which only costs a rerun.
    return getattr(value, "py_func", None) or _pickle_and_code(value)


def _pickle_and_code(value: object) -> tuple[bytes, list[object]]:
    """Any other object. The code in it is set aside to be read, as a pickle would only name it."""
    code: list[object] = []

    def set_aside(part: object) -> int | None:
        if isinstance(part, type | types.FunctionType | types.ModuleType):
            code.append(part)
            return len(code)
        if callable(part) and hasattr(part, "__qualname__") and getattr(part, "__module__", None):
            code.append(_Imports([part.__module__]))  # A cached or compiled function.
        return None

    return pickled(value, set_aside), code


def _attributes(value: object) -> dict[str, object]:
    if is_dataclass(value):
        # A field that a later release adds, and that is None or (), must leave stored digests as they are.
        items = {own.name: getattr(value, own.name) for own in fields(value)}
        return {name: item for name, item in items.items() if not isinstance(item, tuple | None) or item}
    return {
        name: item
        for name, item in (vars(value) | (getattr(value, "__pydantic_private__", None) or {})).items()
        if not isinstance(inspect.getattr_static(type(value), name, None), cached_property)
    }


def _is_ours(module_name: str | None) -> bool:
    return (module_name or "").partition(".")[0] == PACKAGE


def _code_of(code: type | types.FunctionType) -> object:
    """What a worker runs: a module that it imports, or else the code itself and all that it refers to."""
    if is_importable(code):
        return _Imports([code.__module__])
    if isinstance(code, type):
        members = {
            name: member.fget if isinstance(member, property) else getattr(member, "__func__", member)
            for name, member in vars(code).items()
        }
        plain = (types.FunctionType, str, int, float, tuple)
        own = {name: member for name, member in members.items() if isinstance(member, plain)}
        # Python's own notes on the class's text. Since 3.14, that of its annotations holds all its innards.
        for note in ("__firstlineno__", "__annotate_func__", "__annotate__"):
            own.pop(note, None)
        return code.__bases__, own, repr(getattr(code, "model_fields", None))
    steps = list(_instructions(code.__code__))
    names = [step.argval for step in steps if step.opname == "LOAD_GLOBAL"]
    used = {name: code.__globals__[name] for name in names if name in code.__globals__}
    enclosed = [cell.cell_contents for cell in code.__closure__ or ()]
    imported = _Imports(_imported_by(steps, code.__globals__.get("__package__") or ""))
    return code.__code__, code.__defaults__, code.__kwdefaults__, enclosed, used, imported


def _instructions(code: types.CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _instructions(constant)


def _imported_by(steps: list[dis.Instruction], package: str) -> Iterator[str]:
    """Each name is taken both as absolute and as relative to the package. At most one will be found."""
    module = ""
    for step in steps:
        if step.opname in ("IMPORT_NAME", "IMPORT_FROM"):
            module = step.argval if step.opname == "IMPORT_NAME" else module
            name = module if step.opname == "IMPORT_NAME" else f"{module}.{step.argval}".lstrip(".")
            yield from filter(None, (name, package and name and f"{package}.{name}"))
