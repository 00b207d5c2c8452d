"""Prints every public name, parameter, field and flag of the satqkd that it imports.

At a release, save the output as a new file in tests/stored/released/. A line is a pattern, and after a tab
all that may stand in its gap. `x at 0` is a position, and `x optional` has a default.
"""

from collections import defaultdict
from dataclasses import fields, is_dataclass
from inspect import Parameter, isfunction, signature
from pkgutil import resolve_name

from pydantic import BaseModel
from typer.main import get_command

import satqkd
from satqkd.cli.main import app
from satqkd.solvers.core.registry import BUILT_IN, find_solver

# The documentation of 0.1.0 has users import these from their modules.
INNER_NAMES = (
    *(f"environment.build.{name}" for name in ("build_geometry", "build_instance", "build_instances")),
    *("environment.build.geometry_key", "environment.link.Link", "environment.weather.source.load_weather"),
)
# Other classes are only handed to users, so their constructors may change.
MADE_BY_USERS = {"Instance", "Solver", "Station", "Transfer", "Tune", "Window"}


def commands(command, words):
    for option in command.params:
        yield from (
            (f"{words} {{}}", flag) for flag in (*option.opts, *option.secondary_opts) if flag[:2] == "--"
        )
    for name, own in getattr(command, "commands", {}).items():
        yield f"{words} {{}}", name
        yield from commands(own, f"{words} {name}")


def parameters(name):
    for place, own in enumerate(signature(resolve_name(name)).parameters.values()):
        if own.kind in (Parameter.POSITIONAL_OR_KEYWORD, Parameter.KEYWORD_ONLY) and own.name != "self":
            yield f"{name}({{}})", own.name + f" at {place}" * (own.kind is Parameter.POSITIONAL_OR_KEYWORD)
            if own.default is not Parameter.empty:
                yield f"{name}({{}})", f"{own.name} optional"


def members(name):
    owner = resolve_name(name)
    declared = [field.name for field in fields(owner)] if is_dataclass(owner) else []
    declared += [*getattr(owner, "model_fields", ()), *getattr(owner, "_fields", ())]
    declared += [own for base in owner.__mro__ if base.__module__.startswith("satqkd") for own in vars(base)]
    for member in sorted({own for own in declared if own[0] != "_"}.difference(vars(BaseModel))):
        yield f"{name}.{{}}", member
        if isfunction(getattr(owner, member, None)):
            yield from parameters(f"{name}.{member}")


def surface():
    yield from commands(get_command(app), "$ satqkd")
    for name in BUILT_IN:
        yield from ((f"--solver {name} --set {{}}", key) for key in find_solver(name).params.model_fields)
    for name in (f"satqkd.{own}" for own in (*sorted(satqkd.__all__), *INNER_NAMES)):
        value, (module, _, last) = resolve_name(name), name.rpartition(".")
        yield f"{module}.{{}}", last
        if isinstance(value, type):
            yield from members(name)
        if isfunction(value) or last in MADE_BY_USERS:
            yield from parameters(name)


def record():
    gaps = defaultdict(list)
    for pattern, item in surface():
        gaps[pattern].append(item)
    return "".join(f"{pattern}\t{', '.join(items)}\n" for pattern, items in gaps.items())


def promises(text):
    """A record spelt out, one promise at a time."""
    lines = (line.split("\t") for line in text.splitlines())
    return [pattern.format(item) for pattern, items in lines for item in items.split(", ")]


if __name__ == "__main__":
    print(record(), end="")
