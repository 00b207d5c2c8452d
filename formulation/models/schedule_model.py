"""The traffic index as rows of a model (equations 13 and 14), which every integer model shares."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ...common.arrays import Floats, Ints
from ..supply.grid import Grid, Runs
from .cells import station_labels, time_labels
from .linear import LinearModel, Matrix, ModelBuilder
from .units import Units


class ScheduleModel:
    """Maximises Σ λ_t, given that `columns[i]` flies `runs[i]`.

    `encode` lists the columns that are 1 under an assignment. `fixed` is flown besides, in passes that
    have no columns.
    """

    def __init__(
        self,
        grid: Grid,
        units: Units,
        builder: ModelBuilder,
        columns: Ints,
        runs: Runs,
        encode: Callable[[Ints], Ints],
        fixed: Ints | None = None,
    ) -> None:
        self.grid, self.units, self.builder = grid, units, builder
        self._columns, self._runs, self._encode = columns, runs, encode
        self._fixed = grid.idle() if fixed is None else fixed
        shape = grid.num_checkpoints, len(units.stations)
        size = shape[0] * shape[1]
        deliveries = grid.deliveries(runs)
        counted = (grid.period[deliveries.slot] < shape[0]) & (grid.instance.weights[deliveries.station] > 0)
        place = grid.period[deliveries.slot] * shape[1] + units.positions(deliveries.station)
        keys = Matrix.of(
            builder.num_columns, (np.where(counted, place, -1), columns[deliveries.run], deliveries.keys)
        )
        self._place, self._sender = keys.row, keys.column
        self._keys = units.coefficients(keys.value, keys.row % shape[1])
        arrivals = np.diff(grid.received_keys(self._fixed)[:, units.stations], axis=0, prepend=0.0)
        self._given = units.coefficients(arrivals, np.arange(shape[1]))
        self._given[0] += units.initial

        # The paper has λ ≥ 0, as its stations start at their reserve. Ours may start below it.
        self._index = builder.columns(shape[0], self._index_names, cost=1.0, lower=-np.inf)
        self._stock = builder.columns(size, lambda: self._names("stock"), lower=-np.inf)
        # Equation 13, less the reserve, and as a recurrence, so that a slot enters one row and not many.
        buffer = builder.rows(size, lambda: self._names("buffer"), upper=self._given.ravel(), equal=True)
        builder.put(buffer, self._stock, 1.0)
        builder.put(buffer[shape[1] :], self._stock[: size - shape[1]], -1.0)
        builder.put(buffer[self._place], self._sender, -self._keys)
        # Equation 14.
        demand = builder.rows(size, lambda: self._names("demand"), upper=0.0)
        builder.put(demand.reshape(shape), self._index[:, None], units.weights)
        builder.put(demand, self._stock, -1.0)

    @cached_property
    def linear(self) -> LinearModel:
        return self.builder.build()

    def values(self, assignment: Ints) -> Floats:
        """A complete solution that flies `assignment`, for a warm start."""
        values = np.zeros(self.builder.num_columns)
        values[self._encode(assignment)] = 1.0
        arrivals = np.bincount(self._place, self._keys * values[self._sender], self._given.size)
        stock = np.cumsum(self._given + arrivals.reshape(self._given.shape), axis=0)
        values[self._stock], values[self._index] = stock.ravel(), (stock / self.units.weights).min(axis=1)
        return values

    def assignment(self, values: Floats) -> Ints:
        return self.grid.flying(self._runs.take(values[self._columns] > 0.5), self._fixed)

    def gain_bound(self, model_bound: float) -> float:
        """A back end's bound on a scaled model, as a gain in the objective's units, erring upwards."""
        return self.units.index_unit * self.linear.mip_bound(model_bound)

    def lp_gain_bound(self, duals: Floats) -> float:
        """The same from any duals of the LP. No stock or λ is below 0, or above all the keys together."""
        linear, most = self.linear, 1.001 * (self._keys.sum() + self._given.sum())
        bound = linear.dual_bound(duals, np.maximum(linear.lower, 0.0), np.minimum(linear.upper, most))
        return self.units.index_unit * bound * (1 + 1e-12)

    def objective(self, model_objective: float) -> float:
        return self.grid.num_checkpoints * self.units.origin + self.units.index_unit * model_objective

    def _index_names(self) -> list[str]:
        return [f"index_{time}" for time in time_labels(np.array(self.grid.instance.checkpoints_s))]

    def _names(self, prefix: str) -> list[str]:
        stations, times = station_labels(self.grid), time_labels(np.array(self.grid.instance.checkpoints_s))
        return [f"{prefix}_{stations[n]}_{time}" for time in times for n in self.units.stations]
