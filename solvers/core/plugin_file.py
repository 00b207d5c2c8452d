"""A solver or an objective that is a plain Python file, with any helper modules beside it."""

import hashlib
import os
import re
import runpy
import sys
import traceback
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from ...common.binary import read_bytes
from ...common.errors import InputError
from ...formulation.instance import Instance
from ...formulation.instance_fields import Objective
from ...formulation.objectives import BUILT_IN
from .interface import Solver

ObjectiveChoice = Objective | str | PathLike[str] | None
Plugin = TypeVar("Plugin", Solver[Any], Objective)

_PACKAGE = __name__.partition(".")[0]
_folders: set[Path] = set()


def load_plugin_file(path: Path, kind: type[Plugin]) -> Plugin:
    """Run the file, and take its `SOLVER` or `OBJECTIVE`, or else the only one of that kind that it holds."""
    folder, wanted = path.resolve().parent, kind.__name__.upper()
    _check_helpers(path, folder)
    _folders.add(folder)
    if str(folder) not in sys.path:
        sys.path.append(str(folder))  # Last, so that no file there hides a library. Workers inherit it.
    try:
        names = runpy.run_path(str(path))
    except (Exception, SystemExit) as error:
        lines = [at.lineno for at in traceback.extract_tb(error.__traceback__) if at.filename == str(path)]
        place = f"line {lines[-1]}" if lines else None
        raise InputError(f"failed to load: {_one_line(error)}", path, place) from error
    found = {name: value for name, value in names.items() if isinstance(value, kind)}
    if wanted not in found and len(found) != 1:
        raise InputError(f"should define {wanted} = satqkd.{kind.__name__}(...)", path)
    return found.get(wanted) or next(iter(found.values()))


def find_objective(choice: ObjectiveChoice) -> Objective | None:
    if choice is None:
        return None
    if isinstance(choice, str | PathLike) and Path(choice).suffix == ".py":
        choice = load_plugin_file(Path(choice), Objective)
    if not isinstance(choice, Objective):
        raise InputError(f"should be a .py file that defines OBJECTIVE, not {choice!r}", place="objective")
    if not isinstance(choice.name, str) or choice.name in ("", *BUILT_IN):  # Results know it by its name.
        raise InputError(f"needs a name of its own, not {choice.name!r}", place="objective")
    return choice


def with_objective(instance: Instance, choice: ObjectiveChoice) -> Instance:
    objective = find_objective(choice)
    return instance if objective is None else replace(instance, objective=objective)


def plugin_fault(error: BaseException) -> InputError | None:
    """The error with its place, if it came through a module of the user's that defines a solver."""
    for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
        ours = frame.f_globals.get("__name__", "").partition(".")[0] == _PACKAGE
        if not ours and any(isinstance(value, Solver) for value in frame.f_globals.values()):
            return InputError(_one_line(error), frame.f_code.co_filename, f"line {line}")
    return None


def plugin_records(solver: Solver[Any] | None, instance: Instance) -> dict[str, dict[str, str | None]]:
    """What a result keeps of its plug-ins, so that a change to their code shows."""
    records = {"solver": _record(solver.name, solver.search)} if solver else {}
    if isinstance(objective := instance.objective, Objective):
        records["objective"] = _record(objective.name, objective.score)
    return records


def _record(name: str, function: object) -> dict[str, str | None]:
    """The digest is of the function's file, and of the helpers beside it. A notebook has no file."""
    code = getattr(getattr(function, "func", function), "__code__", None)
    if code is None or not os.path.isfile(code.co_filename):  # noqa: PTH113
        return {"name": name, "file": None, "digest": None}
    files, digest = [Path(code.co_filename)], hashlib.sha256()
    for file in files:
        digest.update(read_bytes(file).replace(b"\r\n", b"\n"))
        helpers = (file.with_name(f"{module}.py") for module in sorted(_imported(file)))
        files += [helper for helper in helpers if helper.is_file() and helper not in files]
    return {"name": name, "file": files[0].name, "digest": digest.hexdigest()[:24]}


def _imported(path: Path) -> set[str]:
    lines = re.findall(r"(?m)^\s*(?:from|import)\s(.*)", read_bytes(path).decode(errors="replace"))
    return set(re.findall(r"\w+", " ".join(lines)))


def _one_line(error: BaseException) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split())


def _check_helpers(path: Path, folder: Path) -> None:
    """Python holds one module of each name, so the second plug-in would silently run the first's helper."""
    imported = {*sys.modules, *_imported(path)}
    for other in _folders - {folder}:
        if shared := _modules_in(folder) & _modules_in(other) & imported:
            raise InputError(f"its helper {min(shared)} has the name of one in {other}; rename either", path)


def _modules_in(folder: Path) -> set[str]:
    return {file.stem for file in folder.glob("*.py")} | {f.parent.name for f in folder.glob("*/__init__.py")}
