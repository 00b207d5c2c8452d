"""A rolling horizon: one span is annealed, with the passes before it fixed and those after it priced."""

import math

import numpy as np

from ..core.workers import WorkerPool
from ..passes.transfers import arrivals
from ..relax.column_generation import ColumnGeneration
from ..search.params import AnnealParams
from .guide import Guide
from .scales import Scales
from .span import Span
from .terminal_value import RelaxedSolution

_LEAST_SPAN_PERIODS = 4  # So that a quarter of a span is a whole period.
_MOVES_PER_VISIT = 5
"""The end of a span leans on the terminal value, so spans overlap, and a piece is annealed up to four times.
They overlap less if that would leave each visit fewer moves than this for each piece and station."""
_HURRIED_MOVES, _AMPLE_MOVES = 20, 100
"""For each piece and station. With fewer than ample, new prices gain less than their time in moves."""
_REPRICING_ROUNDS = 2  # The master is warm, and annealing needs no exact prices.
_REPRICING_TIME_SHARE = 0.4  # At most: the greater part goes to annealing.
_PATIENCE = 5
"""One re-pricing may take the time allowed for this many, as the early ones are the largest."""


class RollingAnnealer:
    def __init__(self, workers: WorkerPool, params: AnnealParams, guide: Guide) -> None:
        self._workers, self._params, self._guide = workers, params, guide
        self._unused_relaxations = [guide.relaxation]
        self._scales = Scales.of(workers.run.grid, guide.relaxation.best.prices)
        self.pieces = float(self._scales.pieces.sum())

    def sweep(self, moves: float) -> None:
        """Build a whole schedule in about `moves` moves, or in what is left of the run if that is less."""
        workers, run, scales = self._workers, self._workers.run, self._scales
        each = min(moves, workers.moves_left()) / (len(scales.stores) * self.pieces)
        params, visits = (
            _hurried(self._params, each, len(scales.stores)),
            np.clip(each / _MOVES_PER_VISIT, 4 / 3, 4),
        )
        spans = rolling_spans(scales, params.span_pieces, 1 / visits)
        parts = [scales.passes(span.start, span.stop) for span in spans]
        pieces = np.array([scales.pieces[part.start : part.stop].sum() for part in parts])
        assert run.assignment is not None
        relaxed, assignment = self._guide.solution, run.assignment.copy()
        reprice = each >= _AMPLE_MOVES and self._guide.exact and len(spans) > 1
        relaxation = self._solved_relaxation() if reprice else None
        committed, committed_keys = 0, arrivals(scales.grid, assignment, 0, 0)
        started_s, annealed_s, repricing_s = run.seconds, workers.annealed_s, 0.0
        allowance_s = _REPRICING_TIME_SHARE * run.remaining_s / len(spans)
        for k, (checkpoints, passes) in enumerate(zip(spans, parts, strict=True)):
            if run.should_stop():
                break
            if relaxation and k and repricing_s <= k * allowance_s:
                before_s = run.seconds
                # With passes fixed, the relaxation bounds nothing. Only its prices and its plan are used.
                relaxation.fix(np.arange(passes.start), assignment)
                if self._solve(relaxation, _PATIENCE * allowance_s, _REPRICING_ROUNDS):
                    relaxed = RelaxedSolution.of(relaxation)
                repricing_s += run.seconds - before_s
            terminal = None
            if checkpoints.stop < scales.grid.num_checkpoints:
                terminal = relaxed.terminal_value(scales, checkpoints.stop)
            committed_keys += arrivals(scales.grid, assignment, committed, passes.start)
            committed = passes.start
            span = Span(scales, assignment, committed_keys, passes, checkpoints, relaxed.prices, terminal)
            overhead_s = (run.seconds - started_s - (workers.annealed_s - annealed_s)) / (k + 1)
            affordable = workers.moves_left(overhead_s * (len(spans) - k - 1)) / pieces[k:].sum()
            share = span.pieces * min(affordable, moves / pieces.sum())
            span.anneal(workers, params, share, 1.0, offer=terminal is None)
        run.offer(assignment)
        if relaxation:
            relaxation.release(np.arange(scales.grid.num_passes))

    def _solved_relaxation(self) -> ColumnGeneration | None:
        """Each sweep needs its own, as the master drops the columns of passes that stay fixed."""
        if self._unused_relaxations:
            return self._unused_relaxations.pop()
        relaxation = ColumnGeneration(self._scales.grid)
        time_s = _REPRICING_TIME_SHARE * self._workers.run.remaining_s
        return relaxation if self._solve(relaxation, time_s, math.inf) else None

    def _solve(self, relaxation: ColumnGeneration, time_s: float, max_rounds: float) -> bool:
        """False if not even one round fitted in the time."""
        run, rounds = self._workers.run, relaxation.rounds
        deadline_s = run.seconds + time_s
        relaxation.solve(
            lambda: run.should_stop() or run.seconds > deadline_s, tolerance=1e-5, max_rounds=max_rounds
        )
        return relaxation.rounds > rounds


def _hurried(params: AnnealParams, moves: float, stores: int) -> AnnealParams:
    """With few moves for each piece and station, a narrower cooling does better, and a shorter span."""
    haste = float(np.interp(math.log1p(moves), np.log([_HURRIED_MOVES, _AMPLE_MOVES]), [1, 0]))
    factors = {"span_pieces": min(1.0, 10 / stores) ** 0.25, "first_temperature": 0.5, "last_softness": 3.0}
    return params.model_copy(
        update={name: getattr(params, name) * own**haste for name, own in factors.items()}
    )


def rolling_spans(scales: Scales, span_pieces: float, committed_share: float) -> list[range]:
    """The checkpoints of each span. More stations take turns less often, so they need a longer one."""
    periods = scales.grid.num_checkpoints
    wanted = span_pieces * (len(scales.stores) / 10) ** 0.75 * periods / scales.pieces.sum()
    length = max(_LEAST_SPAN_PERIODS, round(wanted))
    step = max(1, round(committed_share * length))
    spans = (range(t, min(periods, t + length)) for t in range(0, max(1, periods - length + step), step))
    return [span for span in spans if scales.passes(span.start, span.stop)]
