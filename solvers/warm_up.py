"""Loading compiled kernels before the clock starts, so that a time limit buys search and not compiling."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from ..formulation.grid import Grid
from ..formulation.instance import Instance, Rule, Station, Window
from .greedy import greedy_assignment
from .interface import Solver
from .levelling import levelled
from .run import Run, Stop

_warm: set[object] = set()


def warm_up(solver: Solver[Any], grid: Grid) -> None:
    """Run the solver, and the steps that follow every solver, on a toy instance. Once a process is enough."""
    toy = _toy_grid(grid.instance.rules)
    if (solver.search, toy) not in _warm:
        levelled(toy, greedy_assignment(toy))
        if solver.warm_up_work is not None:
            solver.search(Run(toy, Stop(None, 0.0, solver.warm_up_work)), solver.params())
        _warm.add((solver.search, toy))
    if solver.warm_up_more is not None:
        solver.warm_up_more(toy, grid)


@cache
def _toy_grid(rules: frozenset[Rule]) -> Grid:
    return Grid.of(toy_instance(rules))


def toy_instance(rules: frozenset[Rule] = frozenset()) -> Instance:
    """Three stations that compete for two passes, one of them so starved that levelling has work.

    It needs the kernels that `rules` need, and no others, as each takes seconds to compile.
    """
    arc = np.array([1.0, 4, 9, 11, 8, 3, 1])
    stations = (Station("a", 0.5, 0.0), Station("b", 0.3, 0.0), Station("c", 0.2, 0.0))
    windows = [
        Window(name, start_s, arc * gain) for name, gain in (("a", 1.0), ("b", 0.9)) for start_s in (0, 20)
    ]
    windows.append(Window("c", 0, arc * 0.08))
    if "transfer_keys" in rules:
        windows = [replace(w, transfer_keys=np.outer(w.keys, np.arange(1, len(arc) + 1))) for w in windows]
    if "satellites" in rules:
        windows = [replace(w, satellite="1") for w in windows] + [
            Window("a", 2, arc, windows[0].transfer_keys, "2")
        ]
    extensions: dict[str, Any] = {"min_transfer_s": 2, "satellites": ("1", "2"), "station_switch_s": 2}
    asked = {rule: value for rule, value in extensions.items() if rule in rules}
    return Instance(0, 40, 1, 1, 0.0, (10, 40), stations, tuple(windows), "warm-up", **asked)
