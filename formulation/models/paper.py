"""The MILP of Polnik et al. (2020), equations 11 to 16."""

import numpy as np

from ...common.arrays import Ints
from ..grid import Grid
from .cells import Cells, time_labels
from .index import Deliveries, ScheduleModel
from .linear import ModelBuilder
from .units import Units


def paper_model(grid: Grid, units: Units) -> ScheduleModel:
    """A binary for each station and slot, and one for the switch that ends at each slot."""
    cells, builder = Cells.of(grid), ModelBuilder()
    slots = np.arange(grid.num_slots)

    def slot_names(prefix: str) -> list[str]:
        return [f"{prefix}_{time}" for time in time_labels(grid.slot_start_s)]

    # Equation 16.
    send = builder.binaries(len(cells), lambda: cells.names("send"))
    switch = builder.binaries(grid.num_slots, lambda: slot_names("switch"))

    # Equation 11: at most one interval covers a slot. A switch is cut short at the start of its pass.
    busy = builder.rows(grid.num_slots, lambda: slot_names("busy"), upper=1.0)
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

    def encode(assignment: Ints) -> Ints:
        used, opens = cells.flown(assignment)
        return np.concatenate([send[used], switch[cells.slot[opens]]])

    return ScheduleModel(grid, units, builder, Deliveries(send, cells.slot, cells.station), encode)
