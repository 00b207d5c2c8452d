"""What the rest of the package needs from an orbit."""

from typing import Protocol

from ...common.arrays import Floats, Ints


class Orbit(Protocol):
    @property
    def label(self) -> str:
        """A sentence for reports."""

    @property
    def jumps_s(self) -> Ints:
        """The times, in order, at which the position may jump as new elements or a new segment take over."""

    def position_km(self, times_s: Ints) -> Floats:
        """x, y and z in the TEME frame, a column for each of the ascending times."""
