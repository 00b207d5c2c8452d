"""Times in table cells, in the spellings that people and spreadsheets use."""

import re
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from typing import Literal
from zoneinfo import ZoneInfo

from ..errors import InputError
from ..times import DAY_S, HOUR_S, UNIX_EPOCH, to_seconds
from .zones import known_zones

DateOrder = Literal["day-first", "month-first"]

_MONTHS = (
    "JANUARY", "FEBRUARY", "MARCH", "APRIL", "MAY", "JUNE",
    "JULY", "AUGUST", "SEPTEMBER", "OCTOBER", "NOVEMBER", "DECEMBER",
)  # fmt: skip
_WEEKDAY = re.compile(r"^(?:MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*\.?,? ")
_SPELLED = re.compile(
    r"(?P<a>\d{1,4}|[A-Z]{3,9})(?:ST|ND|RD|TH)?(?P<mark>[-/., ]{1,2})"
    r"(?P<b>\d{1,2}|[A-Z]{3,9})(?:ST|ND|RD|TH)?[-/., ]{1,2}(?P<c>\d{1,4})\.?"
    r"(?:(?:,? |[T_])(?P<hour>\d{1,2})(?:[:.H](?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:[.,]\d+)?))?)?"
    r" ?(?:(?P<half>[AP])\.?M\.?)?(?: ?(?P<zone>[-+A-Z].*))?)?"
)
_DATE_WITH_HOUR = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])([01]\d|2[0-4])")
_COMPACT = re.compile(
    r"((?:19|20)\d\d)(\d\d)(\d\d)(?:(?:[ :_-](?=\d)|(?=\d\d))(\d\d?)(?::?(\d\d)(?::?(\d\d))?)?)?Z?"
)
_WHOLE = re.compile(r"\d+[.,]0|\d{1,3}(?:[,. \u00a0\u202f]\d{3}){2,}", re.ASCII)
_POWER = re.compile(r"(\d)[.,]?(\d*)[Ee]\+(\d\d)")
_OFFSET = re.compile(r"(?:UTC|GMT)? ?(?:([-+])(\d{1,2})(?::?([0-5]\d))?)?(?: [A-Z]{3,4})?")
_INTERVAL = re.compile(
    r"(?P<start>\d{4}-[^/]+)/(?:(?P<end>\d{4}-.+)"
    r"|P(?:(\d{1,4})D)?(?:T(?:(\d{1,4})H)?(?:(\d{1,4})M)?(?:(\d{1,5})S)?)?)"
)
_SPREADSHEET_EPOCH = datetime(1899, 12, 30, tzinfo=UTC).replace(tzinfo=None)


def parse_zone(name: str) -> tzinfo:
    """A zone such as `Europe/London`, or an offset such as `UTC+7` or `-03:30`."""
    text = name.strip().upper().replace("−", "-")
    if text in ("Z", "UT"):
        return UTC
    offset = _OFFSET.fullmatch(text)
    if text and offset and int(offset[2] or 0) <= 14:
        east = timedelta(hours=int(offset[2] or 0), minutes=int(offset[3] or 0))
        return timezone(-east if offset[1] == "-" else east)
    for known in known_zones():
        # `localtime` is the machine's own zone, on which no result may depend.
        if known.upper() == text and known != "localtime":
            return ZoneInfo(known)
    raise InputError(f"{name!r} is not a time zone like UTC, UTC+7 or Europe/London")


def looks_like_time(text: str) -> bool:
    """Whether a cell holds a date. Of bare numbers, only those of ten digits or more do."""
    if re.fullmatch(r"[\d.,]{0,9}|\d{0,9}[.,]\d*", text) and text.count(".") < 2:
        return False
    return any(parse_moment(text, order) for order in ("day-first", "month-first"))


def infer_date_order(texts: Sequence[str]) -> DateOrder | None:
    """The order that the first unambiguous date shows, such as 13/01/2024."""
    for text in texts:
        day_first, month_first = parse_moment(text, "day-first"), parse_moment(text, "month-first")
        if (day_first is None) != (month_first is None):
            return "day-first" if day_first else "month-first"
    return None


def as_digits(text: str) -> str:
    """20240314 for 20240314.0, 20,240,314 or 2.0240314E+07. A number that may have lost digits stays."""
    if _WHOLE.fullmatch(text):
        return re.sub(r"[.,]0$|\D", "", text)
    power = _POWER.fullmatch(text)
    return power[1] + power[2] if power and len(power[2]) == int(power[3]) else text


def are_dates_with_hours(texts: Sequence[str]) -> bool:
    """Whether most texts of ten digits read as YYYYMMDDHH, as few Unix times do."""
    ten_digits = [text for text in map(as_digits, texts) if len(text) == 10 and text.isdigit()]
    return 2 * sum(bool(_DATE_WITH_HOUR.fullmatch(text)) for text in ten_digits) > len(ten_digits)


