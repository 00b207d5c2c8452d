"""Traffic between pairs of stations. A station's weight is its vertex strength in this graph."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...common.arrays import Floats, Ints
from ...common.errors import InputError, unknown_name
from ...common.tables.reader import Row, has_titles, read_table
from ...common.tables.table import InputTable, name_key
from .columns import NAME

_FROM = ("from", "source", "origin", "src", "a", "stationa", "station1", "sitea", "site1", "fromstation")
_TO = ("to", "target", "destination", "dst", "b", "stationb", "station2", "siteb", "site2", "tostation")
_AMOUNT = ("traffic", "demand", "weight", "volume", "keys", "value", "share")
_NOT_AMOUNT = re.compile("(?i)distance|length|latency|delay|cost|loss")
_SCALE = re.compile("units?|uom|scale|multiplier|factor|per|period")
_REMARK = re.compile("(note|comment|remark).*")


def read_traffic(path: Path, station_names: Sequence[str]) -> Floats:
    """Demand between stations, in the order given: symmetric, with a zero diagonal.

    The table is a list of pairs or a matrix. The two directions of a pair are added, unless the whole
    table is symmetric: then it lists each pair twice.
    """
    known = {_key(name) for name in station_names}

    def is_header(row: Row, below: Sequence[Row]) -> bool:
        names = [_key(cell) in known for cell in row if cell and not _is_remark(cell, known)]
        # A matrix has one title besides the stations. A row of data has a number in that place.
        is_matrix = all(names[1:]) or (names.count(False) == 1 and _key(row[-1]) in NAME)
        return has_titles(_FROM, _TO)(row, below) or (len(names) > 1 and any(names) and is_matrix)

    table = read_table(path, is_header).without_repeats()
    directed = np.full((len(station_names), len(station_names)), np.nan)
    # The titles A and B may be a list's or station names. Only a list has names in its second column.
    titled = [column for column, title in enumerate(table.header) if column and _key(title) in known]
    is_list = has_titles(_FROM, _TO)(table.header, ()) and _names_stations(table, 1, known)
    if titled and not is_list:
        names = next((k for k, key in enumerate(table.keys) if key in NAME and key not in known), 0)
        sources = station_numbers(table, names, station_names)
        for column, title in enumerate(table.header):
            if column != names and not _is_remark(title, known):
                target = _number(title, station_names, path)
                _fill(directed, table, column, sources, np.full(len(table), target), optional=True)
    else:
        ends = table.require("from", _FROM), table.require("to", _TO)
        column = _amount_column(table, ends)
        sources, targets = (station_numbers(table, end, station_names) for end in ends)
        _fill(directed, table, column, sources, targets, optional=False)
    np.fill_diagonal(directed, 0)
    directed = np.nan_to_num(directed)
    if not 0 < directed.max() < 1e100:
        raise InputError("needs some traffic between two different stations, and none above 1e100", path)
    return directed if np.array_equal(directed, directed.T) else np.asarray(directed + directed.T)


def _amount_column(table: InputTable, ends: tuple[int, int]) -> int:
    rest = [column for column in range(len(table.header)) if column not in ends]
    is_alone = len(rest) == 1 and not _NOT_AMOUNT.search(table.header[rest[0]])
    amount = rest[0] if is_alone else table.require("traffic", _AMOUNT)
    for k in rest:
        # Traffic is relative, so one unit for all rows changes nothing.
        if k != amount and _SCALE.fullmatch(table.keys[k]) and len(table.distinct(k)[0]) > 1:
            cause = "gives several units; convert the traffic to one"
            raise InputError(cause, table.path, f"column {table.header[k]!r}")
    return amount


def _is_remark(title: str, known: set[str]) -> bool:
    return _key(title) not in known and bool(_REMARK.fullmatch(_key(title)))


def station_numbers(table: InputTable, column: int, station_names: Sequence[str]) -> Ints:
    """Which station each row names, in any letter case."""
    numbers, which = table.parse(column, lambda text: _number(text, station_names, None))
    return np.array(numbers, dtype=np.int64)[which]


def _key(name: str) -> str:
    return name_key(name) or name


def _names_stations(table: InputTable, column: int, known: set[str]) -> bool:
    return any(_key(text) in known for text in table.distinct(column)[0])


def _number(name: str, station_names: Sequence[str], path: Path | None) -> int:
    if name in station_names:
        return station_names.index(name)
    alike = [n for n, known in enumerate(station_names) if _key(known) == _key(name)]
    if len(alike) != 1:
        raise InputError(unknown_name("station", name, station_names), path, "header")
    return alike[0]


def _fill(
    directed: Floats, table: InputTable, column: int, sources: Ints, targets: Ints, optional: bool
) -> None:
    amounts = table.numbers(column, optional=optional, per_percent=0.01)
    table.refuse(amounts < 0, column, "must not be negative")
    for row in np.flatnonzero(~np.isnan(amounts)).tolist():
        pair = sources[row], targets[row]
        if not np.isnan(directed[pair]) and directed[pair] != amounts[row]:
            raise table.fault(row, column, f"this pair already has the traffic {directed[pair]:g}")
        directed[pair] = amounts[row]
