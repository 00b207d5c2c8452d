"""`hybrid`: a portfolio of the shared parts. The relaxation gives prices, and then one of five plans runs.

| Instance | Plan |
| --- | --- |
| A short horizon | The annealer, packing and the station bound in turn, and last a MIP |
| A long one, whose satellites compete for stations | Dives on subgradient prices, if a first one does well |
| Any other long one | Ever longer sweeps of the annealer |
| Under `draw` or `served` | A rounding of the LP, anneals of the keys missed and packing, and last a MIP |
| A plug-in objective | Dives on the LP, and last a MIP |
"""

import math
from contextlib import nullcontext
from functools import cache
from typing import Annotated

import numpy as np
from pydantic import Field

from ...formulation.models.network import flow_model
from ...formulation.objectives.demand import DemandValuation
from ...formulation.objectives.index import TrafficIndex
from ...formulation.supply.grid import Grid
from ..backends.mip_search import solve_whole
from ..core.interface import SUPPLY_RULES, Solver, Tune
from ..core.run import Run, Stop
from ..core.warm_up import compiling_beside, load_negotiation
from ..core.workers import WorkerPool, worker_pool
from ..index.guide import Guide
from ..index.polish import polish
from ..index.station_bound import StationBound
from ..index.station_tree import StationTree
from ..index.stretches import count_stretches
from ..index.sweeps import RollingAnnealer
from ..parts import parts_of
from ..relax.column_generation import ColumnGeneration, lp_seconds
from ..relax.recovery import PrimalRecovery
from ..search.lp_dives import Diver, DivingParams, solve_within, until
from ..search.maxweight import maxweight_assignment
from ..search.pace import Method, Pace
from ..search.packing import Packing, can_pack
from ..search.params import AnnealParams
from ..search.price_dives import Dives, LagrangianParams
from ..stock.polish import Annealing

# Sweeps.
_FIRST_MOVES, _FIRST_MOVES_PER_PIECE = 3e6, (25, 200)
"""The first sweep is to give a fair schedule in about a second, within these limits for each piece."""
_MOST_MOVES_PER_PIECE = 20_000  # Beyond this, polishing pays better than a longer sweep.
_PRICING_STEPS, _PRICING_TIME_SHARE = 150, 0.15  # Further subgradient steps before a sweep, and of its time.

# Short horizons.
_SHORT_CHECKPOINTS, _SHORT_OFFERS = 40, 40_000  # Beyond these, polishing gains less than a longer sweep.
_TREE_CHECKPOINTS = 16  # Each adds a dimension to branch on, and beyond these the station bound never moves.
_TREE_STRETCHES = 300_000  # A step of the station bound over so many takes about 50 ms.
_PACKING_GAP = 0.25  # Of the pass bound. So far below it, packing starts with most of the search.
_MOST_PACKING, _PACKING_ODDS = 0.8, 1.5  # What it then takes from the annealer, and its own odds.
_PATIENCE_MOVES = 5000
"""Times the square of the number of slots: the search for a better schedule is given up after that."""

# The closing MIP.
_MIP_SLOTS = 100  # Up to here, a MIP closes the last of the gap sooner than the station bound does.
_TREE_SLOTS = 24  # Up to here, the MIP needs no help.
_GAP_FOR_MIP, _WORK_BEFORE_MIP = 0.02, 4.0  # It takes over at either, as it is slow to close a wide gap.

# Dives on prices.
_LEAST_STEPS, _LEAST_STEPS_PER_STATION = 10, 0.5
"""If fewer first steps fit the time, their average stays too far from the LP's solution to round."""
_WIDEST_GAP = 0.06  # Repair sweeps are slow, so a worse first rounding is left to the annealer.
_MOST_CELLS = 8_000_000  # A dive holds up to eight arrays of slots × stations, which is then 0.5 GB.
_FURTHER_STEPS, _FURTHER_STEPS_TIME_SHARE = 400, 0.3  # A longer average is nearer the solution of the LP.

# Demand.
_RELAXATION_TIME_SHARE, _LONGEST_LP_S = 0.35, 30.0
_MOST_AFRESH = 0.85  # Of a round. Polishing mends the one run of periods that a long anneal left short.

# Other work, in millions of moves.
_WORK_PER_NODE, _WORK_PER_LP, _WORK_PER_PRICED_SLOT = 0.01, 0.01, 2e-6


class HybridParams(AnnealParams):
    polish_share: Annotated[float, Tune(0.0, 0.9)] = Field(
        0.5,
        ge=0,
        le=0.95,
        description="Share of the annealing that reheats the best schedule, on short horizons.",
    )
    bound_share: float = Field(
        0.4, ge=0, le=0.95, description="The station bound's share of the work on short horizons, at first."
    )


