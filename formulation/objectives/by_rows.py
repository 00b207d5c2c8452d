"""Prices, steps and scaled models for any objective that is the maximum of a linear programme.

Its first columns are the deliveries, and the others are bounded. The prices are multipliers of its rows. By
`LinearModel.dual_bound` any of them bound it, with each delivery worth its column's reduced cost.
"""

from abc import abstractmethod
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...common.arrays import Floats, Ints
from ..instance import Instance
from ..models.linear import LEAST_COEFFICIENT, LinearModel, ModelBuilder
from .valuation import Form, Linearised, Rows, Valuation

_UNITS_A_PERIOD = 100.0
_BALANCING_ROUNDS = 8
_PULL = 0.2  # A step of length 1 moves a scaled price by this much of its row's excess.
_INNER_STEPS, _INNER_MOMENTUM = 30, 0.85


class Scaled(NamedTuple):
    """A model with entries near 1. A unit of its columns and rows is worth so many of the stated ones."""

    model: LinearModel
    column_units: Floats
    row_units: Floats


class RowsValuation(Valuation):
    def __init__(self, instance: Instance, offers: Floats, least_keys: Floats) -> None:
        super().__init__(instance, offers, least_keys)
        self.counted, self._size = np.ones(offers.shape[1], bool), offers[:-1].size
        self.reach = max(0.0, self.score(instance, self.most_keys).gain)
        self.least_gain = 0.0 if self.reach else np.inf
        self._gain_unit = (self.reach or 1.0) / (_UNITS_A_PERIOD * (len(offers) - 1))
        offered = offers[:-1].sum(axis=0)
        self._key_units = np.where(offered > 0, offered, 1.0) / (_UNITS_A_PERIOD * (len(offers) - 1))

    @abstractmethod
    def stated(self) -> LinearModel: ...

    @cached_property
    def model(self) -> LinearModel:
        return self.stated()

    @cached_property
    def scaled(self) -> Scaled:
        """Rows and columns are divided in turn by the geometric means of their entries."""
        model, matrix = self.model, self.model.matrix
        row, column, logs = matrix.row, matrix.column, np.log(np.abs(matrix.value))
        of_rows, of_columns = np.zeros(len(model.row_upper)), np.zeros(len(model.cost))
        of_columns[: self._size] = np.log(np.resize(self._key_units, self._size))
        for _ in range(_BALANCING_ROUNDS):
            of_rows = _means(row, logs + of_columns[column], len(of_rows))
            of_columns[self._size :] = _means(column, of_rows[row] - logs, len(of_columns))[self._size :]
        rows, columns = np.exp(of_rows), np.exp(of_columns)
        scaled = replace(
            model,
            matrix=replace(matrix, value=matrix.value * columns[column] / rows[row]),
            cost=model.cost * columns / self._gain_unit,
            lower=model.lower / columns,
            upper=model.upper / columns,
            row_upper=model.row_upper / rows,
        )
        return Scaled(scaled, columns, rows)

    def first_prices(self) -> Floats:
        return np.zeros(len(self.model.row_upper))

    def linearised(self, prices: Floats) -> Linearised:
        model, prices = self.model, np.where((prices > 0) & np.isfinite(prices), prices, 0.0)
        values, upper = np.zeros(self.offers.shape), model.upper.copy()
        values.ravel()[: self._size] = np.maximum(model.reduced_costs(prices)[: self._size], 0.0)
        upper[: self._size] = 0.0
        constant = model.dual_bound(prices, model.lower, upper)
        return Linearised(prices, values, constant - self.base + 4 * np.spacing(abs(self.base)))

    def stepper(self) -> "ProximalStepper":
        return ProximalStepper(self.scaled, self._size, self._gain_unit)

    def rows(self, builder: ModelBuilder, form: Form) -> Rows:
        """The keys that count are at most those delivered, which loses nothing, as none lowers the score."""
        scaled, unit, key_units = self.scaled, self._gain_unit, self._key_units
        if form.kind == "natural":
            scaled, unit = Scaled(self.model, self.model.cost, np.ones(len(scaled.row_units))), 1.0
            key_units = np.ones(len(key_units))
        model, balance = scaled.model, np.full(self.offers.shape, -1)
        columns = builder.columns(len(model.cost), cost=model.cost, lower=model.lower, upper=model.upper)
        rows = builder.rows(len(model.row_upper), upper=model.row_upper)
        builder.put(rows[model.matrix.row], columns[model.matrix.column], model.matrix.value)
        balance.ravel()[: self._size] = builder.rows(self._size, upper=0.0)
        builder.put(balance[:-1].ravel(), columns[: self._size], 1.0)

        def prices(duals: Floats) -> Floats:
            return np.asarray(duals[rows] * unit / scaled.row_units)

        smallest = {"natural": 0.0, "integer": LEAST_COEFFICIENT}.get(form.kind, 1e-7)
        return Rows(balance, key_units, unit, -self.base, prices, smallest, key_units * np.inf)


class ProximalStepper:
    """A step in the deliveries' direction, and then back to prices that suit the rows' own columns.

    A plain subgradient would throw those columns from limit to limit. Here they climb the augmented
    Lagrangian for a few steps first, as in the method of multipliers.
    """

    def __init__(self, scaled: Scaled, size: int, gain_unit: float) -> None:
        from scipy.sparse import csc_array

        model, matrix = scaled.model, scaled.model.matrix
        whole = csc_array((matrix.value, matrix.row, matrix.start), (len(model.row_upper), len(model.cost)))
        self._own, self._keys = whole[:, size:].tocsr(), whole[:, :size].tocsr()
        self._transposed, self._model, self._size = self._own.T.tocsr(), model, size
        self._price_units, self._key_units = gain_unit / scaled.row_units, scaled.column_units[:size]
        self._pull = _PULL / np.maximum(abs(whole).sum(axis=1), 1e-9) ** 2
        self._curvature = abs(self._transposed) @ (self._pull * abs(self._own).sum(axis=1)) + 1e-12
        self._values = np.clip(0.0, model.lower[size:], model.upper[size:])
        self._prices = self._deliveries = np.zeros(1)

    def aim(self, prices: Floats, deliveries: Floats, fresh: float) -> None:
        self._prices = prices / self._price_units
        self._deliveries = self._deliveries + fresh * (
            deliveries[:-1].ravel() / self._key_units - self._deliveries
        )

    def moved(self, length: float) -> Floats:
        model, own, pull = self._model, slice(self._size, None), length * self._pull
        start = self._prices + pull * (self._keys @ self._deliveries - model.row_upper)
        ahead = self._values
        for _ in range(_INNER_STEPS):
            prices = np.maximum(start + pull * (self._own @ ahead), 0.0)
            ahead = ahead + (model.cost[own] - self._transposed @ prices) / (length * self._curvature)
            values = np.minimum(np.maximum(ahead, model.lower[own]), model.upper[own])
            ahead, self._values = values + _INNER_MOMENTUM * (values - self._values), values
        return np.asarray(prices * self._price_units)


def _means(group: Ints, values: Floats, count: int) -> Floats:
    return np.asarray(np.bincount(group, values, count) / np.maximum(np.bincount(group, minlength=count), 1))
