"""A linear or mixed-integer programme as plain arrays, which any back end or file format can take."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from ...common.arrays import Bools, Floats, Ints

Entries = tuple[ArrayLike, ArrayLike, ArrayLike]
"""Rows, columns and values, which broadcast together."""

LEAST_COEFFICIENT, WIDEST_RANGE = 1e-4, 1e7
"""HiGHS and Gurobi work to 1e-6 or finer, and lose a coefficient near that, or far below the largest."""
LP_RANGE = 1e-7, 1e9  # Back ends drop coefficients near 1e-9.
_ABSOLUTE_SLACK, _RELATIVE_SLACK = 1e-5, 1e-7


@dataclass(frozen=True, eq=False)
class Matrix:
    """Compressed sparse columns: column j has `value[k]` in `row[k]`, for k in `start[j]:start[j + 1]`."""

    start: Ints
    row: Ints
    value: Floats

    @classmethod
    def of(cls, num_columns: int, *entries: Entries) -> "Matrix":
        """Repeated entries add up, and row −1 is left out."""
        blocks = [[part.ravel() for part in np.broadcast_arrays(*block)] for block in entries]
        row, column, value = (np.concatenate(parts) for parts in zip(*blocks, strict=True))
        kept = (row >= 0) & (value != 0)
        height = row.max(initial=0) + 1
        cell, which = np.unique(column[kept] * height + row[kept], return_inverse=True)
        start = np.searchsorted(cell, np.arange(num_columns + 1) * height)
        return cls(start, cell % height, np.bincount(which, value[kept], len(cell)).astype(np.float64))

    @property
    def num_columns(self) -> int:
        return len(self.start) - 1

    @cached_property
    def column(self) -> Ints:
        """The column of each entry."""
        return np.repeat(np.arange(self.num_columns), np.diff(self.start))


@dataclass(frozen=True, eq=False)
class LinearModel:
    """Maximise cost·x, with row_lower ≤ matrix·x ≤ row_upper and lower ≤ x ≤ upper."""

    matrix: Matrix
    cost: Floats
    lower: Floats
    upper: Floats
    integer: Bools
    row_lower: Floats
    row_upper: Floats

    def relaxed(self) -> "LinearModel":
        return replace(self, integer=np.zeros_like(self.integer))

    def reduced_costs(self, duals: Floats) -> Floats:
        terms = self.matrix.value * duals[self.matrix.row]
        return np.asarray(self.cost - np.bincount(self.matrix.column, terms, len(self.cost)))

    def dual_bound(self, duals: Floats, lower: Floats, upper: Floats) -> float:
        """A bound on the solutions that lie between `lower` and `upper`. It holds for any `duals`.

        Adding duals·(row_upper − matrix·x) cannot lower cost·x, and each column then takes its better end.
        """
        matrix = self.matrix
        duals = np.where((duals > 0) | (self.row_lower == self.row_upper), duals, 0.0)
        reduced = self.reduced_costs(duals)
        sizes = np.abs(self.cost) + np.bincount(
            matrix.column, np.abs(matrix.value * duals[matrix.row]), len(reduced)
        )
        # A sum of n terms is good to n last places of their sizes.
        rounding = np.finfo(float).eps * (np.diff(matrix.start) + 4) * sizes * np.maximum(-lower, upper)
        parts = np.concatenate([np.maximum(reduced * lower, reduced * upper), duals * self.row_upper])
        return math.fsum(parts) + float(rounding.sum() + 2 * np.finfo(float).eps * np.abs(parts).sum())

    @cached_property
    def is_well_scaled(self) -> bool:
        sizes = np.abs(np.concatenate([self.matrix.value, self.cost[self.cost != 0]]))
        return bool(sizes.min(initial=1.0) >= max(LEAST_COEFFICIENT, sizes.max(initial=1.0) / WIDEST_RANGE))

    def mip_bound(self, reported: float) -> float:
        """What counts of a back end's bound on the MIP, which no duals can confirm.

        It counts only if every coefficient lies far above the back end's tolerances. These then move each
        column by 1e-6 at most, and ten times that is added.
        """
        free_cost = np.abs(self.cost[self.lower < self.upper]).sum()
        slack = _ABSOLUTE_SLACK * free_cost + _RELATIVE_SLACK * abs(reported)
        return reported + slack if self.is_well_scaled and math.isfinite(reported) else math.inf


Names = Callable[[], list[str]]


def _numbered(prefix: str, first: int, count: int) -> list[str]:
    return [f"{prefix}_{number}" for number in range(first, first + count)]


class ModelBuilder:
    """Collects a model block by block. Names are functions, as only an export needs them."""

    def __init__(self) -> None:
        self.num_columns = self.num_rows = 0
        self._columns: list[Floats] = []
        self._rows: list[Floats] = []
        self._entries: list[Entries] = [(0, 0, 0.0)]
        self._column_names: list[Names] = []
        self._row_names: list[Names] = []

    def columns(
        self,
        count: int,
        names: Names | None = None,
        *,
        cost: ArrayLike = 0.0,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        integer: bool = False,
    ) -> Ints:
        self._columns.append(np.array([np.full(count, x, np.float64) for x in (cost, lower, upper, integer)]))
        self._column_names.append(names or partial(_numbered, "column", self.num_columns, count))
        self.num_columns += count
        return np.arange(self.num_columns - count, self.num_columns)

    def binaries(self, count: int, names: Names | None = None) -> Ints:
        return self.columns(count, names, upper=1.0, integer=True)

    def rows(self, count: int, names: Names | None = None, *, upper: ArrayLike, equal: bool = False) -> Ints:
        limit = np.full(count, upper, np.float64)
        self._rows.append(np.array([limit if equal else np.full(count, -np.inf), limit]))
        self._row_names.append(names or partial(_numbered, "row", self.num_rows, count))
        self.num_rows += count
        return np.arange(self.num_rows - count, self.num_rows)

    def put(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike) -> None:
        self._entries.append((rows, columns, values))

    def build(self) -> LinearModel:
        cost, lower, upper, integer = np.hstack(self._columns)
        matrix = Matrix.of(self.num_columns, *self._entries)
        return LinearModel(matrix, cost, lower, upper, integer > 0, *np.hstack(self._rows))

    def column_names(self) -> list[str]:
        return [name for names in self._column_names for name in names()]

    def row_names(self) -> list[str]:
        return [name for names in self._row_names for name in names()]
