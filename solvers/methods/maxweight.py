"""The baseline that could run on board."""

from ..core.interface import SUPPLY_RULES, Solver
from ..core.run import Run
from ..search.maxweight import MaxWeightParams, maxweight_assignment


def search(run: Run, params: MaxWeightParams) -> None:
    run.offer(maxweight_assignment(run.grid, params))


SOLVER = Solver(
    "maxweight",
    "One sweep in time, with keys worth most to the worst off. Proves no bound.",
    MaxWeightParams,
    search,
    default_time_limit_s=10.0,
    warm_up_work=1,
    rules=frozenset({*SUPPLY_RULES, "stores", "draw", "served"}),
)
