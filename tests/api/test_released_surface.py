"""Every name, parameter, field and flag of a release is still there."""

import re
from dataclasses import fields, is_dataclass
from inspect import Parameter, signature
from pkgutil import resolve_name

import pytest
from typer.main import get_command

import satqkd
from satqkd.cli.main import app
from satqkd.solvers.core.registry import find_solver
from support import surface
from support.paths import ROOT

RECORDS = sorted(ROOT.glob("tests/stored/released/*.txt"))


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


@pytest.mark.parametrize("record", RECORDS, ids=lambda path: path.stem)
def test_all_that_a_release_offered_still_holds(record):
    assert [line for line in surface.promises(record.read_text(encoding="utf-8")) if not holds(line)] == []


def test_the_latest_release_has_its_record_and_the_next_can_be_made():
    assert satqkd.__version__ in [path.stem for path in RECORDS]
    promises = surface.promises(surface.record())
    assert {"$ satqkd tune --trials", "satqkd.solve(solver at 1)", "satqkd.Result.gap"} <= set(promises)
    assert all(map(holds, promises))


def test_every_list_among_the_reference_data_holds(shared):
    lists = {path.name: path.read_text(encoding="utf-8").splitlines() for path in shared.glob("released/*")}
    assert lists and all(lists.values())
    assert [(name, line) for name, lines in lists.items() for line in lines if not holds(line)] == []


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
