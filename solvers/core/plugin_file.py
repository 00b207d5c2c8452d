"""A solver that is a plain Python file, with any helper modules beside it."""

import re
import runpy
import sys
import traceback
from pathlib import Path
from typing import Any

from ...common.binary import read_bytes
from ...common.errors import InputError
from .interface import Solver

_folders: set[Path] = set()


def load_plugin_file(path: Path) -> Solver[Any]:
    """Run the file, and take its `SOLVER`, or else the only solver that it holds."""
    folder = path.resolve().parent
    _check_helpers(path, folder)
    _folders.add(folder)
    if str(folder) not in sys.path:
        sys.path.append(str(folder))  # Last, so that no file there hides a library. Workers inherit it.
    try:
        names = runpy.run_path(str(path))
    except (Exception, SystemExit) as error:
        lines = [at.lineno for at in traceback.extract_tb(error.__traceback__) if at.filename == str(path)]
        place = f"line {lines[-1]}" if lines else None
        raise InputError(f"failed to load: {type(error).__name__}: {error}", path, place) from error
    solvers = {name: value for name, value in names.items() if isinstance(value, Solver)}
    if "SOLVER" not in solvers and len(solvers) != 1:
        raise InputError("should define SOLVER = satqkd.Solver(...)", path)
    return solvers.get("SOLVER") or next(iter(solvers.values()))


def _check_helpers(path: Path, folder: Path) -> None:
    """Python holds one module of each name, so the second plug-in would silently run the first's helper."""
    lines = re.findall(r"(?m)^\s*(?:from|import)\s(.*)", read_bytes(path).decode(errors="replace"))
    imported = {*sys.modules, *re.findall(r"\w+", " ".join(lines))}
    for other in _folders - {folder}:
        if shared := _modules_in(folder) & _modules_in(other) & imported:
            raise InputError(f"its helper {min(shared)} has the name of one in {other}; rename either", path)


def _modules_in(folder: Path) -> set[str]:
    return {file.stem for file in folder.glob("*.py")} | {f.parent.name for f in folder.glob("*/__init__.py")}
