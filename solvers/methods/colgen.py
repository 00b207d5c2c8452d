"""Column generation, then dives, integer masters and branch-and-price in turn."""

from typing import Annotated

import numpy as np
from pydantic import Field

from ...formulation.models.pool import pool_model
from ..backends.mip_search import solve_part
from ..core.interface import SUPPLY_RULES, Solver, Tune
from ..core.run import Run
from ..relax.column_generation import ColumnGeneration, Generation
from ..relax.master import Master
from ..search.branching import Tree
from ..search.fixing import neighbourhood
from ..search.lp_dives import Diver, DivingParams

_POOL_DEPTH = 12
"""The latest sequences of each pass that an integer master may choose from."""


class ColgenParams(DivingParams):
    smoothing: Annotated[float, Tune(0.0, 0.95)] = Field(
        0.9, ge=0, lt=1, description="Price this far from the master's duals towards the best prices."
    )
    columns_per_pass: Annotated[int, Tune(1, 5)] = Field(
        3, ge=1, description="Pricings in a round, each of which may add a column to every pass."
    )
    max_age: Annotated[int, Tune(3, 300, log=True)] = Field(
        30, ge=1, description="Drop a column after this many LP solves without use."
    )
    dives_per_cycle: Annotated[int, Tune(2, 100, log=True)] = Field(
        20, ge=0, description="Dives between one integer master and the next."
    )
    master_nodes: Annotated[int, Tune(0, 300)] = Field(
        50, ge=0, description="The node limit of an integer master; 0 solves none."
    )
    tree_effort: Annotated[float, Tune(0.02, 5.0, log=True)] = Field(
        0.2, ge=0, description="Branch-and-price gets this share of the work done since the last gain."
    )


def search(run: Run, params: ColgenParams) -> None:
    generation = Generation(None, params.smoothing, params.columns_per_pass, params.max_age)
    diver = Diver(run, ColumnGeneration(run.grid, generation, Master(run.grid, params.backend)), params)
    diver.start()
    tree, fruitless_work = Tree(diver), 0.0
    while not diver.should_stop() and not tree.exhausted:
        gain, work = run.gain, run.work
        for _ in range(params.dives_per_cycle):
            if not diver.should_stop():
                diver.dive_nearby()
        if params.master_nodes and not diver.should_stop():
            _solve_integer_master(diver, params)
        fruitless_work = 0.0 if run.gain > gain else fruitless_work + run.work - work
        tree.search(1 + params.tree_effort * fruitless_work)
        run.stats.update(nodes=tree.nodes, rounds=diver.relaxation.rounds)


def _solve_integer_master(diver: Diver, params: ColgenParams) -> None:
    """Over the passes of a few weeks, as the back end makes no headway on more."""
    run, pool = diver.run, {}
    assert run.assignment is not None
    for p in np.flatnonzero(neighbourhood(diver.sizes, params.neighbourhood, run.rng)).tolist():
        diver.remember(p, run.assignment)
        pool[p] = list(diver.pool[p].values())[-_POOL_DEPTH:]
    solve_part(run, pool_model(run.grid, pool, run.assignment), params.backend, params.master_nodes)
    run.stats["integer_masters"] = int(run.stats.get("integer_masters") or 0) + 1


SOLVER = Solver(
    "colgen",
    "Column generation, diving and branch-and-price.",
    ColgenParams,
    search,
    work_unit="LP solves",
    warm_up_work=3,
    rules=frozenset({*SUPPLY_RULES, "stores", "draw", "served", "plugin_objective"}),
)
