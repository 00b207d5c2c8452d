"""The rolling horizon: at each stage, plan ahead, commit to the first step, and carry its stock over."""

import re
import warnings
from calendar import monthrange
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from statistics import fmean
from typing import Any, NamedTuple, Self, TypedDict

from pydantic import Field, field_validator

from ...common.errors import InputError, InputWarning
from ...common.settings import Settings, validate
from ...common.times import DAY_S, format_time, parse_duration, to_datetime, to_seconds
from ...formulation.continuation import Past
from ...formulation.instance import Instance, can_cut_and_join
from ...formulation.result import Result, Scalar
from ...formulation.schedule import Schedule
from ...formulation.service_level import read_warm_up
from ...solvers.core.choice import SolverChoice, read_choice
from ...solvers.core.interface import Solver
from ...solvers.core.registry import find_solver
from ...solvers.core.solve import DEFAULT_GAP, solve
from .daily import consumes

_AT_ONCE = (
    "A window cannot see a steady demand, so the span is solved at once, in the windows' limits added up"
)


class Stage(NamedTuple):
    """It is planned up to `end_s`, and kept up to `until_s`, where the next stage starts."""

    start_s: int
    end_s: int
    until_s: int


class MethodOptions(TypedDict, total=False):
    """The keywords from which `study`, `sweep` and `paper` make their `Method`."""

    window: str
    step: str | None
    solver: SolverChoice
    params: Mapping[str, object]
    time_limit_s: float | None
    gap: float
    work_limit: float | None
    seed: int