def parse_moment(text: str, order: DateOrder | None) -> datetime | None:
    """The time, naive unless the text gives a zone; None if it is no time, or needs an `order`."""
    if "/" in text[10:] and (interval := _INTERVAL.fullmatch(text)):
        text = interval["start"]
    try:
        if text[4:5] == "-" and text[10:11] in "T " and text[13:14] in ":":
            return datetime.fromisoformat(text)
    except ValueError:
        pass
    text = _WEEKDAY.sub("", " ".join(text.upper().split()))
    try:
        spelled = _SPELLED.fullmatch(text)
        return _from_spelled(spelled, order) if spelled else _from_digits(text)
    except (ValueError, OverflowError):
        return None


def interval_s(text: str) -> int:
    """The length of an ISO 8601 interval, which `parse_moment` reads as its start. 0 for any other text."""
    if not (parts := _INTERVAL.fullmatch(text)):
        return 0
    if parts["end"]:
        start, end = parse_moment(text, None), parse_moment(parts["end"], None)
        return to_seconds(end) - to_seconds(start) if start and end else 0
    return sum(
        int(count or 0) * s for count, s in zip(parts.groups()[2:], (DAY_S, HOUR_S, 60, 1), strict=True)
    )


def _from_digits(text: str) -> datetime | None:
    text = as_digits(text)
    if re.fullmatch(r"\d{8}T\d{4}.*", text):
        return datetime.fromisoformat(text)
    # Unix times of the 2030s also begin with 19 or 20.
    is_unix = text.isdigit() and len(text) not in (8, 12, 14) and not _DATE_WITH_HOUR.fullmatch(text)
    if (compact := _COMPACT.fullmatch(text)) and not is_unix:
        return parse_moment(
            "{}/{}/{} {}:{}:{}".format(*compact.groups("00")) + "Z" * text.endswith("Z"), None
        )
    if ordinal := re.fullmatch(r"(\d{4})-(\d{3})( .+)?", text):  # ISO 8601's year and day of the year.
        day = date(int(ordinal[1]), 1, 1) + timedelta(days=int(ordinal[2]) - 1)
        return parse_moment(f"{day}{ordinal[3] or ''}", None) if day.year == int(ordinal[1]) else None
    if re.fullmatch(r"\d{9,10}(\.\d+)?", text):
        return UNIX_EPOCH + timedelta(seconds=float(text))
    if re.fullmatch(r"\d{13}(\d{3}){0,2}", text):  # In milliseconds, microseconds or nanoseconds.
        return UNIX_EPOCH + timedelta(milliseconds=int(text[:13]))
    if re.fullmatch(r"[2-6]\d{4}([.,]\d+)?", text):  # A spreadsheet's day number, from 1954 to 2091.
        return _SPREADSHEET_EPOCH + timedelta(seconds=round(float(text.replace(",", ".")) * DAY_S))
    if serial := re.fullmatch(r"([2-6]\d{4})( \d.*)", text):
        return parse_moment(f"{_SPREADSHEET_EPOCH.date() + timedelta(days=int(serial[1]))}{serial[2]}", None)
    return None


def _from_spelled(parts: re.Match[str], order: DateOrder | None) -> datetime | None:
    a, b, c = parts["a"], parts["b"], parts["c"]
    if a.isdigit() and len(a) == 4:
        year, month, day = a, b, c
    elif b.isalpha() or (parts["mark"].startswith(".") and a.isdigit() and order is None):
        day, month, year = a, b, c
    elif a.isalpha() or order == "month-first":
        month, day, year = a, b, c
    elif order == "day-first" or int(a) == int(b):
        day, month, year = a, b, c
    else:
        return None
    hour, minute = int(parts["hour"] or 0), int(parts["minute"] or 0)
    second = float((parts["second"] or "0").replace(",", "."))
    if len(year) not in (2, 4) or minute > 59 or second >= 61 or (hour, minute, second) > (24, 0, 0):
        return None
    if parts["half"]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + (12 if parts["half"] == "P" else 0)
    century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
    # An abbreviation such as CET or IST names no single offset, so only offsets are taken from a cell.
    if parts["zone"] and parts["zone"] != "Z" and not _OFFSET.fullmatch(parts["zone"]):
        return None
    zone = parse_zone(parts["zone"]) if parts["zone"] else None
    midnight = datetime(century + int(year), _month_number(month), int(day), tzinfo=zone)
    return midnight + timedelta(hours=hour, minutes=minute, seconds=second)


def _month_number(month: str) -> int:
    if month.isdigit():
        return int(month)
    return [name.startswith(month) for name in _MONTHS].index(True) + 1
