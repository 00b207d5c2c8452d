"""Stores under a steady demand: the one recursion behind `draw` and `served`.

The oldest keys go first. So the stock beyond what the demand will ask for within a key's life is lost in any
case, and may as well be turned away on arrival. A life is then one more capacity, and a store is

    stock_t = min(stock_t-1 + delivered_t-1 − drawn_t-1, room_t),

where the *room* is the less of its capacity and the demand that the newest of those keys will live to see.
Stock is counted above the reserve, and a *demand* is in keys a second.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ...common.arrays import Bools, Floats, Ints
from ...common.times import DAY_S
from ..instance import Instance

_known: WeakKeyDictionary[Instance, "Stores"] = WeakKeyDictionary()


class Room(NamedTuple):
    """Periods × stores. The room is `keys` + demand · `seconds`, and at no other demand is it more."""

    keys: Floats
    seconds: Floats


class Draws(NamedTuple):
    """The greatest draw of each store, and the periods `first:end` at whose end it runs dry."""

    draw: Floats
    first: Ints
    end: Ints


@dataclass(frozen=True, eq=False)
class Stores:
    demand: Floats
    """At a draw of 1."""
    elapsed_s: Floats
    """For how long keys have been drawn, at the start and at each checkpoint."""
    life_s: Floats
    """For each period, how much of the drawing from its start on the keys of the period before will see."""
    capacity_keys: Floats
    initial_keys: Floats
    """Ages × stores: what is left of the initial stock once the lots of each age have expired."""
    initial_life_s: Floats
    """How much of the drawing those lots will see."""

    @staticmethod
    def of(instance: Instance) -> "Stores":
        if instance not in _known:
            _known[instance] = _stores(instance)
        return _known[instance]

    def of_some(self, stores: Bools) -> "Stores":
        demand, capacity, initial = (
            self.demand[stores],
            self.capacity_keys[stores],
            self.initial_keys[:, stores],
        )
        return replace(self, demand=demand, capacity_keys=capacity, initial_keys=initial)

    @cached_property
    def period_s(self) -> Floats:
        return np.diff(self.elapsed_s)

    @cached_property
    def initial_draws(self) -> Floats:
        return self.draws(np.zeros((len(self.life_s), len(self.demand)))).draw

    def room(self, demand: Floats, stores: Ints | slice = slice(None)) -> Room:
        """That of the first period is the part of the initial stock that can be used."""
        capacity, initial = self.capacity_keys[stores], self.initial_keys[:, stores]
        is_full = capacity < np.outer(self.life_s, demand)
        keys, seconds = np.where(is_full, capacity, 0.0), np.where(is_full, 0.0, self.life_s[:, None])
        age = (initial + np.outer(self.initial_life_s, demand)).argmin(axis=0)
        keys[0], seconds[0] = initial[age, np.arange(len(age))], self.initial_life_s[age]
        return Room(keys, seconds)

    def room_keys(self, demand: Floats, stores: Ints | slice = slice(None)) -> Floats:
        keys, seconds = self.room(demand, stores)
        return keys + seconds * demand

    def draws(self, deliveries: Floats, stores: Ints | slice = slice(None)) -> Draws:
        """A store never runs dry if, in each run of periods, its room and deliveries meet the demand.

        Dinkelbach's method lowers the demand to what the run that falls shortest can give, until none does.
        """
        periods, columns = np.arange(len(deliveries))[:, None], np.arange(deliveries.shape[1])
        demand = (self.initial_keys[0, stores] + deliveries.sum(axis=0)) / self.elapsed_s[-1]
        first, last = 0 * columns, 0 * columns + len(deliveries) - 1
        while True:
            keys, seconds = self.room(demand, stores)
            # No run needs more, and a far larger delivery would cost the sums their digits.
            useful = np.minimum(deliveries, 2 * demand * self.elapsed_s[-1])
            surplus = np.cumsum(useful - np.outer(self.period_s, demand), axis=0)
            before = np.vstack([0 * demand, surplus[:-1]]) - keys - seconds * demand
            t = (surplus - np.maximum.accumulate(before)).argmin(axis=0)
            a = np.where(periods <= t, before, -np.inf).argmax(axis=0)
            supply = keys[a, columns] + deliveries.sum(axis=0, where=(a <= periods) & (periods <= t))
            span_s = self.elapsed_s[t + 1] - self.elapsed_s[a] - seconds[a, columns]
            given = np.divide(supply, span_s, out=demand.copy(), where=span_s > 0)
            if not (lower := given < demand).any():
                break
            demand, first, last = (
                np.minimum(given, demand),
                np.where(lower, a, first),
                np.where(lower, t, last),
            )
        unit = self.demand[stores]
        return Draws(np.divide(demand, unit, out=np.full(len(unit), np.inf), where=unit > 0), first, last + 1)


def served_keys(wanted: Floats, room: Floats, deliveries: Floats) -> Floats:
    """What is given in each period, from no stock. All are periods × stores."""
    served, stock = np.empty(deliveries.shape), np.zeros(deliveries.shape[1])
    for asked, most, arrived, drawn in zip(wanted, room, deliveries, served, strict=True):
        stock = np.minimum(stock, most) + arrived
        stock -= np.minimum(stock, asked, out=drawn)
    return served


def _stores(instance: Instance) -> Stores:
    edges_s = np.array([instance.start_s, *instance.checkpoints_s], float)
    from_s = (
        instance.start_s if instance.draw_start_s is None else max(instance.start_s, instance.draw_start_s)
    )
    elapsed_s = np.maximum(edges_s - from_s, 0.0)

    def seen_s(made_s: Floats) -> Floats:
        alive = np.searchsorted(edges_s[1:], made_s + (instance.key_life_s or np.inf), "right")
        return np.asarray(elapsed_s[alive])

    stores = instance.all_stores
    lots = [(n, *lot) for n, store in enumerate(stores) for lot in store.initial_lots]
    old = np.array([sum(lot.keys for lot in store.initial_lots) for store in stores])
    fresh_keys = np.maximum(instance.usable_initial_keys - old, 0.0)
    owner, made_s, keys = np.array([*lots, *((n, edges_s[0], k) for n, k in enumerate(fresh_keys))]).T
    initial_life_s, age = np.unique(seen_s(made_s), return_inverse=True)
    by_age = np.zeros((len(initial_life_s) + 1, len(stores)))
    np.add.at(by_age, (age, owner.astype(int)), keys)
    capacity_keys = [np.inf if store.capacity_keys is None else store.capacity_keys for store in stores]
    return Stores(
        demand=instance.weights / DAY_S,
        elapsed_s=elapsed_s,
        life_s=np.append(0.0, seen_s(edges_s[:-2]) - elapsed_s[1:-1]),
        capacity_keys=np.array(capacity_keys, float) - instance.reserve_keys,
        initial_keys=np.cumsum(by_age[::-1], axis=0)[::-1],
        initial_life_s=np.append(0.0, initial_life_s),
    )
