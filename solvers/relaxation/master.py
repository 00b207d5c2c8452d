"""The master LP of column generation: a mixture of transfer sequences for each pass.

A row for each period and station balances what arrives in that period against the rise of λ and the
surplus carried in and out, so a sequence touches only the rows of its own period. The dual of that row
is the value of a key. A row for each pass lets its mixture sum to at most 1.
"""

import numpy as np

from ...common.arrays import Bools, Floats, Ints
from ...formulation.grid import IDLE, Grid
from ...formulation.models.linear import Entries, Matrix, ModelBuilder
from ...formulation.models.units import Units
from ..backends import load_backend
from ..backends.interface import BackendName, ShouldStop
from .subproblem import Subproblem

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
        self._first_column, self._first_row = builder.num_columns, builder.num_rows
        self._index_weights = np.ones(periods)
        self._pass_duals = np.zeros(grid.num_passes)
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
        return True

    def improving(self, assignment: Ints) -> Bools:
        """The passes in which `assignment` has a positive reduced cost."""
        grid = self.grid
        slots = np.flatnonzero(assignment != IDLE)
        worth = grid.keys[slots, assignment[slots]] * self.key_values[grid.period[slots], assignment[slots]]
        values = np.bincount(grid.pass_of_slot[slots], worth, grid.num_passes)
        return np.asarray(values > self._pass_duals + _TOLERANCE * self.units.index_unit)

    def _deliveries(self, slots: Ints, stations: Ints, columns: Ints) -> Entries:
        """Entries in the balance rows, for columns that give `slots` to `stations`."""
        counted = self.grid.period[slots] < self.grid.num_checkpoints
        slots, stations = slots[counted], stations[counted]
        position = self.units.positions(stations)
        keys = self.units.coefficients(self.grid.keys[slots, stations], position)
        return self._balance_rows[self.grid.period[slots], position], columns[counted], -keys


class Master(_Rows):
    """A column is a whole sequence. `_column`, `_slot` and `_station` list the cells of them all."""

    def __init__(self, grid: Grid, backend: BackendName = "highs") -> None:
        super().__init__(grid, backend)
        self._column = self._slot = self._station = np.zeros(0, np.int64)
        self._fingerprints = self._ages = np.zeros(0, np.int64)
        self._origins = np.zeros(0, np.int64)
        """The slot from which each column occupies the satellite."""
        self._forbidden = np.zeros(0, dtype=bool)
        # A column is known by a random linear hash. A clash could cost a column, never a valid bound.
        self._salt = np.random.default_rng(0).integers(-(2**63), 2**63, (2, grid.num_slots))

    def add(self, assignment: Ints, passes: Bools) -> int:
        """Add the sequences that `assignment` flies in `passes`. Returns the number of new columns."""
        weighted = self.grid.instance.weights[assignment] > 0
        slots = np.flatnonzero(passes[self.grid.pass_of_slot] & (assignment != IDLE) & weighted)
        opens, origins = self._split_into_columns(slots, assignment[slots])
        hashes = self._salt[0, slots] * (assignment[slots] + 1)
        fingerprints = np.add.reduceat(hashes, np.flatnonzero(opens)) + self._salt[1, origins]
        new = ~np.isin(fingerprints, self._fingerprints, assume_unique=True)
        count = int(new.sum())
        if count:
            kept = new[np.cumsum(opens) - 1]
            slots, opens = slots[kept], opens[kept]
            columns = np.cumsum(opens) - 1
            links = self._links(origins[new], slots[np.roll(opens, -1)])
            self._lp.add_columns(
                Matrix.of(count, *links, self._deliveries(slots, assignment[slots], columns))
            )
            self._column = np.concatenate([self._column, columns + len(self.mixture)])
            self._slot = np.concatenate([self._slot, slots])
            self._station = np.concatenate([self._station, assignment[slots]])
            self._fingerprints = np.concatenate([self._fingerprints, fingerprints[new]])
            self._origins = np.concatenate([self._origins, origins[new]])
            self._ages, self._forbidden = (
                np.append(self._ages, [0] * count),
                np.append(self._forbidden, [False] * count),
            )
            self.mixture = np.append(self.mixture, np.zeros(count))
        return count

    def solve(self, should_stop: ShouldStop) -> bool:
        solved = super().solve(should_stop)
        self._ages = np.where(self.mixture > 0, 0, self._ages + 1)
        return solved

    def shares(self) -> Floats:
        """Slots × stations: the part of each slot that the last solution gives, in the free passes."""
        keys, cells = self.grid.keys, self._slot * self.grid.num_stations + self._station
        return np.asarray(np.bincount(cells, self.mixture[self._column], keys.size), float).reshape(
            keys.shape
        )

    def sequences(self, p: int) -> list[tuple[float, Ints]]:
        """The mixture of pass p, largest share first. Each sequence covers the slots of that pass only."""
        found = [(float(self.mixture[j]), self._sequence(p, [j])) for j in self._columns_in_use(p)]
        return sorted(found, key=lambda entry: -entry[0])

    def clean(self, max_age: int) -> None:
        """Drop columns that have gone unused for more than `max_age` solves."""
        kept = self._ages <= max_age
        if kept.sum() < 0.8 * len(kept):  # Deleting costs a fresh factorisation.
            self._lp.delete_columns(self._first_column + np.flatnonzero(~kept))
            cells = kept[self._column]
            self._column = (np.cumsum(kept) - 1)[self._column[cells]]
            self._slot, self._station = self._slot[cells], self._station[cells]
            self._fingerprints, self._ages = self._fingerprints[kept], self._ages[kept]
            self._origins, self._forbidden, self.mixture = (
                self._origins[kept],
                self._forbidden[kept],
                self.mixture[kept],
            )

    def forbid(self, forbidden: Bools | None) -> None:
        """Hold at 0 the columns that use a forbidden cell (slots × stations), and free the others."""
        now = np.zeros_like(self._forbidden)
        if forbidden is not None:
            now[self._column[forbidden[self._slot, self._station]]] = True
        changed = np.flatnonzero(now != self._forbidden)
        self._lp.set_upper(self._first_column + changed, np.where(now[changed], 0.0, np.inf))
        self._forbidden = now

    def _split_into_columns(self, slots: Ints, stations: Ints) -> tuple[Bools, Ints]:
        """Which of the flown slots open a column, and the origin of each column."""
        passes = self.grid.pass_of_slot[slots]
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
        for j in columns:
            cells = slice(*np.searchsorted(self._column, [j, j + 1]))
            sequence[self._slot[cells] - first] = self._station[cells]
        return sequence
