"""Lagrangian relaxation of the objective's rows, with progressive fixing. It calls no LP or MIP solver."""

from ..core.interface import SUPPLY_RULES, Solver
from ..core.run import Run
from ..search.price_dives import Dives, LagrangianParams

_ROOT_TIME_SHARE = 0.5  # At most, so that a large instance has time left to round and repair.


def search(run: Run, params: LagrangianParams) -> None:
    dives = Dives(run, params)
    dives.root.advance(params.root_steps, _ROOT_TIME_SHARE)
    dives.dive(dives.everything, 1)
    run.mark_root()
    dives.until_stopped()


SOLVER = Solver(
    "lagrangian",
    "Subgradient steps on the prices, and progressive fixing. Needs no LP solver.",
    LagrangianParams,
    search,
    work_unit="steps",
    warm_up_work=2,
    rules=frozenset({*SUPPLY_RULES, "stores", "draw", "served", "plugin_objective"}),
)
