"""The integer master: choose at most one of a few given sequences for each pass."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...common.arrays import Ints
from ..objectives.valuation import INTEGER
from ..supply.grid import Grid
from ..supply.slots import IDLE
from .linear import ModelBuilder
from .schedule_model import ScheduleModel, add_resources


def pool_model(grid: Grid, pool: Mapping[int, Sequence[Ints]], rest: Ints) -> ScheduleModel:
    """`pool[p]` holds distinct sequences over the slots of pass p. The other passes fly `rest`."""
    builder, fixed, choices = ModelBuilder(), rest.copy(), []
    for p, sequences in pool.items():
        span, columns = slice(*grid.pass_start[p : p + 2]), builder.binaries(len(sequences))
        builder.put(builder.rows(1, upper=1.0), columns, 1.0)
        choices.append((span, np.array(sequences), columns))
        fixed[span] = IDLE
    runs, owners = grid.runs(grid.idle()), [np.zeros(0, np.int64)]
    for rank in range(max(map(len, pool.values()), default=0)):
        assignment, column = grid.idle(), grid.idle()
        for span, table, columns in choices:
            if rank < len(table):
                assignment[span], column[span] = table[rank], columns[rank]
        own = grid.runs(assignment)
        runs, owners = runs.joined(own), [*owners, column[own.first]]
    add_resources(builder, grid, np.concatenate(owners), grid.resources.usage(runs), fixed)

    def encode(assignment: Ints) -> Ints:
        chosen = [columns[(table == assignment[span]).all(axis=1)] for span, table, columns in choices]
        return np.concatenate([np.zeros(0, np.int64), *chosen])

    return ScheduleModel(grid, INTEGER, builder, np.concatenate(owners), runs, encode, fixed)
