"""The traffic index of Polnik et al. (2020): Σ_t λ_t, where λ_t is the least stock over weight.

Put a price π[t, n] ≥ 0 on each row of equation 14, with Σ_n weight_n·π[t, n] = 1. A minimum is at most any
weighted mean, so λ_t ≤ Σ_n π[t, n]·(stock[t, n] − reserve), and a key is worth the prices of all later
checkpoints. Stock is counted from the initial index, so that sum has no negative term to cancel.
"""

import math
from copy import copy

import numpy as np

from ...common.arrays import Floats, Ints
from ..instance import Instance
from ..models.labels import store_labels, time_labels
from ..models.linear import LEAST_COEFFICIENT, LP_RANGE, WIDEST_RANGE, ModelBuilder
from .index_steps import IndexStepper
from .valuation import Form, Linearised, Rows, Score, Valuation

_UNITS_A_PERIOD = 100.0
_EVEN_SHARE = 0.05


def station_levels(instance: Instance, received_keys: Floats) -> Floats:
    """Equation 14: the index that each station alone would allow; infinite at weight 0."""
    return _per_weight(instance, received_keys + instance.usable_initial_keys)


def level_gains(instance: Instance, received_keys: Floats) -> Floats:
    """The same levels, counted from the initial index."""
    return _per_weight(instance, received_keys + instance.lead_keys)


def leads_in_reach(instance: Instance, offered_keys: Floats) -> Floats:
    """`Instance.lead_keys`, less what is far out of reach: no λ changes, and no lead dwarfs the keys."""
    reach = level_gains(instance, offered_keys).min()
    return np.minimum(instance.lead_keys, 2 * reach * instance.weights) if reach else instance.lead_keys


def key_values(prices: Floats) -> Floats:
    return np.vstack([np.cumsum(prices[::-1], axis=0)[::-1], np.zeros(prices.shape[1])])


def _per_weight(instance: Instance, keys: Floats) -> Floats:
    levels = np.full(keys.shape, np.inf)
    np.divide(keys, instance.weights, out=levels, where=instance.weights > 0)
    return levels


