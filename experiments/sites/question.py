"""Which choices of sites a question allows. A choice is a mask over the instance's stations.

A number of sites is a budget in which each costs 1. No further site lowers an objective, so only the choices
that have no room for another count.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...common.arrays import Bools, Floats, Ints

_ROUNDING = 1e-9  # Costs of 0.1 and 0.2 fit a budget of 0.3.


@dataclass(frozen=True, eq=False)
class Question:
    costs: Floats
    budget: float
    kept: Bools
    store_of: Ints
    needs_site: Bools
    """For each store."""

    @cached_property
    def everywhere(self) -> Bools:
        return np.ones(len(self.costs), bool)

    def left(self, built: Bools) -> float:
        return float(self.budget * (1 + _ROUNDING) - self.costs @ built)

    def cost_to_cover(self, built: Bools, offered: Bools) -> float:
        """Of the cheapest `offered` site for each store that has none yet."""
        cheapest = np.full(len(self.needs_site), np.inf)
        np.minimum.at(cheapest, self.store_of[offered], self.costs[offered])
        cheapest[self.store_of[built]] = 0.0
        return float(cheapest[self.needs_site].sum())

    def narrowed(self, built: Bools, possible: Bools) -> tuple[Bools, Bools] | None:
        """The choices between two masks, without what cannot be afforded. None if there are none."""
        possible = built | (possible & (self.costs <= self.left(built)))
        if self.cost_to_cover(built, possible) > self.left(built):
            return None
        if self.left(possible) < 0:
            return built, possible
        return None if (~possible & (self.costs <= self.left(possible))).any() else (possible, possible)

    def count(self, built: Bools, possible: Bools) -> float:
        """Roughly how many choices lie between two masks."""
        costs = self.costs[possible & ~built]
        return math.comb(len(costs), int(self.left(built) / costs.mean())) if costs.any() else 1

    def best_shares(self, worth: Floats, built: Bools, possible: Bools) -> Floats:
        """The fractional knapsack: no choice between the masks has a greater sum of `worth`, which is ≥ 0."""
        free = np.flatnonzero(possible & ~built & (self.costs > 0))
        free = free[np.argsort(-worth[free] / self.costs[free], kind="stable")]
        shares, costs = possible.astype(np.float64), self.costs[free]
        shares[free] = np.clip((self.left(built) - np.cumsum(costs) + costs) / costs, 0.0, 1.0)
        return shares

    def preferred(self, liking: Floats, built: Bools | None = None) -> Bools | None:
        """A choice that holds `built`, and takes the others by `liking` while each store can get a site."""
        built = self.kept.copy() if built is None else built | self.kept
        if self.cost_to_cover(built, self.everywhere) > self.left(built):
            return None
        for n in np.argsort(-liking, kind="stable"):
            if not built[n] and self.costs[n] <= self.left(built):
                built[n] = True
                built[n] = self.cost_to_cover(built, self.everywhere) <= self.left(built)
        return built

    def neighbours(self, built: Bools, liking: Floats) -> Iterator[Bools]:
        """The choices that take another site, and give up first one of the present ones. Some repeat."""
        numbers, rank = np.arange(len(built)), np.argsort(np.argsort(liking)) + len(built) * built
        for added in np.flatnonzero(~built):
            for dropped in np.flatnonzero(built & ~self.kept):
                other = built ^ (numbers == added) ^ (numbers == dropped)
                if self.narrowed(other, other) is not None:
                    yield other
                elif np.ptp(self.costs):
                    mended = self.preferred(np.where(numbers == dropped, -1.0, rank), numbers == added)
                    yield from () if mended is None else (mended,)
