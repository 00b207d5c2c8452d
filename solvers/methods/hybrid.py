"""`hybrid`: prices from the relaxation, then ever longer sweeps of the annealer.

On short horizons each sweep is followed by polishing, and by a turn of the station bound.
"""

import math

import numpy as np

from ...formulation.instance import ALL_RULES
from ...formulation.models.network import flow_model
from ...formulation.supply.grid import Grid
from ..backends.mip_search import solve_whole
from ..core.interface import Solver
from ..core.run import Run
from ..core.workers import WorkerPool, worker_pool
from ..index.diving import dive_until_stopped, rounds_well, suits_dives, warm_up_dives
from ..index.guide import Guide
from ..index.maxweight import maxweight_assignment
from ..index.params import HybridParams
from ..index.polish import polish
from ..index.station_bound import StationBound, goes_by_slot, is_affordable
from ..index.station_tree import StationTree
from ..index.sweeps import RollingAnnealer
from ..search.pace import Pace

_FIRST_MOVES, _FIRST_MOVES_PER_PIECE = 3e6, (25, 200)
"""The first sweep is to give a fair schedule in about a second, within these limits for each piece."""
_MOST_MOVES_PER_PIECE = 20_000  # Beyond this, polishing pays better than a longer sweep.
_SHORT_CHECKPOINTS, _SHORT_OFFERS = 40, 40_000  # Beyond these, polishing gains less than a longer sweep.
_TREE_CHECKPOINTS = 16  # Each adds a dimension to branch on, and beyond these the station bound never moves.
_PATIENCE_MOVES = 5000
"""Times the square of the number of slots: the search for a better schedule is given up after that."""
_PRICING_STEPS, _PRICING_TIME_SHARE = 150, 0.15  # Further subgradient steps before a sweep, and of its time.
_MIP_SLOTS = 100  # Up to here, a MIP closes the last of the gap sooner than the station bound does.
_TREE_SLOTS = 24  # Up to here, the MIP needs no help.
_GAP_FOR_MIP, _WORK_BEFORE_MIP = 0.02, 4.0  # It takes over at either, as it is slow to close a wide gap.
_MIP_WORK_PER_NODE = 0.01


def search(run: Run, params: HybridParams) -> None:
    grid = run.grid
    run.offer(maxweight_assignment(grid))
    guide = Guide(run, recover=_has_dives(grid))
    run.mark_root()
    if run.should_stop() or not grid.reach:
        return
    if guide.recovery and rounds_well(run, guide, guide.recovery):
        run.mark_root()
        dive_until_stopped(run, guide, guide.recovery)
        return
    with worker_pool(run) as workers:
        annealer = RollingAnnealer(workers, params, guide)
        annealer.sweep(_first_moves(annealer), reprice=False)
        if not run.should_stop():
            guide.try_lp()
        run.mark_root()
        if _is_short(grid):
            _alternate(workers, params, annealer, guide)
        else:
            _sweep_until_stopped(workers, annealer, guide)


def _first_moves(annealer: RollingAnnealer) -> float:
    least, most = _FIRST_MOVES_PER_PIECE
    return min(max(_FIRST_MOVES, least * annealer.pieces), most * annealer.pieces)


def _is_short(grid: Grid) -> bool:
    return grid.num_checkpoints <= _SHORT_CHECKPOINTS and int(np.count_nonzero(grid.keys)) <= _SHORT_OFFERS


def _has_dives(grid: Grid) -> bool:
    return not _is_short(grid) and suits_dives(grid)


def _has_station_tree(grid: Grid) -> bool:
    return grid.num_slots > _TREE_SLOTS and grid.num_checkpoints <= _TREE_CHECKPOINTS and is_affordable(grid)


def _sweep_until_stopped(workers: WorkerPool, annealer: RollingAnnealer, guide: Guide) -> None:
    """Each sweep starts afresh, so the last gets most of the time. Small steps meet a target gap sooner."""
    growth = 3 if workers.run.stop.gap else 8
    moves = _first_moves(annealer)
    while not workers.run.should_stop():
        moves *= growth
        last = (1 + growth / 2) * moves > workers.moves_left()
        time_share = 1.0 if last else moves / workers.moves_left()
        guide.improve(
            max(_PRICING_STEPS, guide.relaxation.descent.count), _PRICING_TIME_SHARE * time_share or 1.0
        )
        annealer.sweep(math.inf if last else moves, reprice=True)


def _alternate(workers: WorkerPool, params: HybridParams, annealer: RollingAnnealer, guide: Guide) -> None:
    run, grid, tree = workers.run, workers.run.grid, None
    moves, fruitless = _first_moves(annealer), 0.0
    annealing, bounding = Pace(), Pace()
    while not run.should_stop():
        moves, before = min(3 * moves, _MOST_MOVES_PER_PIECE * annealer.pieces), run.gain
        guide.improve(_PRICING_STEPS, _PRICING_TIME_SHARE * min(1.0, moves / max(1.0, workers.moves_left())))
        with annealing.measuring(run):
            annealer.sweep(min(moves, workers.moves_left()) * (1 - params.polish_share), reprice=True)
            polish(workers, params, moves * params.polish_share)
        fruitless = 0.0 if run.gain > before else fruitless + moves
        if params.bound_share and not run.should_stop():
            if _has_station_tree(grid):
                tree = tree or StationTree(workers, guide.relaxation.best, by_slot=goes_by_slot(grid))
                odds = params.bound_share / (1 - params.bound_share)
                with bounding.measuring(run):
                    tree.grow(moves * odds * bounding.tilt(annealing))
            if grid.num_slots <= _MIP_SLOTS and fruitless and (tree is None or _is_ready_for_mip(run)):
                finish_by_mip(run)
                return
        if fruitless > _PATIENCE_MOVES * grid.num_slots**2 and (tree is None or tree.finished):
            return


def _is_ready_for_mip(run: Run) -> bool:
    return run.gain_bound <= (1 + _GAP_FOR_MIP) * run.gain or run.work >= _WORK_BEFORE_MIP


def finish_by_mip(run: Run) -> None:
    """The bound so far caps what a delivery can count for, which makes the MIP's own bounds much tighter."""
    solve_whole(run, flow_model, "highs", work_per_node=_MIP_WORK_PER_NODE)


def _warm_up_more(toy: Grid, grid: Grid) -> None:
    if _has_dives(grid):
        warm_up_dives(toy)
    if _is_short(grid) and _has_station_tree(grid):
        StationBound(toy, goes_by_slot(grid)).warm_up()


SOLVER = Solver(
    "hybrid",
    "The pass bound, annealing over a rolling horizon, and the station bound on short horizons.",
    HybridParams,
    search,
    work_unit="million moves",
    default_time_limit_s=10.0,
    warm_up_work=0.001,
    warm_up_more=_warm_up_more,
    rules=ALL_RULES,
)
