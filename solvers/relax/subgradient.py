"""Subgradient steps on prices and tolls, towards the pass bound. The objective sets their direction."""

from dataclasses import dataclass
from typing import Literal

from ...common.arrays import Floats
from ..backends.interface import ShouldStop
from ..passes.transfers import arrivals
from .pricing import Priced
from .subproblem import Subproblem
from .tolls import Tolls

Rule = Literal["exponentiated", "polyak", "volume"]

_MEAN_STEPS = 8  # The mean of the prices rests mostly on the last eighth of the steps.


@dataclass(frozen=True)
class Steps:
    rule: Rule = "exponentiated"
    length: float = 0.2
    deflection: float = 0.4
    """The share of the last direction that stays in the next."""
    patience: int = 30
    """The steps over which the length halves; for `polyak` and `volume`, failed steps."""


class Subgradient:
    def __init__(
        self, subproblem: Subproblem, steps: Steps | None = None, start: Priced | None = None
    ) -> None:
        self.subproblem, self.steps, self.count = subproblem, steps or Steps(), 0
        first = (subproblem.valuation.first_prices(),) if start is None else (start.prices, start.tolls)
        self.best = self.last = subproblem.solve(*first)
        self._stepper, self._tolls = subproblem.valuation.stepper(), Tolls(subproblem, self.last.key_values)
        self.deliveries = self._last_deliveries = self._delivered(self.last)
        """Averaged over the recent solutions. They tend to the LP's."""
        self._factor, self._failures = 1.0, 0
        self._mean_prices, self._mean_tolls = self.last.prices, self.last.tolls

    def advance(self, steps: int, should_stop: ShouldStop) -> None:
        for _ in range(steps):
            if should_stop():
                break
            self.step()

    def try_mean(self) -> None:
        """Price at the mean of the recent steps. They zigzag, so the convex bound is often lower there."""
        mean = self.subproblem.solve(self._mean_prices, self._mean_tolls)
        self.best = min(self.best, mean, key=lambda solution: solution.gain_bound)

    def step(self) -> Priced:
        rule, fresh = self.steps.rule, 1 - self.steps.deflection
        origin = self.best if rule == "volume" else self.last
        if rule == "volume":  # It steers by an average of subgradients, longer as it stalls.
            fresh *= min(self._factor, 1.0) ** 0.8 / 1.5
        slope = self._stepper.aim(origin.prices, self._last_deliveries, fresh if self.count else 1.0)
        length = self._length(origin, slope)
        prices, tolls = self._stepper.moved(length), origin.tolls
        if len(tolls):
            values = self.subproblem.valuation.linearised(prices).key_values
            tolls = self._tolls.step(origin, self.last.assignment, values, length)
        self.last, self.count = self.subproblem.solve(prices, tolls), self.count + 1
        self._last_deliveries = self._delivered(self.last)
        self.deliveries = self.deliveries + 4 / (self.count + 4) * (self._last_deliveries - self.deliveries)
        share = _MEAN_STEPS / (self.count + _MEAN_STEPS)
        self._mean_prices = self._mean_prices + share * (self.last.prices - self._mean_prices)
        self._mean_tolls = self._mean_tolls + share * (self.last.tolls - self._mean_tolls)
        self._adapt(self.last.gain_bound < self.best.gain_bound)
        self.best = min(self.best, self.last, key=lambda solution: solution.gain_bound)
        return self.last

    def _delivered(self, solution: Priced) -> Floats:
        return arrivals(self.subproblem.grid, solution.assignment) + self.subproblem.fixed_keys

    def _length(self, origin: Priced, slope: float | None) -> float:
        steps = self.steps
        if steps.rule == "exponentiated" or slope is None:
            return steps.length / (1 + self.count / steps.patience)
        # Polyak's length aims at the averaged schedule's gain, which is at most the pass bound.
        excess = abs(origin.gain_bound - self.subproblem.valuation.gains(self.deliveries[None])[0])
        return float(min(2 * steps.length, self._factor * steps.length * excess / (slope + 1e-300)))

    def _adapt(self, improved: bool) -> None:
        self._failures = 0 if improved else self._failures + 1
        if self._failures >= self.steps.patience:
            self._factor, self._failures = max(self._factor / 2, 0.01), 0
        elif improved and self.steps.rule == "volume":
            self._factor = min(self._factor * 1.1, 10.0)
