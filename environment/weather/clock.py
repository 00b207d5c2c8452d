"""From the times in a weather table to UTC."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo

import numpy as np

from ...common.arrays import Floats, Ints
from ...common.errors import InputError, warn
from ...common.tables.table import InputTable
from ...common.tables.times import looks_like_time, parse_zone
from ...common.tables.zones import is_zone_cell, local_time_hints, means_utc
from ...common.times import to_seconds
from .metar import times_are_utc
from .providers import PLAIN, Provider
from .recognition import lines_above, metadata
from .settings import WeatherSettings
from .titles import NAMING_ADVICE

SOLAR_TIME = "local solar time"
_ORDER_ADVICE = 'set `date_order` to "day-first" or "month-first"'
_ZONE_ADVICE = 'set `time_zone`, such as "Asia/Bangkok" or "UTC"'
_ZONE_ABOVE = re.compile(r"(?im)^\W*(?:DEBUG: )?(?:time.?zone|tz|(?:utc|gmt).?offset)(?:[ ,:=]|->)+(.+)")
_STANDARD_TIME = re.compile(r"(?i)(standard|normal).?(time|tid|zeit)")


def read_times(
    table: InputTable,
    parts: list[int],
    template: str,
    provider: Provider,
    settings: WeatherSettings,
    group: Ints,
    offsets: tuple[Floats, str] | None,
) -> tuple[Ints, str]:
    """Each row's time, from the columns `parts`, and how its zone was settled.

    `offsets` are the seconds from UTC that the file gives for each row, and their source. The settings
    serve all of a scenario's files, so they count only where this one and its provider leave a doubt.
    """
    is_dotted = provider is not PLAIN and "." in table.cell(0, parts[0])[:3]
    order = table.date_order(column := parts[0]) or ("day-first" if is_dotted else settings.date_order)
    for part in parts[1:]:
        if (filled := table.codes[:, part] > 0).any():
            table.refuse(~filled, part, "leaves a part of the time out")
    if len(parts) > 1:
        table, column = table.joined(parts, template), len(table.header)
    try:
        moments, which = table.moments(column, order, _ORDER_ADVICE)
    except InputError as error:
        if _ORDER_ADVICE in error.cause or looks_like_time(table.cell(0, column)):
            raise
        raise InputError(f"{error.cause}; {NAMING_ADVICE}", error.file, error.place) from None
    naive = np.array([moment.tzinfo is None for moment in moments])
    if not naive.any():
        return _seconds(moments, UTC)[which], "times as stated"
    # Daily means say little about any one pass, whatever their zone.
    has_hours = any(moment.hour for moment in moments)
    setting = parse_zone(settings.time_zone) if settings.time_zone else None
    times_s = _seconds(moments, UTC)[which]
    is_offset = not any(re.search(r"(?i)utc|gmt", table.header[k]) for k in parts)
    if offsets and is_offset and (has_hours or offsets[1] != SOLAR_TIME):
        times_s, how = times_s - np.rint(offsets[0]).astype(np.int64) * naive[which], f"times by {offsets[1]}"
    elif zone := _zone(table, parts, provider, setting, group, is_utc := times_are_utc(table, times_s)):
        if _STANDARD_TIME.search(table.header[column]):
            first = moments[0].replace(tzinfo=zone)
            zone = timezone((first.utcoffset() or timedelta()) - (first.dst() or timedelta()))
        times_s, how = _seconds(moments, zone)[which], f"times in {zone}"
        if has_hours and zone.utcoffset(None) is None:
            times_s = _resolve_clock_changes(table, column, times_s, _seconds(moments, zone, 1)[which], group)
        if zone == setting:
            return times_s, how
    else:
        how = "times taken as UTC"
        if has_hours:
            _check_utc(table, provider, is_utc)
    if setting and np.any(times_s != _seconds(moments, setting)[which]):
        warn(table.path, f"has {how}, by its own or its provider's account, whatever `time_zone` says")
    return times_s, how


def _zone(
    table: InputTable,
    parts: list[int],
    provider: Provider,
    setting: tzinfo | None,
    group: Ints,
    is_utc: bool | None,
) -> tzinfo | None:
    """From a title, the lines above the header, a column of zones, the provider, or else the setting."""
    stated = metadata(table, provider, [""])[0].get("zone")
    try:
        if zone := next(filter(None, map(table.zone, reversed(parts))), None):
            return zone
        if stated:
            return _parse_zone(stated)
    except InputError as error:
        if setting is None:
            raise InputError(f"{error.cause}; set `time_zone`", table.path, error.place) from None
        return _in_column(table, setting, group)
    above = "\n".join(lines_above(table))
    # Beside a line such as "times in UTC", the zone may only be that of the place.
    is_clear = provider.clock != "utc" and not re.search(r"\b(UTC|GMT)\b", _ZONE_ABOVE.sub("", above))
    if is_clear and (zone := _only_zone(",".join(_ZONE_ABOVE.findall(above)).split(","))):
        return zone
    in_columns = [text for column in table.zone_columns() for text in table.distinct(column)[0]]
    if is_utc or ((in_columns or provider.clock == "utc") and all(map(_names_utc, in_columns))):
        return UTC
    return setting and _in_column(table, setting, group)


def _in_column(table: InputTable, setting: tzinfo, group: Ints) -> tzinfo:
    """A column of zones may only describe the places, so it takes a setting to say that times are local."""
    for column in [] if setting == UTC else table.zone_columns()[:1]:
        first_rows = table.select(np.unique(group, return_index=True)[1])
        cause = (
            "is not the zone of the first place, and `time_zone` gives only one; add the offset to each time"
        )
        first_rows.refuse(first_rows.codes[:, column] != first_rows.codes[0, column], column, cause)
        if is_zone_cell(table.cell(0, column)):
            return _only_zone(table.distinct(column)[0]) or setting
    return setting


def _names_utc(text: str) -> bool:
    """Not an empty cell, nor the 0 or "no" that may only say that it is winter."""
    return means_utc(text) and bool(re.search("(?i)ut|gmt|z", text))


def _parse_zone(text: str) -> tzinfo:
    """A bare number is in hours."""
    if re.fullmatch(r"[-+]?\d\d?(\.\d+)?", text) and abs(float(text)) <= 14:
        return timezone(timedelta(minutes=round(60 * float(text))))
    return parse_zone(text)


def _only_zone(texts: list[str]) -> tzinfo | None:
    """An abbreviation such as CET leaves summer time in doubt."""
    with suppress(InputError):
        zones = {_parse_zone(text.strip()) for text in texts if text}
        if len(zones) == 1 and all(re.search(r"(?i)[/\d]|utc|^$", text) for text in texts):
            return zones.pop()
    return None


def _check_utc(table: InputTable, provider: Provider, is_utc: bool | None) -> None:
    """Refuse to take times without a zone for UTC, if anything suggests that they are local."""
    hints = [text for column in table.zone_columns() for text in table.distinct(column)[0]]
    if provider.clock != "utc":
        hints += local_time_hints("\n".join(lines_above(table)))
    if provider.clock == "local" or is_utc is False or not all(map(means_utc, hints)):
        raise InputError(f"has local times, and their zone is in doubt; {_ZONE_ADVICE}", table.path)
    if provider.clock == "often local":
        doubt = f"has the titles of {provider.name}, which writes local times, but is read as UTC"
        warn(table.path, f"{doubt}; {_ZONE_ADVICE}")


def _seconds(moments: list[datetime], zone: tzinfo, fold: int = 0) -> Ints:
    aware = (moment if moment.tzinfo else moment.replace(tzinfo=zone, fold=fold) for moment in moments)
    return np.array([to_seconds(moment) for moment in aware], dtype=np.int64)


def _resolve_clock_changes(
    table: InputTable, column: int, first_s: Ints, second_s: Ints, group: Ints
) -> Ints:
    """An hour that the clocks repeat is told apart by the order of its rows."""
    table.refuse(second_s < first_s, column, "was skipped when the clocks went forward; check `time_zone`")
    newest_first = np.sign(np.diff(first_s)).sum() < 0
    seen = set()
    for row in np.flatnonzero(second_s > first_s)[:: -1 if newest_first else 1]:
        moment = group[row], first_s[row]
        if moment in seen:
            first_s[row] = second_s[row]
        seen.add(moment)
    return first_s
