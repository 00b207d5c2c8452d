"""The units in which a model states the traffic index and the keys.

Weights, stocks and keys a slot each span orders of magnitude, while back ends work to absolute
tolerances. So a solver's model counts the index from that of the empty schedule, in a unit that fits the
instance, and counts each station's keys by the index that they buy.
"""

from dataclasses import dataclass

import numpy as np

from ...common.arrays import Floats, Ints
from ..supply.grid import Grid
from .linear import LEAST_COEFFICIENT, WIDEST_RANGE

_UNITS_A_PERIOD = 100.0
_SMALLEST = 1e-7  # Back ends drop coefficients near 1e-9.
_LARGEST = 1e9


@dataclass(frozen=True, eq=False)
class Units:
    """λ = origin + index_unit · (the model's λ). Arrays cover only `stations`, those of positive weight."""

    stations: Ints
    origin: float
    index_unit: float
    key_units: Floats
    weights: Floats
    initial: Floats
    """Usable stock at the start, less what the origin takes."""
    smallest: float
    largest: Floats

    @classmethod
    def natural(cls, grid: Grid) -> "Units":
        """Keys and the index as they are, for a model that people read."""
        stations = np.flatnonzero(grid.instance.weights > 0)
        ones, initial = np.ones(len(stations)), grid.instance.usable_initial_keys[stations]
        return cls(stations, 0.0, 1.0, ones, grid.instance.weights[stations], initial, 0.0, ones * np.inf)

    @classmethod
    def scaled(cls, grid: Grid, *, integer: bool = False, gain_bound: float = np.inf) -> "Units":
        """For a back end. In an `integer` model, no delivery counts for more than its station can use.

        That is less if a `gain_bound` is proven, as no λ_t rises by more than they all do together.
        """
        instance = grid.instance
        stations = np.flatnonzero(instance.weights > 0)
        weights = instance.weights[stations]
        origin, reach = instance.initial_index, min(grid.reach, 1.001 * gain_bound)
        unit = reach / (_UNITS_A_PERIOD * grid.num_checkpoints) if reach > 0 else 1.0
        initial = np.minimum(grid.lead_keys[stations] / weights / unit, _LARGEST)
        ones = np.ones(len(stations))
        if not integer:
            return cls(stations, origin, unit, weights * unit, ones, initial, _SMALLEST, ones * _LARGEST)
        initial = np.minimum(initial, 2 * reach / unit)
        largest = np.maximum(reach / unit - initial, 1.0)
        smallest = max(LEAST_COEFFICIENT, 1.001 * largest.max() / WIDEST_RANGE)
        return cls(stations, origin, unit, weights * unit, ones, initial, smallest, largest)

    def coefficients(self, keys: Floats, position: Ints) -> Floats:
        """Keys for `stations[position]`. Tiny ones are rounded up, which can only raise a bound."""
        scaled = np.clip(keys / self.key_units[position], self.smallest, self.largest[position])
        return np.where(keys > 0, scaled, 0.0)

    def positions(self, stations: Ints) -> Ints:
        """Where stations of positive weight stand in `stations`."""
        return np.searchsorted(self.stations, stations)
