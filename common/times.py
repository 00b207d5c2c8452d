"""Times are whole seconds since the Unix epoch, UTC, everywhere inside the package."""

import re
from datetime import UTC, datetime, timedelta

from .errors import InputError

HOUR_S = 3_600
DAY_S = 86_400
WEEK_S = 7 * DAY_S

UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_FIRST_MONDAY_S = 4 * DAY_S  # 1 January 1970 was a Thursday.
_UNIT_S = {"s": 1, "min": 60, "h": HOUR_S, "d": DAY_S, "w": WEEK_S, "y": 365 * DAY_S}


def to_seconds(moment: datetime) -> int:
    """A time without a zone is UTC, never the machine's zone."""
    aware = moment if moment.tzinfo else moment.replace(tzinfo=UTC)
    return (aware - UNIX_EPOCH) // timedelta(seconds=1)


def as_seconds(time: int | datetime) -> int:
    """For arguments, where a `datetime` serves as well as Unix seconds."""
    return to_seconds(time) if isinstance(time, datetime) else time


def to_datetime(time_s: int) -> datetime:
    return UNIX_EPOCH + timedelta(seconds=int(time_s))


def format_time(time_s: int) -> str:
    return to_datetime(time_s).isoformat().replace("+00:00", "Z")


def parse_time(text: str) -> int:
    """Read an ISO 8601 date or time."""
    try:
        time_s = to_seconds(datetime.fromisoformat(text.strip().upper()))
        to_datetime(time_s)  # An offset can push a time off the end of the calendar.
        return time_s
    except (ValueError, OverflowError):
        raise InputError(f"{text!r:.60} is not a time like 2022-01-10T23:58:15Z") from None


def parse_duration(text: str) -> int:
    """Read a length of time such as `36h`, `7d`, `4w` or `1y` (365 days), as seconds."""
    match = re.fullmatch(rf"(\d{{1,9}}(?:\.\d+)?)\s*({'|'.join(_UNIT_S)})", text.strip().lower())
    duration_s = round(float(match[1]) * _UNIT_S[match[2]]) if match else 0
    if duration_s <= 0:
        raise InputError(f"{text!r} is not a positive duration like 36h, 7d, 4w or 1y")
    return duration_s


def mondays_between(start_s: int, end_s: int) -> tuple[int, ...]:
    """Each Monday 00:00 strictly after `start_s` and strictly before `end_s`."""
    return tuple(range(start_s + WEEK_S - (start_s - _FIRST_MONDAY_S) % WEEK_S, end_s, WEEK_S))
