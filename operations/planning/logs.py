"""An operator's own tables: the keys that were delivered, and those that were drawn. They are only read."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np

from ...common.arrays import Floats, Ints
from ...common.errors import InputError, warn
from ...common.tables.reader import has_titles, read_table
from ...common.tables.table import InputTable, name_key, title_unit
from ...environment.stations.traffic import station_numbers
from ...formulation.files.schedule_file import END, SATELLITE, START, STATION
from ...formulation.limits import MAX_KEYS
from ...formulation.real_time import Draw
from ...formulation.schedule import Schedule, Transfer
from ..schedules import FORECAST

STORE = ("store", "customer", *STATION)
KEYS_RANGE = f"should be a number, 0 or more and at most {MAX_KEYS:g}"

_DELIVERED = ("keys", "deliveredkeys", "keysdelivered", "delivered", "keycount")
_DRAWN = ("keys", "drawn", "keysdrawn", "drawnkeys", "consumed", "used", "consumption")
_TIME = (*START, "time", "timestamp", "datetime", "date")
_FAILED = ("failed", "fail", "aborted", "cancelled", "canceled", "nolink")
_KEY_UNITS = ("", "1", "key", "keys", "count", "numberofkeys")
_UNIT_TITLE = re.compile(r"units?$|^uom$|scale|multiplier|factor|exponent")
_OTHER_UNIT = re.compile(
    r"(?i)(?<![a-z\d])(?<!\d-)((kilo|mega|giga|[kmg]i?)?(bit|byte)s?|[kmg]i?b|[km]keys|thousands?|millions?"
    r"|['’]?000s|['’]000|[x×] ?1[,. ]?000)(?![a-z])"
)
"""It leaves out the length of a key, as in "256-bit keys"."""
_IN_KEYS = "names a unit or a scale; give the {} as a plain number of keys"


def read_deliveries(path: Path, station_names: Sequence[str]) -> Schedule:
    """In order of their ends. A failed contact has 0 keys, or a word such as `failed`."""
    table = _once(read_table(path, has_titles(STATION, START)))
    if (basis := table.find(["keysbasis"])) is not None:
        is_planned = np.array([text.lower() == FORECAST for text in table.texts(basis)], bool)
        table.refuse(is_planned, basis, "marks a plan's expected keys; give those that were delivered")
    names = table.require("station", STATION)
    stations, (start_s, end_s) = station_numbers(table, names, station_names), _spans_s(table, START, True)
    column = keys_column(table, names, _DELIVERED, "deliveries")
    counted = np.array([name_key(text) not in _FAILED for text in table.texts(column)], bool)
    keys = np.zeros(len(table))
    keys[counted] = key_counts(table.select(counted), column)
    satellite = table.find(SATELLITE)
    satellites = [""] * len(table) if satellite is None else table.texts(satellite)
    rows: dict[tuple[int, int], int] = {}
    for row, contact in enumerate(zip(stations.tolist(), start_s.tolist(), strict=True)):
        if (first := rows.setdefault(contact, row)) == row:
            continue
        if (end_s[first], keys[first]) != (end_s[row], keys[row]):
            cause = f"has the station and the start of {table.place(first)}, but other figures; keep one"
            raise table.fault(row, None, cause)
        warn(path, f"{table.place(row)} repeats {table.place(first)}, and is counted once")
    return tuple(
        Transfer(
            station_names[stations[k]], int(start_s[k]), int(end_s[k]), float(keys[k]), satellites[k] or None
        )
        for k in sorted(rows.values(), key=lambda row: end_s[row])
    )


def read_consumption(path: Path, store_names: Sequence[str]) -> list[list[Draw]]:
    """For each store. A row has a start and an end, or one time at which its keys were drawn."""
    table = _once(read_table(path, has_titles(STORE, _TIME)))
    names = table.require("store", STORE)
    stores, spans_s = station_numbers(table, names, store_names), _spans_s(table, _TIME, False)
    keys = key_counts(table, keys_column(table, names, _DRAWN, "consumption"))
    rows = np.column_stack([*spans_s, keys])
    return [[Draw(*row) for row in rows[stores == n].tolist()] for n in range(len(store_names))]


def keys_column(table: InputTable, names: int, titles: Collection[str], what: str) -> int:
    """Refuses a table that names another unit anywhere, or that has two such columns which differ."""
    in_keys = _IN_KEYS.format(what)
    for text in (*table.header, *(cell for row in table.preamble for cell in row)):
        if _OTHER_UNIT.search(text):
            raise InputError(f"{text!r:.60} {in_keys}", table.path, "header")
    column = table.require(next(iter(titles)), titles)
    if name_key(title_unit(table.header[column])) not in _KEY_UNITS:
        raise InputError(f"{table.header[column]!r:.60} {in_keys}", table.path, "header")
    for other in sorted(set(range(len(table.header))) - {names, column}):
        key, texts = table.keys[other], table.texts(other)
        if key in titles:
            cause = f"differs from the column {table.header[column]!r}; keep only the one that is the {what}"
            table.refuse(table.numbers(other, optional=True) != table.numbers(column), other, cause)
        elif _UNIT_TITLE.search(key):
            table.refuse(np.array([name_key(t) not in _KEY_UNITS for t in texts], bool), other, in_keys)
        else:
            table.refuse(np.array([bool(_OTHER_UNIT.fullmatch(t)) for t in texts], bool), other, in_keys)
    table.refuse(np.array(["%" in text for text in table.texts(column)], bool), column, in_keys)
    return column


def key_counts(table: InputTable, column: int) -> Floats:
    keys = table.numbers(column)
    table.refuse(~((keys >= 0) & (keys <= MAX_KEYS)), column, KEYS_RANGE)
    return keys


def _spans_s(table: InputTable, start_titles: Collection[str], needs_end: bool) -> tuple[Ints, Ints]:
    start = table.require("start", start_titles)
    end = table.require("end", END) if needs_end or table.find(END) is not None else start
    order = table.date_order(start, end)
    start_s, end_s = table.times_s(start, order), table.times_s(end, order)
    table.refuse(end_s < start_s, end, "is before the start")
    return start_s, end_s


def _once(table: InputTable) -> InputTable:
    """Without the rows that repeat an earlier one, each of which is named."""
    firsts: dict[bytes, int] = {}
    for row, codes in enumerate(table.codes):
        if (first := firsts.setdefault(codes.tobytes(), row)) != row:
            warn(table.path, f"{table.place(row)} repeats {table.place(first)}, and is counted once")
    return table.select(np.array([*firsts.values()], np.int64))
