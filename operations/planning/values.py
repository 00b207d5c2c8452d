"""What the deliveries of the next nights are worth, given those that the outlook expects after them.

Prices alone would give a whole pass to the store with the highest price, however little it needs. So each
value here is concave, and allows for cloud that differs from the forecast. Deliveries are periods × stores,
in the outlook's first periods, and `changes` are a stack of such arrays.
"""

from dataclasses import dataclass, replace
from functools import cache
from typing import Protocol

import numpy as np
from scipy.special import gammaincinv

from ...common.arrays import Floats
from ...common.times import DAY_S
from ...formulation.instance import Instance
from ...formulation.objectives.stores import Stores

_SAMPLES = 32
_SUPPLY_RANGE = 0.1, 3.0
"""In each sample, all later nights give a multiple of the keys that mean cloud would let through."""
_USUAL_SUPPLY, _SUPPLY_SPREAD = 0.7, 0.4
"""The cautious multiple that has the most weight, and how fast that falls with its logarithm."""
_CLEAR_NIGHTS_A_DAY = 0.2
"""A period's keys scatter as if they came in so many independent lots for each of its days."""
_FORECAST_DAYS = 3.0
"""The multiple takes full effect only this far ahead."""
_LEFTOVER_WORTH, _LEFTOVER_DAYS = 1e-3, 30.0
"""A key that is left at the end is worth this much, and half as much beyond so many days of cover."""
_KNOTS = np.array([-1, -0.7, -0.45, -0.25, -0.1, 0, 0.02, 0.05, 0.1, 0.18, 0.3, 0.45, 0.7, 1])


class Value(Protocol):
    def key_values(self, deliveries: Floats) -> Floats:
        """The slopes, in the same periods. As the value is concave, they bound every gain."""

    def gains(self, deliveries: Floats, changes: Floats) -> Floats: ...


@dataclass(frozen=True, eq=False)
class IndexValue:
    """A soft minimum of the stores' levels at each later checkpoint t, which is a row here:

        Σ_t −importance_t · τ_t · log Σ_n share[t, n] · exp(−level[t, n] / τ_t).

    The softness τ_t is about as far as the forecast's errors can move a level by then. The shares follow the
    relaxation's prices, and a store with no share does not count.
    """

    levels: Floats
    """Without the deliveries that are being chosen."""
    shares: Floats
    softness: Floats
    importance: Floats
    per_key: Floats

    def key_values(self, deliveries: Floats) -> Floats:
        counts = self._counts(deliveries)
        return np.asarray((counts.T * self.importance) @ self._slopes(deliveries) * self.per_key)

    def gains(self, deliveries: Floats, changes: Floats) -> Floats:
        change, store = np.nonzero(changes.any(axis=1))  # A move touches few stores.
        raised = changes[change, :, store] @ self._counts(deliveries).T * self.per_key[store, None]
        terms = self._slopes(deliveries).T[store] * np.expm1(np.minimum(-raised / self.softness, 700))
        totals, firsts = (
            np.ones((len(changes), len(self.levels))),
            np.flatnonzero(np.diff(change, prepend=-1)),
        )
        totals[change[firsts]] += np.add.reduceat(terms, firsts) if len(firsts) else 0
        return np.asarray(-np.log(np.maximum(totals, 1e-16)) @ (self.importance * self.softness))

    def _counts(self, deliveries: Floats) -> Floats:
        """Which periods each checkpoint counts."""
        return np.tri(len(self.levels), len(deliveries))

    def _slopes(self, deliveries: Floats) -> Floats:
        levels = self.levels + self._counts(deliveries) @ deliveries * self.per_key
        levels = np.where(self.shares > 0, levels, np.inf)
        lags = (levels.min(axis=1, keepdims=True) - levels) / self.softness[:, None]
        terms = self.shares * np.exp(np.maximum(lags, -500))
        return np.asarray(terms / terms.sum(axis=1, keepdims=True))


