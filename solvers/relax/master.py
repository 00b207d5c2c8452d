"""The master LP of column generation: a mixture of transfer sequences for each pass.

The objective brings a row for each period and store, whose dual is the value of a key. So a sequence
touches only the rows of its own period. A row for each pass lets its mixture sum to at most 1. The dual of a
resource's row is its toll. Those of the stations are many, so each enters once a solution exceeds it.
"""

import numpy as np

from ...common.arrays import Bools, Floats, Ints, ranges
from ...formulation.models.linear import Entries, Matrix, ModelBuilder
from ...formulation.objectives.valuation import MASTER
from ...formulation.supply.grid import Grid
from ...formulation.supply.slots import IDLE, Runs
from ..backends import load_backend
from ..backends.interface import BackendName, ShouldStop
from ..passes.paths import NOTHING
from .subproblem import Fractional, Subproblem

_TOLERANCE = 1e-7


class _Rows:
    """The rows that tie the passes together, and their duals."""

    def __init__(self, grid: Grid, backend: BackendName = "highs") -> None:
        self.grid, builder = grid, ModelBuilder()
        self._rows = grid.valuation.rows(builder, MASTER)
        self._pass_rows = builder.rows(grid.num_passes, upper=1.0)
        self._limit_rows = builder.rows(len(grid.limits.capacity), upper=grid.limits.capacity)
        model = builder.build()
        self._lp, self._first_limits, self._limits = (
            load_backend(backend).Lp(model),
            model.row_upper,
            model.row_upper,
        )
        self._first_column, self._num_rows = builder.num_columns, builder.num_rows
        self._resource_row = np.full(len(grid.resources), -1)
        """The LP's row for each resource, if it has entered."""
        self._resource_row[grid.resources.limit_rows] = self._limit_rows
        self._duals = np.zeros(builder.num_rows + 1)  # The last entry serves row −1.
        self.mixture = np.zeros(0)
        """The value of each generated column in the last solution."""
        self.gain = 0.0

    @property
    def prices(self) -> Floats:
        return self._rows.prices(self._duals)

    @property
    def tolls(self) -> Floats:
        return np.asarray(self._duals[self._resource_row] * self._rows.gain_unit)

    def follow(self, subproblem: Subproblem) -> None:
        """Take over the fixed passes: their keys are given, and their mixtures sum to 0."""
        rows, limits, counted = self._rows, self._first_limits.copy(), self._rows.balance >= 0
        keys = rows.coefficients(subproblem.fixed_keys, np.arange(self.grid.num_stores))
        limits[rows.balance[counted]] += keys[counted]
        limits[self._pass_rows] = subproblem.free
        limits[self._limit_rows] = np.maximum(limits[self._limit_rows] - subproblem.fixed_use, 0.0)
        if len(changed := np.flatnonzero(np.abs(limits - self._limits) > 1e-10)):
            self._lp.set_limits(changed, limits[changed])
            self._limits = limits

    def solve(self, should_stop: ShouldStop) -> bool:
        solution = self._lp.solve(should_stop)
        if solution is None:
            return False
        self.mixture, self._duals = (
            np.maximum(solution.values[self._first_column :], 0.0),
            np.append(solution.duals, 0.0),
        )
        self.gain = self._rows.gain_unit * solution.objective + self._rows.origin
        return True

    def _improving(self, runs: Runs) -> Bools:
        """The passes in which `runs` have a positive reduced cost."""
        passes, values = self.grid.pass_of_slot[runs.first], -self._duals[self._pass_rows]
        for rows, owners, entries in self._entries(runs, passes):
            values -= np.bincount(owners, entries * self._duals[rows], len(values))
        return np.asarray(values > _TOLERANCE)

    def _entries(self, runs: Runs, columns: Ints) -> list[tuple[Ints, Ints, Floats]]:
        """In the rows of the objective and of the resources, for the columns that fly `runs`."""
        (slots, stations, keys, run), usage = self.grid.deliveries(runs), self.grid.resources.usage(runs)
        stores = self.grid.instance.store_of[stations]
        balance, keys = (
            self._rows.balance[self.grid.period[slots], stores],
            self._rows.coefficients(keys, stores),
        )
        return [
            (balance, columns[run], -keys),
            (self._resource_row[usage.row], columns[usage.run], usage.amount),
        ]

    def _new_rows(self, transposed: Matrix, limits: Floats) -> Ints:
        self._lp.add_rows(transposed, limits)
        self._num_rows += transposed.num_columns
        return np.arange(self._num_rows - transposed.num_columns, self._num_rows)


