"""Sharing the work between methods, by how fast each has lately closed the gap."""

from collections.abc import Callable

import numpy as np

from ..core.run import Run

_MEMORY = 0.4  # Turns grow, so this forgets all but the last two or three.
_MOST_TILT = 6.0  # Gains come in bursts, so no method is ever given up.

Method = Callable[[float], None]
"""It spends about so many moves on a run."""


class Pace:
    def __init__(self, run: Run, odds: dict[Method, float]) -> None:
        """`odds` share out the work until the methods have shown more."""
        self._run, self._methods, self._odds = run, list(odds), np.array(list(odds.values()))
        self._closed, self._work = np.zeros((2, len(odds)))

    def take_turns(self, moves: float) -> None:
        """A method's odds shrink by the root of its speed beside the fastest, once it has had a turn."""
        run, speed = self._run, self._closed / np.maximum(self._work, 1e-300)
        tilts = np.sqrt(speed / speed.max()).clip(1 / _MOST_TILT) if speed.any() else 1.0
        shares = self._odds * np.where(self._work > 0, tilts, 1.0)
        gap_before = run.gain_bound - run.gain
        for k in np.flatnonzero(shares).tolist():
            gap, work = run.gain_bound - run.gain, run.work
            if not run.should_stop():
                self._methods[k](moves * shares[k] / shares.sum())
            if run.work > work:
                self._closed[k] = _MEMORY * self._closed[k] + max(0.0, gap - (run.gain_bound - run.gain))
                self._work[k] = _MEMORY * self._work[k] + run.work - work
        if run.gain_bound - run.gain >= gap_before:  # The leader has stalled too, so all start level again.
            self._closed[:] = 0.0
