"""Which columns of a weather table hold the time, the station and the cloud."""

import re
from collections.abc import Sequence

from ...common.errors import InputError, warn
from ...common.tables.numbers import MISSING
from ...common.tables.reader import Row
from ...common.tables.table import InputTable, title_key
from ...common.tables.times import looks_like_time
from ..stations.table import LATITUDE, LONGITUDE
from .providers import PLAIN, Provider
from .units import UNIT_SUFFIX

# In order of preference: those that are certain to be UTC come first, and local ones last.
_STAMP = (
    "dt", "datetimeepoch", "timeutc", "datetimeutc", "timestamputc", "utctime", "utctimestamp", "utc",
    "dtiso", "obtime", "validtime", "valid", "datetime", "timestamp", "unixtime", "epoch",
)  # fmt: skip
_DATE, _CLOCK = ("date", "dateutc", "day"), ("timeutc", "time", "hour", "hourutc", "hr")
_LOCAL = ("localtime", "timelocal", "localdatetime", "datetimelocal")
_PARTS = (("year", "yr"), ("month", "mo"), ("day", "dy"), ("hour", "hr"), ("minute", "min"))
_TIME = frozenset((*_STAMP, *_DATE, *_CLOCK, *_LOCAL, *(key for keys in _PARTS for key in keys)))
_STATION = ("series", "station", "stationname", "site", "cityname", "city", "name", "location", "locationid")
_STATION_LAST = ("sitename", "stationid", "siteid", "place", "region", "id")

_CLOUD = r"(?:total[ _]?)?cloud(?:s|iness)?(?:[ _]?(?:cover(?:age)?|amount|amt|area))?"
_TOTAL = re.compile(rf"{_CLOUD}(total|all)?|(total)?(sky)?cover|tcc|tcdc|clt|cldtot|cc")
_NAMED = re.compile(rf"(?i)(?>{_CLOUD})[ _:.-]+(.+)|(.+?)[ _:.-]+{_CLOUD}")
_NOT_TOTAL = re.compile(
    r"(?i)(?<![a-z])(low|mid|middle|medium|high|base|top|height|ceiling|type|flag|opacity|min|max|\d+hpa)(?![a-z])"
)
_OTHER_VARIABLE = re.compile(
    r"(?i)(?<![a-z])(temp(erature)?|t2m|(relative)?humidity|rh|wind(speed|gust|dir)?|pressure|precip(itation)?"
    r"|rain(fall)?|snow(fall)?|dew(point)?|visibility|radiation|irradiance|sunshine|ghi|dni|[lmh]cc)(?![a-z])"
)


def is_header(row: Row, below: Sequence[Row]) -> bool:
    """A row of titles with times under it: straight under it, unless a title is known to mean time."""
    if sum(map(bool, row)) < 2 - (not row[0]) or not below or any(map(looks_like_time, row[:12])):
        return False
    keys = [title_key(cell) for cell in row]
    if all(set(part) & set(keys) for part in _PARTS[:3]):
        return True
    titled = [k for k, key in enumerate(keys) if key in _TIME]
    if not titled:
        # Above a known header, or a row of units, this is only a title.
        return looks_like_time(below[0][0]) and all(row[1:2]) and len(below[0]) > 1
    if any(title_key(cell) in _TIME - {"utc"} for cell in below[0]):
        return False
    is_serial = any(
        re.fullmatch(r"\d{5}([.,]\d+)?|\d{8,9}", below[0][k]) for k in titled if k < len(below[0])
    )
    return is_serial or any(looks_like_time(cell) for under in below for cell in under[: titled[0] + 3])


