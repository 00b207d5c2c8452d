"""What becomes of each store's keys under a steady demand.

The oldest keys go first, whether they are drawn, expire or are spilled. So a stock is always the newest keys,
and it loses to age whatever it holds beyond the lots that are still alive.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ...common.arrays import Floats
from ...common.times import DAY_S
from ..instance import Instance
from .stores import Stores

_NOISE = 1e-10
"""A share of a period's demand. At its greatest draw a store misses that little by rounding alone."""


class Shortage(NamedTuple):
    """In the periods `first:end` a store loses no key, and yet runs dry."""

    first: int
    end: int
    held_by: Literal["start", "life", "capacity", "earlier"]
    """Why it brings in no more: its initial stock, the life, its capacity, or an earlier shortage."""
    carried_keys: float
    delivered_keys: float
    missed_keys: float


@dataclass(frozen=True, eq=False)
class Accounts:
    """Periods × stores, in keys above the reserve.

    At a period's end the keys that are too old expire, its demand is drawn, and what does not fit is spilled.
    """

    initial: Floats
    delivered: Floats
    expired: Floats
    drawn: Floats
    missed: Floats
    spilled: Floats
    left: Floats

    @classmethod
    def of(cls, instance: Instance, deliveries: Floats, keys_per_day: Floats) -> "Accounts":
        stores, initial = Stores.of(instance), instance.usable_initial_keys
        asked = np.outer(stores.period_s / DAY_S, keys_per_day)
        expired, drawn, spilled, left = np.zeros((4, *deliveries.shape))
        stock = initial
        for t, alive in enumerate(_alive_keys(instance, deliveries)):
            expired[t] = np.maximum(stock - alive, 0.0)
            stock = np.minimum(stock, alive) + deliveries[t]
            drawn[t] = np.minimum(stock, asked[t])
            left[t] = np.minimum(stock - drawn[t], stores.capacity_keys)
            spilled[t], stock = stock - drawn[t] - left[t], left[t]
        missed = np.where(asked - drawn > _NOISE * asked, asked - drawn, 0.0)
        return cls(initial, deliveries, expired, drawn, missed, spilled, left)

    def shortage(self, n: int) -> Shortage:
        """Around the store's worst spell of misses. It must have one."""
        spells = np.flatnonzero(np.diff(self.missed[:, n] > 0, prepend=False, append=False)).reshape(-1, 2)
        dry, end = max(spells.tolist(), key=lambda spell: self.missed[slice(*spell), n].sum())
        first = dry
        while first and not (
            self.expired[first, n] or self.spilled[first - 1, n] or self.missed[first - 1, n]
        ):
            first -= 1
        held_by: Literal["start", "life", "capacity", "earlier"] = "life"
        if not self.expired[first, n]:
            held_by = "start" if not first else "capacity" if self.spilled[first - 1, n] else "earlier"
        carried = (self.left[first - 1] if first else self.initial)[n] - self.expired[first, n]
        totals = (float(keys[first:end, n].sum()) for keys in (self.delivered, self.missed))
        return Shortage(first, end, held_by, float(carried), *totals)


def _alive_keys(instance: Instance, deliveries: Floats) -> Floats:
    """The keys from before each period that are young enough at its end. Infinite while all of them are."""
    made_s, ends_s = (
        np.array([instance.start_s, *instance.checkpoints_s[:-1]]),
        np.array(instance.checkpoints_s),
    )
    oldest_s = ends_s - (instance.key_life_s or np.inf)
    before = np.cumsum(np.vstack([0 * deliveries[0], deliveries]), axis=0)
    alive = before[:-1] - before[np.searchsorted(made_s, oldest_s)]
    early = oldest_s <= instance.start_s
    for n, store in enumerate(instance.all_stores):
        dead = sum((lot.keys * (lot.made_s < oldest_s[early]) for lot in store.initial_lots), 0.0)
        fresh = np.maximum(instance.usable_initial_keys[n] - dead, 0.0)
        alive[early, n] += np.where(dead, fresh, np.inf)
    return np.asarray(alive)
