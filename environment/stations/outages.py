"""A table of the periods in which stations receive nothing."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...common.errors import InputError
from ...common.settings import validate
from ...common.tables.reader import has_titles, read_table
from ...common.tables.table import InputTable, name_key
from ...common.times import to_datetime
from .columns import NAME
from .site import Outage
from .traffic import station_numbers

_WORDS = {"start": ("start", "outagestart", "from", "begin"), "end": ("end", "outageend", "to", "until")}
_KEYS = {
    (limit, part): [key + zone for w in words for key in (w + part, part + w) for zone in ("", "utc")]
    for limit, words in _WORDS.items()
    for part in ("", "datetime", "date", "time")
}
# These would move an outage, repeat it, or limit it to a part of what the station does.
_CHANGES_MEANING = re.compile(
    r"(start|end|from|to|until)?(date|time|hour|day)s?(utc|local)?|inclusive|allday|repeat.*|recur.*|every.*"
    r"|frequency|satellite.*|sat|spacecraft|active|enabled|cancell?ed|availab.*|capacity.*|fraction|percent"
)
_CALLED_OFF = re.compile("cancell?ed|withdrawn|postponed|rejected|deleted|inactive")


def read_outages(path: Path, station_names: Sequence[str]) -> dict[str, list[Outage]]:
    """One row for each outage, with its station, start and end."""
    start_keys = {key for (limit, _), keys in _KEYS.items() if limit == "start" for key in keys}
    table = read_table(path, has_titles(NAME, start_keys)).without_repeats()
    stations = station_numbers(table, table.require("station", NAME), station_names)
    parts = [_time_columns(table, limit) for limit in _WORDS]
    _refuse_other_columns(table, [*parts[0], *parts[1]])
    for own in parts:
        if len(own) > 1:
            table = table.joined(own, "{} {}")
            own[:] = [len(table.header) - 1]
    (start,), (end,) = parts
    order = table.date_order(start, end)
    start_s, end_s = table.times_s(start, order), table.times_s(end, order)
    table.refuse(end_s <= start_s, end, "must come after the start")
    outages: dict[str, list[Outage]] = {name: [] for name in station_names}
    for row in np.lexsort([end_s, start_s]).tolist():
        period = {"start": to_datetime(start_s[row]), "end": to_datetime(end_s[row])}
        try:
            outages[station_names[stations[row]]].append(validate(Outage, period))
        except InputError as error:
            raise table.fault(row, start if error.place == "start" else end, error.cause) from None
    return outages


def _time_columns(table: InputTable, limit: str) -> list[int]:
    """The column of the start or the end, or those of its date and its time of day."""
    found = (table.find(keys) for (own, _), keys in _KEYS.items() if own == limit)
    columns = [column for column in found if column is not None]
    if not 0 < len(columns) <= 2:
        raise table.lacks(f"needs one {limit} column, or one for its date and one for its time")
    return columns


def _refuse_other_columns(table: InputTable, used: list[int]) -> None:
    for k, key in enumerate(table.keys):
        if key in ("status", "state"):
            called_off = [bool(_CALLED_OFF.fullmatch(name_key(text))) for text in table.texts(k)]
            table.refuse(np.array(called_off, bool), k, "would still count as an outage; remove the row")
        elif k not in used and _CHANGES_MEANING.fullmatch(key) and table.codes[:, k].any():
            cause = "is not read, and might change the outages; start its title with 'note' if it is a remark"
            raise InputError(cause, table.path, f"column {table.header[k]!r:.60}")
