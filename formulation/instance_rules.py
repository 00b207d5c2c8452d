"""The rules of the instance format."""

import unicodedata
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, pairwise

import numpy as np

from ..common.arrays import Floats
from ..common.errors import InputError, refuse_all, unknown_name
from ..common.output import FORMULA_MARKS
from ..common.times import DAY_S, format_time, parse_time
from . import limits
from .instance_fields import InstanceFields, Objective, Station
from .window_index import WindowIndex

_FIRST_S, _LAST_S = parse_time("1900-01-01"), parse_time("2300-01-01")
_KEYS_RANGE = f"0 or more and at most {limits.MAX_KEYS:g}"
_OBJECTIVES = "index", "draw", "served"
_NEEDS_DEMAND = 'needs the objective "draw" or "served", as no key is used or lost under any other'
_Check = tuple[bool, str, str]
"""Whether it holds, and if not, the place and the cause."""


def check_instance(instance: InstanceFields, index: Callable[[], WindowIndex]) -> None:
    """In two rounds, as the second leans on the first."""
    _refuse(_frame(instance))
    parts = _checkpoints, _stations, _stores, _demand, _satellites, _limits
    _refuse(chain(*(part(instance) for part in parts), _windows(instance, index)))


def check_size(stations: int, checkpoints: int) -> None:
    """For a builder to call before it starts."""
    _refuse(_sizes(stations, checkpoints))


def check_table_size(window_slots: Floats, slot_s: int) -> None:
    """Refuse tables of transfers, for windows of these lengths, that memory would not hold."""

    def entries(other_slot_s: int) -> int:
        lengths = np.ceil(window_slots * slot_s / other_slot_s) + (other_slot_s > slot_s)
        return int((lengths * (lengths + 1) / 2).sum())

    if entries(slot_s) > limits.MAX_TABLE_ENTRIES:
        longer = (s for s in (2, 3, 5, 10, 15, 20, 30, 60, 120) if s > slot_s)
        enough = next((s for s in longer if entries(s) <= limits.MAX_TABLE_ENTRIES), None)
        advice = f"slot_s = {enough}, or " if enough else ""
        cause = (
            f"slots of {slot_s} s allow {entries(slot_s):,} different transfers, and the limit is "
            f"{limits.MAX_TABLE_ENTRIES:,}; take {advice}a shorter horizon"
        )
        raise InputError(cause, place="slot_s")


def check_station_name(name: str, kind: str = "station") -> str:
    """Any text will do that a CSV file can give back."""
    if not isinstance(name, str) or not name or name != name.strip().strip("\u200b"):
        raise InputError(f"the {kind} name {name!r} is empty, or starts or ends with a space")
    if name.startswith("'") and name[1:].startswith((*FORMULA_MARKS, *"0123456789")):
        raise InputError(f"in a CSV file the {kind} name {name!r} would read as {name[1:]!r}; drop its '")
    if "\ufeff" in name or any(unicodedata.category(character) in ("Cc", "Cs") for character in name):
        raise InputError(f"the {kind} name {name!r} holds a control character")
    return name


def _refuse(checks: Iterable[_Check]) -> None:
    refuse_all(InputError(cause, place=place) for holds, place, cause in checks if not holds)


def _sizes(stations: int, checkpoints: int) -> Iterator[_Check]:
    for place, count, limit in (
        ("stations", stations, limits.MAX_STATIONS),
        ("checkpoints", checkpoints, limits.MAX_CHECKPOINTS),
        ("checkpoints times stations", checkpoints * stations, limits.MAX_INDEX_ROWS),
    ):
        yield count <= limit, place, f"there are {count:,}, and the limit is {limit:,}"


