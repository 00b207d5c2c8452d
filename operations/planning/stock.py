"""The stores' present stock: a table, a mapping, or a ledger with its time and its keys' ages."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...common.errors import InputError, unknown_name, warn
from ...common.tables.frames import TableSource, as_file, is_mapping
from ...common.tables.reader import has_titles, read_table
from ...common.tables.table import InputTable, title_key
from ...environment.stations.traffic import station_numbers
from ...formulation.files.schedule_file import STATION
from ...formulation.instance import Instance
from ...formulation.instance_fields import Lot, Store
from ...formulation.limits import MAX_KEYS
from .ledger import AS_OF, Ledger
from .logs import KEYS_RANGE, STORE, key_counts, keys_column

StockSource = Mapping[str, float] | TableSource | Ledger | None

_KEYS = ("stock", "stockkeys", "keys", "initialkeys")
_AS_OF = (title_key(AS_OF),)


class Stock(NamedTuple):
    stores: tuple[Store, ...]
    as_of_s: int | None
    """Only a ledger's stock has a time."""
    label: str
    files: tuple[Path, ...] = ()


def load_stock(instance: Instance, source: StockSource = None) -> Stock:
    """The instance's stores with this stock. Without one, they keep their initial keys."""
    if source is None:
        return Stock(instance.all_stores, None, "the scenario's initial keys, since no stock was given")
    if isinstance(source, Ledger):
        held = {own.store.name: own.store for own in source.histories}
        stores = _holding(instance, {name: own.initial_keys for name, own in held.items()}, "stock")
        aged = (replace(own, initial_lots=held[own.name].initial_lots) for own in stores)
        return Stock(tuple(aged), source.at_s, "from the ledger")
    if is_mapping(source):
        try:
            given = {name: float(keys) for name, keys in source.items()}
        except (TypeError, ValueError):
            raise InputError("should map each station's name to a number of keys", "stock") from None
        if not all(0 <= keys <= MAX_KEYS for keys in given.values()):
            raise InputError(f"each station's keys {KEYS_RANGE}", "stock")
        return Stock(_holding(instance, given, "stock"), None, "as given")
    path = as_file(source, "stock")
    table = read_table(path, has_titles(STORE, _KEYS)).without_repeats()
    stores = _holding(instance, _keys_by_name(table, instance.store_names, bool(instance.stores)), path)
    as_of_s, lots = _time_s(table), path.with_name("lots.csv")
    if as_of_s is None or not instance.key_life_s:
        return Stock(stores, as_of_s, f"from {path.name}", (path,))
    return Stock(
        _with_ages(stores, instance.reserve_keys, as_of_s, lots, path),
        as_of_s,
        f"from {path.name}",
        (path, lots),
    )


def _keys_by_name(table: InputTable, store_names: Sequence[str], has_stores: bool) -> dict[str, float]:
    names = table.require("station", STORE if has_stores else (*STATION, *STORE))
    column = keys_column(table, names, _KEYS, "stock")
    stores, keys = station_numbers(table, names, store_names), key_counts(table, column)
    repeated = np.ones(len(table), dtype=bool)
    repeated[np.unique(stores, return_index=True)[1]] = False
    table.refuse(repeated, names, "already has a stock")
    stock = {store_names[n]: own for n, own in zip(stores.tolist(), keys.tolist(), strict=True)}
    _check_names(stock, store_names, table.path)
    return stock


def _time_s(table: InputTable) -> int | None:
    if (column := table.find(_AS_OF)) is None or not len(table):
        return None
    times_s = table.times_s(column)
    table.refuse(times_s != times_s[0], column, "is not the time of the first row; give all stocks as of one")
    return int(times_s[0])


def _with_ages(
    stores: tuple[Store, ...], reserve_keys: float, as_of_s: int, path: Path, stock: Path
) -> tuple[Store, ...]:
    """A stock that was corrected by hand counts. What it lacks were the oldest keys, and any more are new."""
    table = read_table(path, has_titles(STORE, ("made",))) if path.is_file() else None
    if table is None or _time_s(table) not in (None, as_of_s):
        warn(stock, "has no lots.csv of the same time beside it, so all its keys are taken to be new")
        return stores
    owner = station_numbers(table, table.require("store", STORE), [store.name for store in stores])
    made, column = table.require("made", ("made",)), table.require("keys", ("keys",))
    made_s, keys = table.times_s(made), key_counts(table, column)
    table.refuse(made_s > as_of_s, made, "is after the time of the stock")
    aged = []
    for n, store in enumerate(stores):
        lots, left = [], store.initial_keys - reserve_keys
        for lot in sorted(
            zip(made_s[owner == n].tolist(), keys[owner == n].tolist(), strict=True), reverse=True
        ):
            lots += [Lot(lot[0], min(lot[1], left))] * (left > 0)
            left -= lot[1]
        if not math.isclose(left, min(store.initial_keys - reserve_keys, 0), abs_tol=1):
            warn(stock, f"the stock of {store.name} is not the sum of its lots in lots.csv; the stock counts")
        aged.append(replace(store, initial_lots=tuple(lots[::-1])))
    return tuple(aged)


def _holding(instance: Instance, stock: Mapping[str, float], source: Path | str) -> tuple[Store, ...]:
    _check_names(stock, instance.store_names, source)
    return tuple(replace(own, initial_keys=stock[own.name], initial_lots=()) for own in instance.all_stores)


def _check_names(stock: Mapping[str, float], store_names: Sequence[str], source: Path | str) -> None:
    for name in stock:
        if name not in store_names:
            raise InputError(unknown_name("station", str(name), store_names), source)
    if missing := [name for name in store_names if name not in stock]:
        raise InputError(f"has no stock for {', '.join(missing)}", source)
