"""The paper's MILP, given whole to a back end."""

import numpy as np
from pydantic import Field

from ...common.clock import on_the_wall_s
from ...formulation.models.paper import paper_model
from ...formulation.objectives.valuation import LINEAR
from ..backends.interface import MipEvent, MipTask
from ..backends.mip import run_mip
from ..backends.mip_search import BackendChoice, prove_early, solve_whole
from ..core.interface import SUPPLY_RULES, SearchParams, Solver
from ..core.proof import Proof
from ..core.run import Run

_ENTRIES_A_CELL, _LP_ENTRIES_A_SECOND = 5, 50_000
"""Above what HiGHS manages, so only an LP with no hope of finishing in its time is skipped."""


class MilpParams(SearchParams):
    backend: BackendChoice = "highs"
    lp_share: float = Field(
        0.05, ge=0, le=1, description="At most this share of the time goes to measuring the pure LP bound."
    )
    heuristic_effort: float = Field(
        0.05, ge=0, le=1, description="The share of its effort that the back end gives to its heuristics."
    )


def search(run: Run, params: MilpParams) -> None:
    run.stats["lp_bound"] = None
    if params.lp_share > 0:
        measure_lp(run, params)
    solve_whole(run, paper_model, params.backend, marks_root=True, heuristic_effort=params.heuristic_effort)
    run.stats["root_bound_after_cuts"] = run.root_bound


def measure_lp(run: Run, params: MilpParams) -> None:
    """The relaxation of the equations as written, before presolve or cuts have tightened them."""
    limit_s = params.lp_share * run.remaining_s
    if _ENTRIES_A_CELL * np.count_nonzero(run.grid.keys) > _LP_ENTRIES_A_SECOND * limit_s:
        return
    model = paper_model(run.grid, LINEAR)
    run.stats.update(columns=model.builder.num_columns, rows=model.builder.num_rows)
    deadline_s = run.seconds + limit_s

    def on_event(event: MipEvent) -> None:
        if event.duals is not None:
            gain_bound = model.lp_gain_bound(event.duals)
            run.stats["lp_bound"] = run.base + gain_bound
            prove_early(run, Proof(gain_bound, "LP"))

    task = MipTask(model.linear.relaxed(), time_limit_s=on_the_wall_s(limit_s), threads=run.threads)
    run_mip(params.backend, task, on_event, lambda: run.should_stop() or run.seconds > deadline_s)


SOLVER = Solver(
    "milp",
    "The paper's MILP, by branch-and-cut.",
    MilpParams,
    search,
    work_unit="nodes",
    rules=frozenset({*SUPPLY_RULES, "stores", "draw", "served", "plugin_objective"}),
)
