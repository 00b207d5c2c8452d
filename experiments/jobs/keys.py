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
from weakref import WeakKeyDictionary

import cloudpickle
import numpy as np
from pydantic import BaseModel

from ...common import version
from ...formulation.instance import Instance

PACKAGE = __name__.partition(".")[0]

# Resolved, because in a checkout the layers are siblings that only the installation joins.
_ROOT = Path(version.__file__).resolve().parents[1]
# No other layer may import these two, so no job runs their code.
_FRONT_ENDS = ("api", "cli")

# An instance never changes, is large, and is an input of many jobs.
_instance_digests: WeakKeyDictionary[Instance, str] = WeakKeyDictionary()


def source_digest(*layers: str) -> str:
    """Changes with any file of these layers: by default, of every layer that is found."""
    found = {marker.parent.name for marker in _ROOT.glob("*/__init__.py")}.difference(_FRONT_ENDS)
    files = (path for layer in layers or found for path in (_ROOT / layer).rglob("*") if path.is_file())
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(_ROOT).as_posix() for path in files):
        if "/__pycache__/" not in name and "/." not in name:
            digest.update(name.encode() + b"\0" + (_ROOT / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def fingerprint(value: object) -> str:
    """Equal for equal data in any process. A path stands for its file's content, a function for its code."""
    digest = hashlib.sha256()
    for part in _parts(value):
        digest.update(len(part).to_bytes(8) + part)
    return digest.hexdigest()[:32]


def _parts(value: object, within: tuple[object, ...] = ()) -> Iterator[bytes]:
    """`within` holds the functions and classes being read, since they may refer to one another."""
    kind = type(value)
    yield kind.__qualname__.encode()
    if value is None or isinstance(value, str | bytes | int | float | range | date | time | timedelta | Enum):
        yield ascii(value).encode()
    elif isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
        yield f"{value.dtype.str}{value.shape}".encode()
        yield value.tobytes()
    elif isinstance(value, Instance):
        if value not in _instance_digests:
            _instance_digests[value] = fingerprint(_attributes(value))
        yield _instance_digests[value].encode()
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
        yield from _parts(_content(value), within)


def _content(value: Any) -> object:
    """The same information in simpler types."""
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, set | frozenset):
        return sorted(map(fingerprint, value))
    if isinstance(value, partial):
        return value.func, value.args, value.keywords
    if isinstance(value, types.MethodType):
        return value.__func__, value.__self__
    if isinstance(value, types.ModuleType):
        return value.__name__, _source_of(value)
    if isinstance(value, types.CodeType):
        return value.co_code, value.co_consts, value.co_names, value.co_varnames
    if is_dataclass(value) or isinstance(value, BaseModel) or _is_ours(type(value).__module__):
        return _attributes(value)
    # numba's functions have `py_func`. Equal objects may pickle differently, which only costs a rerun.
    return getattr(value, "py_func", None) or cloudpickle.dumps(value)


def _attributes(value: object) -> dict[str, object]:
    if is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in fields(value)}
    return {
        name: item
        for name, item in (vars(value) | (getattr(value, "__pydantic_private__", None) or {})).items()
        if not isinstance(inspect.getattr_static(type(value), name, None), cached_property)
    }


def _is_ours(module_name: str | None) -> bool:
    return (module_name or "").partition(".")[0] == PACKAGE


def _source_of(module: types.ModuleType | None) -> Path | None:
    """A plug-in is known by its module's file. The package's own code is covered by `source_digest`."""
    file = getattr(module, "__file__", None)
    return Path(file) if module and file and not _is_ours(module.__name__) else None


def _code_of(code: type | types.FunctionType) -> object:
    """What a worker runs: a module that it imports, or else the code itself and all that it refers to."""
    if code.__module__ != "__main__" and "<" not in code.__qualname__:
        return _source_of(sys.modules.get(code.__module__))
    if isinstance(code, type):
        members = {
            name: member.fget if isinstance(member, property) else getattr(member, "__func__", member)
            for name, member in vars(code).items()
        }
        plain = (types.FunctionType, str, int, float, tuple)
        own = {name: member for name, member in members.items() if isinstance(member, plain)}
        own.pop("__firstlineno__", None)
        return code.__bases__, own, repr(getattr(code, "model_fields", None))
    used = {name: code.__globals__[name] for name in _globals_of(code.__code__) if name in code.__globals__}
    enclosed = [cell.cell_contents for cell in code.__closure__ or ()]
    return code.__code__, code.__defaults__, code.__kwdefaults__, enclosed, used


def _globals_of(code: types.CodeType) -> Iterator[str]:
    yield from (step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL")
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _globals_of(constant)
