"""Loading compiled kernels before the clock starts, so that a time limit buys search and not compiling."""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from ...common.child import Child, ChildEnded
from ...common.compiled import is_cached, on_first_compile
from ...common.errors import InputError
from ...common.machine import usable_cores
from ...formulation.instance import Instance, Rule
from ...formulation.instance_fields import Limit, Objective, Station, Window
from ...formulation.objectives.plugin import Model
from ...formulation.supply.grid import Grid
from ..parts import parts_of
from ..passes.paths import longest_path
from ..relax.pricing import price
from ..relax.subproblem import Fractional
from ..search.filling import filled
from ..search.greedy import greedy_assignment
from ..search.maxweight import maxweight_assignment
from ..search.negotiation import Negotiation, Rates
from ..search.rounding import Sweeps
from .interface import Solver
from .run import Run, Stop

_warm: set[object] = set()


def warm_up(solver: Solver[Any], grid: Grid) -> None:
    """Run the solver, and the steps that follow every solver, on a toy instance. Once a process is enough."""
    toy = _toy_grid(grid.instance.rules)
    if (solver.search, toy) not in _warm:
        _load_common_kernels(toy)
        if solver.warm_up_work is not None:
            if toy.instance.objective != "index":
                _round_a_half(toy)
            try:
                solver.search(Run(toy, Stop(None, 0.0, solver.warm_up_work)), solver.params())
            except Exception as error:
                cause = f"on the toy instance that warm_up_work asks for, it failed with {error!r}"
                raise InputError(cause, place=f"the solver {solver.name!r}") from error
        _warm.add((solver.search, toy))
    if solver.warm_up_more is not None:
        solver.warm_up_more(toy, grid)


@contextmanager
def compiling_beside(job: Callable[[frozenset[Rule]], None], toy: Grid) -> Iterator[None]:
    """If the block has to compile, a second process meanwhile does `job`, and so fills the cache."""
    with ExitStack() as stack:
        children: list[Child] = []

        def start_child() -> None:
            if usable_cores() > 1 and is_cached(longest_path):
                with suppress(OSError):
                    children.append(stack.enter_context(closing(Child())))
                    children[0].start(job, toy.instance.rules)

        with on_first_compile(start_child):
            yield
        for child in children:
            with suppress(ChildEnded):  # Its kernels are then compiled here.
                child.receive()


def _load_common_kernels(toy: Grid) -> None:
    with compiling_beside(_compile_annealer, toy):  # That takes as long as all the rest.
        filled(toy, greedy_assignment(toy))
        maxweight_assignment(toy)
        price(toy, toy.valuation.first_prices())
    parts_of(toy).level(toy, greedy_assignment(toy), math.inf)


def _round_a_half(toy: Grid) -> None:
    """Under these objectives the toy's LP splits no pass, so no solver would round one."""
    mixture, run = Fractional.zero(toy), Run(toy, Stop(None, 0.0, None))
    mixture.add(toy, greedy_assignment(toy), 0.5)
    values = price(toy, toy.valuation.first_prices()).key_values
    parts_of(toy).rounding(toy).repair(run, mixture, values, np.arange(toy.num_passes), Sweeps(1, 1.0))


def load_negotiation(rules: frozenset[Rule]) -> None:
    toy = _toy_grid(rules)
    negotiation = Negotiation(toy, np.ones(toy.num_slots), np.random.default_rng(0))
    negotiation.meet(
        np.ones((toy.num_stores, toy.num_checkpoints)), Rates(1.0, 1.0, 1.0), 1, np.zeros(1, bool)
    )


def _compile_annealer(rules: frozenset[Rule]) -> None:
    run = Run(_toy_grid(rules), Stop(None, 0.0, None))
    run.offer(run.grid.idle())
    parts_of(run.grid).polish(run, 1)


@cache
def _toy_grid(rules: frozenset[Rule]) -> Grid:
    return Grid.of(toy_instance(rules))


def toy_instance(rules: frozenset[Rule] = frozenset()) -> Instance:
    """Three stations that compete for two passes, one of them so starved that levelling has work.

    It needs the kernels that `rules` need, and no others, as each takes seconds to compile.
    """
    arc = np.array([1.0, 4, 9, 11, 8, 3, 1])
    demand = 1e5 if rules & {"draw", "served"} else 1.0
    stations = (
        Station("a", 0.5 * demand, 0.0),
        Station("b", 0.3 * demand, 0.0),
        Station("c", 0.2 * demand, 0.0),
    )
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
    asked: dict[str, Any] = {rule: value for rule, value in extensions.items() if rule in rules}
    for objective in rules & {"draw", "served"}:
        asked["objective"] = objective
    if "limits" in rules:
        asked["limits"] = (Limit(0, 40, max_transfers=3),)
    if "plugin_objective" in rules:
        asked["objective"] = Objective("all keys", lambda _, deliveries: deliveries.sum(), _all_keys)
    return Instance(0, 40, 1, 1, 0.0, (10, 40), stations, tuple(windows), "warm-up", **asked)


def _all_keys(instance: Instance, model: Model) -> None:
    model.at_most(0, (1, model.variable(0, 1000, worth=1)), (-1, model.deliveries))
