"""The `[horizon]` and `[demand]` sections: the span that is planned, and when its keys are used."""

from datetime import UTC, date, datetime
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from ...common.errors import unknown_name
from ...common.settings import Settings
from ...common.times import DAY_S, format_time, mondays_between, parse_time, to_datetime, to_seconds

MAX_YEARS = 200
# From the first satellite to two centuries after J2000, about which the Sun's series is expanded.
YEARS = range(1957, 2200)


def _to_utc(value: object) -> datetime:
    if isinstance(value, datetime):
        time_s = to_seconds(value)
    elif isinstance(value, date):
        time_s = to_seconds(datetime(value.year, value.month, value.day, tzinfo=UTC))
    elif isinstance(value, str):
        time_s = parse_time(value)
    else:
        raise ValueError(f"should be a date or time like 2022-01-10T23:58:15Z, not {value!s:.60}")
    first_s, last_s = (parse_time(f"{year}-01-01") for year in (YEARS.start, YEARS.stop))
    if not first_s <= time_s < last_s:
        raise ValueError(f"should lie in the years {YEARS[0]} to {YEARS[-1]}, not {value}")
    return to_datetime(time_s)


Moment = Annotated[datetime, BeforeValidator(_to_utc)]
"""A time to the second. Without a zone it is UTC, and a plain date is its midnight."""


class Interval(Settings):
    """From `start` up to but not including `end`."""

    start: Moment
    end: Moment

    @property
    def start_s(self) -> int:
        return to_seconds(self.start)

    @property
    def end_s(self) -> int:
        return to_seconds(self.end)


class Demand(Settings):
    """The `[demand]` section, for the objectives `draw` and `served`."""

    start: Moment | None = None
    """Keys are drawn from here on, by default from the horizon's start."""
    key_life_days: float | None = Field(default=None, gt=0, le=MAX_YEARS * 366)


class Horizon(Interval):
    start: Moment = datetime(2013, 1, 1, tzinfo=UTC)
    end: Moment = datetime(2019, 1, 1, tzinfo=UTC)
    slot_s: int = Field(default=15, ge=1, le=DAY_S)
    switch_s: int = Field(default=30, ge=0, le=DAY_S)
    min_transfer_s: float = Field(default=0, ge=0, le=DAY_S)
    station_switch_s: float | None = Field(default=None, ge=0, le=DAY_S)
    """A station's least pause between transfers. With several satellites the default is `switch_s`."""
    checkpoints: Literal["weekly", "daily", "end"] | tuple[datetime, ...] = "weekly"

    @property
    def checkpoints_s(self) -> tuple[int, ...]:
        match self.checkpoints:
            case "weekly":
                return (*mondays_between(self.start_s, self.end_s), self.end_s)
            case "daily":
                return (*range((self.start_s // DAY_S + 1) * DAY_S, self.end_s, DAY_S), self.end_s)
            case "end":
                return (self.end_s,)
            case times:
                return tuple(map(to_seconds, times))

    @field_validator("checkpoints", mode="before")
    @classmethod
    def _read_checkpoints(cls, value: object) -> object:
        if isinstance(value, list | tuple) and value:
            return tuple(sorted(set(map(_to_utc, value))))
        if not isinstance(value, str):
            raise ValueError('should be "weekly", "daily", "end" or a list of one or more times')
        if value not in (rules := ("weekly", "daily", "end")):
            raise ValueError(unknown_name("rule", value, rules))
        return value

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        start, end = format_time(self.start_s), format_time(self.end_s)
        if self.end <= self.start:
            default = "" if {"start", "end"} <= self.model_fields_set else "; give both"
            raise ValueError(f"end ({end}) must come after start ({start}){default}")
        if self.end_s - self.start_s > MAX_YEARS * 365.25 * DAY_S + DAY_S:
            raise ValueError(f"{start} to {end} is longer than the limit of {MAX_YEARS} years")
        for time_s in self.checkpoints_s:
            if not self.start_s <= time_s <= self.end_s:
                raise ValueError(f"checkpoints: {format_time(time_s)} is outside {start} to {end}")
        return self
