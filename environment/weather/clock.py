"""From the times in a weather table to UTC."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo

import numpy as np

from ...common.arrays import Floats, Ints
from ...common.errors import InputError, warn
from ...common.tables.table import InputTable
from ...common.tables.times import looks_like_time, parse_zone
from ...common.tables.zones import local_time_hints, means_utc
from ...common.times import to_seconds
from .providers import Provider
from .recognition import lines_above, metadata
from .settings import WeatherSettings
from .titles import NAMING_ADVICE

_ORDER_ADVICE = 'set `date_order` to "day-first" or "month-first"'
_ZONE_ADVICE = 'set `time_zone`, such as "Asia/Bangkok" or "UTC"'


def read_times(
    table: InputTable,
    parts: list[int],
    template: str,
    provider: Provider,
    settings: WeatherSettings,
    group: Ints,
    offsets_s: Floats | None,
) -> tuple[Ints, str]:
    """Each row's time, from the columns `parts`, and how its zone was settled.

    A zone comes from the cell, a title, the file's `offsets_s` for each row, the lines above the header
    or the settings, in that order. Failing those it is UTC, unless the times seem to be local.
    """
    order, column = settings.date_order or table.date_order(parts[0]), parts[0]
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
    if offsets_s is not None and not any(re.search(r"(?i)utc|gmt", table.header[k]) for k in parts):
        shift_s = np.rint(offsets_s).astype(np.int64) * naive[which]
        return _seconds(moments, UTC)[which] - shift_s, "times by utc_offset_seconds"
    zone = _zone(table, parts, provider, settings, group)
    # Daily means say little about any one pass, whatever their zone.
    has_hours = any(moment.hour for moment in moments)
    if zone is None and has_hours:
        if _seems_local(table, provider):
            raise InputError(f"has local times, and their zone is in doubt; {_ZONE_ADVICE}", table.path)
        if provider.clock == "often local":
            doubt = f"has the titles of {provider.name}, which writes local times, but is read as UTC"
            warn(table.path, f"{doubt}; {_ZONE_ADVICE}")
    times_s = _seconds(moments, zone or UTC)[which]
    if has_hours and zone is not None and zone.utcoffset(None) is None:
        times_s = _resolve_clock_changes(table, column, times_s, _seconds(moments, zone, 1)[which], group)
    return times_s, f"times in {zone}" if zone else "times taken as UTC"


def _zone(
    table: InputTable, parts: list[int], provider: Provider, settings: WeatherSettings, group: Ints
) -> tzinfo | None:
    """The zone that the file states, or else the one in the settings."""
    stated = metadata(table, provider, [""])[0]
    try:
        if titled := next(filter(None, map(table.zone, reversed(parts))), None):
            return titled
        if "offset_h" in stated:
            if abs(float(stated["offset_h"])) > 14:
                raise InputError(f"{stated['offset_h']:.20} hours is no offset from UTC")
            return timezone(timedelta(minutes=round(60 * float(stated["offset_h"]))))
        if "zone" in stated:
            return parse_zone(stated["zone"])
    except InputError as error:
        if settings.time_zone is None:
            raise InputError(f"{error.cause}; set `time_zone`", table.path, error.place) from None
    if settings.time_zone is None:
        return None
    for column in [] if means_utc(settings.time_zone) else table.zone_columns()[:1]:
        first_rows = table.select(np.unique(group, return_index=True)[1])
        cause = (
            "is not the zone of the first place, and `time_zone` gives only one; add the offset to each time"
        )
        first_rows.refuse(first_rows.codes[:, column] != first_rows.codes[0, column], column, cause)
    return parse_zone(settings.time_zone)


def _seems_local(table: InputTable, provider: Provider) -> bool:
    """Whether a time without a zone must not be taken for UTC."""
    hints = [text for column in table.zone_columns() for text in table.distinct(column)[0]]
    if provider.clock in ("unknown", "often local"):
        hints += local_time_hints("\n".join(lines_above(table)))
    return provider.clock == "local" or not all(map(means_utc, hints))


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
