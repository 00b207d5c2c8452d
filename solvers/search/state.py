"""A schedule that can be changed by many small moves, under every rule and any objective."""

import numpy as np
from numpy.typing import ArrayLike

from ...common.arrays import Floats, Ints
from ...common.compiled import compiled
from ...common.errors import InputError
from ...formulation.supply.grid import Grid
from ...formulation.supply.links import Links
from ..core.run import Run, checked_assignment
from ..passes.transfers import arrivals, keys_by
from .giving_up import give_up
from .segments import NO_PASS, Segments, copy_pass, fit, overwrite, segments_of, write_assignment

_BATCH_ENTRIES = 500_000  # Keeps the temporary arrays small.
_CLIMBING_BATCH = 16


class SearchState:
    """A valid schedule, in which each transfer has grown into the idle time around it.

    A *move* is three numbers: a station, and the first and end slot of a span that it is to get. The span is
    cut at the end of its pass. Neighbours give way by a switch, and each station then makes the best transfer
    that its time allows. A station that another satellite serves meanwhile gets only the free part.
    Transfers of the pass are cut or dropped until the limits hold.
    """

    def __init__(self, grid: Grid, assignment: ArrayLike) -> None:
        assignment, passes = checked_assignment(grid, assignment), range(grid.num_passes)
        grid.evaluate(assignment)
        self._grid, stations = grid, np.ones(grid.num_stations, bool)
        self._segments = segments_of(grid.links, assignment, passes, passes, stations)
        self._draft, self._deliveries = self._segments.copy(), arrivals(grid, self.assignment)

    @property
    def assignment(self) -> Ints:
        assignment = self._grid.idle()
        write_assignment(self._grid.links, self._segments, 0, self._grid.num_passes, assignment)
        return assignment

    @property
    def deliveries(self) -> Floats:
        """Periods × stores: the keys that arrive."""
        return self._deliveries[:-1].copy()

    @property
    def objective(self) -> float:
        """Kept up move by move, so its last places may drift from the evaluator's."""
        return self._grid.valuation.base + float(self._grid.valuation.gains(self._deliveries[None])[0])

    def gains(self, moves: ArrayLike, softness: float = 0.0, prices: Floats | None = None) -> Floats:
        """What each of `moves`, a row each, would add alone. Ask for many at once, as a call costs more.

        With a `softness`, the index is replaced by a soft minimum of that width, in which stations count by
        their `prices`. A move then also gains if it helps a station that is nearly the worst off.
        """
        moves, valuation, gains = self._checked(moves), self._grid.valuation, [np.zeros(0)]
        size = 1 + _BATCH_ENTRIES // self._deliveries.size
        for first in range(0, len(moves), size):
            batch = moves[first : first + size]
            deliveries = np.repeat(self._deliveries[None], len(batch) + 1, axis=0)
            _change(self._grid.links, self._segments, self._draft, batch, deliveries, False)
            totals = valuation.gains(np.maximum(deliveries, 0.0), softness, prices)
            gains.append(totals[:-1] - totals[-1])
        return np.concatenate(gains)

    def changes(self, moves: ArrayLike) -> Floats:
        """Moves × periods × stores: what each move alone would do to `deliveries`, to judge in any way."""
        moves = self._checked(moves)
        changes = np.zeros((len(moves), *self._deliveries.shape))
        _change(self._grid.links, self._segments, self._draft, moves, changes, False)
        return changes[:, :-1]

    def apply(self, move: ArrayLike) -> None:
        moves = self._checked(np.asarray(move)[None])
        _change(self._grid.links, self._segments, self._draft, moves, self._deliveries[None], True)
        np.maximum(self._deliveries, 0.0, out=self._deliveries)

    def _checked(self, moves: ArrayLike) -> Ints:
        """With the pass of each as a fourth column."""
        grid, moves = self._grid, np.asarray(moves)
        if moves.ndim != 2 or moves.shape[1] != 3 or moves.dtype.kind not in "iu":
            raise InputError("a move is three whole numbers: a station, and its first and end slot")
        station, first, end = moves.T
        valid = (station >= 0) & (station < grid.num_stations) & (first >= 0) & (first < grid.num_slots)
        if not (valid := valid & (first < end)).all():
            limits = f"{grid.num_stations} stations and {grid.num_slots} slots"
            raise InputError(f"the move {moves[valid.argmin()].tolist()} is empty, or outside the {limits}")
        return np.column_stack([moves.astype(np.int64), grid.pass_of_slot[first]])


def climb(run: Run, assignment: Ints, passes: Ints, moves: float) -> None:
    """Try about so many random moves in `passes`, take those that lose nothing, and offer the result."""
    grid, rng, state = run.grid, run.rng, SearchState(run.grid, assignment)
    slots = np.flatnonzero(np.isin(grid.pass_of_slot, passes))
    slot, station = np.nonzero(grid.keys[slots])
    while len(slot) and moves > 0 and not run.should_stop():
        cell, length = rng.integers(len(slot), size=_CLIMBING_BATCH), rng.geometric(0.25, _CLIMBING_BATCH)
        batch = np.column_stack([station[cell], slots[slot[cell]], slots[slot[cell]] + length])
        gains, moves = state.gains(batch), moves - len(batch)
        if gains.max() >= 0:
            state.apply(batch[gains.argmax()])
    if state.objective > run.objective or run.assignment is None:
        run.offer(state.assignment)


@compiled
def _change(
    links: Links, current: Segments, draft: Segments, moves: Ints, deliveries: Floats, keep: bool
) -> None:
    rng = np.zeros(1, np.uint64)
    for m in range(len(moves)):
        n, first, p = moves[m, 0], moves[m, 1], moves[m, 3]
        end = min(moves[m, 2], links.pass_start[p + 1]) + links.switch_slots
        overwrite(current, draft, p, links.switch_slots, first, end, end, n, n)
        fit(links, current, draft, p, NO_PASS, NO_PASS, links.num_rows > 0)
        rng[0] = first  # So that a move does what `gains` said.
        if not give_up(links.limits, links, current, draft, p, NO_PASS, p, p + 1, rng)[1]:
            continue
        for sign in (-1.0, 1.0):
            segments = current if sign < 0 else draft
            for item in segments.items[segments.origin[p] : segments.last[p]]:
                earlier = 0.0
                for t in range(links.period[item.first], links.period[item.end - 1] + 1 if item.keys else 0):
                    keys = keys_by(links, p, item.station, item.first, item.end, item.keys, t)
                    deliveries[m, t, links.store[item.station]] += sign * (keys - earlier)
                    earlier = keys
        if keep:
            copy_pass(draft, current, p)