def _frame(instance: InstanceFields) -> Iterator[_Check]:
    for place, time_s in (("start", instance.start_s), ("end", instance.end_s)):
        yield _FIRST_S <= time_s <= _LAST_S, place, "must lie in the years 1900 to 2299"
    yield instance.start_s < instance.end_s, "end", "must come after the start"
    yield 0 < instance.slot_s <= DAY_S, "slot_s", f"must be positive, and at most {DAY_S}"
    for place in ("switch_s", "station_switch_s", "min_transfer_s"):
        yield 0 <= getattr(instance, place) <= DAY_S, place, f"must not be negative, or above {DAY_S}"
    yield 0 <= instance.reserve_keys <= limits.MAX_KEYS, "reserve_keys", f"must be a number, {_KEYS_RANGE}"
    known = instance.objective in _OBJECTIVES or isinstance(instance.objective, Objective)
    yield (
        known,
        "objective",
        f'must be "index", "draw", "served" or a satqkd.Objective, not {instance.objective!r}',
    )
    taken = isinstance(instance.objective, Objective) and instance.objective.name in _OBJECTIVES
    yield not taken, "objective", "a plug-in may not bear the name of a built-in objective"
    yield len(instance.checkpoints_s) > 0, "checkpoints", "there must be at least one"
    yield from _sizes(len(instance.stations), len(instance.checkpoints_s))
    most = {"satellites": limits.MAX_SATELLITES, "stores": limits.MAX_STATIONS, "limits": limits.MAX_LIMITS}
    for place, limit in most.items():
        count = len(getattr(instance, place))
        yield count <= limit, place, f"there are {count:,}, and the limit is {limit:,}"
    slots = sum(window.keys.size for window in instance.windows)
    yield slots <= limits.MAX_SLOTS, "windows", f"they hold more than the limit of {limits.MAX_SLOTS:,} slots"


def _checkpoints(instance: InstanceFields) -> Iterator[_Check]:
    for k, time_s in enumerate(instance.checkpoints_s):
        place = f"checkpoints[{k}]"
        yield instance.start_s <= time_s <= instance.end_s, place, "is outside the horizon"
        yield k == 0 or time_s > instance.checkpoints_s[k - 1], place, "must come after the one before it"


def _name(names: tuple[str, ...], k: int, kind: str) -> Iterator[_Check]:
    try:
        check_station_name(names[k], kind)
    except InputError as error:
        yield False, f"{kind}s[{k}]", error.cause
    yield names.index(names[k]) == k, f"{kind}s[{k}]", f"{names[k]!r} is listed twice"


def _stations(instance: InstanceFields) -> Iterator[_Check]:
    for k, station in enumerate(instance.stations):
        yield from _name(instance.station_names, k, "station")
        place, store, names = f"stations[{k}]", station.store, [store.name for store in instance.stores]
        if store is None:
            yield not names, place, "names no store, though stores are listed"
        elif store not in names:
            yield False, place, unknown_name("store", store, names) if names else "no stores are listed"
        elif station != Station(station.name, store=store):
            yield False, place, f"fills the store {store!r}, so its weight, stock and capacity belong there"


def _stores(instance: InstanceFields) -> Iterator[_Check]:
    least, most, reserve = limits.MIN_WEIGHT, limits.MAX_WEIGHT, instance.reserve_keys
    field, filled = "stores" if instance.stores else "stations", {s.store for s in instance.stations}
    for k, store in enumerate(instance.all_stores):
        place, weight, stock = f"{field}[{k}]", store.weight, store.initial_keys
        if instance.stores:
            yield from _name(instance.store_names, k, "store")
            yield store.name in filled, place, f"no station fills the store {store.name!r}"
        usable = weight == 0 or least <= weight <= most
        yield usable, place, f"weight must be a number, 0 or from {least:g} to {most:g}"
        yield 0 <= stock <= limits.MAX_KEYS, place, f"initial_keys must be a number, {_KEYS_RANGE}"
        if instance.objective not in ("draw", "served"):
            yield store.capacity_keys is None, place, f"capacity_keys {_NEEDS_DEMAND}"
            yield not store.initial_lots, place, f"initial_lots {_NEEDS_DEMAND}"
            continue
        holds, capacity = f"{store.name!r} starts with {stock:,.10g} keys", store.capacity_keys
        yield not stock < reserve, place, f"{holds}, which is below the reserve of {reserve:,.10g}"
        if capacity is not None:
            yield stock <= capacity, place, f"{holds}, which is above its capacity of {capacity:,.10g}"
            yield capacity <= limits.MAX_KEYS, place, f"capacity_keys must be a number, {_KEYS_RANGE}"
        for j, (made_s, keys) in enumerate(store.initial_lots):
            lot = f"{place}.initial_lots[{j}]"
            yield (
                _FIRST_S <= made_s <= instance.start_s,
                lot,
                "must be made by the start, and not before 1900",
            )
            yield 0 <= keys <= limits.MAX_KEYS, lot, f"keys must be a number, {_KEYS_RANGE}"
        old = sum(lot.keys for lot in store.initial_lots)
        cause = f"its lots hold {old:,.10g} keys, but it has only {stock - reserve:,.10g} above the reserve"
        yield not (old and old + reserve > stock * (1 + 1e-12)), place, cause
    yield any(s.weight > 0 for s in instance.all_stores), field, "at least one needs a positive weight"


