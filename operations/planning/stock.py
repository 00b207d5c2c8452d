"""The stations' present stock, as a table or a mapping."""

import re
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path

import numpy as np

from ...common.arrays import Floats
from ...common.errors import InputError, unknown_name
from ...common.tables.reader import has_titles, read_table
from ...common.tables.table import InputTable, name_key, title_unit
from ...environment.stations.traffic import station_numbers
from ...formulation.instance import Instance, initial_keys
from ...formulation.limits import MAX_KEYS

StockSource = Mapping[str, float] | str | PathLike[str] | None

_STATION = ("station", "stationname", "name", "site")
_KEYS = ("stock", "stockkeys", "keys", "initialkeys")
_KEY_UNITS = ("", "1", "key", "keys", "count", "numberofkeys")
_UNIT_TITLE = re.compile(r"units?$|^uom$|scale|multiplier|factor|exponent")
_OTHER_UNIT = re.compile(
    r"(?i)(?<![a-z\d])(?<!\d-)((kilo|mega|giga|[kmg]i?)?(bit|byte)s?|[kmg]i?b|[km]keys|thousands?|millions?"
    r"|['’]?000s|['’]000|[x×] ?1[,. ]?000)(?![a-z])"
)
"""It leaves out the length of a key, as in "256-bit keys"."""
_RANGE = f"should be a number, 0 or more and at most {MAX_KEYS:g}"
_IN_KEYS = "names a unit or a scale; give the stock as a plain number of keys"


def read_stock(path: Path, station_names: Sequence[str]) -> dict[str, float]:
    """Keys at each station, reserve included. Every station needs one row."""
    table = read_table(path, has_titles(_STATION, _KEYS)).without_repeats()
    names = table.require("station", _STATION)
    column = _stock_column(table, names)
    stations, keys = station_numbers(table, names, station_names), table.numbers(column)
    table.refuse(~((keys >= 0) & (keys <= MAX_KEYS)), column, _RANGE)
    repeated = np.ones(len(table), dtype=bool)
    repeated[np.unique(stations, return_index=True)[1]] = False
    table.refuse(repeated, names, "already has a stock")
    stock = {station_names[n]: own for n, own in zip(stations.tolist(), keys.tolist(), strict=True)}
    _check_names(stock, station_names, path)
    return stock


def _stock_column(table: InputTable, names: int) -> int:
    """The column of keys. Refuses a table that names another unit anywhere, or that may hold two stocks."""
    for text in (*table.header, *(cell for row in table.preamble for cell in row)):
        if _OTHER_UNIT.search(text):
            raise InputError(f"{text!r:.60} {_IN_KEYS}", table.path, "header")
    column = table.require("stock", _KEYS)
    if name_key(title_unit(table.header[column])) not in _KEY_UNITS:
        raise InputError(f"{table.header[column]!r:.60} {_IN_KEYS}", table.path, "header")
    for other in sorted(set(range(len(table.header))) - {names, column}):
        key, texts = table.keys[other], table.texts(other)
        if key in _KEYS:
            cause = f"differs from the column {table.header[column]!r}; keep only the one that is the stock"
            table.refuse(table.numbers(other, optional=True) != table.numbers(column), other, cause)
        elif _UNIT_TITLE.search(key):
            table.refuse(np.array([name_key(t) not in _KEY_UNITS for t in texts], bool), other, _IN_KEYS)
        else:
            table.refuse(np.array([bool(_OTHER_UNIT.fullmatch(t)) for t in texts], bool), other, _IN_KEYS)
    table.refuse(np.array(["%" in text for text in table.texts(column)], bool), column, _IN_KEYS)
    return column


def load_stock(instance: Instance, stock: StockSource = None) -> Floats:
    """The stock in the order of the stores. Without one, it is their initial keys."""
    if stock is None:
        return initial_keys(instance)
    if isinstance(stock, str | PathLike):
        stock = read_stock(Path(stock), instance.store_names)
    try:
        given = {name: float(keys) for name, keys in dict(stock).items()}
    except (TypeError, ValueError):
        raise InputError("should map each station's name to a number of keys", "stock") from None
    _check_names(given, instance.store_names, "stock")
    if not all(0 <= keys <= MAX_KEYS for keys in given.values()):
        raise InputError(f"each station's keys {_RANGE}", "stock")
    return np.array([given[name] for name in instance.store_names])


def _check_names(stock: Mapping[str, float], station_names: Sequence[str], source: Path | str) -> None:
    for name in stock:
        if name not in station_names:
            raise InputError(unknown_name("station", str(name), station_names), source)
    if missing := [name for name in station_names if name not in stock]:
        raise InputError(f"has no stock for {', '.join(missing)}", source)
