"""The parts of a solve that an objective may bring its own version of."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..common.arrays import Ints
from ..formulation.objectives.draw import Draw
from ..formulation.objectives.index import TrafficIndex
from ..formulation.objectives.served import Served
from ..formulation.supply.grid import Grid
from .backends.interface import ShouldStop
from .core.run import Run
from .index.levelling import levelled
from .index.max_flow import max_flow_bound
from .index.polish import polish_alone
from .index.rounding import IndexRounding
from .index.scales import INDEX_MARKS
from .search.filling import filled
from .search.packing import Marks
from .search.rounding import Rounding
from .search.state import climb
from .stock import levelling as stock_levelling
from .stock import polish as stock_polish
from .stock.aims import DRAW_MARKS
from .stock.rounding import StockRounding

_MOST_CLIMBING_MOVES = 50_000  # Without a time limit. Each calls the objective's score from Python.


def _climb(run: Run, moves: float) -> None:
    assert run.assignment is not None
    moves = moves if run.stop.time_limit_s else min(moves, _MOST_CLIMBING_MOVES)
    climb(run, run.assignment, np.arange(run.grid.num_passes), moves)


@dataclass(frozen=True)
class Parts:
    """The defaults work for any objective."""

    rounding: type[Rounding] = Rounding
    polish: Callable[[Run, float], None] = _climb
    """Spends so many moves, or what is left of the run, on its best schedule."""
    level: Callable[[Grid, Ints, float], Ints] = lambda grid, assignment, deadline_s: filled(grid, assignment)
    """Uses the time that the objective ignores."""
    quick_bound: Callable[[Grid, ShouldStop], float] | None = None
    """On the gain, without prices."""
    levelling_share: float = 0.0
    """Of a time limit, kept back for `level`."""
    marks: Marks | None = None
    """If it can be raised by packing."""


_OF_STOCK = Parts(StockRounding, stock_polish.polish_alone, stock_levelling.levelled)
_OWN: dict[type, Parts] = {
    TrafficIndex: Parts(IndexRounding, polish_alone, levelled, max_flow_bound, marks=INDEX_MARKS),
    # One store binds, which leaves all others to level.
    Draw: replace(_OF_STOCK, levelling_share=0.05, marks=DRAW_MARKS),
    Served: _OF_STOCK,
}


def parts_of(grid: Grid) -> Parts:
    return _OWN.get(type(grid.valuation), Parts())