def _demand(instance: InstanceFields) -> Iterator[_Check]:
    life_s, last_s = instance.key_life_s, instance.checkpoints_s[-1]
    if instance.objective not in ("draw", "served"):
        yield instance.draw_start_s is None, "draw_start", _NEEDS_DEMAND
        yield life_s is None, "key_life_s", _NEEDS_DEMAND
        return
    from_s = max(instance.start_s, instance.draw_start_s or instance.start_s)
    last = format_time(min(max(last_s, _FIRST_S), _LAST_S))
    yield from_s < last_s, "draw_start", f"the draw must start before the last checkpoint, at {last}"
    if life_s is not None:
        longest_s = max(b - a for a, b in pairwise((instance.start_s, *instance.checkpoints_s)))
        cause = (
            f"keys live {life_s / DAY_S:g} days, but a period lasts {longest_s / DAY_S:g} and its keys are "
            "drawn at its end; take a longer life or closer checkpoints"
        )
        yield not life_s < longest_s, "key_life_s", cause
        yield life_s <= _LAST_S - _FIRST_S, "key_life_s", "must be a number, and at most 400 years"


def _limits(instance: InstanceFields) -> Iterator[_Check]:
    names = {"station": set(instance.station_names), "satellite": set(instance.satellites)}
    for k, limit in enumerate(instance.limits):
        place = f"limits[{k}]"
        in_order = _FIRST_S <= limit.start_s <= limit.end_s <= _LAST_S
        yield in_order, place, "must not end before it starts, and must lie in the years 1900 to 2299"
        for kind, known in names.items():
            if (name := getattr(limit, kind)) is not None and name not in known:
                yield False, place, unknown_name(kind, name, known)
        for field in ("max_transfers", "max_s"):
            yield 0 <= (getattr(limit, field) or 0) <= 1e15, place, f"{field} must be a number, 0 or more"


def _satellites(instance: InstanceFields) -> Iterator[_Check]:
    for k in range(len(instance.satellites)):
        yield from _name(instance.satellites, k, "satellite")


def _windows(instance: InstanceFields, index: Callable[[], WindowIndex]) -> Iterator[_Check]:
    stations, satellites, slot_s = set(instance.station_names), {None, *instance.satellites}, instance.slot_s
    tabled, faulty = any(w.transfer_keys is not None for w in instance.windows[:1]), set()
    for k, window in enumerate(instance.windows):
        keys, table, cause = window.keys, window.transfer_keys, None
        if window.station not in stations:
            cause = unknown_name("station", window.station, instance.station_names)
        elif window.satellite not in satellites:
            cause = unknown_name("satellite", str(window.satellite), instance.satellites)
        elif keys.ndim != 1:
            cause = "keys must be a flat list"
        elif (table is not None) != tabled:
            cause = "either all windows have transfer_keys, or none"
        elif not len(keys):
            cause = None if _FIRST_S <= window.start_s <= _LAST_S else "reaches outside the horizon"
        elif window.start_s % slot_s:
            cause = f"start is off the {slot_s} s slot grid"
        elif not instance.start_s <= window.start_s <= instance.end_s - len(keys) * slot_s:
            cause = "reaches outside the horizon"
        elif table is not None and not (table.min() >= 0 and table.max() <= limits.MAX_KEYS):
            cause = f"transfer_keys must be numbers, {_KEYS_RANGE}"
        if cause:
            faulty.add(k)
            yield False, f"windows[{k}]", cause
    yield from _slots(WindowIndex.of(instance, faulty) if faulty else index())


def _slots(index: WindowIndex) -> Iterator[_Check]:
    for w in index.number[1:][np.diff(index.addresses) < index.length[:-1]]:
        yield False, f"windows[{w}]", "overlaps another of its station"
    bad = np.flatnonzero(~((index.keys >= 0) & (index.keys <= limits.MAX_KEYS)))
    for w in index.number[np.unique(np.searchsorted(index.first_cell, bad, "right") - 1)]:
        yield False, f"windows[{w}]", f"keys must be numbers, {_KEYS_RANGE}"
