"""Which row of a weather table is its header, and which columns hold the time."""

import re
from collections.abc import Sequence
from datetime import datetime
from itertools import product

from ...common.errors import InputError, warn
from ...common.tables.reader import Row
from ...common.tables.table import InputTable, title_key
from ...common.tables.times import looks_like_time, parse_moment
from ...common.tables.zones import ZONE_WORDS
from . import titles
from .providers import Provider
from .recognition import implied_titles
from .settings import WeatherSettings
from .titles import named_column

_TEMPLATES = {2: "{} {}", 3: "{}-{}-{}", 4: "{}-{}-{} {}", 5: "{}-{}-{} {}:{:0>2}"}
_UNIX = re.compile(r"(?i)epoch|unix|posix")
_UTC = re.compile(r"(?i)(?<![a-z])(utc|gmt|zulu)(?![a-z]| ?[-+−]\d)|(date|time)(utc|gmt)$")
_OTHER_EVENT = re.compile(r"(?i)sun|moon|issue|init|run|creat|fetch|retriev|download|generat|modif|insert")
_LIKELY_OTHER_EVENT = re.compile(
    rf"{_OTHER_EVENT.pattern}|updat|recei|reference|peak|\b(end|until|to|stop)\b"
)
"""Where it is a table's only time, one of these is that of its values."""
_HALF_OF_DAY = re.compile(r"(?i)[ap]\.?m\.?$")
_ONLY_DATE = re.compile(
    r"(?!\d{9}|\d{5}[.,]0*[1-9]|\d{8}T)[^:]*?(?:[ T]0?0:00(?::00(?:\.0+)?)?(?:Z|\+00:?00)?)?"
)


def is_header(row: Row, below: Sequence[Row]) -> bool:
    """A row of titles with times under it: straight under it, unless a title is known to mean time."""
    if implied_titles(row):
        return True
    if sum(map(bool, row)) < 2 - (not row[0]) or not below or any(map(looks_like_time, row[:12])):
        return False
    keys = [title_key(cell) for cell in row]
    year, month, day, day_of_year = (
        set(part) & set(keys) for part in (*titles.PARTS[:3], titles.DAY_OF_YEAR)
    )
    if year and ((month and day) or day_of_year):
        return True
    titled = [k for k, key in enumerate(keys) if titles.is_time(key)]
    if not titled:
        # Above a known header, or a row of units, this is only a title.
        return looks_like_time(below[0][0]) and all(row[1:2]) and len(below[0]) > 1
    if any(titles.is_time(key) and key not in ("utc", "gmt", "local") for key in map(title_key, below[0])):
        return False
    is_serial = any(
        re.fullmatch(r"\d{5}([.,]\d+)?|\d{8,9}", below[0][k]) for k in titled if k < len(below[0])
    )
    return is_serial or any(looks_like_time(cell) for under in below for cell in under[: titled[0] + 3])


def time_columns(table: InputTable, provider: Provider, settings: WeatherSettings) -> tuple[list[int], str]:
    """The column of times, or those of their parts, and the template that joins the parts."""
    if named := settings.titles("time_column"):
        parts = [named_column(table, title, "time_column") for title in named]
    elif provider.time and set(provider.time) <= set(table.keys):
        parts = [table.keys.index(key) for key in provider.time]
    else:
        parts = _with_time_of_day(table, _absolute_time(table) or _find_time(table))
        if provider.clock != "utc" and len(parts) == 1:
            _check_rivals(table, parts[0])
    half = next((k for k in range(len(table.keys)) if _is_half_of_day(table, k)), None)
    parts = [k for k in parts if k != half] or parts
    if half is None or _HALF_OF_DAY.search(table.cell(0, parts[-1])) or _absolute_time(table) == parts:
        return parts, _template(table, parts)
    return [*parts, half], _template(table, parts) + " {}"


def _template(table: InputTable, parts: list[int]) -> str:
    if len(parts) > 1 and table.keys[parts[1]] in titles.DAY_OF_YEAR:
        return "{}-{:0>3}" + _TEMPLATES.get(len(parts) + 1, "")[8:]
    if len(parts) == 3 and table.keys[parts[2]] in titles.PARTS[4]:
        return "{} {}:{:0>2}"
    return _TEMPLATES.get(len(parts), "{}")


def _is_half_of_day(table: InputTable, column: int) -> bool:
    """AM and PM may also be the codes of places."""
    is_place = table.keys[column] in (*titles.STATION, "state", "uf", "country", "countrycode")
    return not is_place and bool(_HALF_OF_DAY.fullmatch(table.cell(0, column)))


def _absolute_time(table: InputTable) -> list[int]:
    """A column that needs no zone, if any. Where a file has one, its other times are likely local."""
    ranks = {key: rank for rank, key in enumerate(titles.STAMP)}
    for k in sorted(range(len(table.keys)), key=lambda k: ranks.get(table.keys[k], len(ranks))):
        title, text = titles.spaced(table.header[k]), table.cell(0, k)
        is_unix, is_utc = _UNIX.search(title), _UTC.search(title)
        if _OTHER_EVENT.search(title) or not (titles.is_time(table.keys[k]) or is_unix or is_utc):
            continue
        moment = _moment(table, 0, k)
        # A Unix time that a spreadsheet has rounded to 1.71E+09 is taken too, so that it gets refused.
        if (moment and (moment.tzinfo or (is_utc and ":" in text))) or (is_unix and "E+" in text.upper()):
            return [k]
    return []


