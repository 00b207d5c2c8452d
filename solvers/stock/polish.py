"""Annealing on behalf of a run: all passes afresh, or a stretch of its best schedule at a time."""

import numpy as np

from ..core.run import Run
from ..core.workers import LEAST_MOVES, WorkerPool, worker_pool
from ..passes.clashes import legalised
from ..passes.transfers import arrivals
from ..search.params import AnnealParams
from ..search.worth import pieces_of
from .aims import Aim
from .anneal import Annealed, StockAnnealer

# Each reheating draws from these ranges: cooler ones refine, and warmer ones escape.
_HEAT = (0.45, 0.9)
_PIECES = (300, 1200)
_SPARE_PRICE = 1e-3  # Of the first prices. An LP may price nothing at all.


class Annealing:
    def __init__(self, workers: WorkerPool, params: AnnealParams) -> None:
        run, grid = workers.run, workers.run.grid
        self._workers, self._params, self._aim, self._pieces = workers, params, Aim(grid), pieces_of(grid)
        prices = _SPARE_PRICE * grid.valuation.first_prices() + (0.0 if run.prices is None else run.prices)
        self._annealer = StockAnnealer(grid, self._aim, self._aim.counted(prices), params)
        self.pieces = float(self._pieces.sum())

    def afresh(self, moves: float) -> None:
        """Share `moves` among independent anneals, and offer the best."""
        found = self._attempts([self._annealer.passes] * self._workers.width, moves, 1.0)
        self._workers.run.offer(max(found, key=lambda annealed: annealed.value).assignment)

    def polish(self, moves: float) -> None:
        """Each thread reheats a stretch of its own. Those are drawn by what their keys are worth."""
        run, grid, count = self._workers.run, self._workers.run.grid, len(self._annealer.passes)
        worth = self._annealer.worth.passes[:count] + 1e-300
        while moves >= 1 and not run.should_stop():
            length = min(count, int(np.ceil(np.exp(run.rng.uniform(*np.log(_PIECES))) / self._pieces.mean())))
            middles = run.rng.choice(count, self._workers.width, p=worth / worth.sum())
            if self._aim.seeks_draw:
                middles[-1] = self._binding_pass(middles[-1])
            stretches = [
                range(first, first + length) for first in np.clip(middles - length // 2, 0, count - length)
            ]
            batch = min(moves, self._params.moves_per_piece * self._pieces.mean() * length * len(stretches))
            found = self._attempts(stretches, batch, run.rng.uniform(*_HEAT))
            for passes, annealed in zip(stretches, found, strict=True):
                slots, joined = slice(*grid.pass_start[[passes.start, passes.stop]]), run.assignment
                assert joined is not None
                joined[slots] = annealed.assignment[slots]
                if annealed.value > run.gain:
                    run.offer(annealed.assignment)
                run.offer(legalised(grid, joined))
            moves -= batch

    def _binding_pass(self, otherwise: int) -> int:
        """One in the run of periods that limits the best schedule, which the prices may not have foreseen."""
        run, grid = self._workers.run, self._workers.run.grid
        assert run.assignment is not None
        draw, first, end = self._aim.stores.draws(self._aim.counted(arrivals(grid, run.assignment)))
        periods, n = grid.period[grid.pass_start[:-1]], draw.argmin()
        offers = self._annealer.worth.links[
            :, grid.instance.store_of == np.flatnonzero(grid.valuation.counted)[n]
        ]
        chance = offers.sum(axis=1) * (periods >= first[n]) * (periods < end[n])
        return int(run.rng.choice(len(chance), p=chance / chance.sum())) if chance.any() else otherwise

    def _attempts(self, stretches: list[range], moves: float, heat: float) -> list[Annealed]:
        workers, start = self._workers, self._workers.run.assignment
        moves = max(min(moves, workers.moves_left()), LEAST_MOVES)

        def attempt(task: tuple[range, int]) -> Annealed:
            assert start is not None
            return self._annealer.attempt(start, task[0], moves / len(stretches), heat, task[1], workers.halt)

        seeds = workers.run.rng.integers(2**63, size=len(stretches)).tolist()
        return workers.timed(attempt, zip(stretches, seeds, strict=True), moves)


def polish_alone(run: Run, moves: float) -> None:
    if run.grid.reach:
        with worker_pool(run) as workers:
            Annealing(workers, AnnealParams()).polish(moves)
