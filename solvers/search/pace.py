"""Sharing the work between the annealer and the station bound, by how fast each closes the gap."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from ..core.run import Run

_MEMORY = 0.25  # Turns grow threefold, so this forgets all but the last two or three.
_MOST_TILT = 6.0  # Gains come in bursts, so neither kind of work is ever given up.


class Pace:
    """How much of the gap one kind of work has closed lately, and how much work that took."""

    def __init__(self) -> None:
        self._closed, self._work = 0.0, 0.0

    @contextmanager
    def measuring(self, run: Run) -> Iterator[None]:
        assert run.bound is not None
        gap, work = run.bound - run.objective, run.work
        yield
        if run.work > work:
            self._closed = _MEMORY * self._closed + max(0.0, gap - (run.bound - run.objective))
            self._work = _MEMORY * self._work + run.work - work

    def tilt(self, other: "Pace") -> float:
        """The factor on this work's odds: the root of how many times faster than `other` it has been."""
        own, others = self._closed * other._work, other._closed * self._work
        if not others:
            return _MOST_TILT if own else 1.0
        return min(max(math.sqrt(own / others), 1 / _MOST_TILT), _MOST_TILT)
