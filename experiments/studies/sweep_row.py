"""One solved design of a sweep, and the table of them all."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from statistics import fmean
from typing import Literal

from ...environment.caveats import states_demand
from ...environment.scenario.scenario import Scenario
from ...formulation.instance import Instance
from ...formulation.result import Scalar
from ...formulation.service_level import ServiceLevel
from ...reports.answer import meets
from .candidates import NOBODY
from .daily import consumes, daily_factor
from .design_job import SolvedDesign, as_years
from .designs import ADDED, LEFT_OUT, Design
from .rolling import Gaps
from .weather_years import DEFAULT_SHARE, Years

Verdict = Literal["met", "out of reach", "undecided"]


@dataclass(frozen=True, eq=False)
class SweepRow:
    """One design that was solved. Its indices and gaps are those under the scenario's own weather."""

    values: Mapping[str, Scalar]
    mean_weekly_index: float
    service_level_index: float
    service: ServiceLevel = field(repr=False)
    solved: SolvedDesign = field(repr=False)
    binding_station: str
    """The worst-off station in the week that sets the service level, or the store that limits a demand."""
    satellites: int = 1
    service_level_bound: float | None = None
    """No schedule of this design has a higher `service_level_index`."""
    scenario: Scenario | None = field(default=None, repr=False)
    by_year: Mapping[str, "SweepRow"] = field(default_factory=dict, repr=False)
    """The design under each year's weather, if there are several."""
    share_of_years: float = field(default=DEFAULT_SHARE, repr=False)

    @classmethod
    def of(cls, design: Design, solved: SolvedDesign, level: float, warm_up_s: int) -> "SweepRow":
        service, fleet = ServiceLevel(solved.weekly, warm_up_s), len(design.scenario.fleet)
        binding = solved.weakest_store or solved.weekly.binding_stations[service.binding_weeks(level)[-1]]
        indices = solved.weekly.mean_weekly_index, service.index(level)
        bound = solved.score.service_level_bound(service, level)
        return cls(design.values, *indices, service, solved, binding, fleet, bound, design.scenario)

    @staticmethod
    def of_years(rows: Mapping[str, "SweepRow"], share: float) -> "SweepRow":
        first, *others = rows.values()
        return replace(first, by_year=rows, share_of_years=share) if others else first

    @property
    def _each(self) -> Mapping[str, "SweepRow"]:
        return self.by_year or {"": self}

    @property
    def frame(self) -> Instance:
        return self.solved.frame

    @cached_property
    def years(self) -> Years:
        """Its keys a day under each weather, of which there may be only one."""
        return as_years({name: row.solved for name, row in self._each.items()}, self.share_of_years)

    @property
    def keys_per_day(self) -> float:
        """The draw that it sustains, the demand that it serves, or the mean supply. A mean over any years."""
        return self.years.mean

    @property
    def objective(self) -> float | None:
        """A mean over any years, as is `bound`. None where no schedule was made."""
        return _mean([row.solved.score.objective for row in self._each.values()])

    @property
    def bound(self) -> float | None:
        return _mean([row.solved.score.bound for row in self._each.values()])

    @property
    def merit(self) -> float:
        """What designs are ranked by: the draw, the keys served in a day, or the mean weekly index."""
        if not consumes(self.frame):
            return fmean(row.mean_weekly_index for row in self._each.values())
        return self.keys_per_day / (daily_factor(self.frame) if self.frame.objective == "draw" else 1)

    @property
    def mean_service_index(self) -> float:
        return fmean(row.service_level_index for row in self._each.values())

    @property
    def is_a_change(self) -> bool:
        """Where stations are added or left out, the network as it is serves only for comparison."""
        return self.values.get(ADDED if ADDED in self.values else LEFT_OUT) != NOBODY

    @property
    def value(self) -> Scalar:
        """The varied value, or on a grid all of them as text."""
        values = list(self.values.values())
        return values[0] if len(values) == 1 else " / ".join(map(str, values))

    @property
    def weights(self) -> dict[str, float]:
        return dict(zip(self.solved.weekly.station_names, self.solved.weekly.weights.tolist(), strict=True))

    @property
    def gaps(self) -> Gaps:
        return Gaps.of(self.solved.solves)

    @property
    def steady_index(self) -> float | None:
        """The weekly growth of the index that would give the schedule's objective."""
        return None if consumes(self.frame) else self.solved.score.per_week(self.solved.score.objective)

    @property
    def steady_index_bound(self) -> float | None:
        """Proven, as the steady index is the objective over a constant."""
        return None if consumes(self.frame) else self.solved.score.per_week(self.solved.score.bound)

    def verdict(self, demand: float | None = None) -> Verdict:
        """On a weekly draw for each unit of weight, or else on the scenario's demand.

        Schedules show that it is met in the share of the years, or bounds that none can do that.
        """
        met, possible = map(sum, zip(*(row._reach(demand) for row in self._each.values()), strict=True))
        needed = self.years.needed
        return "met" if met >= needed else "undecided" if possible >= needed else "out of reach"

    def _reach(self, demand: float | None) -> tuple[bool, bool]:
        """Whether the schedule meets the demand, and whether the bound does."""
        frame, score = self.frame, self.solved.score
        found, bound = score.objective, score.bound
        if not consumes(frame):
            found, bound = None if found is None else self.service_level_index, self.service_level_bound

        def is_enough(value: float) -> bool:
            if demand is None:
                return meets(frame, value)
            return value * (7 if consumes(frame) else 1) >= demand

        return found is not None and is_enough(found), bound is None or is_enough(bound)


def _mean(values: list[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if len(known) == len(values) else None


class SweepRows(tuple[SweepRow, ...]):
    """`sweep.rows` is a tuple of designs. Calling it gives flat rows, as `rows()` of any result does."""

    demand: float | None = None

    def _verdict(self, row: SweepRow) -> dict[str, object]:
        if self.demand is not None:
            return {"weekly_demand": self.demand, "verdict": row.verdict(self.demand)}
        return {"verdict": row.verdict()} if consumes(row.frame) and states_demand(row.frame) else {}

    def __call__(self) -> list[dict[str, object]]:
        """A row for each design, as in sweep.csv. It has no times, so a work limit makes it repeatable."""
        keys = dict.fromkeys(key for row in self for key in row.values)
        return [
            {
                "value": row.value,
                "mean_weekly_index": row.mean_weekly_index,
                "service_level_index": row.service_level_index,
                **row.gaps._asdict(),
                "binding_station": row.binding_station,
                **{key: row.values.get(key) for key in keys},
                "num_satellites": row.satellites,
                "steady_index": row.steady_index,
                "steady_index_bound": row.steady_index_bound,
                "service_level_bound": row.service_level_bound,
                "objective": row.objective,
                "bound": row.bound,
                "keys_per_day": row.keys_per_day,
                "keys_per_day_bound": row.years.mean_bound,
                **self._verdict(row),
                **({"keys_per_day_reached": row.years.reached} if row.by_year else {}),
            }
            for row in self
        ]