def _find_time(table: InputTable) -> list[int]:
    year, month, day, hour, minute = (table.find(keys) for keys in titles.PARTS)
    date, clock, stamp = table.find(titles.DATE), table.find(titles.CLOCK), table.find(titles.STAMP)
    if stamp is not None and (date is None or looks_like_time(table.cell(0, stamp))):
        return [stamp]
    if clock is not None and looks_like_time(table.cell(0, clock)):
        return [clock]
    time_of_day = [k for k in (clock if hour is None else hour, minute) if k is not None]
    if year is not None and month is not None and day is not None:
        return [year, month, day, *time_of_day]
    if year is not None and (day_of_year := table.find(titles.DAY_OF_YEAR)) is not None:
        return [year, day_of_year, *time_of_day]
    local = table.find(titles.LOCAL)
    if date is not None and (local is None or not looks_like_time(table.cell(0, local))):
        return [date]
    others = [k for k, key in enumerate(table.keys) if titles.is_time(key)]
    return [next(k for k in (local, clock, *others, *_dated(table), 0) if k is not None)]


def _dated(table: InputTable) -> list[int]:
    """The columns with a date and a time of day. Those of other events, such as the issue, come last."""
    columns = [
        k
        for k, title in enumerate(table.header[:100])
        if (":" in table.cell(0, k) or _UNIX.search(title)) and looks_like_time(table.cell(0, k))
    ]
    return sorted(columns, key=lambda k: _is_other_event(table, k))


def _moment(table: InputTable, row: int, column: int) -> datetime | None:
    text = table.cell(row, column)
    return parse_moment(text, "day-first") or parse_moment(text, "month-first")


def _is_other_event(table: InputTable, column: int) -> bool:
    return bool(_LIKELY_OTHER_EVENT.search(titles.spaced(table.header[column]).replace("_", " ")))


def _check_rivals(table: InputTable, column: int) -> None:
    """Another column with other times is a doubt, unless it is of another event or in another zone."""
    title = table.header[column]
    for k, row in product(_dated(table), {0, len(table) - 1}):  # A forecast may start at its own issue.
        own, other = _moment(table, row, column), _moment(table, row, k)
        is_aside = _is_other_event(table, k) > _is_other_event(table, column)
        if not own or not other or other == own or is_aside:
            continue
        in_zones = ZONE_WORDS.search(titles.spaced(f"{title} {table.header[k]}".replace("local", " local ")))
        if (own.tzinfo and other.tzinfo) or not (own.tzinfo or other.tzinfo or in_zones):
            doubt = f"has different times under {title!r:.40} and {table.header[k]!r:.40}"
            if not titles.is_time(table.keys[column]):
                raise InputError(f"{doubt}; name one in `time_column`", table.path)
            warn(table.path, f"{doubt}; the former are read, unless `time_column` names the latter")
            return


def _with_time_of_day(table: InputTable, parts: list[int]) -> list[int]:
    """A column of bare dates, or of midnights, takes its hours from another."""
    date = parts[0]
    clocks = [
        k
        for key in (*titles.CLOCK, *titles.LOCAL)
        for k, own in enumerate(table.keys)
        if own == key and k != date and not looks_like_time(table.cell(0, k))
    ]
    if len(parts) > 1 or not clocks:
        return parts
    if not all(_ONLY_DATE.fullmatch(text) for text in table.distinct(date)[0]):
        return parts
    # The date is in one zone, and must not get the hours of another.
    is_utc = {k: bool(_UTC.search(titles.spaced(table.header[k]))) for k in (date, *clocks)}
    if len({is_utc[k] for k in clocks}) > 1:
        clocks = [k for k in clocks if is_utc[k] == is_utc[date]]
        if (utc_date := table.find(["dateutc"])) is not None and not is_utc[date]:
            return _with_time_of_day(table, [utc_date])
        if not is_utc[date]:
            raise table.lacks("has two times of day for one date; list a date and its time in `time_column`")
    minute = table.find(titles.PARTS[4]) if table.keys[clocks[0]] in titles.PARTS[3] else None
    return [date, clocks[0]] if minute is None else [date, clocks[0], minute]


def repair_swapped_titles(table: InputTable, time: int, station: int | None) -> tuple[int, int | None]:
    """Mend a header that lists the time and the station in another order than the rows have them."""
    if station is None or looks_like_time(table.cell(0, time)) or not looks_like_time(table.cell(0, station)):
        return time, station
    if table.cell(0, station).isdigit() and table.cell(0, time)[:1].isdigit():
        return time, station  # A long station number can pass for a Unix time.
    pair = f"{table.header[time]!r} and {table.header[station]!r}"
    warn(table.path, f"the columns {pair} are swapped in the rows")
    return station, time
