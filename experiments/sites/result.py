"""What `site` returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ...common.output import Writable
from ...environment.scenario.scenario import Scenario
from ...formulation.instance import Instance
from ...formulation.result import Result, Status
from ...formulation.schedule import Schedule
from ..studies.weather_years import Years


@dataclass(frozen=True)
class Choice:
    """Some sites. Over several years of weather, its objective and bound are means."""

    built: tuple[str, ...]
    cost: float | None
    objective: float
    bound: float | None


@dataclass(frozen=True)
class Answer(Choice):
    """The best choice for one number of sites or budget. Its bound holds for every choice that allows."""

    size: float
    gap: float | None
    status: Status


@dataclass(frozen=True, eq=False)
class Siting(Writable):
    """What `site` chose. Of a range of sizes, all but `answers` describes the largest that was answered."""

    _written_by = "experiments.sites.report"

    instance: Instance
    """With every candidate."""
    scenario: Scenario | None
    question: Mapping[str, object]
    """The options `build`, `budget`, `keep`, `costs`, `weather_years` and `share_of_years`."""
    result: Result
    """The chosen sites' schedule under the input's own weather, with a bound on every allowed choice."""
    answers: tuple[Answer, ...]
    runners_up: tuple[Choice, ...]
    """Their bounds hold for themselves alone."""
    worth: Mapping[str, float | None]
    """Closing a built site loses at least this much of the objective, and adding another gains at most."""
    costs: Mapping[str, float]
    years: Years | None
    inputs: Sequence[Path] = ()

    def __repr__(self) -> str:
        gap = "no gap" if self.gap is None else f"gap {self.gap:.2%}"
        return f"<Siting of {', '.join(self.built)}: objective {self.objective:.6g}, {gap}, {self.status}>"

    @property
    def built(self) -> tuple[str, ...]:
        return self.answers[-1].built

    @property
    def objective(self) -> float:
        return self.answers[-1].objective

    @property
    def bound(self) -> float | None:
        return self.answers[-1].bound

    @property
    def gap(self) -> float | None:
        return self.answers[-1].gap

    @property
    def schedule(self) -> Schedule:
        return self.result.schedule

    @property
    def status(self) -> Status:
        return self.result.status

    def rows(self) -> list[dict[str, object]]:
        """A row for each candidate, as in sites.csv."""
        return [
            {
                "station": s.name,
                "store": s.store or s.name,
                "built": int(s.name in self.built),
                "cost": self.costs.get(s.name),
                "keys": self.result.station_keys[s.name],
                "closing_loses_at_least": self.worth[s.name] if s.name in self.built else None,
                "adding_gains_at_most": None if s.name in self.built else self.worth[s.name],
            }
            for s in self.instance.stations
        ]
