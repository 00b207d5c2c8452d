"""Subgradient steps on the key values of `draw` and `served`.

A value should rise over each run of periods in which the priced schedule leaves a store short, and fall
elsewhere. `SoftStock` does that for all runs at once. Its τ is the inverse of the step's length, in units of
the scatter of each store's deliveries.
"""

from collections.abc import Callable

import numpy as np

from ...common.arrays import Bools, Floats
from .soft_stock import SoftStock

_SCATTER_MEMORY = 0.1
_SOFTNESS = 0.2
_PRICE_FLOOR = 1e-5  # Of the highest price. A price of 0 could never grow again.


class StockStepper:
    def __init__(
        self, soft: SoftStock, counted: Bools, normalised: Callable[[Floats, float], Floats]
    ) -> None:
        self._soft, self._counted, self._normalised = soft, counted, normalised
        self._prices = self._deliveries = self._scatter = np.zeros(1)
        self._memory = 1.0

    def aim(self, prices: Floats, deliveries: Floats, fresh: float) -> None:
        self._prices, own, keys = prices, prices[:, self._counted], deliveries[:-1, self._counted]
        counts = (own + 1e-300) / (own.max(axis=0) + 1e-300)
        change = (counts * (keys - self._deliveries)) ** 2
        self._scatter = self._scatter + self._memory * (change.sum(axis=0) - self._scatter)
        self._deliveries, self._memory = self._deliveries + fresh * (keys - self._deliveries), _SCATTER_MEMORY

    def moved(self, length: float) -> Floats:
        own, prices, scatter = self._prices[:, self._counted], self._prices.copy(), np.sqrt(self._scatter)
        softness = _SOFTNESS * (scatter + 0.1 * self._soft.mean_wanted + 1e-30) / length
        floors = np.full(len(scatter), _PRICE_FLOOR * (own.max() or 1.0))
        prices[:, self._counted] = self._soft.settle(own, floors, softness, self._deliveries)
        return self._normalised(prices, self._soft.draw)
