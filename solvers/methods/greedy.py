"""The baseline that every search starts from."""

from ..core.interface import SUPPLY_RULES, Solver
from ..core.run import Run
from ..search.greedy import GreedyParams, greedy_assignment


def search(run: Run, params: GreedyParams) -> None:
    run.offer(greedy_assignment(run.grid, params))


SOLVER = Solver(
    "greedy",
    "Serves the worst-off station in view. Proves no bound.",
    GreedyParams,
    search,
    default_time_limit_s=10.0,
    rules=frozenset({*SUPPLY_RULES, "stores", "draw", "served"}),
)
