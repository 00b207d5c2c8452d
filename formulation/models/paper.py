"""The MILP of Polnik et al. (2020), equations 11, 12 and 16, and its form for whole transfers.

Equations 13 to 15 are the objective, in `objectives/index.py`.
"""

import numpy as np

from ...common.arrays import Ints, ranges
from ..objectives.valuation import Form
from ..supply.grid import Grid
from ..supply.resources import Usage
from .cells import Cells, slot_labels, table_transfers, transfer_names
from .linear import ModelBuilder
from .schedule_model import ScheduleModel, add_resources


def paper_model(grid: Grid, form: Form) -> ScheduleModel:
    """A binary for each station and slot, and one for the switch that ends at each slot."""
    if grid.table is not None:
        return _transfer_model(grid, form)
    cells, builder = Cells.of(grid), ModelBuilder()
    slots = np.arange(grid.num_slots)

    # Equation 16.
    send = builder.binaries(len(cells), lambda: cells.names("send"))
    switch = builder.binaries(grid.num_slots, lambda: _slot_names(grid, "switch"))

    # Equation 11: at most one interval covers a slot. A switch is cut short at the start of its pass.
    busy = builder.rows(grid.num_slots, lambda: _slot_names(grid, "busy"), upper=1.0)
    builder.put(busy[cells.slot], send, 1.0)
    into_pass = slots - grid.pass_start[grid.pass_of_slot]
    for back in range(1, min(grid.switch_slots, into_pass.max(initial=0)) + 1):
        inside = slots[into_pass >= back]
        builder.put(busy[inside - back], switch[inside], 1.0)

    # Equation 12: a slot follows the same station's slot, or a switch.
    ready = builder.rows(len(cells), lambda: cells.names("ready"), upper=0.0)
    builder.put(ready, send, 1.0)
    builder.put(ready[cells.follows], send[cells.follows] - 1, -1.0)
    builder.put(ready, switch[cells.slot], -1.0)

    stop = builder.binaries(len(cells) * grid.contested, lambda: cells.names("stop") * grid.contested)
    if grid.contested:  # A station's pause starts where its next slot is not flown.
        stops = builder.rows(len(cells), lambda: cells.names("stops"), upper=0.0)
        builder.put(stops, send, 1.0)
        builder.put(stops[cells.follows] - 1, send[cells.follows], -1.0)
        builder.put(stops, stop, -1.0)
        add_resources(builder, grid, np.append(send, stop), Usage.of_spans(*np.hstack(cells.station_rows())))

    def encode(assignment: Ints) -> Ints:
        used, opens = cells.flown(assignment)
        closes = used & ~np.roll(used & ~opens, -1)
        return np.concatenate([send[used], switch[cells.slot[opens]], stop[closes[: len(stop)]]])

    return ScheduleModel(grid, form, builder, send, cells.runs, encode)


def _transfer_model(grid: Grid, form: Form) -> ScheduleModel:
    """A binary for each transfer. It covers its slots and the switch after them, which gives equation 11."""
    runs, builder = table_transfers(grid), ModelBuilder()
    fly = builder.binaries(len(runs.end), lambda: transfer_names(grid, runs))
    busy = builder.rows(grid.num_slots, lambda: _slot_names(grid, "busy"), upper=1.0)
    pass_end = grid.pass_start[grid.pass_of_slot[runs.first] + 1]
    slots, run = ranges(runs.first, np.minimum(runs.end + grid.switch_slots, pass_end))
    builder.put(busy[slots], fly[run], 1.0)
    add_resources(builder, grid, fly, grid.resources.usage(runs))

    def encode(assignment: Ints) -> Ints:
        return fly[np.flatnonzero(np.isin(runs.entry, grid.runs(assignment).entry))]

    return ScheduleModel(grid, form, builder, fly, runs, encode)


def _slot_names(grid: Grid, prefix: str) -> list[str]:
    return [f"{prefix}_{label}" for label in slot_labels(grid)]
