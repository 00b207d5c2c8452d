"""From the times in a weather table to UTC."""

from datetime import UTC, datetime, tzinfo

import numpy as np

from ...common.arrays import Floats, Ints
from ...common.errors import InputError
from ...common.tables.table import InputTable
from ...common.tables.times import parse_zone
from ...common.times import to_seconds
from .settings import WeatherSettings

_ORDER_ADVICE = 'set `date_order` to "day-first" or "month-first"'


def read_times(
    table: InputTable,
    column: int,
    settings: WeatherSettings,
    group: Ints,
    offsets_s: Floats | None,
    local: bool,
) -> tuple[Ints, str]:
    """Each row's time, and how its zone was settled.

    A zone comes from the cell, the file's `offsets_s` for each `group` of rows, the column's title or the
    settings, in that order. Failing those it is UTC, unless the times are known to be `local`.
    """
    moments, which = table.moments(column, settings.date_order, _ORDER_ADVICE)
    naive = np.array([moment.tzinfo is None for moment in moments])
    if not naive.any():
        return _seconds(moments, UTC)[which], "times as stated"
    if offsets_s is not None:
        shift_s = np.rint(offsets_s).astype(np.int64)[group] * naive[which]
        return _seconds(moments, UTC)[which] - shift_s, "times by utc_offset_seconds"
    zone = parse_zone(settings.time_zone) if settings.time_zone else None
    try:
        zone = table.zone(column) or zone
    except InputError as error:
        if zone is None:
            raise InputError(f"{error.cause}; set `time_zone`", error.file, error.place) from None
    has_hours = any(moment.hour for moment in moments)
    # Daily means say little about any one pass, whatever their zone.
    if zone is None and local and has_hours:
        cause = (
            'has local times, and their zone is in doubt; set `time_zone`, such as "Asia/Bangkok" or "UTC"'
        )
        raise InputError(cause, table.path)
    times_s = _seconds(moments, zone or UTC)[which]
    if has_hours and zone is not None and zone.utcoffset(None) is None:
        times_s = _resolve_clock_changes(table, column, times_s, _seconds(moments, zone, 1)[which], group)
    return times_s, f"times in {zone}" if zone else "times taken as UTC"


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