class TrafficIndex(Valuation):
    prefers_early = True

    def __init__(self, instance: Instance, offers: Floats, least_keys: Floats) -> None:
        super().__init__(instance, offers, least_keys)
        self.weights, self.counted = instance.weights, instance.weights > 0
        self.per_key = np.divide(1.0, self.weights, out=np.zeros_like(self.weights), where=self.counted)
        """What a key adds to each station's level."""
        self._offered_keys = offers[:-1].sum(axis=0)
        self.reach = float(level_gains(instance, self._offered_keys).min())
        self.lead_keys = leads_in_reach(instance, self._offered_keys)
        self._importance = np.ones(len(offers) - 1)
        # A station's level is 0, or holds at least its lead or one delivery.
        steps = _per_weight(instance, np.where(self.lead_keys > 0, self.lead_keys, least_keys))
        self.least_gain = float(steps.min() * (1 - 1e-9)) if self.reach else math.inf

    @staticmethod
    def score(instance: Instance, deliveries: Floats) -> Score:
        received = np.cumsum(deliveries[:-1], axis=0)  # Equation 13.
        index, gains = station_levels(instance, received), level_gains(instance, received)
        return Score(math.fsum(index.min(axis=1)), math.fsum(gains.min(axis=1)))

    def weighted(self, importance: Floats) -> "TrafficIndex":
        """Σ c_t·λ_t, for `gains` and `linearised`: the proof, with each inequality multiplied by c_t ≥ 0."""
        other = copy(self)
        other._importance = importance
        return other

    def levels(self, deliveries: Floats) -> Floats:
        """Checkpoints × stations, counted from the initial index."""
        return _per_weight(self.instance, np.cumsum(deliveries[..., :-1, :], axis=-2) + self.lead_keys)

    def gains(self, deliveries: Floats, softness: float = 0.0, prices: Floats | None = None) -> Floats:
        """A soft minimum is −τ·log Σ_n share_n·exp(−level_n / τ): the levels' priced sum if τ is wide."""
        levels = self.levels(deliveries)
        index = levels.min(axis=-1)
        if softness:
            terms = np.exp((index[..., None] - levels) / softness)
            index -= softness * np.log(np.einsum("...tn,tn->...t", terms, self.shares(prices)))
        return np.asarray(index @ self._importance)

    def shares(self, prices: Floats | None) -> Floats:
        """Weight times price, with an even part, as a station without a price can still be made worst off."""
        prices = self.normalised(np.ones(self.offers[:-1].shape) if prices is None else prices)
        return np.asarray(((1 - _EVEN_SHARE) * prices + _EVEN_SHARE / self.weights.sum()) * self.weights)

    def first_prices(self) -> Floats:
        """Keys are dear where they are scarce."""
        return np.tile(np.maximum(self._offered_keys, 1.0) ** -0.5, (len(self._importance), 1))

    def normalised(self, prices: Floats) -> Floats:
        """A checkpoint with no price at all becomes even."""
        prices = np.where((prices > 0) & np.isfinite(prices) & self.counted, prices, 0.0)
        prices[prices @ self.weights < 1e-200] = self.counted
        return np.asarray(prices / (prices @ self.weights)[:, None])

    def linearised(self, prices: Floats) -> Linearised:
        prices = self.normalised(prices) * self._importance[:, None]
        return Linearised(prices, key_values(prices), float(prices.sum(axis=0) @ self.lead_keys))

    def checkable(self, prices: Floats) -> list[Floats]:
        """The checker cuts no lead. A cut one's share costs twice the reach, and the poorest's once."""
        cut, poorest = (
            self.lead_keys < self.instance.lead_keys,
            level_gains(self.instance, self._offered_keys).argmin(),
        )
        moved = np.where(cut, 0.0, prices)
        moved[:, poorest] += prices[:, cut] @ self.weights[cut] / self.weights[poorest]
        return [moved]

    def stepper(self) -> IndexStepper:
        return IndexStepper(self.weights, self.levels)

    def rows(self, builder: ModelBuilder, form: Form) -> Rows:
        """Weights, stocks and keys span orders of magnitude, while back ends work to absolute tolerances.

        So a scaled model counts λ from the initial index, in a unit that fits the instance, and counts each
        station's keys by the λ that they buy.
        """
        periods, counted, balance = len(self._importance), self.counted, np.full(self.offers.shape, -1)
        reach = min(self.reach, 1.001 * form.gain_bound)  # No λ_t rises by more than all do together.
        unit = reach / (_UNITS_A_PERIOD * periods) if reach > 0 else 1.0
        key_units, origin = np.where(counted, self.weights * unit, 1.0), 0.0
        initial, weights = np.minimum(self.lead_keys / key_units, LP_RANGE[1]), np.ones(len(counted))
        smallest, largest = LP_RANGE[0], np.full(len(counted), LP_RANGE[1])
        if form.kind == "integer":  # No stock or delivery counts for more than its station can use.
            initial = np.minimum(initial, 2 * reach / unit)
            largest = np.maximum(reach / unit - initial, 1.0)
            smallest = max(LEAST_COEFFICIENT, 1.001 * largest.max() / WIDEST_RANGE)
        elif form.kind == "natural":
            unit, origin, smallest, largest = 1.0, -self.base, 0.0, largest * np.inf
            key_units, initial, weights = weights, self.instance.usable_initial_keys, self.weights
        given = np.vstack([initial[counted], np.zeros((periods - 1, counted.sum()))])
        if form.kind == "master":
            balance[:-1, counted] = _rises(builder, given)
        else:
            balance[:-1, counted] = self._equations(builder, given, weights[counted])

        def prices(duals: Floats) -> Floats:
            values = np.where(balance >= 0, duals[balance], 0.0) * unit / key_units
            return np.maximum(values[:-1] - values[1:], 0.0)

        return Rows(balance, key_units, unit, origin, prices, smallest, largest)

    def _equations(self, builder: ModelBuilder, given: Floats, weights: Floats) -> Ints:
        def names(prefix: str) -> list[str]:
            stations = np.array(store_labels(self.instance))[self.counted]
            return [f"{prefix}_{station}_{time}" for time in times() for station in stations]

        def times() -> list[str]:
            return time_labels(np.array(self.instance.checkpoints_s))

        # The paper has λ ≥ 0, as its stations start at their reserve. Ours may start below it.
        index = builder.columns(len(given), lambda: [f"index_{t}" for t in times()], cost=1.0, lower=-np.inf)
        stock = builder.columns(given.size, lambda: names("stock"), lower=-np.inf).reshape(given.shape)
        # Equation 13, less the reserve, and as a recurrence, so that a slot enters one row and not many.
        buffer = builder.rows(given.size, lambda: names("buffer"), upper=given.ravel(), equal=True)
        buffer = buffer.reshape(given.shape)
        builder.put(buffer, stock, 1.0)
        builder.put(buffer[1:], stock[:-1], -1.0)
        # Equation 14.
        demand = builder.rows(given.size, lambda: names("demand"), upper=0.0).reshape(given.shape)
        builder.put(demand, index[:, None], weights)
        builder.put(demand, stock, -1.0)
        return buffer


def _rises(builder: ModelBuilder, given: Floats) -> Ints:
    """The same in half the rows: what arrives pays for the rise of λ, and for the surplus carried on."""
    balance = builder.rows(given.size, upper=given.ravel()).reshape(given.shape)
    rises = builder.columns(len(given), cost=np.arange(len(given), 0, -1), lower=-np.inf)
    surplus = builder.columns(given[1:].size).reshape(given[1:].shape)
    builder.put(balance, rises[:, None], 1.0)
    builder.put(balance[:-1], surplus, 1.0)
    builder.put(balance[1:], surplus, -1.0)
    return balance