def search(run: Run, params: HybridParams) -> None:
    grid = run.grid
    if isinstance(grid.valuation, DemandValuation):
        _meet_demand(run, params)
        return
    if not isinstance(grid.valuation, TrafficIndex):
        _dive_on_lp(run)
        return
    run.offer(maxweight_assignment(grid))
    guide = Guide(run, recover=_has_dives(grid))
    run.mark_root()
    if run.should_stop() or not grid.reach:
        return
    if guide.recovery and _rounds_well(run, guide, guide.recovery):
        run.mark_root()
        _dive_on_prices(run, guide, guide.recovery)
        return
    with worker_pool(run) as workers:
        annealer = RollingAnnealer(workers, params, guide)
        annealer.sweep(_first_moves(annealer))
        if not run.should_stop():
            guide.try_lp()
        run.mark_root()
        if _is_short(grid) or _has_station_tree(grid):
            _alternate(workers, params, annealer, guide)
        else:
            _sweep_until_stopped(workers, annealer, guide)


def _first_moves(annealer: RollingAnnealer) -> float:
    least, most = _FIRST_MOVES_PER_PIECE
    return min(max(_FIRST_MOVES, least * annealer.pieces), most * annealer.pieces)


def _is_short(grid: Grid) -> bool:
    return grid.num_checkpoints <= _SHORT_CHECKPOINTS and int(np.count_nonzero(grid.keys)) <= _SHORT_OFFERS


def _has_dives(grid: Grid) -> bool:
    return (
        not _is_short(grid) and grid.contested and not grid.instance.limits and grid.keys.size <= _MOST_CELLS
    )


def _has_station_tree(grid: Grid, without_mip: bool = False) -> bool:
    return (
        (without_mip or grid.num_slots > _TREE_SLOTS)
        and not grid.instance.rules & {"stores", "limits"}
        and _has_few_stretches(grid)
    )


def _has_few_stretches(grid: Grid) -> bool:
    return grid.num_checkpoints <= _TREE_CHECKPOINTS and count_stretches(grid) <= _TREE_STRETCHES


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
        annealer.sweep(math.inf if last else moves)


def _alternate(workers: WorkerPool, params: HybridParams, annealer: RollingAnnealer, guide: Guide) -> None:
    run, grid = workers.run, workers.run.grid
    tree = StationTree(workers, guide.relaxation.best)
    has_tree = params.bound_share > 0 and _has_station_tree(grid, run.certify)

    def anneal(moves: float) -> None:
        guide.improve(_PRICING_STEPS, _PRICING_TIME_SHARE * min(1.0, moves / max(1.0, workers.moves_left())))
        annealer.sweep(min(moves, workers.moves_left()) * (1 - params.polish_share))
        polish(workers, params, moves * params.polish_share)

    bound_odds = has_tree * params.bound_share / (1 - params.bound_share)
    pace = Pace(run, _beside_packing(workers, anneal) | {tree.grow: bound_odds})
    moves, fruitless = 2 * _first_moves(annealer), 0.0
    while not run.should_stop():
        moves, before = min(2 * moves, 2 * _MOST_MOVES_PER_PIECE * annealer.pieces), run.gain
        pace.take_turns(min(moves, max(workers.moves_left(), moves / 8)))
        fruitless = 0.0 if run.gain > before else fruitless + moves
        small = params.bound_share and grid.num_slots <= _MIP_SLOTS and not (run.certify and has_tree)
        if small and fruitless and not run.should_stop() and (not has_tree or _is_ready_for_mip(run)):
            finish_by_mip(run)
            return
        if fruitless > _PATIENCE_MOVES * grid.num_slots**2 and (not has_tree or tree.finished):
            return


def _beside_packing(workers: WorkerPool, anneal: Method) -> dict[Method, float]:
    """The first odds. The pass bound is far off just where transfers are few and large, and packing pays."""
    run, marks = workers.run, parts_of(workers.run.grid).marks
    if marks is None or not run.gain or not _has_packing(run.grid):
        return {anneal: 1.0}
    odds = min(1.0, (1 - run.gain / run.gain_bound) / _PACKING_GAP) ** 2
    return {anneal: 1 - _MOST_PACKING * odds, Packing(workers, marks).advance: _PACKING_ODDS * odds}


def _has_packing(grid: Grid) -> bool:
    return grid.num_slots > _MIP_SLOTS and (_is_short(grid) or _has_few_stretches(grid)) and can_pack(grid)


def _rounds_well(run: Run, guide: Guide, recovery: PrimalRecovery) -> bool:
    """Offer one rounding of the fractional solution, and say whether it came close to the bound."""
    if recovery.descent.count < max(_LEAST_STEPS, _LEAST_STEPS_PER_STATION * run.grid.num_stations):
        return False
    guide.take_first_steps()
    dives = Dives(run, LagrangianParams(repair_sweeps=0), recovery)
    dives.dive(dives.everything, 1)
    return run.gain_bound <= (1 + _WIDEST_GAP) * run.gain


