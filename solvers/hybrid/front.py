"""A front that sweeps through the horizon: fixed behind, annealed at the front, and priced ahead."""

import math

import numpy as np

from ..relaxation.column_generation import Relaxation
from .crew import Crew
from .outlook import Outlook
from .params import HybridParams
from .scales import Scales
from .span import Span

_COMMITTED_SHARE = 0.25
_LEAST_SPAN_PERIODS = 4
_REPRICING_ROUNDS = 2
_REPRICING_TIME_SHARE = 0.4
_PATIENCE = 5
"""One re-pricing may take the time allowed for this many, as the early ones are the largest."""


class Front:
    def __init__(self, crew: Crew, params: HybridParams, relaxation: Relaxation) -> None:
        self._crew, self._params = crew, params
        self._root, self._start = Outlook.of(relaxation), relaxation.best.assignment
        self._unused_relaxations = [relaxation]
        self._scales = Scales.of(relaxation.grid, relaxation.best.prices)
        self._stops = stops(self._scales, params.span_pieces)
        self._pieces = [self._scales.pieces[self._scales.passes(t.start, t.stop)].sum() for t in self._stops]
        self.pieces = float(sum(self._pieces))
        """Over all stops of a sweep."""

    def sweep(self, moves: float, *, reprice: bool) -> None:
        """Build a whole schedule in about `moves` moves, or in what is left of the run if that is less."""
        crew, run, scales = self._crew, self._crew.run, self._scales
        outlook, assignment = self._root, self._start
        relaxation = self._solved_relaxation() if reprice and len(self._stops) > 1 else None
        started_s, annealed_s, repricing_s = run.seconds, crew.annealed_s, 0.0
        allowance_s = _REPRICING_TIME_SHARE * run.remaining_s / len(self._stops)
        for k, checkpoints in enumerate(self._stops):
            if run.should_stop():
                break
            passes = scales.passes(checkpoints.start, checkpoints.stop)
            if relaxation and k and repricing_s <= k * allowance_s:
                before_s = run.seconds
                # With passes fixed, the relaxation bounds nothing. Only its prices and its plan are used.
                relaxation.fix(np.arange(passes.start), assignment)
                if self._solve(relaxation, _PATIENCE * allowance_s, _REPRICING_ROUNDS):
                    outlook = Outlook.of(relaxation)
                repricing_s += run.seconds - before_s
            future = None
            if checkpoints.stop < scales.grid.num_checkpoints:
                future = outlook.beyond(scales, checkpoints.stop, scales.grid.pass_start[passes.stop])
            span = Span(scales, assignment, passes, checkpoints, outlook.prices, future)
            overhead_s = (run.seconds - started_s - (crew.annealed_s - annealed_s)) / (k + 1)
            affordable = crew.moves_left(overhead_s * (len(self._stops) - k - 1)) / sum(self._pieces[k:])
            share = span.pieces * min(affordable, moves / self.pieces)
            assignment = crew.anneal(span, self._params, share, 1.0, offer=future is None)
        run.offer(assignment)
        if relaxation:
            relaxation.release(np.arange(scales.grid.num_passes))

    def _solved_relaxation(self) -> Relaxation | None:
        """Each sweep needs its own, as the master drops the columns of passes that stay fixed."""
        if self._unused_relaxations:
            return self._unused_relaxations.pop()
        relaxation = Relaxation(self._scales.grid)
        time_s = _REPRICING_TIME_SHARE * self._crew.run.remaining_s
        return relaxation if self._solve(relaxation, time_s, math.inf) else None

    def _solve(self, relaxation: Relaxation, time_s: float, max_rounds: float) -> bool:
        """False if not even one round fitted in the time."""
        run, rounds = self._crew.run, relaxation.rounds
        deadline_s = run.seconds + time_s
        relaxation.solve(
            lambda: run.should_stop() or run.seconds > deadline_s, tolerance=1e-5, max_rounds=max_rounds
        )
        return relaxation.rounds > rounds


def stops(scales: Scales, span_pieces: float) -> list[range]:
    """The checkpoints of each span. More stations take turns less often, so they need a longer one."""
    periods = scales.grid.num_checkpoints
    wanted = span_pieces * (len(scales.stations) / 10) ** 0.75 * periods / scales.pieces.sum()
    length = max(_LEAST_SPAN_PERIODS, round(wanted))
    step = max(1, round(_COMMITTED_SHARE * length))
    spans = (range(t, min(periods, t + length)) for t in range(0, max(1, periods - length + step), step))
    return [span for span in spans if scales.passes(span.start, span.stop)]
