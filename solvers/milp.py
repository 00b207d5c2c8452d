"""The paper's MILP, given whole to a back end."""

from pydantic import Field

from ..formulation.instance import ALL_RULES
from ..formulation.models.paper import paper_model
from ..formulation.models.units import Units
from .backends.interface import MipEvent, MipTask
from .backends.mip import run_mip
from .backends.mip_search import BackendChoice, prove_early, solve_whole
from .interface import SearchParams, Solver
from .run import Run

_LP_ENTRIES_A_SECOND = 50_000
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
    model = paper_model(run.grid, Units.scaled(run.grid, integer=True))
    run.stats.update(columns=model.builder.num_columns, rows=model.builder.num_rows, lp_bound=None)
    if params.lp_share > 0 and len(model.linear.matrix.row) < _LP_ENTRIES_A_SECOND * _lp_time_s(run, params):
        _measure_lp(run, params)
    run.mark_root()
    if not run.should_stop():
        solve_whole(run, model, params.backend, marks_root=True, heuristic_effort=params.heuristic_effort)
    run.stats["root_bound_after_cuts"] = run.root_bound


def _lp_time_s(run: Run, params: MilpParams) -> float:
    return params.lp_share * run.remaining_s


def _measure_lp(run: Run, params: MilpParams) -> None:
    """The relaxation of the equations as written, before presolve or cuts have tightened them."""
    model = paper_model(run.grid, Units.scaled(run.grid))
    limit_s = _lp_time_s(run, params)
    deadline_s = run.seconds + limit_s

    def on_event(event: MipEvent) -> None:
        run.stats["lp_bound"] = model.objective(event.bound)
        prove_early(run, model.gain_bound(event.bound))

    task = MipTask(model.linear.relaxed(), time_limit_s=limit_s, threads=run.threads)
    run_mip(params.backend, task, on_event, lambda: run.should_stop() or run.seconds > deadline_s)


SOLVER = Solver(
    "milp", "The paper's MILP, by branch-and-cut.", MilpParams, search, work_unit="nodes", rules=ALL_RULES
)
