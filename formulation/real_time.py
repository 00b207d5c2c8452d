"""Stores in real time: keys arrive at a transfer's end, are drawn steadily, and expire by their own age.

The objectives settle a whole period at its end (see `objectives.accounts`), so they cannot see a store that
runs dry within one. Here too the oldest keys go first, whether they are drawn, expire or are spilled.
"""

import math
from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

from ..common.arrays import Floats
from ..common.times import DAY_S
from .instance import Instance
from .instance_fields import Lot, Store
from .schedule import Transfer

_NOISE = 1e-9
"""A share of what is asked. A store that holds exactly enough misses that little by rounding alone."""


class Draw(NamedTuple):
    """So many keys are asked for evenly over a span, or at once if it has no length."""

    start_s: float
    end_s: float
    keys: float


@dataclass(frozen=True)
class History:
    """What became of one store's keys over a span."""

    store: Store
    """At the end, with the stock and the lots that it then holds."""
    delivered: float
    drawn: float
    missed: float
    expired: float
    spilled: float
    dry_s: float
    """For how long it was asked for keys that it did not have."""
    dry_from_s: float | None
    trace: Sequence[tuple[float, float]]
    """Times, and the keys above the reserve. Straight lines join them."""


def follow(
    frame: Instance, store: Store, span_s: tuple[int, int], arrivals: Iterable[Lot], draws: Iterable[Draw]
) -> History:
    """`store` is as at the span's start, and `frame` gives the reserve and the life. Later keys are left out.

    The reserve is never drawn and never expires. Where it is not whole, the first keys make it up.
    """
    (start_s, end_s), life_s = span_s, frame.key_life_s or math.inf
    owed = max(frame.reserve_keys - store.initial_keys, 0.0)
    room = math.inf if store.capacity_keys is None else store.capacity_keys - frame.reserve_keys
    fresh = store.initial_keys - frame.reserve_keys - math.fsum(lot.keys for lot in store.initial_lots)
    queue = _Queue([*sorted(store.initial_lots), Lot(start_s, fresh)])
    arriving: dict[float, float] = defaultdict(float)
    for made_s, keys in arrivals:
        arriving[max(made_s, start_s)] += keys * (made_s <= end_s)
    expiries_s = (made_s + life_s for made_s in (*arriving, *(lot.made_s for lot in queue.lots)))
    draws = sorted(draws, reverse=True)
    times_s = {start_s, end_s, *arriving, *expiries_s, *(time_s for own in draws for time_s in own[:2])}
    drawn = missed = expired = spilled = dry_s = 0.0
    dry_from_s, trace, open_draws = None, [], list[Draw]()
    for now_s, next_s in pairwise([*sorted(t for t in times_s if start_s <= t <= end_s), end_s]):
        trace.append((now_s, queue.keys))
        repaid = min(owed, arriving.get(now_s, 0.0))
        owed -= repaid
        queue.add(Lot(int(now_s), arriving.get(now_s, 0.0) - repaid))
        expired += queue.expire(now_s - life_s)
        spilled += queue.take(queue.keys - room)
        while draws and draws[-1].start_s <= now_s:
            open_draws.append(draws.pop())
        at_once = sum(own.keys for own in open_draws if own.start_s == own.end_s == now_s)
        open_draws = [own for own in open_draws if own.end_s > now_s]
        steady = sum(own.keys * (next_s - now_s) / (own.end_s - own.start_s) for own in open_draws)
        for asked, length_s in ((at_once, 0.0), (steady, next_s - now_s)):
            drawn += (given := queue.take(asked))
            if asked - given > _NOISE * asked:
                empty_s = now_s + length_s * given / asked
                missed, dry_s = missed + asked - given, dry_s + now_s + length_s - empty_s
                dry_from_s = empty_s if dry_from_s is None else dry_from_s
                trace.append((empty_s, 0.0))
            elif not length_s:
                trace.append((now_s, queue.keys))
    stock_keys = frame.reserve_keys - owed + min(math.fsum(lot.keys for lot in queue.lots), room)
    left = replace(store, initial_keys=stock_keys, initial_lots=tuple(queue.lots))
    return History(left, sum(arriving.values()), drawn, missed, expired, spilled, dry_s, dry_from_s, trace)


class _Queue:
    """Lots, the oldest first."""

    def __init__(self, lots: Iterable[Lot]) -> None:
        self.lots = deque(lot for lot in lots if lot.keys > 0)
        self.keys = math.fsum(lot.keys for lot in self.lots)

    def add(self, lot: Lot) -> None:
        if lot.keys > 0:
            self.lots.append(lot)
            self.keys += lot.keys

    def take(self, keys: float) -> float:
        taken = 0.0
        while self.lots and taken < keys:
            made_s, held = self.lots.popleft()
            if taken + held > keys:
                self.lots.appendleft(Lot(made_s, taken + held - keys))
            taken = min(taken + held, keys)
        self.keys = max(self.keys - taken, 0.0) * bool(self.lots)
        return taken

    def expire(self, made_by_s: float) -> float:
        lost = 0.0
        while self.lots and self.lots[0].made_s <= made_by_s + 1e-4:  # A life need not be whole seconds.
            lost += self.lots.popleft().keys
        self.keys = max(self.keys - lost, 0.0) * bool(self.lots)
        return lost


def steady_draw(frame: Instance, keys_per_day: float, start_s: float, end_s: float) -> list[Draw]:
    """Over as much of a span as comes after the start of the draw."""
    start_s = max(start_s, frame.draw_start_s or start_s)
    return [Draw(start_s, end_s, keys_per_day * (end_s - start_s) / DAY_S)] * (start_s < end_s)


def arrivals_of(frame: Instance, schedule: Iterable[Transfer]) -> list[list[Lot]]:
    """For each store, the keys that the transfers state."""
    store_of = dict(zip(frame.station_names, frame.store_of.tolist(), strict=True))
    arrivals: list[list[Lot]] = [[] for _ in frame.all_stores]
    for transfer in schedule:
        arrivals[store_of[transfer.station]].append(Lot(transfer.end_s, transfer.keys or 0.0))
    return arrivals


def follow_schedule(
    frame: Instance,
    schedule: Iterable[Transfer],
    keys_per_day: Floats,
    span_s: tuple[int, int] | None = None,
    stores: Sequence[Store] = (),
) -> list[History]:
    """Each store under a steady demand. By default from its initial stock, up to the last checkpoint."""
    span_s = span_s or (frame.start_s, frame.checkpoints_s[-1])
    each = zip(stores or frame.all_stores, arrivals_of(frame, schedule), keys_per_day.tolist(), strict=True)
    return [follow(frame, store, span_s, own, steady_draw(frame, rate, *span_s)) for store, own, rate in each]


def days_of_cover(frame: Instance, store: Store, now_s: int, keys_per_day: float) -> float | None:
    """For how many days of drawing its stock lasts. Keys that would expire first do not count."""
    if not keys_per_day:
        return None
    from_s = max(now_s, frame.draw_start_s or now_s)
    left = max(store.initial_keys - frame.reserve_keys, 0.0)
    days = left / keys_per_day
    for made_s, keys in (*sorted(store.initial_lots), (now_s, left)) if frame.key_life_s else ():
        left = max(left - keys, 0.0)
        days = min(days, max(made_s + (frame.key_life_s or 0) - from_s, 0) / DAY_S + left / keys_per_day)
    return days
