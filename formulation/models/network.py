"""The time-expanded network: a schedule is one unit of flow through each pass.

Node k means free to start any station in slot k. Node `num_slots + c` means linked, having just flown
cell c. Each station leaves by its own switch arc, so no part of a flow can skip a switch, and the LP is
as strong as the pass bound.
"""

from dataclasses import dataclass

import numpy as np

from ...common.arrays import Bools, Ints
from ..grid import IDLE, Grid
from .cells import Cells, time_labels
from .index import Deliveries, ScheduleModel
from .linear import ModelBuilder
from .units import Units

END = -1
"""The head of an arc that leaves its pass."""
KINDS = ("start", "stay", "switch", "wait")


def free_after(grid: Grid, slots: Ints, pause: int) -> Ints:
    """The free node `pause` slots on from each of `slots`."""
    return np.where(slots + pause < grid.pass_start[grid.pass_of_slot[slots] + 1], slots + pause, END)


@dataclass(frozen=True, eq=False)
class Network:
    """Arcs come in the order of `KINDS`. Only start and stay arcs have a station, and deliver keys."""

    cells: Cells
    free_slots: Ints
    tail: Ints
    head: Ints
    kind: Ints
    slot: Ints
    station: Ints

    @classmethod
    def of(cls, grid: Grid, passes: Bools | None = None) -> "Network":
        cells = Cells.of(grid, passes)
        slots = np.arange(grid.num_slots) if passes is None else np.flatnonzero(passes[grid.pass_of_slot])
        linked, follows = grid.num_slots + np.arange(len(cells)), cells.follows

        blocks = (
            (cells.slot, linked, 0, cells.slot, cells.station),
            (linked[follows] - 1, linked[follows], 1, cells.slot[follows], cells.station[follows]),
            (linked, free_after(grid, cells.slot, 1 + grid.switch_slots), 2, cells.slot, IDLE),
            (slots, free_after(grid, slots, 1), 3, slots, IDLE),
        )
        return cls(cells, slots, *np.hstack([np.array(np.broadcast_arrays(*block)) for block in blocks]))

    @property
    def num_nodes(self) -> int:
        return self.cells.grid.num_slots + len(self.cells)

    def path_arcs(self, assignment: Ints) -> Ints:
        """The arcs of the paths that fly `assignment`."""
        cells, grid = self.cells, self.cells.grid
        used, opens = cells.flown(assignment)
        stays = used & ~opens
        closes = used & ~np.roll(stays, -1)
        last = cells.slot[closes]
        ready = np.minimum(last + 1 + grid.switch_slots, grid.pass_start[grid.pass_of_slot[last] + 1])
        size = grid.num_slots + 1
        busy = np.cumsum(np.bincount(cells.slot[opens], minlength=size) - np.bincount(ready, minlength=size))
        return np.flatnonzero(
            np.concatenate([opens, stays[cells.follows], closes, busy[self.free_slots] == 0])
        )

    def node_names(self) -> list[str]:
        return [f"free_{time}" for time in time_labels(self.cells.grid.slot_start_s)] + self.cells.names(
            "linked"
        )

    def arc_names(self) -> list[str]:
        cells = self.cells
        waits = [f"wait_{time}" for time in time_labels(cells.grid.slot_start_s[self.free_slots])]
        return cells.names("start") + cells.names("stay", cells.follows) + cells.names("switch") + waits


def flow_model(
    grid: Grid, units: Units, passes: Bools | None = None, rest: Ints | None = None
) -> ScheduleModel:
    """The arc-flow MIP, with the index as side constraints. Outside `passes`, `rest` is flown."""
    network, builder = Network.of(grid, passes), ModelBuilder()
    arcs = builder.binaries(len(network.tail), network.arc_names)
    nodes = np.concatenate([network.free_slots, np.arange(grid.num_slots, network.num_nodes)])
    row = np.full(network.num_nodes + 1, -1)  # The last entry serves END.
    row[nodes] = builder.rows(
        len(nodes),
        lambda: np.array(network.node_names())[nodes].tolist(),
        upper=np.isin(nodes, grid.pass_start[:-1]),
        equal=True,
    )
    builder.put(row[network.tail], arcs, 1.0)
    builder.put(row[network.head], arcs, -1.0)
    sending = network.station != IDLE
    deliveries = Deliveries(arcs[sending], network.slot[sending], network.station[sending])
    fixed = None if passes is None or rest is None else np.where(passes[grid.pass_of_slot], IDLE, rest)
    return ScheduleModel(grid, units, builder, deliveries, network.path_arcs, fixed)
