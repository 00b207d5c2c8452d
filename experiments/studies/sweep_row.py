"""One solved design of a sweep, and the table of them all."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from ...formulation.result import Scalar
from ...formulation.service_level import ServiceLevel
from .design_job import SolvedDesign
from .designs import Design
from .rolling import Gaps

Verdict = Literal["met", "out of reach", "undecided"]


@dataclass(frozen=True, eq=False)
class SweepRow:
    """One design that was solved."""

    values: Mapping[str, Scalar]
    mean_weekly_index: float
    service_level_index: float
    service: ServiceLevel = field(repr=False)
    solved: SolvedDesign = field(repr=False)
    binding_station: str
    """The worst-off station in the week that sets the service level."""
    satellites: int = 1
    service_level_bound: float | None = None
    """No schedule of this design has a higher `service_level_index`."""

    @classmethod
    def of(cls, design: Design, solved: SolvedDesign, level: float, warm_up_s: int) -> "SweepRow":
        service = ServiceLevel(solved.weekly, warm_up_s)
        binding = solved.weekly.binding_stations[service.binding_weeks(level)[-1]]
        indices = solved.weekly.mean_weekly_index, service.index(level)
        bound = solved.score.service_level_bound(service, level)
        return cls(design.values, *indices, service, solved, binding, len(design.scenario.fleet), bound)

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
        return self.solved.score.per_week(self.solved.score.objective)

    @property
    def steady_index_bound(self) -> float | None:
        """Proven, as the steady index is the objective over a constant."""
        return self.solved.score.per_week(self.solved.score.bound)

    def verdict(self, demand: float) -> Verdict:
        """On a weekly draw: a schedule shows that it is met, or the bound that none can meet it."""
        if self.solved.score.objective is not None and self.service_level_index >= demand:
            return "met"
        proven = self.service_level_bound is not None and self.service_level_bound < demand
        return "out of reach" if proven else "undecided"


class SweepRows(tuple[SweepRow, ...]):
    """`sweep.rows` is a tuple of designs. Calling it gives flat rows, as `rows()` of any result does."""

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
            }
            for row in self
        ]
