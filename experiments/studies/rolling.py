"""The rolling horizon: plan a window, fly its first step, and plan again from the stock that results."""

import re
from calendar import monthrange
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

from pydantic import Field, field_validator

from ...common.errors import InputError
from ...common.settings import Settings, validate
from ...common.times import format_time, parse_duration, to_datetime, to_seconds
from ...formulation.continuation import extended, onward
from ...formulation.instance import Instance
from ...formulation.result import Result, Scalar
from ...formulation.schedule import Schedule
from ...solvers.registry import find_solver
from ...solvers.solve import DEFAULT_GAP, solve


class Span(NamedTuple):
    """A window is planned up to `end_s`, and flown up to `until_s`, where the next one starts."""

    start_s: int
    end_s: int
    until_s: int


class Method(Settings):
    """How a horizon is cut into windows, and how each is solved. Limits apply to each window."""

    window: str = "1y"
    step: str | None = None
    solver: str = "hybrid"
    params: dict[str, Scalar] = {}
    time_limit_s: float | None = Field(default=None, gt=0)
    gap: float = Field(default=DEFAULT_GAP, ge=0)
    work_limit: float | None = Field(default=None, gt=0)
    seed: int = Field(default=0, ge=0)

    @field_validator("window", "step")
    @classmethod
    def _check_duration(cls, text: str | None) -> str | None:
        if text is not None:
            parse_duration(text)
        return text

    def check_solver(self) -> None:
        """Refuse a wrong solver or parameter before any job starts."""
        validate(find_solver(self.solver).params, self.params, f"parameters of {self.solver}")

    def spans(self, start_s: int, end_s: int, slot_s: int) -> list[Span]:
        step = self.step or self.window
        if parse_duration(step) > parse_duration(self.window):
            raise InputError(f"{step} is longer than the window of {self.window}", place="step")
        if parse_duration(step) < slot_s:
            raise InputError(f"{step} is shorter than a slot of {slot_s} s", place="step")

        def on_grid(time_s: int) -> int:
            return min(time_s + -time_s % slot_s, end_s)  # A join inside a slot would lose that slot.

        spans: list[Span] = []
        while not spans or spans[-1].end_s < end_s:
            opens_s, next_s = (_later(start_s, step, len(spans) + k) for k in (0, 1))
            closes_s = on_grid(max(_later(opens_s, self.window), next_s))
            until_s = end_s if closes_s == end_s else on_grid(next_s)
            spans.append(Span(spans[-1].until_s if spans else start_s, closes_s, until_s))
        return spans

    def for_whole(self, windows: int) -> "Method":
        """The limits of so many windows, added up for one solve."""
        limits = {"time_limit_s": self.time_limit_s, "work_limit": self.work_limit}
        return self.model_copy(update={key: limit * windows for key, limit in limits.items() if limit})

    def summary(self) -> str:
        limits = [f"a gap of {100 * self.gap:g}%"]
        limits += [f"{self.time_limit_s:g} s"] if self.time_limit_s else []
        limits += [f"a work limit of {self.work_limit:g}"] if self.work_limit else []
        return (
            f"Windows of {self.window} in steps of {self.step or self.window}, each solved by {self.solver} "
            f"on one thread until {' or '.join(limits)}."
        )


def _later(time_s: int, duration: str, count: int = 1) -> int:
    """Whole years follow the calendar, so that leap days leave no stub of a window at the end."""
    years = re.fullmatch(r"(\d{1,3})\s*y", duration.strip().lower())
    if years is None:
        return time_s + count * parse_duration(duration)
    moment = to_datetime(time_s)
    year = moment.year + count * int(years[1])
    return to_seconds(moment.replace(year=year, day=min(moment.day, monthrange(year, moment.month)[1])))


def solve_window(instance: Instance, method: Method) -> Result:
    """On one thread, because jobs run side by side."""
    return solve(instance, threads=1, **method.model_dump(exclude={"window", "step"}))


@dataclass(frozen=True)
class Solve:
    """One window's solve. Its gaps are shares of that window's gain, not of the stock carried in."""

    start_s: int
    end_s: int
    status: str
    objective: float
    base: float
    bound: float | None
    gap: float | None
    root_gap: float | None
    seconds: float

    HEADER = ("start", "end", "status", "objective", "base", "bound", "gap", "root_gap", "seconds")

    @classmethod
    def of(cls, start_s: int, end_s: int, result: Result) -> "Solve":
        return cls(start_s, end_s, *(getattr(result, name) for name in cls.HEADER[2:]))

    def row(self) -> tuple[object, ...]:
        values = (getattr(self, name) for name in self.HEADER[2:])
        return (format_time(self.start_s), format_time(self.end_s), *values)


class Gaps(NamedTuple):
    """Over the solves that have a gap. A solve has none without a bound, or without any gain."""

    mean_gap: float | None
    worst_gap: float | None
    mean_root_gap: float | None
    worst_root_gap: float | None
    solves_without_gap: int

    @classmethod
    def of(cls, solves: Sequence[Solve]) -> "Gaps":
        final = [solve.gap for solve in solves if solve.gap is not None]
        root = [solve.root_gap for solve in solves if solve.root_gap is not None]
        return cls(
            fmean(final) if final else None,
            max(final, default=None),
            fmean(root) if root else None,
            max(root, default=None),
            len(solves) - len(final),
        )


class Rolling:
    """A rolling horizon in progress: solve `next_problem()` and `fly` the result, until `done`."""

    def __init__(self, instance: Instance, method: Method) -> None:
        self.instance = instance
        self.spans = method.spans(instance.start_s, instance.end_s, instance.slot_s)
        self.flown: Schedule = ()
        self.solves: list[Solve] = []

    @property
    def done(self) -> bool:
        return len(self.solves) == len(self.spans)

    def next_problem(self) -> Instance:
        if len(self.spans) == 1:
            return self.instance
        span = self.spans[len(self.solves)]
        return onward(self.instance, self.flown, span.start_s, span.end_s)

    def fly(self, result: Result) -> None:
        span = self.spans[len(self.solves)]
        self.flown = extended(self.instance, self.flown, result.schedule, span.until_s)
        self.solves.append(Solve.of(span.start_s, span.end_s, result))
