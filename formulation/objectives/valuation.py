"""All that solvers know of an objective.

Supply and value meet in two arrays of periods × stores: the *deliveries*, and the *key values*. Both have a
last period, after the last checkpoint, in which a key is worth nothing. The *gain* of some deliveries is
their objective less that of none.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Literal, NamedTuple, Protocol

import numpy as np

from ...common.arrays import Bools, Floats, Ints
from ..instance import Instance
from ..models.linear import ModelBuilder


class Score(NamedTuple):
    objective: float
    gain: float


class Linearised(NamedTuple):
    """All deliveries D gain at most `constant` + Σ `key_values` · D."""

    prices: Floats
    """The objective's own multipliers, which prove that."""
    key_values: Floats
    constant: float


class Form(NamedTuple):
    """How a model states the objective: as people read it, or scaled for a MIP, its LP or the master."""

    kind: Literal["natural", "integer", "linear", "master"]
    gain_bound: float = math.inf
    """A proven one, which an integer model may use."""


NATURAL, INTEGER, LINEAR, MASTER = Form("natural"), Form("integer"), Form("linear"), Form("master")


@dataclass(frozen=True, eq=False)
class Rows:
    """An objective's part of a model. The gain is `gain_unit` · (the model's objective) + `origin`."""

    balance: Ints
    """Periods × stores: the row from which a delivery is subtracted, or −1 if it counts for nothing."""
    key_units: Floats
    gain_unit: float
    origin: float
    prices: Callable[[Floats], Floats]
    """From the duals of the model's rows."""
    smallest: float
    largest: Floats

    def coefficients(self, keys: Floats, store: Ints) -> Floats:
        """Tiny ones are rounded up, which can only raise a bound."""
        scaled = np.clip(keys / self.key_units[store], self.smallest, self.largest[store])
        return np.where(keys > 0, scaled, 0.0)


class Standing(NamedTuple):
    """How well off each store is, for rules that serve the worst off. Keys raise a *level*."""

    per_key: Floats
    levels: Floats
    """At the start."""
    floors: Floats
    ceilings: Floats
    """Periods × stores: a level stays between these two, so a store at its ceiling has no use for keys."""


class Stepper(Protocol):
    """Subgradient steps, in the geometry that suits an objective's prices."""

    def aim(self, prices: Floats, deliveries: Floats, fresh: float) -> float | None:
        """Take a direction from `prices`, of which the share `fresh` answers `deliveries`.

        Returns how fast the bound falls along it, if that is known.
        """

    def moved(self, length: float) -> Floats:
        """The prices that far along it."""


class Valuation(ABC):
    """A concave objective that no further key lowers, fitted to what one instance has on offer.

    `offers` are the deliveries if each station had the satellite to itself, and `least_keys` is the
    smallest delivery that each store can get.
    """

    prefers_early: ClassVar[bool] = False
    """No key is worth less for arriving in an earlier period."""
    counted: Bools
    """The stores whose keys can matter."""
    reach: float
    """The scale of the gain. It is 0 only if nothing can gain."""
    least_gain = 0.0
    """A gain below this is 0."""

    def __init__(self, instance: Instance, offers: Floats, least_keys: Floats) -> None:
        self.instance, self.offers = instance, offers
        self.most_keys = np.cumsum(offers, axis=0) if "transfer_keys" in instance.rules else offers
        """No schedule delivers more. The keys of a table's transfer can arrive later than its slots."""
        self.base = self.score(instance, np.zeros(offers.shape)).objective

    @staticmethod
    @abstractmethod
    def score(instance: Instance, deliveries: Floats) -> Score:
        """Exact. Only the evaluator's use of this is ever reported."""

    def gains(self, deliveries: Floats, softness: float = 0.0, prices: Floats | None = None) -> Floats:
        """Of each of a stack of deliveries. An objective may be smoothed by `softness`, to guide a search."""
        return np.array([self.score(self.instance, each).gain for each in deliveries])

    def standing(self) -> Standing:
        weights, endless = self.instance.weights, np.full(self.offers.shape, np.inf)
        per_key = np.divide(1.0, weights, out=np.zeros(len(weights)), where=weights > 0)
        return Standing(per_key, self.instance.lead_keys * per_key, -endless, endless)

    @cached_property
    def price_shape(self) -> tuple[int, ...]:
        return self.first_prices().shape

    @abstractmethod
    def first_prices(self) -> Floats: ...

    @abstractmethod
    def linearised(self, prices: Floats) -> Linearised:
        """At the nearest prices that the proof allows, so it holds whatever is passed."""

    def checkable(self, prices: Floats) -> list[Floats]:
        """Prices at the best of which the checker's plainer argument proves as much as `linearised` does."""
        raise NotImplementedError("the checker knows only the built-in objectives")

    def best_factor(self, prices: Floats, worth: float) -> float:
        """The best scale of prices and tolls, if no schedule's keys are worth more than `worth` at them."""
        return 1.0

    @abstractmethod
    def stepper(self) -> Stepper: ...

    @abstractmethod
    def rows(self, builder: ModelBuilder, form: Form) -> Rows: ...
