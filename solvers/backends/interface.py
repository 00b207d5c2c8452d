"""What a back end provides. Each is a module with a class `Lp` and a function `solve_mip`."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, Literal, Protocol

from ...common.arrays import Floats, Ints
from ...formulation.models.linear import LinearModel, Matrix

BackendName = Literal["highs", "gurobi"]
ShouldStop = Callable[[], bool]


def never() -> bool:
    return False


_held: ContextVar[dict[Callable[[], Any], Any]] = ContextVar("held")


@contextmanager
def closing_backends() -> Iterator[None]:
    """What a back end opens in the block is closed at its end, so that a licence is held no longer."""
    token = _held.set({})
    try:
        yield
    finally:
        for resource in reversed(_held.get().values()):
            resource.dispose()
        _held.reset(token)


def held(open_resource: Callable[[], Any]) -> Any:
    """The block's one resource from this function. Outside any block, a new one."""
    resources = _held.get({})
    if open_resource not in resources:
        resources[open_resource] = open_resource()
    return resources[open_resource]


class BackendError(RuntimeError):
    """The back end refused a call, or died."""


@dataclass(frozen=True, eq=False)
class LpSolution:
    objective: float
    values: Floats
    duals: Floats
    """Of the rows: what one more unit of the right-hand side would add to the objective."""


class Lp(Protocol):
    """A linear programme that keeps its basis from one solve to the next."""

    def add_rows(self, transposed: Matrix, limits: Floats) -> None:
        """A row for each column of `transposed`, each at most its limit."""

    def add_columns(self, matrix: Matrix) -> None:
        """Columns that cost nothing, and run from 0 up."""

    def delete_columns(self, columns: Ints) -> None: ...

    def set_upper(self, columns: Ints, upper: Floats) -> None:
        """For columns that run from 0."""

    def set_limits(self, rows: Ints, limits: Floats) -> None:
        """For rows that have only an upper limit."""

    def solve(self, should_stop: ShouldStop) -> LpSolution | None:
        """The optimum, or None if stopped or defeated by the numbers."""


@dataclass(frozen=True, eq=False)
class MipTask:
    """A model without integer columns is solved as an LP."""

    model: LinearModel
    start: Floats | None = None
    """Of the first columns, which include the integer ones."""
    time_limit_s: float = math.inf
    node_limit: float = math.inf
    seed: int = 0
    threads: int = 1
    heuristic_effort: float = 0.05


@dataclass(frozen=True, eq=False)
class MipEvent:
    """News from a running MIP: its own bound, and perhaps a better solution. An LP gives only its duals."""

    bound: float
    nodes: int
    values: Floats | None = None
    duals: Floats | None = None


class Backend(Protocol):
    def Lp(self, model: LinearModel) -> Lp: ...

    def solve_mip(self, task: MipTask, report: Callable[[MipEvent], None], should_stop: ShouldStop) -> None:
        """Report progress until done. `mip.run_mip` runs this where it can be stopped in time."""
