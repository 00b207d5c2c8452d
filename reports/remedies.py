"""What would mend a draw of 0, or a demand that is missed.

Each remedy is a changed instance, on which the same deliveries are scored again. So it holds for one valid
schedule, and one that is made for the changed instance may need less.
"""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np

from ..common.arrays import Bools, Floats
from ..common.times import DAY_S
from ..environment.caveats import states_demand
from ..formulation.instance import Instance, initial_keys, with_stores
from ..formulation.limits import MAX_KEYS
from ..formulation.objectives import valuation_type
from ..formulation.objectives.accounts import Accounts
from ..formulation.objectives.stores import Stores
from .answer import at_least, date_words, draw_start_s, served_share
from .diagnosis import in_words, list_names

_LEAST_GAIN = 1.005
"""A change that leaves the demand missed is named only if it raises the objective by this factor."""
_Change = tuple[Instance, list[str]]
"""A changed instance, and what was changed, in words that follow "with"."""


def remedies(instance: Instance, deliveries: Floats, reached: float, schedule: str) -> list[str]:
    """A sentence for each. `reached` is the objective to beat, and `schedule` names that of `deliveries`."""
    frame = replace(instance, windows=(), limits=())
    mending, stated = _Mending(deliveries, 1.0), states_demand(instance)
    objective = max(reached, mending.objective(frame))
    if mending.is_met(frame) if stated else objective:
        return []
    # For a draw near 0, the next best thing is a fair part of what the poorest store receives.
    stores, counted = Stores.of(frame), frame.weights > 0
    supply = (frame.usable_initial_keys + deliveries.sum(axis=0))[counted]
    fair = 0.5 * float((supply / stores.demand[counted]).min() / stores.elapsed_s[-1])
    is_step = instance.objective == "draw" and _LEAST_GAIN * objective < fair < (1.0 if stated else np.inf)
    goals = [1.0] * stated + [fair] * is_step
    aims = [_Mending(deliveries, goal) for goal in goals]
    steps = _Mending.later_start, _Mending.more_stock, _Mending.longer_life, _Mending.more_room
    found = [next(filter(None, (step(aim, frame) for aim in aims)), None) for step in steps]
    for k, lifted in ((2, _without_life(frame)), (3, _without_capacity(frame))):
        if not found[k] and mending.objective(lifted[0]) > _LEAST_GAIN * objective:
            found[k] = lifted
    for aim in reversed(aims):
        if not any(aim.is_met(change[0]) for change in found if change):
            found.append(aim.together(frame))
    return [
        f"With {in_words(words)}, {schedule} would {mending.outcome(changed)}."
        for changed, words in filter(None, found)
    ]


