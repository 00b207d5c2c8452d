"""What a solve returns."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, NamedTuple

from numpy.typing import NDArray

from ..common.arrays import Floats
from ..common.errors import InputError, unknown_name
from ..common.output import Writable
from .evaluator import evaluate
from .instance import Instance
from .schedule import Schedule

Status = Literal["optimal", "gap_reached", "time_limit", "work_limit", "converged", "interrupted"]
Argument = Literal[
    "pass bound",
    "station bound",
    "branch-and-price",
    "MIP",
    "LP",
    "maximum flow",
    "least gain",
    "sites",
    "plug-in",
]
Certificate = Mapping[str, NDArray[Any]]
Scalar = bool | int | float | str | None

NO_INSTANCE = "a result that was read from a folder, or made by a worker, holds no instance"


class TracePoint(NamedTuple):
    seconds: float
    objective: float
    bound: float | None


def relative_gap(bound: float | None, objective: float | None, base: float) -> float | None:
    """The distance to the bound as a share of the gain, so that stock carried in does not flatter it."""
    if bound is None or objective is None:
        return None
    if bound == objective:
        return 0.0
    return (bound - objective) / (objective - base) if objective > base else None


@dataclass(frozen=True, eq=False, kw_only=True)
class Result(Writable):
    """A schedule, its score from the evaluator, and how far from the best it can be."""

    _written_by = "reports.run_report"
    _instance: ClassVar[Instance | None] = None
    _scenario: ClassVar[Any] = None
    """`satqkd.solve` attaches these two, for tables and figures."""

    instance_name: str
    solver: str
    params: Mapping[str, Scalar]
    seed: int
    threads: int
    limits: Mapping[str, float | None]
    """The stopping rule: `time_limit_s`, `gap` and `work_limit`."""
    status: Status
    schedule: Schedule
    objective: float
    base: float
    """The objective of the empty schedule."""
    bound: float | None
    """Proven for the whole instance."""
    root_bound: float | None
    root_objective: float | None
    seconds: float
    fallback: bool
    """This is the greedy schedule, as the method found none in time, or none better than that start."""
    traffic_index: tuple[float, ...]
    station_keys: Mapping[str, float]
    binding_stations: tuple[str, ...]
    """The store that sets the index at each checkpoint. Empty under any other objective."""
    trace: tuple[TracePoint, ...]
    stats: Mapping[str, Any]
    """Counts and bounds that only this method has."""
    prices: Floats | None
    """Checkpoints × stores: the prices π behind the best pass bound, if the method found any.
    Only the index has these."""
    objective_name: str = "index"
    key_values: Floats | None = None
    """Periods × stores: what a key is worth at the prices of the best pass bound."""
    limit_values: Floats | None = None
    """2 × limits: what one more transfer, and one more second, is worth at those prices."""
    bound_argument: Argument | None = None
    """What gave `bound`."""
    certified_bound: float | None = None
    """What `certificate` proves."""
    certificate: Certificate | None = None
    certify: bool = False
    """The run was held to arguments that have a certificate."""
    work: float | None = None
    """Done in all, in the solver's unit."""
    instance_digest: str | None = None
    warm_start: Schedule | None = None
    plugins: Mapping[str, Mapping[str, str | None]] = field(default_factory=dict)
    """For a `solver` or an `objective` of the user's: its `name`, its `file`, and a `digest` of its code."""
    platform: Mapping[str, str] = field(default_factory=dict)
    """The machine, and the versions of satqkd, Python and the libraries."""

    def __post_init__(self) -> None:
        if self.objective_name != "index":
            object.__setattr__(self, "binding_stations", ())

    def __repr__(self) -> str:
        gap = "no gap" if self.gap is None else f"gap {self.gap:.2%}"
        return f"<Result of {self.solver}: objective {self.objective:.6g}, {gap}, {self.status}>"

    def rows(
        self, table: Literal["schedule", "stock", "deliveries", "checkpoints", "convergence"] = "schedule"
    ) -> list[dict[str, object]]:
        """The transfers as in `schedule.csv`, a table of `Evaluation.rows`, or each improvement."""
        if table == "schedule":
            return [transfer.row() for transfer in self.schedule]
        if table == "convergence":
            gaps = (relative_gap(point.bound, point.objective, self.base) for point in self.trace)
            return [point._asdict() | {"gap": gap} for point, gap in zip(self.trace, gaps, strict=True)]
        if table not in (known := ("schedule", "stock", "deliveries", "checkpoints", "convergence")):
            raise InputError(unknown_name("table", str(table), known))
        if self._instance is None:
            raise InputError(f"{NO_INSTANCE}; use satqkd.evaluate(instance, result).rows({table!r})")
        return evaluate(self._instance, self.schedule).rows(table)

    @property
    def gap(self) -> float | None:
        return relative_gap(self.bound, self.objective, self.base)

    @property
    def certified_gap(self) -> float | None:
        return relative_gap(self.certified_bound, self.objective, self.base)

    @property
    def root_gap(self) -> float | None:
        return relative_gap(self.root_bound, self.root_objective, self.base)

    @property
    def binding_station(self) -> str | None:
        """The store that sets the index at the most checkpoints. None under any other objective."""
        return Counter(self.binding_stations).most_common(1)[0][0] if self.binding_stations else None
