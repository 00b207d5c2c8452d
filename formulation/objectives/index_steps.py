"""Subgradient steps on the prices of the traffic index.

The subgradient at a checkpoint is each station's level under the priced schedule: prices should move from
stations above the mean to those below it. Prices span orders of magnitude and must stay on a simplex, so a
step moves their logarithms, each in units of its own level's scatter.
"""

from collections.abc import Callable

import numpy as np

from ...common.arrays import Floats

_SCATTER_MEMORY = 0.1
_LONGEST_MOVE = 2.0
_TIMING = (
    2.0  # Extra weight on moving a station's prices between checkpoints, which changes the bound slowly.
)
_PRICE_FLOOR = 1e-5  # Of the station's highest price. A price of 0 could never grow again.


class IndexStepper:
    def __init__(self, weights: Floats, levels: Callable[[Floats], Floats]) -> None:
        self._stations, self._weights, self._levels = np.flatnonzero(weights), weights[weights > 0], levels
        self._direction = self._scatter = self._timing_scatter = self._move = self._prices = np.zeros(1)
        self._memory = 1.0

    def aim(self, prices: Floats, deliveries: Floats, fresh: float) -> float:
        self._prices = np.maximum(prices, _PRICE_FLOOR * prices.max(axis=0))
        self._prices[:, self._stations] = np.maximum(self._prices[:, self._stations], 1e-12 / self._weights)
        shares = self._prices[:, self._stations] * self._weights
        excess = _centred(self._levels(deliveries)[:, self._stations], shares, axis=1)
        self._direction = self._direction + fresh * (excess - self._direction)
        self._scatter = self._scatter + self._memory * (excess**2 - self._scatter)
        scatter = np.sqrt(self._scatter) + 1e-12
        self._move = _standardised(self._direction, scatter, shares)
        if len(shares) > 1:
            timing = _centred(excess, shares, axis=0) ** 2
            self._timing_scatter = self._timing_scatter + self._memory * (timing - self._timing_scatter)
            scatter = np.sqrt(self._timing_scatter) + 0.01 * scatter
            self._move += _TIMING * _standardised(_centred(self._direction, shares, 0), scatter, shares)
        self._memory = _SCATTER_MEMORY
        return abs(float((shares * self._direction * self._move).sum()))

    def moved(self, length: float) -> Floats:
        prices = self._prices.copy()
        prices[:, self._stations] *= np.exp(-length * self._move)
        return prices


def _centred(values: Floats, weights: Floats, axis: int) -> Floats:
    mean = (weights * values).sum(axis, keepdims=True) / weights.sum(axis, keepdims=True)
    return np.asarray(values - mean)


def _standardised(direction: Floats, scatter: Floats, shares: Floats) -> Floats:
    """Centred in the scaled metric, so that the move is 0 exactly where the priced levels are equal."""
    move = _centred(direction, shares / scatter, axis=1) / scatter
    return np.minimum(np.maximum(move, -_LONGEST_MOVE), _LONGEST_MOVE)
