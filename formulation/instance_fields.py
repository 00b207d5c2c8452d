"""What an instance is made of, before the rules of the format are checked."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from itertools import chain
from numbers import Integral, Real
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..common.arrays import Floats, read_only
from ..common.errors import InputError
from ..common.times import as_seconds, to_seconds

_Store = TypeVar("_Store", bound="Store")


class Lot(NamedTuple):
    """Keys of one age."""

    made_s: int
    keys: float


@dataclass(frozen=True)
class Store:
    """A customer. Its stock includes the reserve, and at a weight of 0 it counts for nothing."""

    name: str
    weight: float = 0.0
    """Under `served`, its demand in keys a day. Under `draw`, what it draws in a day at a draw of 1."""
    initial_keys: float = 0.0
    capacity_keys: float | None = None
    """The most stock that it carries from one period into the next."""
    initial_lots: tuple[Lot, ...] = ()
    """The part of its initial stock that is older than the instance's start."""


@dataclass(frozen=True)
class Station(Store):
    """A ground station. If the instance lists stores it fills one of them, and otherwise it is its own."""

    store: str | None = None


@dataclass(frozen=True)
class Limit:
    """On the transfers that start in a span of time: those of one satellite or station, if it is named."""

    start_s: int
    end_s: int
    satellite: str | None = None
    station: str | None = None
    max_transfers: float | None = None
    max_s: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "start_s", as_seconds(self.start_s))
        object.__setattr__(self, "end_s", as_seconds(self.end_s))


@dataclass(frozen=True, eq=False)
class Window:
    """Consecutive slots: `keys[k]` is what `station` gets in the one at `start_s + k * slot_s`."""

    station: str
    start_s: int
    keys: Floats
    transfer_keys: Floats | None = field(default=None, repr=False)
    """`[a][j]` is all that a transfer of j + 1 slots from slot a yields, in place of the sum of `keys`.
    Rows may be given as far as the window reaches; they are held as a square, filled with zeros."""
    satellite: str | None = None
    """None stands for the first, or only, one."""

    def __post_init__(self) -> None:
        keys = read_only(self.keys)
        object.__setattr__(self, "keys", keys)
        if type(self.start_s) is not int:
            object.__setattr__(self, "start_s", _whole_number(self.start_s, "start_s"))
        if self.transfer_keys is not None:
            object.__setattr__(self, "transfer_keys", _square_table(self.transfer_keys, keys.size))

    def part(self, start_s: int, end_s: int, slot_s: int) -> "Window | None":
        """The slots wholly inside a span, if there are any."""
        first = max(0, -((self.start_s - start_s) // slot_s))
        end = min(len(self.keys), (end_s - self.start_s) // slot_s)
        if first >= end:
            return None
        if end - first == len(self.keys):
            return self
        table = None if self.transfer_keys is None else self.transfer_keys[first:end, : end - first]
        return Window(
            self.station, self.start_s + first * slot_s, self.keys[first:end], table, self.satellite
        )


@dataclass(frozen=True)
class Objective:
    """A plug-in objective: a concave function of the deliveries that no further key lowers.

    `score(instance, deliveries)` is its value, for the keys that arrive in each period at each store.
    `rows(instance, model)` states the same as a linear programme, and every bound rests on that.
    """

    name: str
    score: Callable[[Any, Floats], float]
    rows: Callable[[Any, Any], None]


@dataclass(frozen=True, eq=False)
class InstanceFields:
    start_s: int
    end_s: int
    slot_s: int
    switch_s: int
    reserve_keys: float
    checkpoints_s: tuple[int, ...]
    stations: tuple[Station, ...]
    windows: tuple[Window, ...]
    name: str = ""
    notes: tuple[str, ...] = ()
    """Where the numbers came from, such as that the weather is synthetic. Reports show these."""
    min_transfer_s: float = 0
    satellites: tuple[str, ...] = ()
    """Empty for the one satellite of the paper. `switch_s` holds for each alone."""
    station_switch_s: float = 0
    """The least pause between two transfers of one station, whatever their satellites."""
    objective: str | Objective = "index"
    """The name of a built-in objective (index, draw or served), or a plug-in."""
    stores: tuple[Store, ...] = ()
    """Empty where each station is a store of its own."""
    draw_start_s: int | None = None
    """Keys are drawn from this time on, by default from the start."""
    key_life_s: float | None = None
    """A key can be drawn at a checkpoint only if its own period began at most this long before."""
    limits: tuple[Limit, ...] = ()

    def __post_init__(self) -> None:
        # Python's own numbers, as numpy's overflow in silence and JSON cannot hold them.
        plain: dict[str, object] = {
            **{n: _whole_number(getattr(self, n), n) for n in ("start_s", "end_s", "slot_s", "switch_s")},
            **{
                n: _number(getattr(self, n), n)
                for n in ("reserve_keys", "min_transfer_s", "station_switch_s")
            },
            **{n: tuple(getattr(self, n)) for n in ("windows", "notes", "satellites", "limits")},
            "checkpoints_s": tuple(_whole_number(time_s, "checkpoints_s") for time_s in self.checkpoints_s),
            **{n: tuple(map(_plain_store, getattr(self, n))) for n in ("stations", "stores")},
            "draw_start_s": self.draw_start_s and _whole_number(self.draw_start_s, "draw_start_s"),
            "key_life_s": self.key_life_s and _number(self.key_life_s, "key_life_s"),
        }
        for name, value in plain.items():
            object.__setattr__(self, name, value)

    @cached_property
    def station_names(self) -> tuple[str, ...]:
        return tuple(station.name for station in self.stations)

    @property
    def all_stores(self) -> tuple[Store, ...]:
        """What every objective counts: the stores that are listed, or else the stations."""
        return self.stores or self.stations

    @cached_property
    def store_names(self) -> tuple[str, ...]:
        return tuple(store.name for store in self.all_stores)


def _plain_store(store: _Store) -> _Store:
    lots = (
        Lot(_whole_number(made_s, "made_s"), _number(keys, "keys")) for made_s, keys in store.initial_lots
    )
    return replace(
        store,
        weight=_number(store.weight, "weight"),
        initial_keys=_number(store.initial_keys, "initial_keys"),
        capacity_keys=store.capacity_keys and _number(store.capacity_keys, "capacity_keys"),
        initial_lots=tuple(lots),
    )


def _number(value: object, place: str) -> float:
    if not isinstance(value, Real):
        raise InputError(f"should be a number, not {value!r}", place=place)
    return int(value) if isinstance(value, Integral) else float(value)


def _whole_number(value: object, place: str) -> int:
    plain = to_seconds(value) if isinstance(value, datetime) else _number(value, place)
    if isinstance(plain, float) and not plain.is_integer():
        raise InputError(f"should be a whole number, not {plain}", place=place)
    return int(plain)


def _square_table(rows: Any, slots: int) -> Floats:
    """A window's `transfer_keys`, with zeros for the transfers that would reach past its end."""
    square = isinstance(rows, np.ndarray) and rows.shape == (slots, slots)
    if not square and [len(row) for row in rows] != list(range(slots, 0, -1)):
        cause = f"should have a row for each of the {slots} slots, with an entry for each slot from there on"
        raise InputError(cause, place="transfer_keys")
    inside, table = np.tri(slots, dtype=bool)[::-1], np.zeros((slots, slots))
    table[inside] = rows[inside] if square else list(chain.from_iterable(rows))
    table.flags.writeable = False
    return table