@dataclass(frozen=True, eq=False)
class DemandValue:
    """The keys served, as a weighted mean over samples of cloud. Arrays are periods × samples × stores.

    Rare long spells of cloud have a small weight, so a store with ample stock still has a use for keys.
    """

    wanted: Floats
    room: Floats
    """As in `objectives.stores`. That of the first period is the initial stock that can be used."""
    factors: Floats
    weights: Floats
    """Samples × stores: the chance of the sample, times what a key served at the store counts."""
    leftover_keys: Floats
    later: Floats
    """Periods × stores: the deliveries that are expected beside those being chosen."""

    @classmethod
    def of(cls, outlook: Instance, keys_per_day: Floats, worth: Floats) -> "DemandValue":
        stores, edges_s = Stores.of(outlook), np.array([outlook.start_s, *outlook.checkpoints_s])
        supply = np.geomspace(*_SUPPLY_RANGE, _SAMPLES)
        chances = np.exp(-np.abs(np.log(supply / _USUAL_SUPPLY)) / _SUPPLY_SPREAD)
        days_ahead = (edges_s[:-1, None] - edges_s[0]) / DAY_S
        scatter = np.array([_scatter(t, length_s) for t, length_s in enumerate(np.diff(edges_s).tolist())])
        factors = scatter * supply ** np.minimum(days_ahead / _FORECAST_DAYS, 1)
        wanted, room = np.outer(stores.period_s / DAY_S, keys_per_day), stores.room_keys(keys_per_day / DAY_S)
        weights = np.outer(chances / chances.sum(), worth * (keys_per_day > 0))
        leftover_keys = np.maximum(_LEFTOVER_DAYS * keys_per_day, 1e-300)
        return cls(wanted[:, None], room[:, None], factors[..., None], weights, leftover_keys, 0 * wanted)

    def with_later(self, later: Floats) -> "DemandValue":
        return replace(self, later=later)

    def key_values(self, deliveries: Floats) -> Floats:
        """A further key is worth 1 in the first period that is short, unless it is lost before that."""
        surplus = self._surplus(self.factors * self._with(deliveries)[:, None])
        value = _LEFTOVER_WORTH / (1 + np.maximum(surplus[-1], 0) / self.leftover_keys)
        values = np.empty(surplus.shape)
        for t in reversed(range(len(surplus))):
            values[t] = np.where(surplus[t] < 0, 1.0, value)
            value = values[t] * (surplus[t - 1] < self.room[t])
        return np.asarray((values * self.factors * self.weights).sum(axis=1)[: len(deliveries)])

    def gains(self, deliveries: Floats, changes: Floats) -> Floats:
        """Each store's value is worked out at a few amounts. Chords between them understate a gain."""
        totals, period = changes.sum(axis=1), np.flatnonzero(changes.any(axis=(0, 2))).max(initial=0)
        reach = np.where(_KNOTS[:, None] < 0, -totals.min(axis=0, initial=0), totals.max(axis=0, initial=0))
        knots = _KNOTS[:, None] * reach
        expected = np.repeat(self._with(deliveries)[:, None], len(knots), axis=1)
        expected[period] += knots
        surplus = self._surplus(self.factors[:, None] * expected[:, :, None])
        left = self.leftover_keys * np.log1p(np.maximum(surplus[-1], 0) / self.leftover_keys)
        values = ((np.minimum(surplus, 0).sum(axis=0) + _LEFTOVER_WORTH * left) * self.weights).sum(axis=1)
        values -= values[_KNOTS == 0]
        gains = np.zeros(len(changes))
        for n in np.flatnonzero(totals.any(axis=0)):
            gains += np.interp(totals[:, n], knots[:, n], values[:, n])
        return gains

    def _with(self, deliveries: Floats) -> Floats:
        expected = self.later.copy()
        expected[: len(deliveries)] += deliveries
        return expected

    def _surplus(self, arrivals: Floats) -> Floats:
        """What is left after each period's draw. Below 0, it is what is missed."""
        surplus, stock = np.empty(arrivals.shape), self.room[0]
        for t, arrived in enumerate(arrivals):
            surplus[t] = np.minimum(stock, self.room[t]) + arrived - self.wanted[t]
            stock = np.maximum(surplus[t], 0)
        return surplus


@cache
def _scatter(period: int, length_s: int) -> Floats:
    """Quantiles of a gamma law with a mean of 1, in an order that is fixed for each period."""
    shape = _CLEAR_NIGHTS_A_DAY * max(length_s / DAY_S, 1)
    factors = gammaincinv(shape, (np.random.default_rng(period).permutation(_SAMPLES) + 0.5) / _SAMPLES)
    return np.asarray(factors / factors.mean() if period else np.ones(_SAMPLES))
