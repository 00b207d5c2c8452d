"""The solvers by name: those built in, and those that other packages add through an entry point."""

from importlib import import_module
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from ...common.errors import InputError, unknown_name
from ...formulation.instance import Instance
from .interface import Solver
from .plugin_file import load_plugin_file

ENTRY_POINT_GROUP = "satqkd.solvers"

# Each module defines SOLVER, and is imported only when asked for.
BUILT_IN = {
    "hybrid": "..methods.hybrid",
    "milp": "..methods.milp",
    "lagrangian": "..methods.lagrangian",
    "colgen": "..methods.colgen",
    "flow": "..methods.flow",
    "rolling": "..methods.rolling",
    "greedy": "..methods.greedy",
    "maxweight": "..methods.maxweight",
}


def solver_names() -> list[str]:
    return [*BUILT_IN, *sorted(entry_points(group=ENTRY_POINT_GROUP).names - BUILT_IN.keys())]


def is_built_in(solver: Solver[Any]) -> bool:
    return solver.name in BUILT_IN and solver.params is find_solver(solver.name).params


def check_support(solver: Solver[Any], instance: Instance, place: str | None = None) -> None:
    if rules := " and ".join(sorted(instance.rules - solver.rules)):
        cause = f"the solver {solver.name!r} does not support the instance's {rules}"
        raise InputError(cause, instance.name, place)


def find_solver(name: str | Solver[Any]) -> Solver[Any]:
    """The solver of that name, or in that .py file. A `Solver` stands for itself."""
    if isinstance(name, Solver):
        return name
    if name in BUILT_IN:
        solver = import_module(BUILT_IN[name], __package__).SOLVER
    elif name.endswith(".py"):
        solver = load_plugin_file(Path(name), Solver)
    elif name in solver_names():
        entry = entry_points(group=ENTRY_POINT_GROUP)[name]
        try:
            solver = entry.load()
        except Exception as error:
            raise InputError(
                f"the plug-in solver {name!r} ({entry.value}) failed to load: {error}"
            ) from error
    else:
        raise InputError(unknown_name("solver", name, solver_names()))
    if not isinstance(solver, Solver):
        raise InputError(f"the plug-in {name!r} is a {type(solver).__name__}, not a satqkd.Solver")
    return solver
