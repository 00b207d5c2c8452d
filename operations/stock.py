"""The stations' present stock, as a table or a mapping."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path

import numpy as np

from ..common.arrays import Floats
from ..common.errors import InputError, unknown_name
from ..common.tables.reader import has_titles, read_table
from ..environment.stations.traffic import station_numbers
from ..formulation.instance import Instance

StockSource = Mapping[str, float] | str | PathLike[str] | None

_STATION = ("station", "stationname", "name", "site")
_KEYS = ("stock", "stockkeys", "keys", "initialkeys")


def read_stock(path: Path, station_names: Sequence[str]) -> dict[str, float]:
    """Keys at each station, reserve included. Every station needs one row."""
    table = read_table(path, has_titles(_STATION, _KEYS)).without_repeats()
    names, column = table.require("station", _STATION), table.require("stock", _KEYS)
    stations, keys = station_numbers(table, names, station_names), table.numbers(column)
    table.refuse(~((keys >= 0) & (keys < 1e100)), column, "should be a number of keys, 0 or more")
    repeated = np.ones(len(table), dtype=bool)
    repeated[np.unique(stations, return_index=True)[1]] = False
    table.refuse(repeated, names, "already has a stock")
    stock = {station_names[n]: own for n, own in zip(stations.tolist(), keys.tolist(), strict=True)}
    _check_names(stock, station_names, path)
    return stock


def load_stock(instance: Instance, stock: StockSource = None) -> Floats:
    """The stock in the order of the stations. Without one, it is their initial keys."""
    if stock is None:
        return np.array([station.initial_keys for station in instance.stations], dtype=np.float64)
    if isinstance(stock, str | PathLike):
        stock = read_stock(Path(stock), instance.station_names)
    _check_names(stock, instance.station_names, "stock")
    keys = np.array([stock[name] for name in instance.station_names], dtype=np.float64)
    if not np.all(np.isfinite(keys) & (keys >= 0)):
        raise InputError("each station's keys should be a number, 0 or more", "stock")
    return keys


def _check_names(stock: Mapping[str, float], station_names: Sequence[str], source: Path | str) -> None:
    for name in stock:
        if name not in station_names:
            raise InputError(unknown_name("station", name, station_names), source)
    if missing := [name for name in station_names if name not in stock]:
        raise InputError(f"has no stock for {', '.join(missing)}", source)
