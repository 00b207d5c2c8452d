"""Subgradient steps on the prices, towards the pass bound.

The subgradient at a checkpoint is each station's level, stock over weight, under the priced schedule:
prices should move from stations above the mean to those below it. Prices span orders of magnitude and
must stay on a simplex, so every rule moves their logarithms, each in units of its own level's scatter.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...common.arrays import Floats
from ..backends.interface import ShouldStop
from ..passes.transfers import arrivals
from .pricing import Pricing, normalised
from .subproblem import Subproblem, SubproblemSolution
from .tolls import Tolls

Rule = Literal["exponentiated", "polyak", "volume"]

_SCATTER_MEMORY = 0.1
_LONGEST_MOVE = 2.0
_MEAN_STEPS = 8  # The mean of the prices rests mostly on the last eighth of the steps.
_PRICE_FLOOR = 1e-5
"""Of the station's highest price. A price of 0 could never grow again."""


@dataclass(frozen=True)
class Steps:
    rule: Rule = "exponentiated"
    length: float = 0.2
    deflection: float = 0.4
    """The share of the last direction that stays in the next."""
    patience: int = 30
    """The steps over which the length halves; for `polyak` and `volume`, failed steps."""
    timing: float = 2.0
    """Extra weight on moving a station's prices between checkpoints, which changes the bound slowly."""


class Subgradient:
    def __init__(
        self,
        subproblem: Subproblem,
        steps: Steps | None = None,
        start: Pricing | SubproblemSolution | None = None,
    ) -> None:
        grid = subproblem.grid
        self.subproblem, self.steps = subproblem, steps or Steps()
        self._stations = np.flatnonzero(grid.instance.weights > 0)
        self._weights = grid.instance.weights[self._stations]
        if start is None:  # Keys are dear where they are scarce.
            prices = np.tile(np.maximum(grid.offered_keys[-1], 1.0) ** -0.5, (grid.num_checkpoints, 1))
            self.best = self.last = subproblem.solve(prices)
        else:
            self.best = self.last = subproblem.solve(start.prices, start.tolls)
        self._tolls = Tolls(grid)
        self.count = 0
        self.levels = self._direction = self.last_levels = self._levels(self.last)
        """Checkpoints × weighted stations, averaged over the recent solutions."""
        self._scatter = self._timing_scatter = np.zeros_like(self.levels)
        self._factor, self._failures = 1.0, 0
        self._mean_prices, self._mean_tolls = self.last.prices, self.last.tolls

    @property
    def averaging(self) -> float:
        """The weight of the latest solution in `levels`."""
        return 4.0 / (self.count + 4)

    def advance(self, steps: int, should_stop: ShouldStop) -> None:
        for _ in range(steps):
            if should_stop():
                break
            self.step()

    def try_mean(self) -> None:
        """Price at the mean of the recent steps. They zigzag, so the convex bound is often lower there."""
        mean = self.subproblem.solve(self._mean_prices, self._mean_tolls)
        self.best = min(self.best, mean, key=lambda solution: solution.gain_bound)

    def received_keys(self) -> Floats:
        """Checkpoints × stations, averaged over the recent solutions. It tends to the LP's."""
        grid, keys = self.subproblem.grid, np.zeros(self.best.prices.shape)
        keys[:, self._stations] = self.levels * self._weights - grid.lead_keys[self._stations]
        return keys

    def step(self) -> SubproblemSolution:
        steps = self.steps
        origin = self.best if steps.rule == "volume" else self.last
        prices = np.maximum(origin.prices, _PRICE_FLOOR * origin.prices.max(axis=0))
        prices = np.maximum(prices[:, self._stations], 1e-12 / self._weights)
        shares = prices * self._weights
        move = self._scaled_direction(shares)
        moved = np.zeros_like(origin.prices)
        length = self._length(origin, shares, move)
        moved[:, self._stations] = prices * np.exp(-length * move)
        moved = normalised(self.subproblem.grid, moved) * self.subproblem.index_weights[:, None]
        self.last = self.subproblem.solve(
            moved, self._tolls.step(origin, self.last.assignment, moved, length)
        )
        self.count += 1
        self.last_levels = self._levels(self.last)
        self.levels = self.levels + self.averaging * (self.last_levels - self.levels)
        share = _MEAN_STEPS / (self.count + _MEAN_STEPS)
        self._mean_prices = self._mean_prices + share * (self.last.prices - self._mean_prices)
        self._mean_tolls = self._mean_tolls + share * (self.last.tolls - self._mean_tolls)
        self._adapt(self.last.gain_bound < self.best.gain_bound)
        self.best = min(self.best, self.last, key=lambda solution: solution.gain_bound)
        return self.last

    def _levels(self, solution: SubproblemSolution) -> Floats:
        grid = self.subproblem.grid
        stock = np.cumsum(arrivals(grid, solution.assignment)[:-1], axis=0) + self.subproblem.fixed_keys
        return np.asarray((stock + grid.lead_keys)[:, self._stations] / self._weights)

    def _scaled_direction(self, shares: Floats) -> Floats:
        excess = _centred(self.last_levels, shares, axis=1)
        fresh = 1 - self.steps.deflection
        if self.steps.rule == "volume":  # It steers by an average of subgradients, longer as it stalls.
            fresh *= min(self._factor, 1.0) ** 0.8 / 1.5
        fresh, memory = (1.0, 1.0) if self.count == 0 else (fresh, _SCATTER_MEMORY)
        self._direction = self._direction + fresh * (excess - self._direction)
        self._scatter = self._scatter + memory * (excess**2 - self._scatter)
        scatter = np.sqrt(self._scatter) + 1e-12
        move = _standardised(self._direction, scatter, shares)
        if len(shares) > 1:
            self._timing_scatter = self._timing_scatter + memory * (
                _centred(excess, shares, axis=0) ** 2 - self._timing_scatter
            )
            scatter = np.sqrt(self._timing_scatter) + 0.01 * scatter
            move += self.steps.timing * _standardised(_centred(self._direction, shares, 0), scatter, shares)
        return move

    def _length(self, origin: SubproblemSolution, shares: Floats, move: Floats) -> float:
        steps = self.steps
        if steps.rule == "exponentiated":
            return steps.length / (1 + self.count / steps.patience)
        # Polyak's length aims at the averaged schedule's objective, which is at most the pass bound.
        target = self.levels.min(axis=1) @ self.subproblem.index_weights
        slope = abs(float((shares * self._direction * move).sum())) + 1e-300
        return float(
            min(2 * steps.length, self._factor * steps.length * abs(origin.gain_bound - target) / slope)
        )

    def _adapt(self, improved: bool) -> None:
        self._failures = 0 if improved else self._failures + 1
        if self._failures >= self.steps.patience:
            self._factor, self._failures = max(self._factor / 2, 0.01), 0
        elif improved and self.steps.rule == "volume":
            self._factor = min(self._factor * 1.1, 10.0)


def _centred(values: Floats, weights: Floats, axis: int) -> Floats:
    mean = (weights * values).sum(axis, keepdims=True) / weights.sum(axis, keepdims=True)
    return np.asarray(values - mean)


def _standardised(direction: Floats, scatter: Floats, shares: Floats) -> Floats:
    """Centred in the scaled metric, so that the move is 0 exactly where the priced levels are equal."""
    move = _centred(direction, shares / scatter, axis=1) / scatter
    return np.minimum(np.maximum(move, -_LONGEST_MOVE), _LONGEST_MOVE)
