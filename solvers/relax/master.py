"""The master LP of column generation: a mixture of transfer sequences for each pass.

A row for each period and station balances what arrives in that period against the rise of λ and the
surplus carried in and out, so a sequence touches only the rows of its own period. The dual of that row
is the value of a key. A row for each pass lets its mixture sum to at most 1. A station's rows (see `Links`)
enter once a solution occupies them more than once, and their duals are the tolls.
"""

import numpy as np

from ...common.arrays import Bools, Floats, Ints, ranges
from ...formulation.models.linear import Entries, Matrix, ModelBuilder
from ...formulation.models.units import Units
from ...formulation.supply.grid import IDLE, Grid, Runs
from ..backends import load_backend
from ..backends.interface import BackendName, ShouldStop
from ..passes.paths import NOTHING
from .pricing import sums_before
from .subproblem import Fractional, Subproblem

_TOLERANCE = 1e-7


class _Rows:
    """The rows that tie the passes together, and their duals."""

    def __init__(self, grid: Grid, backend: BackendName = "highs") -> None:
        self.grid, self.units = grid, Units.scaled(grid)
        periods, stations = grid.num_checkpoints, len(self.units.stations)
        builder = ModelBuilder()
        self._limits = np.concatenate(
            [self.units.initial, np.zeros((periods - 1) * stations), np.ones(grid.num_passes)]
        )
        rows = builder.rows(len(self._limits), upper=self._limits)
        self._balance_rows = rows[: periods * stations].reshape(periods, stations)
        self._pass_rows = rows[periods * stations :]
        self._rises = builder.columns(periods, cost=np.arange(periods, 0, -1), lower=-np.inf)
        surplus = builder.columns((periods - 1) * stations).reshape(-1, stations)
        builder.put(self._balance_rows, self._rises[:, None], 1.0)
        builder.put(self._balance_rows[:-1], surplus, 1.0)
        builder.put(self._balance_rows[1:], surplus, -1.0)
        self._lp = load_backend(backend).Lp(builder.build())
        self._first_column, self._num_rows = builder.num_columns, builder.num_rows
        self._index_weights = np.ones(periods)
        self._pass_duals = np.zeros(grid.num_passes)
        self._station_row = np.full(grid.links.num_rows, -1)
        """The LP's row for each row of the links, if it has entered."""
        self.tolls = np.zeros(grid.links.num_rows)
        self.mixture = np.zeros(0)
        """The value of each generated column in the last solution."""
        self.index_gains = np.zeros(periods)
        self.key_values = np.zeros((periods + 1, grid.num_stations))

    @property
    def prices(self) -> Floats:
        return np.maximum(self.key_values[:-1] - self.key_values[1:], 0.0)

    def follow(self, subproblem: Subproblem) -> None:
        """Take over the weights and fixed passes: their keys become stock, and their mixtures sum to 0."""
        units = self.units
        arrivals = np.diff(subproblem.fixed_keys[:, units.stations], axis=0, prepend=0.0)
        stock = units.coefficients(arrivals, np.arange(len(units.stations)))
        stock[0] += units.initial
        limits = np.concatenate([stock.ravel(), subproblem.free.astype(np.float64)])
        changed = np.flatnonzero(np.abs(limits - self._limits) > 1e-10)
        if len(changed):
            self._lp.set_limits(changed, limits[changed])
            self._limits[changed] = limits[changed]
        if (subproblem.index_weights != self._index_weights).any():
            self._index_weights = subproblem.index_weights.copy()
            self._lp.set_costs(self._rises, np.cumsum(self._index_weights[::-1])[::-1].copy())

    def solve(self, should_stop: ShouldStop) -> bool:
        solution = self._lp.solve(should_stop)
        if solution is None:
            return False
        units = self.units
        self.mixture = np.maximum(solution.values[self._first_column :], 0.0)
        self.index_gains = units.index_unit * np.cumsum(solution.values[self._rises])
        values = solution.duals[self._balance_rows] * units.index_unit / units.key_units
        self.key_values[:-1, units.stations] = values
        self._pass_duals = solution.duals[self._pass_rows] * units.index_unit
        if len(self.tolls):
            self.tolls = np.append(solution.duals, 0.0)[self._station_row] * units.index_unit
        return True

    def _improving(self, runs: Runs) -> Bools:
        """The passes in which `runs` have a positive reduced cost."""
        grid, (slots, stations, keys, _) = self.grid, self.grid.deliveries(runs)
        worth = keys * self.key_values[grid.period[slots], stations]
        values = np.bincount(grid.pass_of_slot[slots], worth, grid.num_passes) - self._pass_duals
        if len(self.tolls):
            paid = np.diff(sums_before(self.tolls)[np.array(grid.rows(runs))], axis=0)[0]
            values -= np.bincount(grid.pass_of_slot[runs.first], paid, grid.num_passes)
        return np.asarray(values > _TOLERANCE * self.units.index_unit)

    def _deliveries(self, runs: Runs, columns: Ints) -> Entries:
        """Entries in the balance rows, for the columns that fly `runs`."""
        slots, stations, keys, run = self.grid.deliveries(runs)
        counted = self.grid.period[slots] < self.grid.num_checkpoints
        position = self.units.positions(stations[counted])
        keys = self.units.coefficients(keys[counted], position)
        return self._balance_rows[self.grid.period[slots[counted]], position], columns[run[counted]], -keys

    def _new_rows(self, transposed: Matrix, limit: float) -> Ints:
        self._lp.add_rows(transposed, limit)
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
        runs = runs.take(passes[grid.pass_of_slot[runs.first]] & (grid.instance.weights[runs.station] > 0))
        opens, origins = self._split_into_columns(runs)
        hashes = (self._salt[0, runs.first] ^ self._salt[1, runs.end - 1]) * (runs.station + 1)
        fingerprints = np.add.reduceat(hashes, np.flatnonzero(opens)) + self._salt[2, origins]
        new = ~np.isin(fingerprints, self._fingerprints, assume_unique=True)
        count = int(new.sum())
        if count:
            kept = new[np.cumsum(opens) - 1]
            runs, opens = runs.take(kept), opens[kept]
            columns, (rows, run) = np.cumsum(opens) - 1, ranges(*grid.rows(runs))
            entries = self._links(origins[new], runs.end[np.roll(opens, -1)] - 1)
            entries += [self._deliveries(runs, columns), (self._station_row[rows], columns[run], 1.0)]
            self._lp.add_columns(Matrix.of(count, *entries))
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
        grid = self.grid
        if not grid.contested:
            return False
        occupants = grid.occupants(self.runs, self.run_shares)
        violated = np.flatnonzero((occupants > 1 + _TOLERANCE) & (self._station_row < 0))
        if len(violated):
            which, run = ranges(*np.searchsorted(violated, grid.rows(self.runs)))
            entries = self._first_column + self._column[run], which, 1.0
            self._station_row[violated] = self._new_rows(Matrix.of(len(violated), entries), 1.0)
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
