"""The service level: the largest steady draw that the stock supports in a given share of weeks.

Under a weekly draw of c·weight_n, the week that ends t weeks after the draw began fails if a station
holds less than t·c·weight_n above its reserve, that is if c > λ_t / t. So the largest c that fails in
at most k weeks is the (k + 1)-th smallest λ_t / t.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..common.arrays import Floats, Ints
from ..common.errors import InputError, at_place
from ..common.times import WEEK_S, mondays_between, parse_duration
from .evaluator import evaluate
from .instance import Instance, initial_keys, under_index
from .objectives.index import station_levels
from .schedule import Schedule

DEFAULT_LEVEL = 0.99


@dataclass(frozen=True, eq=False)
class Weekly:
    """A network at the end of each week, with nothing consumed. Arrays are weeks × stores."""

    start_s: int
    ends_s: Ints
    station_names: tuple[str, ...]
    weights: Floats
    received_keys: Floats
    """Within each week."""
    levels: Floats
    """The index that each station alone would allow."""

    @classmethod
    def of(cls, instance: Instance, schedule: Schedule) -> "Weekly":
        """Weeks end on Mondays and at the end, whichever checkpoints the schedule was made for."""
        weekly = replace(under_index(instance), checkpoints_s=week_ends_s(instance.start_s, instance.end_s))
        return cls.of_totals(instance, evaluate(weekly, schedule).stock_keys - initial_keys(instance))

    @classmethod
    def of_totals(cls, instance: Instance, total_keys: Floats) -> "Weekly":
        """From the keys received since the start, at the end of each week."""
        return cls(
            start_s=instance.start_s,
            ends_s=np.array(week_ends_s(instance.start_s, instance.end_s)),
            station_names=instance.store_names,
            weights=instance.weights,
            received_keys=np.diff(total_keys, axis=0, prepend=0),
            levels=station_levels(instance, total_keys),
        )

    @property
    def weeks_elapsed(self) -> Floats:
        """A first or last week that the horizon cuts short counts as its fraction."""
        return (self.ends_s - self.start_s) / WEEK_S

    @property
    def traffic_index(self) -> Floats:
        return np.asarray(self.levels.min(axis=1))

    @property
    def binding_stations(self) -> list[str]:
        return [self.station_names[n] for n in self.levels.argmin(axis=1)]

    @property
    def mean_weekly_index(self) -> float:
        return float(self.traffic_index[-1] / self.weeks_elapsed[-1])


@dataclass(frozen=True, eq=False)
class ServiceLevel:
    """Nothing is drawn during the warm-up, and its weeks do not count."""

    weekly: Weekly
    warm_up_s: int = 0

    def __post_init__(self) -> None:
        check_warm_up(self.warm_up_s, int(self.weekly.ends_s[-1]) - self.weekly.start_s)

    @property
    def sustainable_index(self) -> Floats:
        """The largest weekly index that each week survives; infinite in the warm-up."""
        weeks = (self.weekly.ends_s - self.weekly.start_s - self.warm_up_s) / WEEK_S
        index = np.maximum(self.weekly.traffic_index, 0)
        return np.asarray(np.divide(index, weeks, out=np.full(len(weeks), np.inf), where=weeks > 0))

    def curve(self) -> tuple[Floats, Floats]:
        """Each level that the weeks can tell apart, from 1 down, and its index."""
        index = np.sort(self.sustainable_index[np.isfinite(self.sustainable_index)])
        return np.arange(len(index), 0, -1) / len(index), index

    def binding_weeks(self, level: float = DEFAULT_LEVEL) -> Ints:
        """The weeks that may fail at this level, worst first, and last the one that sets the index."""
        check_level(level)
        sustainable = self.sustainable_index
        counted = int(np.isfinite(sustainable).sum())
        # In floating point (1 − 0.9)·10 falls just short of 1.
        may_fail = min(math.floor((1 - level) * counted + 1e-9), counted - 1)
        return np.argsort(sustainable, kind="stable")[: may_fail + 1]

    def index(self, level: float = DEFAULT_LEVEL) -> float:
        return float(self.sustainable_index[self.binding_weeks(level)[-1]])

    def weekly_keys(self, level: float = DEFAULT_LEVEL) -> dict[str, float]:
        """What each station may draw in a week: the paper's Table 3."""
        keys = self.index(level) * self.weekly.weights
        return dict(zip(self.weekly.station_names, keys.tolist(), strict=True))


def week_ends_s(start_s: int, end_s: int) -> tuple[int, ...]:
    return (*mondays_between(start_s, end_s), end_s)


def check_level(level: float) -> None:
    if not 0 < level <= 1:
        raise InputError(f"should be above 0 and at most 1 (0.99 is 99%), not {level:g}", place="level")


def read_warm_up(text: str | None, span_s: int) -> int:
    """A duration such as `4w`, in seconds."""
    with at_place("warm-up"):
        warm_up_s = 0 if text is None or text.rstrip("dwy") == "0" else parse_duration(text)
    check_warm_up(warm_up_s, span_s)
    return warm_up_s


def check_warm_up(warm_up_s: int, span_s: int) -> None:
    if not 0 <= warm_up_s < span_s:
        raise InputError("must be shorter than the horizon", place="warm-up")