@dataclass(frozen=True, eq=False)
class _Mending:
    """Each step gives the least change of its kind at which the deliveries sustain the draw `goal`."""

    deliveries: Floats
    goal: float

    def short(self, instance: Instance) -> Bools:
        return Stores.of(instance).draws(self.deliveries).draw < self.goal * (1 - 1e-13)

    def is_met(self, instance: Instance) -> bool:
        return not self.short(instance).any()

    def objective(self, instance: Instance) -> float:
        return valuation_type(instance).score(instance, self._to_the_end).objective

    def outcome(self, instance: Instance) -> str:
        if states_demand(instance) and self.is_met(instance):
            return "meet the demand"
        if instance.objective == "served":
            return f"serve {at_least(100 * served_share(instance, self.objective(instance)))}% of the demand"
        return f"sustain {at_least(self.objective(instance) * instance.weights.sum())} keys a day"

    def later_start(self, instance: Instance) -> _Change | None:
        """In the first half of the drawing. Almost any schedule meets a demand that starts near the end."""
        from_s, ends_s = draw_start_s(instance), instance.checkpoints_s
        starts_s = [time_s for time_s in ends_s if from_s < time_s <= (from_s + ends_s[-1]) / 2]
        return self._least(
            starts_s,
            lambda s: (replace(instance, draw_start_s=s), [f"a draw that starts on {date_words(s)}"]),
        )

    def more_stock(self, instance: Instance) -> _Change | None:
        """A further key makes up at most one that is missed, and does so for as long as any can."""
        missed = Accounts.of(instance, self.deliveries, self.goal * instance.weights).missed.sum(axis=0)
        more = np.ceil(missed * (1 - 1e-14))
        stock = initial_keys(instance) + more
        most = np.minimum(Stores.of(instance).capacity_keys + instance.reserve_keys, MAX_KEYS)
        if not more.any() or (stock > most).any():
            return None
        pairs = zip(instance.all_stores, stock.tolist(), strict=True)
        changed = with_stores(instance, (replace(store, initial_keys=keys) for store, keys in pairs))
        shares = compress(zip(instance.store_names, more.tolist(), strict=True), more)
        each = [f"{keys:,.0f} at {name}" for name, keys in sorted(shares, key=lambda share: -share[1])]
        words = f"{more.sum():,.0f} more keys at the start ({in_words(each, most=10)})"
        return (changed, [words]) if self.is_met(changed) else None

    def longer_life(self, instance: Instance) -> _Change | None:
        if instance.key_life_s is None:
            return None
        made_s = [lot.made_s for store in instance.all_stores for lot in store.initial_lots]
        oldest_s = instance.checkpoints_s[-1] - min(made_s, default=instance.start_s)
        return self._least(
            range(int(instance.key_life_s // DAY_S) + 1, oldest_s // DAY_S + 2),
            lambda days: (replace(instance, key_life_s=days * DAY_S), [f"a key life of {days:,} days"]),
        )

    def more_room(self, instance: Instance) -> _Change | None:
        capacity = Stores.of(instance).capacity_keys + instance.reserve_keys
        if not (tight := self.short(instance) & np.isfinite(capacity)).any():
            return None

        def widened(more: int) -> _Change:
            pairs = zip(instance.all_stores, np.minimum(capacity + more, MAX_KEYS), tight, strict=True)
            stores = (replace(store, capacity_keys=keys) if wider else store for store, keys, wider in pairs)
            names = "each of " * int(tight.sum() > 1) + list_names(instance, tight)
            return with_stores(instance, stores), [f"room for {more:,} more keys at {names}"]

        return self._least(range(1, int(min(self.deliveries.sum(), MAX_KEYS)) + 2), widened)

    def together(self, instance: Instance) -> _Change | None:
        """The stock that it takes if no key is lost, and then the life and the room that keep enough."""
        free = _without_capacity(_without_life(instance)[0])[0]
        stocked, words = self.more_stock(free) or (free, [])
        changed = replace(stocked, key_life_s=instance.key_life_s)
        if not self.is_met(changed) and (longer := self.longer_life(changed)):
            changed, words = longer[0], words + longer[1]
        pairs = list(zip(changed.all_stores, instance.all_stores, strict=True))
        fits = all(old.capacity_keys is None or new.initial_keys <= old.capacity_keys for new, old in pairs)
        stores = (replace(new, capacity_keys=old.capacity_keys) for new, old in pairs)
        if fits and self.is_met(capped := with_stores(changed, stores)):
            return capped, words
        return (changed, words + _without_capacity(instance)[1]) if self.is_met(changed) else None

    def _least(self, values: Sequence[int], change: Callable[[int], _Change]) -> _Change | None:
        if not values or not self.is_met(change(values[-1])[0]):
            return None
        return change(values[bisect_left(values, True, key=lambda value: self.is_met(change(value)[0]))])

    @cached_property
    def _to_the_end(self) -> Floats:
        return np.vstack([self.deliveries, 0 * self.deliveries[0]])


def _without_life(instance: Instance) -> _Change:
    return replace(instance, key_life_s=None), ["keys that never expire"]


def _without_capacity(instance: Instance) -> _Change:
    stores = (replace(store, capacity_keys=None) for store in instance.all_stores)
    return with_stores(instance, stores), ["stores that are never full"]
