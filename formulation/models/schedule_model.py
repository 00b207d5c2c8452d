"""What every integer model shares: the objective and the resources, over columns that fly transfers."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ...common.arrays import Floats, Ints
from ..objectives.valuation import Form
from ..supply.grid import Grid
from ..supply.resources import Usage
from ..supply.slots import Runs
from .linear import LinearModel, Matrix, ModelBuilder


class ScheduleModel:
    """Maximises the objective, given that `columns[i]` flies `runs[i]`.

    `encode` lists the columns that are 1 under an assignment. `fixed` is flown besides, in passes that
    have no columns.
    """

    def __init__(
        self,
        grid: Grid,
        form: Form,
        builder: ModelBuilder,
        columns: Ints,
        runs: Runs,
        encode: Callable[[Ints], Ints],
        fixed: Ints | None = None,
    ) -> None:
        self.grid, self.builder, self._num_binaries = grid, builder, builder.num_columns
        self._columns, self._runs, self._encode, self._fixed = columns, runs, encode, fixed
        self._rows = rows = grid.valuation.rows(builder, form)
        if fixed is not None:
            flown, one = grid.runs(fixed), builder.columns(1, lower=1.0, upper=1.0)
            runs, columns = runs.joined(flown), np.append(columns, np.repeat(one, len(flown.end)))
        slot, station, keys, run = grid.deliveries(runs)
        summed = Matrix.of(
            builder.num_columns,
            (grid.period[slot] * grid.num_stores + grid.instance.store_of[station], columns[run], keys),
        )
        self._keys = rows.coefficients(summed.value, summed.row % grid.num_stores)
        builder.put(rows.balance.ravel()[summed.row], summed.column, -self._keys)

    @cached_property
    def linear(self) -> LinearModel:
        return self.builder.build()

    def start(self, assignment: Ints) -> Floats:
        """The first columns of a solution that flies `assignment`. A back end finds the objective's own."""
        values = np.zeros(self._num_binaries)
        values[self._encode(assignment)] = 1.0
        return values

    def assignment(self, values: Floats) -> Ints:
        return self.grid.flying(self._runs.take(values[self._columns] > 0.5), self._fixed)

    def gain(self, model_objective: float) -> float:
        return self._rows.gain_unit * model_objective + self._rows.origin

    def gain_bound(self, reported: float) -> float:
        """From a back end's bound on the MIP."""
        return self.gain(self.linear.mip_bound(reported))

    def lp_gain_bound(self, duals: Floats) -> float:
        """From any duals of the LP. A column without a limit is some stock, and so at most all the keys."""
        linear, most = self.linear, 1.001 * (self._keys.sum() + np.abs(self.linear.row_upper).sum())
        bound = linear.dual_bound(
            duals, *np.nan_to_num([linear.lower, linear.upper], posinf=most, neginf=-most)
        )
        return self.gain(bound + 1e-12 * abs(bound))


def add_resources(
    builder: ModelBuilder, grid: Grid, columns: Ints, usage: Usage, fixed: Ints | None = None
) -> None:
    """`columns[i]` has the usage of transfer i, within the capacity that `fixed` leaves."""
    resources, (used, row) = grid.resources, np.unique(usage.row, return_inverse=True)
    room = resources.capacity - (0.0 if fixed is None else resources.load(grid.runs(fixed)))
    rows = builder.rows(len(used), lambda: resources.names(used), upper=room[used])
    builder.put(rows[row], columns[usage.run], usage.amount)
