"""Annealing on behalf of a run: afresh, or by reheating its best schedule."""

from functools import partial

import numpy as np

from ...common.arrays import Floats
from ..core.run import Run
from ..core.workers import WorkerPool, worker_pool
from ..search.worth import pieces_of
from .aims import Aim
from .anneal import Cooling, StockAnnealer

_HEAT = (0.45, 0.9)  # Each reheating draws from this range: cooler ones refine, and warmer ones escape.
_MOVES_PER_PIECE = 1000
_SPARE_PRICE = 1e-3  # Of the first prices. An LP may price nothing at all.


def anneal(workers: WorkerPool, cooling: Cooling, moves: float, heat: float = 1.0) -> Floats:
    """Share `moves` among independent anneals, and offer the best. Returns the key values that it ends at."""
    run, aim = workers.run, Aim(workers.run.grid)
    prices = _SPARE_PRICE * aim.valuation.first_prices() + (0.0 if run.prices is None else run.prices)
    annealer, moves = (
        StockAnnealer(run.grid, aim, aim.counted(prices)),
        max(min(moves, workers.moves_left()), 1000),
    )
    assert run.assignment is not None
    attempt = partial(annealer.attempt, run.assignment, cooling, moves / workers.width, heat, workers.halt)
    found = workers.timed(attempt, run.rng.integers(2**63, size=workers.width), moves)
    best = max(found, key=lambda annealed: annealed.value)
    run.offer(best.assignment)
    return aim.key_values(np.mean([annealed.prices for annealed in found], axis=0))[:-1]


def polish_alone(run: Run, moves: float) -> None:
    grid = run.grid
    with worker_pool(run) as workers:
        while moves >= 1 and grid.reach and not run.should_stop():
            batch = min(moves, _MOVES_PER_PIECE * pieces_of(grid).sum() * workers.width)
            anneal(workers, Cooling(), batch, run.rng.uniform(*_HEAT))
            moves -= batch
