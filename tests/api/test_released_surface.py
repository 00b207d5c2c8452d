"""Every name, parameter, field and flag of a release is still there."""

import re
from dataclasses import fields, is_dataclass
from inspect import Parameter, signature
from pkgutil import resolve_name

import pytest
from typer.main import get_command

from satqkd.cli.main import app
from satqkd.solvers.registry import find_solver


def has_command(words):
    command = get_command(app)
    for word in words:
        if word.startswith("--"):
            return any(word in (*option.opts, *option.secondary_opts) for option in command.params)
        command = command.commands[word]
    return True


def has_parameter(function, name, demand):
    parameters = signature(function).parameters
    own = parameters[name]
    if demand == "optional":
        return own.default is not Parameter.empty
    if demand:
        position = int(demand.removeprefix("at "))
        return own.kind is Parameter.POSITIONAL_OR_KEYWORD and list(parameters).index(name) == position
    return own.kind in (Parameter.POSITIONAL_OR_KEYWORD, Parameter.KEYWORD_ONLY)


def has_attribute(owner, name):
    declared = [field.name for field in fields(owner)] if is_dataclass(owner) else ()
    return name in declared or name in getattr(owner, "model_fields", ()) or hasattr(owner, name)


def holds(line):
    try:
        if line.startswith("$ satqkd"):
            return has_command(line.split()[2:])
        if match := re.fullmatch(r"--solver (\S+) --set (\S+)", line):
            return match[2] in find_solver(match[1]).params.model_fields
        if match := re.fullmatch(r"(\S+)\((\w+) ?(.*)\)", line):
            return has_parameter(resolve_name(match[1]), match[2], match[3])
        owner, _, name = line.rpartition(".")
        return has_attribute(resolve_name(owner), name)
    except (KeyError, AttributeError, ImportError):
        return False


def test_all_that_release_0_1_0_offered_still_holds(shared):
    lines = (shared / "released/surface-35fbc74.txt").read_text(encoding="utf-8").splitlines()
    assert lines
    assert [line for line in lines if not holds(line)] == []


@pytest.mark.parametrize(
    "line",
    [
        "$ satqkd slove",
        "$ satqkd weather show --jobs",
        "--solver greedy --set backend",
        "satqkd.Result.profit",
        "satqkd.nowhere.Result",
        "satqkd.solve(speed)",
        "satqkd.solve(solver at 0)",
        "satqkd.solve(params at 2)",
        "satqkd.solve(instance optional)",
    ],
)
def test_each_kind_of_loss_would_show(line):
    assert not holds(line)
