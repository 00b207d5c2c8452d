"""Loading compiled kernels before the clock starts, so that a time limit buys search and not compiling."""

from typing import Any

import numpy as np

from ..formulation.grid import Grid
from ..formulation.instance import Instance, Station, Window
from .greedy import greedy_assignment
from .interface import Solver
from .levelling import levelled
from .run import Run, Stop

_warm: set[object] = set()


def warm_up(solver: Solver[Any]) -> None:
    """Run the solver, and the steps that follow every solver, on a toy instance. Once a process is enough."""
    if solver.search in _warm:
        return
    grid = Grid.of(toy_instance())
    levelled(grid, greedy_assignment(grid))
    if solver.warm_up_work is not None:
        solver.search(Run(grid, Stop(None, 0.0, solver.warm_up_work)), solver.params())
    _warm.add(solver.search)


def toy_instance() -> Instance:
    """Three stations that compete for two passes, one of them so starved that levelling has work."""
    arc = np.array([1.0, 4, 9, 11, 8, 3, 1])
    stations = (Station("a", 0.5, 0.0), Station("b", 0.3, 0.0), Station("c", 0.2, 0.0))
    windows = [
        Window(name, start_s, arc * gain) for name, gain in (("a", 1.0), ("b", 0.9)) for start_s in (0, 20)
    ]
    return Instance(0, 40, 1, 1, 0.0, (10, 40), stations, (*windows, Window("c", 0, arc * 0.08)), "warm-up")
