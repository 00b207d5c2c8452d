"""What a solver is: a name, its parameters, and a function that works on a `Run`."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Generic, TypeVar

from pydantic import Field

from ...common.settings import Settings
from ...formulation.instance import Rule

if TYPE_CHECKING:
    from ...formulation.supply.grid import Grid
    from .run import Run

SUPPLY_RULES: tuple[Rule, ...] = "transfer_keys", "min_transfer_s", "satellites", "station_switch_s", "limits"
"""Those that the shared parts keep. A new rule joins only once they all do."""


@dataclass(frozen=True)
class Tune:
    """Marks a parameter as tunable: `Annotated[float, Tune(0.1, 10, log=True)]`.

    A `bool` or `Literal` parameter takes `Tune()`, and all its values are tried.
    """

    low: float | None = None
    high: float | None = None
    log: bool = False


class Params(Settings):
    """The base of each solver's parameters. Give every field a default and a description."""

    greedy_start: bool = Field(False, description="Start from the greedy schedule.")
    polish: bool = Field(
        False, description="Spend the last part of the time annealing the method's schedule."
    )
    levelling: bool = Field(
        True, description="At the end, add transfers in idle time, and raise the stations that do not bind."
    )


class SearchParams(Params):
    """For the methods that search. They all get the same start, so that a comparison is fair."""

    greedy_start: bool = Field(True, description="Start from the greedy schedule.")


P = TypeVar("P", bound=Params)


@dataclass(frozen=True)
class Solver(Generic[P]):
    """A method. `search` offers schedules and proves bounds on the run until it should stop."""

    name: str
    summary: str
    params: type[P]
    search: "Callable[[Run, P], None]"
    work_unit: str = "rounds"
    """What `work_limit` counts."""
    default_time_limit_s: float = 60.0
    """Applies when the caller sets neither a time limit nor a work limit."""
    warm_up_work: float | None = None
    """For a method with compiled kernels: enough work to reach them all on a toy instance."""
    warm_up_more: "Callable[[Grid, Grid], None] | None" = field(default=None, kw_only=True)
    """Given the toy and the real grid, runs on the toy those kernels that only some grids need."""
    rules: frozenset[Rule] = frozenset()
    """What it supports beyond the paper's problem. It is refused an instance with any other rule."""
