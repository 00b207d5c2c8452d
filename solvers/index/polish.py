"""Improving a whole schedule: reheat a part of it, with the rest held and counted exactly."""

import numpy as np

from ..core.run import Run
from ..core.workers import WorkerPool, worker_pool
from ..passes.transfers import arrivals
from ..search.params import AnnealParams
from .scales import Scales, index_of
from .span import Span

# Each reheating draws from these ranges: cooler ones refine, and warmer ones escape.
_HEAT = (0.45, 0.9)
_PIECES = (120, 1500)


def polish_alone(run: Run, moves: float) -> None:
    with worker_pool(run) as workers:
        polish(workers, AnnealParams(), moves)


def polish(workers: WorkerPool, params: AnnealParams, moves: float) -> None:
    """Spend `moves`, or what is left of the run, on its best schedule."""
    run, grid = workers.run, workers.run.grid
    prices = index_of(grid).normalised(np.ones(grid.offered_keys.shape)) if run.prices is None else run.prices
    scales = Scales.of(grid, prices)
    counted = len(scales.passes(0, grid.num_checkpoints))
    while moves >= 1 and counted and run.assignment is not None and not run.should_stop():
        length = int(np.ceil(np.exp(run.rng.uniform(*np.log(_PIECES))) / scales.pieces.mean()))
        # Drawing past either end gives the first and last passes their fair turn.
        first = max(0, min(int(run.rng.integers(1 - length, counted)), counted - length))
        passes = range(first, min(counted, first + length))
        checkpoints = range(scales.pass_period[first], grid.num_checkpoints)
        others = arrivals(grid, run.assignment, 0, passes.start) + arrivals(grid, run.assignment, passes.stop)
        span = Span(scales, run.assignment.copy(), others, passes, checkpoints, prices)
        batch = min(moves, workers.moves_left(), params.moves_per_piece * span.pieces * workers.width)
        span.anneal(workers, params, batch, run.rng.uniform(*_HEAT), offer=True)
        moves -= batch
