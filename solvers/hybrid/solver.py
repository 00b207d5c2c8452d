"""`hybrid`: prices from the relaxation, then ever longer sweeps of the annealer.

On short horizons each sweep is followed by polishing, and by a turn of the station bound.
"""

import math

import numpy as np

from ...formulation.grid import Grid
from ...formulation.instance import ALL_RULES
from ...formulation.models.network import flow_model
from ...formulation.models.units import Units
from ..backends.mip_search import solve_whole
from ..interface import Solver
from ..maxweight import maxweight_assignment
from ..run import Run
from .guide import Guide
from .params import HybridParams
from .polish import polish
from .rolling import RollingAnnealer
from .station_bound import StationBound, goes_by_slot, is_affordable
from .station_tree import StationTree
from .workers import WorkerPool, worker_pool

# For each piece of the horizon. The first sweep is to give a fair schedule at once. Beyond the most,
# polishing pays better.
_FIRST_MOVES_PER_PIECE, _MOST_MOVES_PER_PIECE = 100, 20_000
# Beyond these, the station bound's caps are too loose and its steps too slow, and polishing gains little.
_SHORT_CHECKPOINTS, _SHORT_OFFERS = 40, 40_000
_PATIENCE_MOVES = 5000
"""Times the square of the number of slots: the search for a better schedule is given up after that."""
_PRICING_TIME_SHARE = 0.15  # Of the time of a sweep: further subgradient steps before it.
_MIP_SLOTS = 100  # Up to here, a MIP closes the gap sooner than the station bound does.
_MIP_WORK_PER_NODE = 0.01


def search(run: Run, params: HybridParams) -> None:
    grid = run.grid
    run.offer(maxweight_assignment(grid))
    guide = Guide(run)
    run.mark_root()
    if run.should_stop() or not grid.reach:
        return
    with worker_pool(run) as workers:
        annealer = RollingAnnealer(workers, params, guide)
        annealer.sweep(_FIRST_MOVES_PER_PIECE * annealer.pieces, reprice=False)
        run.mark_root()
        if _is_short(grid):
            _alternate(workers, params, annealer, guide)
        else:
            _sweep_until_stopped(workers, annealer, guide)


def _is_short(grid: Grid) -> bool:
    return grid.num_checkpoints <= _SHORT_CHECKPOINTS and int(np.count_nonzero(grid.keys)) <= _SHORT_OFFERS


def _sweep_until_stopped(workers: WorkerPool, annealer: RollingAnnealer, guide: Guide) -> None:
    """Each sweep starts afresh, so the last gets most of the time. Small steps meet a target gap sooner."""
    growth = 3 if workers.run.stop.gap else 8
    moves = _FIRST_MOVES_PER_PIECE * annealer.pieces
    while not workers.run.should_stop():
        moves *= growth
        last = (1 + growth / 2) * moves > workers.moves_left()
        time_share = 1.0 if last else moves / workers.moves_left()
        guide.improve(guide.relaxation.descent.count, _PRICING_TIME_SHARE * time_share or 1.0)
        annealer.sweep(math.inf if last else moves, reprice=True)


def _alternate(workers: WorkerPool, params: HybridParams, annealer: RollingAnnealer, guide: Guide) -> None:
    run, grid, tree = workers.run, workers.run.grid, None
    moves, fruitless = _FIRST_MOVES_PER_PIECE * annealer.pieces, 0.0
    while not run.should_stop():
        moves, before = min(3 * moves, _MOST_MOVES_PER_PIECE * annealer.pieces), run.gain
        guide.improve(_FIRST_MOVES_PER_PIECE, _PRICING_TIME_SHARE)
        annealer.sweep(min(moves, workers.moves_left()) * (1 - params.polish_share), reprice=True)
        polish(workers, params, moves * params.polish_share)
        fruitless = 0.0 if run.gain > before else fruitless + moves
        if params.bound_share and not run.should_stop():
            if grid.num_slots <= _MIP_SLOTS and fruitless:
                model = flow_model(grid, Units.scaled(grid, integer=True))
                solve_whole(run, model, "highs", marks_root=False, work_per_node=_MIP_WORK_PER_NODE)
                return
            if grid.num_slots > _MIP_SLOTS and is_affordable(grid):
                tree = tree or StationTree(workers, guide.relaxation.best, by_slot=goes_by_slot(grid))
                tree.grow(moves * params.bound_share / (1 - params.bound_share))
        if fruitless > _PATIENCE_MOVES * grid.num_slots**2 and (tree is None or tree.finished):
            return


def _warm_up_station_bound(toy: Grid, grid: Grid) -> None:
    if _is_short(grid) and grid.num_slots > _MIP_SLOTS and is_affordable(grid):
        StationBound(toy, goes_by_slot(grid)).warm_up()


SOLVER = Solver(
    "hybrid",
    "The pass bound, annealing over a rolling horizon, and the station bound on short horizons.",
    HybridParams,
    search,
    work_unit="million moves",
    default_time_limit_s=10.0,
    warm_up_work=0.001,
    warm_up_more=_warm_up_station_bound,
    rules=ALL_RULES,
)