def time_column(table: InputTable) -> tuple[InputTable, int, bool]:
    """The table, with a column of whole times if it had them in parts; that column; and if it is local."""
    year, month, day, hour, minute = (table.find(keys) for keys in _PARTS)
    date, clock, stamp = table.find(_DATE), table.find(_CLOCK), table.find(_STAMP)
    if stamp is not None and (date is None or looks_like_time(table.cell(0, stamp))):
        return table, stamp, False
    if clock is not None and looks_like_time(table.cell(0, clock)):
        return table, clock, False
    if year is not None and month is not None and day is not None:
        parts = [year, month, day, *(k for k in (clock if hour is None else hour, minute) if k is not None)]
        template = "{}-{}-{} {}:{:0>2}"[: {3: 8, 4: 11, 5: None}[len(parts)]]
        return table.joined(parts, template), len(table.header), False
    local = table.find(_LOCAL)
    if date is not None and (local is None or not looks_like_time(table.cell(0, local))):
        clock = local if clock is None else clock
        if clock is None:
            return table, date, False
        return table.joined([date, clock], "{} {}"), len(table.header), clock == local
    return table, next(k for k in (local, clock, 0) if k is not None), local is not None


def station_column(table: InputTable, provider: Provider) -> int | None:
    return table.find(provider.station or (*_STATION, *_STATION_LAST))


def repair_swapped_titles(table: InputTable, time: int, station: int | None) -> tuple[int, int | None]:
    """Mend a header that lists the time and the station in another order than the rows have them."""
    if station is None or looks_like_time(table.cell(0, time)) or not looks_like_time(table.cell(0, station)):
        return time, station
    titles = f"{table.header[time]!r} and {table.header[station]!r}"
    warn(table.path, f"the columns {titles} are swapped in the rows")
    return station, time


def cloud_columns(table: InputTable, provider: Provider, time: int, station: int | None) -> dict[int, str]:
    """The columns of total cloud cover, each with the series that its title names, if any."""
    if (column := table.find(provider.cloud)) is not None:
        return {column: ""}
    titles = {
        k: UNIT_SUFFIX.sub("", title).strip()
        for k, (title, key) in enumerate(zip(table.header, table.keys, strict=True))
        if title and k not in (time, station) and key not in (*_TIME, *LATITUDE, *LONGITUDE, "timezone", "tz")
    }
    totals = [k for k, title in titles.items() if not title or _TOTAL.fullmatch(title_key(title))]
    totals = [k for k in totals if not _NOT_TOTAL.search(table.header[k])]
    if len(totals) > 1:
        raise table.lacks("has several columns of total cloud cover; keep one")
    if totals:
        return {totals[0]: ""}
    named = {k: match[1] or match[2] for k, title in titles.items() if (match := _NAMED.fullmatch(title))}
    has_others = provider is not PLAIN or any(map(_OTHER_VARIABLE.search, titles.values()))
    layered = {k for k, name in named.items() if _NOT_TOTAL.search(name)}
    # A single such title among plain ones is more likely a town, such as St Cloud.
    if has_others or layered or len(named) > 1 or len(named) == len(titles):
        titles = {k: name for k, name in named.items() if k not in layered}
    else:
        titles = {k: title for k, title in titles.items() if not _is_remarks(table, k)}
        if station is not None:
            titles = dict.fromkeys(titles, "") if len(titles) == 1 else {}
    if not titles:
        raise table.lacks("has no column of total cloud cover")
    if len(set(titles.values())) < len(titles):
        twice = next(name for name in titles.values() if list(titles.values()).count(name) > 1)
        raise InputError(f"has two columns called {twice!r}", table.path)
    return titles


def _is_remarks(table: InputTable, column: int) -> bool:
    """Whether a column holds only words. One number makes it a series, so that its faults get reported."""
    if re.match(r"[\d.]", table.cell(0, column)):
        return False
    texts = [text for text in table.distinct(column)[0] if text.casefold() not in MISSING]
    if not texts or any(re.match(r"[-+]?[\d.,]", text) for text in texts):
        return False
    warn(table.path, f"ignored the column {table.header[column]!r}, which holds no numbers")
    return True
