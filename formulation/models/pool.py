"""The integer master: choose at most one of a few given sequences for each pass."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...common.arrays import Ints
from ..grid import IDLE, Grid
from .index import Deliveries, ScheduleModel
from .linear import ModelBuilder
from .units import Units


def pool_model(grid: Grid, pool: Mapping[int, Sequence[Ints]], rest: Ints) -> ScheduleModel:
    """`pool[p]` holds distinct sequences over the slots of pass p. The other passes fly `rest`."""
    builder, fixed = ModelBuilder(), rest.copy()
    cells, choices = [np.zeros((3, 0), np.int64)], []
    for p, sequences in pool.items():
        span, table = slice(*grid.pass_start[p : p + 2]), np.array(sequences)
        columns = builder.binaries(len(table))
        builder.put(builder.rows(1, upper=1.0), columns, 1.0)
        counted = (grid.instance.weights[table] > 0) & (grid.period[span] < grid.num_checkpoints)
        which, offset = np.nonzero((table != IDLE) & counted)
        cells.append(np.array([columns[which], span.start + offset, table[which, offset]]))
        choices.append((span, table, columns))
        fixed[span] = IDLE

    def encode(assignment: Ints) -> Ints:
        chosen = [columns[(table == assignment[span]).all(axis=1)] for span, table, columns in choices]
        return np.concatenate([np.zeros(0, np.int64), *chosen])

    units = Units.scaled(grid, integer=True)
    return ScheduleModel(grid, units, builder, Deliveries(*np.hstack(cells)), encode, fixed)