def _dive_on_prices(run: Run, guide: Guide, recovery: PrimalRecovery) -> None:
    """The annealer moves two passes at a time, and can stall among rivals. Tolls settle all clashes."""
    if not run.should_stop():
        guide.improve(_FURTHER_STEPS, _FURTHER_STEPS_TIME_SHARE)
        recovery.work_per_step = _WORK_PER_PRICED_SLOT * run.grid.num_slots
        dives = Dives(run, LagrangianParams(), recovery)
        dives.dive(dives.everything, 1)
        dives.until_stopped()


def _meet_demand(run: Run, params: HybridParams) -> None:
    grid, diver = run.grid, Diver(run, ColumnGeneration(run.grid), DivingParams(), work_per_lp=0.0)
    run.offer(maxweight_assignment(grid))
    run.stats["pass_bound"] = None
    if lp_seconds(grid) > min(run.remaining_s, _LONGEST_LP_S):
        diver.relaxation.descent.advance(
            _FURTHER_STEPS, until(run, diver.relaxation, _RELAXATION_TIME_SHARE / 2)
        )
        diver.relaxation.descent.try_mean()
        run.prove(diver.relaxation.best)
    elif solve_within(run, diver.relaxation, _RELAXATION_TIME_SHARE) and not run.should_stop():
        diver.round_rest()
    run.mark_root()
    with worker_pool(run) as workers:
        if grid.reach and not run.should_stop():
            _anneal_stock(workers, params, Annealing(workers, params))
    finish_by_mip(run)


def _anneal_stock(workers: WorkerPool, params: HybridParams, annealing: Annealing) -> None:
    run, least = workers.run, _FIRST_MOVES_PER_PIECE[0] * annealing.pieces
    moves = min(max(_FIRST_MOVES / 4, least), _FIRST_MOVES_PER_PIECE[1] * annealing.pieces)
    longest, pace = 0.0, None

    def anneal(moves: float) -> None:
        nonlocal longest
        one_anneal = params.moves_per_piece * annealing.pieces * workers.width
        afresh = max(moves * (1 - params.polish_share) / 2, min(_MOST_AFRESH * moves, one_anneal))
        afresh, longest = afresh * (afresh > 2 * longest), max(longest, afresh)  # A shorter one seldom wins.
        if afresh:
            annealing.afresh(afresh)
        annealing.polish(moves - afresh)

    while not run.should_stop():
        gain = run.gain
        (pace.take_turns if pace else anneal)(moves)
        if run.gain == gain and run.grid.num_slots <= _MIP_SLOTS:
            return
        pace = pace or Pace(run, _beside_packing(workers, anneal))
        moves = min((3 if run.stop.gap else 8) * moves, _MOST_MOVES_PER_PIECE * annealing.pieces)
        moves = max(1.0, workers.moves_left()) if 2.5 * moves > workers.moves_left() else moves


def _dive_on_lp(run: Run) -> None:
    diver = Diver(run, ColumnGeneration(run.grid), DivingParams(), _WORK_PER_LP)
    diver.start()
    while not diver.should_stop() and run.grid.num_slots > _MIP_SLOTS:
        diver.dive_nearby()
    finish_by_mip(run)


def _is_ready_for_mip(run: Run) -> bool:
    return run.gain_bound <= (1 + _GAP_FOR_MIP) * run.gain or run.work >= _WORK_BEFORE_MIP


def finish_by_mip(run: Run) -> None:
    """The bound so far caps what a delivery can count for, which makes the MIP's own bounds much tighter."""
    solve_whole(run, flow_model, "highs", work_per_node=_WORK_PER_NODE)


def _warm_up_more(toy: Grid, grid: Grid) -> None:
    is_index, packs = isinstance(grid.valuation, TrafficIndex), parts_of(grid).marks and _has_packing(grid)
    if is_index and _has_dives(grid):
        _warm_up_dives(toy)
    if is_index and _has_station_tree(grid):
        with compiling_beside(load_negotiation, toy) if packs else nullcontext():
            StationBound(toy).warm_up()
    if packs:
        load_negotiation(toy.instance.rules)


@cache
def _warm_up_dives(toy: Grid) -> None:
    dives = Dives(Run(toy, Stop(None, 0.0, None)), LagrangianParams(repair_sweeps=1))
    dives.dive(dives.everything, 2)


SOLVER = Solver(
    "hybrid",
    "The pass bound, annealing over a rolling horizon, and the station bound on short horizons.",
    HybridParams,
    search,
    work_unit="million moves",
    default_time_limit_s=10.0,
    warm_up_work=0.001,
    warm_up_more=_warm_up_more,
    rules=frozenset({*SUPPLY_RULES, "stores", "draw", "served", "plugin_objective"}),
)