class Master(_Rows):
    """A column is a whole sequence. `runs` lists the transfers of them all, and `_column` whose each is."""

    def __init__(self, grid: Grid, backend: BackendName = "highs") -> None:
        super().__init__(grid, backend)
        self.runs = grid.runs(grid.idle())
        self._column = self._fingerprints = self._ages = np.zeros(0, np.int64)
        self._origins = np.zeros(0, np.int64)
        """The slot from which each column occupies the satellite."""
        self._forbidden, self._restriction = np.zeros(0, dtype=bool), NOTHING
        # A column is known by a random hash. A clash could cost a column, never a valid bound.
        self._salt = np.random.default_rng(0).integers(-(2**63), 2**63, (3, grid.num_slots))

    @property
    def run_shares(self) -> Floats:
        return self.mixture[self._column]

    def add(self, assignment: Ints, passes: Bools | None = None) -> int:
        """Add the sequences of `assignment` in `passes`, by default those that improve. Returns how many."""
        grid, runs = self.grid, self.grid.runs(assignment)
        passes = self._improving(runs) if passes is None else passes
        runs = runs.take(passes[grid.pass_of_slot[runs.first]] & grid.counted[runs.station])
        opens, origins = self._split_into_columns(runs)
        hashes = (self._salt[0, runs.first] ^ self._salt[1, runs.end - 1]) * (runs.station + 1)
        fingerprints = np.add.reduceat(hashes, np.flatnonzero(opens)) + self._salt[2, origins]
        new = ~np.isin(fingerprints, self._fingerprints, assume_unique=True)
        count = int(new.sum())
        if count:
            kept = new[np.cumsum(opens) - 1]
            runs, opens = runs.take(kept), opens[kept]
            columns = np.cumsum(opens) - 1
            entries = self._links(origins[new], runs.end[np.roll(opens, -1)] - 1)
            self._lp.add_columns(Matrix.of(count, *entries, *self._entries(runs, columns)))
            self.runs = self.runs.joined(runs)
            self._column = np.concatenate([self._column, columns + len(self.mixture)])
            self._fingerprints = np.concatenate([self._fingerprints, fingerprints[new]])
            self._origins = np.concatenate([self._origins, origins[new]])
            self._ages = np.append(self._ages, np.zeros(count, np.int64))
            self._forbidden = np.append(self._forbidden, np.zeros(count, bool))
            self.mixture = np.append(self.mixture, np.zeros(count))
        return count

    def follow(self, subproblem: Subproblem) -> None:
        """Also holds at 0 the columns that use anything forbidden, and frees the others."""
        super().follow(subproblem)
        if subproblem.forbidden is self._restriction:
            return
        runs, now = self.runs, np.zeros_like(self._forbidden)
        cells, transfers = self._restriction = subproblem.forbidden
        if cells.size:
            slots, run = ranges(runs.first, runs.end)
            now[self._column[run[cells[slots, runs.station[run]]]]] = True
        if transfers.size:
            now[self._column[transfers[runs.entry]]] = True
        changed = np.flatnonzero(now != self._forbidden)
        self._lp.set_upper(self._first_column + changed, np.where(now[changed], 0.0, np.inf))
        self._forbidden = now

    def solve(self, should_stop: ShouldStop) -> bool:
        while (solved := super().solve(should_stop)) and self._add_violated_rows():
            pass
        self._ages = np.where(self.mixture > 0, 0, self._ages + 1)
        return solved

    def fractional(self) -> Fractional:
        """The last solution, in the free passes."""
        used = self.run_shares > 0
        return Fractional.of(self.grid, self.runs.take(used), self.run_shares[used])

    def sequences(self, p: int) -> list[tuple[float, Ints]]:
        """The mixture of pass p, largest share first. Each sequence covers the slots of that pass only."""
        found = [(float(self.mixture[j]), self._sequence(p, [j])) for j in self._columns_in_use(p)]
        return sorted(found, key=lambda entry: -entry[0])

    def clean(self, max_age: int) -> None:
        """Drop columns that have gone unused for more than `max_age` solves."""
        kept = self._ages <= max_age
        if kept.sum() < 0.8 * len(kept):  # Deleting costs a fresh factorisation.
            self._lp.delete_columns(self._first_column + np.flatnonzero(~kept))
            self.runs = self.runs.take(kept[self._column])
            self._column = (np.cumsum(kept) - 1)[self._column[kept[self._column]]]
            self._fingerprints, self._ages = self._fingerprints[kept], self._ages[kept]
            self._origins, self._forbidden = self._origins[kept], self._forbidden[kept]
            self.mixture = self.mixture[kept]

    def _add_violated_rows(self) -> bool:
        resources = self.grid.resources
        if not len(resources):
            return False
        excess = resources.load(self.runs, self.run_shares) - resources.capacity
        violated = np.flatnonzero((excess > _TOLERANCE) & (self._resource_row < 0))
        if len(violated):
            row, run, amount = resources.usage(self.runs)
            own = np.isin(row, violated, kind="table")
            entries = (
                self._first_column + self._column[run[own]],
                np.searchsorted(violated, row[own]),
                amount[own],
            )
            transposed = Matrix.of(len(violated), entries)
            self._resource_row[violated] = self._new_rows(transposed, resources.capacity[violated])
        return bool(len(violated))

    def _split_into_columns(self, runs: Runs) -> tuple[Bools, Ints]:
        """Which of the transfers open a column, and the origin of each column."""
        passes = self.grid.pass_of_slot[runs.first]
        opens = np.diff(passes, prepend=-1) != 0
        return opens, self.grid.pass_start[passes[opens]]

    def _links(self, origins: Ints, last_slots: Ints) -> list[Entries]:
        """The entries that keep new columns from flying at the same time as others."""
        return [(self._pass_rows[self.grid.pass_of_slot[origins]], np.arange(len(origins)), 1.0)]

    def _columns_in_use(self, p: int) -> list[int]:
        return [
            int(j) for j in np.flatnonzero((self.grid.pass_of_slot[self._origins] == p) & (self.mixture > 0))
        ]

    def _sequence(self, p: int, columns: list[int]) -> Ints:
        first, end = self.grid.pass_start[p : p + 2]
        sequence = np.full(end - first, IDLE)
        for n, start, stop, _ in zip(*self.runs.take(np.isin(self._column, columns)), strict=True):
            sequence[start - first : stop - first] = n
        return sequence