class Method(Settings):
    """A stage plans `window` ahead, and the next starts `step` later. The limits apply to each stage."""

    window: str = "1y"
    step: str | None = None
    solver: str = "hybrid"
    params: dict[str, Scalar] = {}
    time_limit_s: float | None = Field(default=None, gt=0)
    gap: float = Field(default=DEFAULT_GAP, ge=0)
    work_limit: float | None = Field(default=None, gt=0)
    seed: int = Field(default=0, ge=0)
    _solver: Solver[Any] | None = None
    """What `solver` names. Jobs carry it, so its code is part of their key."""

    @classmethod
    def of(cls, options: MethodOptions) -> Self:
        """Refuses a wrong solver or parameter, so that no job starts with one."""
        chosen = read_choice(options.get("solver", "hybrid"), options.get("params"))
        method = validate(cls, {**options, "solver": chosen.source, "params": chosen.params})
        method._solver = chosen.solver
        return method

    @field_validator("window", "step")
    @classmethod
    def _check_duration(cls, text: str | None) -> str | None:
        if text is not None:
            parse_duration(text)
        return text

    def stages(self, start_s: int, end_s: int, slot_s: int) -> list[Stage]:
        step = self.step or self.window
        if parse_duration(step) > parse_duration(self.window):
            raise InputError(f"{step} is longer than the window of {self.window}", place="step")
        if parse_duration(step) < slot_s:
            raise InputError(f"{step} is shorter than a slot of {slot_s} s", place="step")

        def on_grid(time_s: int) -> int:
            return min(time_s + -time_s % slot_s, end_s)  # A join inside a slot would lose that slot.

        stages: list[Stage] = []
        while not stages or stages[-1].end_s < end_s:
            opens_s, next_s = (_later(start_s, step, len(stages) + k) for k in (0, 1))
            closes_s = on_grid(max(_later(opens_s, self.window), next_s))
            until_s = end_s if closes_s == end_s else on_grid(next_s)
            stages.append(Stage(stages[-1].until_s if stages else start_s, closes_s, until_s))
        return stages

    @property
    def stage_limit_s(self) -> float | None:
        """With no limit of either kind, the solver's own."""
        if self.time_limit_s is None and self.work_limit is None:
            return find_solver(self._solver or self.solver).default_time_limit_s
        return self.time_limit_s

    def for_whole(self, stages: int) -> "Method":
        """The limits of so many stages, added up for one solve."""
        limits = {"time_limit_s": self.stage_limit_s, "work_limit": self.work_limit}
        return self.model_copy(update={key: limit * stages for key, limit in limits.items() if limit})

    def suiting(self, instance: Instance) -> "Method":
        """With one stage, if the instance consumes keys."""
        stages = len(self.stages(instance.start_s, instance.end_s, instance.slot_s))
        if stages == 1 or not consumes(instance):
            return self
        days = -((instance.start_s - instance.end_s) // DAY_S)
        return self.for_whole(stages).model_copy(update={"window": f"{days}d", "step": None})

    def warn_if_unused(self, instance: Instance) -> None:
        if self.suiting(instance) is not self and (self.step or self.window != Method().window):
            warnings.warn(f"window: {_AT_ONCE.lower()}", InputWarning, stacklevel=3)

    def summary(self, instance: Instance | None = None) -> str:
        if instance is not None and (own := self.suiting(instance)) is not self:
            return f"{_AT_ONCE}. {own.summary(instance)}"
        limits = [f"a gap of {100 * self.gap:g}%"]
        limits += [f"{self.stage_limit_s:g} s"] if self.stage_limit_s else []
        limits += [f"a work limit of {self.work_limit:g}"] if self.work_limit else []
        parts = f"Windows of {self.window} in steps of {self.step or self.window}, each"
        parts = "The whole span is" if instance is not None and consumes(instance) else parts
        return f"{parts} solved by {self.solver} on one thread until {' or '.join(limits)}."


def warm_up_of(text: str | None, objective: object, span_s: int) -> int:
    warm_up_s = read_warm_up(text, span_s)
    if warm_up_s and objective in ("draw", "served"):
        cause = (
            f'is for the index; under "{objective}", the scenario\'s demand.start says when drawing starts'
        )
        raise InputError(cause, place="warm-up")
    return warm_up_s


def _later(time_s: int, duration: str, count: int = 1) -> int:
    """Whole years follow the calendar, so that leap days leave no one-day stage at the end."""
    years = re.fullmatch(r"(\d{1,3})\s*y", duration.strip().lower())
    if years is None:
        return time_s + count * parse_duration(duration)
    moment = to_datetime(time_s)
    year = moment.year + count * int(years[1])
    return to_seconds(moment.replace(year=year, day=min(moment.day, monthrange(year, moment.month)[1])))


def solve_stage(instance: Instance, method: Method) -> Result:
    """On one thread, because jobs run side by side."""
    options = method.model_dump(exclude={"window", "step", "solver"})
    return solve(instance, method._solver or method.solver, threads=1, **options)


@dataclass(frozen=True)
class SolveSummary:
    """One stage's solve. Its gaps are shares of that stage's gain, not of the stock carried in."""

    start_s: int
    end_s: int
    status: str
    objective: float
    base: float
    bound: float | None
    gap: float | None
    root_gap: float | None
    seconds: float

    @classmethod
    def of(cls, start_s: int, end_s: int, result: Result) -> Self:
        return cls(start_s, end_s, *(getattr(result, field.name) for field in fields(cls)[2:]))

    def row(self) -> dict[str, object]:
        row = asdict(self)
        return {"start": format_time(row.pop("start_s")), "end": format_time(row.pop("end_s")), **row}


class Gaps(NamedTuple):
    """Over the solves that have a gap. A solve has none without a bound, or without any gain."""

    mean_gap: float | None
    worst_gap: float | None
    mean_root_gap: float | None
    worst_root_gap: float | None
    solves_without_gap: int

    @classmethod
    def of(cls, solves: Sequence[SolveSummary]) -> "Gaps":
        final = [solve.gap for solve in solves if solve.gap is not None]
        root = [solve.root_gap for solve in solves if solve.root_gap is not None]
        return cls(
            fmean(final) if final else None,
            max(final, default=None),
            fmean(root) if root else None,
            max(root, default=None),
            len(solves) - len(final),
        )


def _joined_between_windows(past: Past, stages: Sequence[Stage]) -> list[Stage]:
    """Hand a window that a stage's end cuts to the next stage, which sees all of it.

    Beyond the paper's problem no transfer carries on across a join, and the halves of a window yield
    less than the whole, or nothing.
    """
    opens_s, closes_s = past.window_spans_s
    moved: list[Stage] = []
    for stage in stages:
        start_s = moved[-1].until_s if moved else stage.start_s
        cut = (start_s < opens_s) & (opens_s < stage.end_s) & (stage.end_s < closes_s)
        moved.append(Stage(start_s, stage.end_s, int(opens_s[cut].min(initial=stage.until_s))))
    return moved


class RollingHorizon:
    """Solve `next_problem()` and `commit` the result, until `done`."""

    def __init__(self, instance: Instance, method: Method) -> None:
        self.instance, self._past = instance, Past(instance, carry_on=True)
        self.stages = method.stages(instance.start_s, instance.end_s, instance.slot_s)
        if not can_cut_and_join(instance):
            self.stages = _joined_between_windows(self._past, self.stages)
        self.solves: list[SolveSummary] = []

    @property
    def schedule(self) -> Schedule:
        return tuple(self._past.transfers)

    @property
    def done(self) -> bool:
        return len(self.solves) == len(self.stages)

    def next_problem(self) -> Instance:
        if len(self.stages) == 1:
            return self.instance
        stage = self.stages[len(self.solves)]
        return self._past.onward(stage.start_s, stage.end_s)

    def commit(self, result: Result) -> None:
        stage = self.stages[len(self.solves)]
        self._past.commit(result.schedule, stage.until_s)
        self.solves.append(SolveSummary.of(stage.start_s, stage.end_s, result))
