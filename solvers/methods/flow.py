"""Network flow: the arc-flow LP, its paths rounded, and then the arc-flow MIP."""

from typing import Annotated

from pydantic import Field

from ...formulation.models.network import flow_model
from ...formulation.objectives.valuation import INTEGER
from ..backends.mip_search import prove_early, solve_part, solve_whole
from ..core.interface import SUPPLY_RULES, Solver, Tune
from ..core.proof import Proof
from ..core.run import Run
from ..parts import parts_of
from ..relax.arc_master import ArcMaster
from ..relax.column_generation import ColumnGeneration, Generation
from ..search.fixing import neighbourhood
from ..search.lp_dives import Diver, DivingParams

_DIVES_A_WINDOW = 20


class FlowParams(DivingParams):
    patience: Annotated[float, Tune(0.2, 30.0, log=True)] = Field(
        5.0, ge=0, description="Go on to the whole MIP after this many fruitless dives for each pass."
    )
    window_passes: Annotated[int, Tune(0, 6)] = Field(
        2, ge=0, description="When dives stall, solve the MIP of about this many passes; 0 never does."
    )
    window_nodes: int = Field(20, ge=1, description="The node limit of such a MIP.")


def search(run: Run, params: FlowParams) -> None:
    grid = run.grid
    if quick_bound := parts_of(grid).quick_bound:
        prove_early(run, Proof(quick_bound(grid, run.should_stop), "maximum flow"))
        run.stats["max_flow_bound"] = run.bound
    master = ArcMaster(grid, params.backend)
    diver = Diver(run, ColumnGeneration(grid, Generation(max_age=30), master), params)
    diver.start()
    _improve(diver, params)
    if not diver.should_stop():
        solve_whole(run, flow_model, params.backend)


def _improve(diver: Diver, params: FlowParams) -> None:
    run, fruitless = diver.run, 0
    while not diver.should_stop() and fruitless < params.patience * run.grid.num_passes:
        gain = run.gain
        if params.window_passes and fruitless % _DIVES_A_WINDOW == _DIVES_A_WINDOW - 1:
            window = neighbourhood(diver.sizes, params.window_passes, run.rng)
            model = flow_model(run.grid, INTEGER, window, run.assignment)
            solve_part(run, model, params.backend, params.window_nodes)
        else:
            diver.dive_nearby()
        fruitless = 0 if run.gain > gain else fruitless + 1


SOLVER = Solver(
    "flow",
    "Flow through the time-expanded network: LP, path rounding, MIP.",
    FlowParams,
    search,
    work_unit="LP solves",
    warm_up_work=3,
    rules=frozenset({*SUPPLY_RULES, "stores", "draw", "served", "plugin_objective"}),
)
