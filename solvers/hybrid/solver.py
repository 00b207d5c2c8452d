"""`hybrid`: the pass bound, then ever longer sweeps of the annealer.

On short horizons each sweep is followed by polishing, and by a turn of the station bound.
"""

import math

import numpy as np

from ...formulation.instance import ALL_RULES
from ..greedy import greedy_assignment
from ..interface import Solver
from ..relaxation.column_generation import Relaxation
from ..run import Run
from .params import HybridParams
from .polish import polish
from .rolling import RollingAnnealer
from .station_tree import StationTree
from .workers import WorkerPool, worker_pool

_RELAXATION_TIME_SHARE = 0.5  # At most: unconverged prices still give a bound, and guide the annealer.
# The first sweep is to give a fair schedule at once. Beyond the most, polishing pays better.
_FIRST_MOVES_PER_PIECE, _MOST_MOVES_PER_PIECE = 50, 20_000
# Beyond these, the station bound's caps are too loose and its steps too slow, and polishing gains little.
_SHORT_CHECKPOINTS, _SHORT_OFFERS = 40, 30_000
_PATIENCE_MOVES = 5000
"""Times the square of the number of slots: the search for a better schedule is given up after that."""


def search(run: Run, params: HybridParams) -> None:
    grid = run.grid
    run.offer(greedy_assignment(grid))
    relaxation = _relax(run)
    if run.should_stop() or not grid.num_slots or grid.period[0] == grid.num_checkpoints:
        return
    with worker_pool(run) as workers:
        annealer = RollingAnnealer(workers, params, relaxation)
        annealer.sweep(_FIRST_MOVES_PER_PIECE * annealer.pieces, reprice=False)
        run.mark_root()
        if grid.num_checkpoints <= _SHORT_CHECKPOINTS and np.count_nonzero(grid.keys) <= _SHORT_OFFERS:
            _alternate(workers, params, annealer, relaxation)
        else:
            _sweep_until_stopped(workers, annealer)


def _relax(run: Run) -> Relaxation:
    relaxation = Relaxation(run.grid)
    deadline_s = run.seconds + _RELAXATION_TIME_SHARE * run.remaining_s

    def should_stop() -> bool:
        run.prove(relaxation.best)
        return run.seconds >= deadline_s

    converged = relaxation.solve(should_stop)
    run.prove(relaxation.best)
    run.stats["pass_bound"] = relaxation.best.bound if converged else None
    run.mark_root()
    return relaxation


def _sweep_until_stopped(workers: WorkerPool, annealer: RollingAnnealer) -> None:
    """Each sweep starts afresh, so the last gets most of the time. Small steps meet a target gap sooner."""
    growth = 3 if workers.run.stop.gap else 8
    moves = _FIRST_MOVES_PER_PIECE * annealer.pieces
    while not workers.run.should_stop():
        moves *= growth
        last = (1 + growth / 2) * moves > workers.moves_left()
        annealer.sweep(math.inf if last else moves, reprice=True)


def _alternate(
    workers: WorkerPool, params: HybridParams, annealer: RollingAnnealer, relaxation: Relaxation
) -> None:
    run, tree = workers.run, None
    moves, fruitless = _FIRST_MOVES_PER_PIECE * annealer.pieces, 0.0
    while not run.should_stop():
        moves, before = min(3 * moves, _MOST_MOVES_PER_PIECE * annealer.pieces), run.gain
        annealer.sweep(min(moves, workers.moves_left()) * (1 - params.polish_share), reprice=True)
        polish(workers, params, moves * params.polish_share)
        fruitless = 0.0 if run.gain > before else fruitless + moves
        if params.bound_share and not run.grid.instance.rules and not run.should_stop():
            tree = tree or StationTree(workers, relaxation)
            tree.grow(moves * params.bound_share / (1 - params.bound_share))
        if fruitless > _PATIENCE_MOVES * run.grid.num_slots**2 and (tree is None or tree.finished):
            return


SOLVER = Solver(
    "hybrid",
    "The pass bound, annealing over a rolling horizon, and the station bound on short horizons.",
    HybridParams,
    search,
    work_unit="million moves",
    default_time_limit_s=10.0,
    warm_up_work=0.02,
    rules=ALL_RULES,
)
