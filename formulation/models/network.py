"""The time-expanded network: a schedule is one unit of flow through each pass.

Node k means free to start any station in slot k. Node `num_slots + c` means linked, having just flown
cell c. Each station leaves by its own switch arc, so no part of a flow can skip a switch, and the LP is
as strong as the pass bound. Where the grid has a table, one arc leads from free node to free node through a
whole transfer and its switch.
"""

from dataclasses import dataclass

import numpy as np

from ...common.arrays import Bools, Ints
from ..objectives.valuation import Form
from ..supply.grid import Grid
from ..supply.resources import Usage
from ..supply.slots import IDLE, Runs
from .cells import Cells, slot_labels, table_transfers, transfer_names
from .linear import ModelBuilder
from .schedule_model import ScheduleModel, add_resources

END = -1
"""The head of an arc that leaves its pass."""
KINDS = ("transfer", "start", "stay", "switch", "wait")


def free_after(grid: Grid, slots: Ints, pause: int) -> Ints:
    """The free node `pause` slots on from each of `slots`."""
    return np.where(slots + pause < grid.pass_start[grid.pass_of_slot[slots] + 1], slots + pause, END)


@dataclass(frozen=True, eq=False)
class Network:
    """Arcs come in the order of `KINDS`. Those that deliver keys come first, and arc i flies `runs[i]`."""

    cells: Cells
    transfers: Runs
    free_slots: Ints
    tail: Ints
    head: Ints
    kind: Ints
    slot: Ints

    @classmethod
    def of(cls, grid: Grid, passes: Bools | None = None) -> "Network":
        slots = np.arange(grid.num_slots) if passes is None else np.flatnonzero(passes[grid.pass_of_slot])
        if grid.table is None:
            cells, runs = Cells.of(grid, passes), grid.runs(grid.idle())
        else:
            cells, runs = Cells.of(grid, np.zeros(grid.num_passes, bool)), table_transfers(grid, passes)
        linked, follows = grid.num_slots + np.arange(len(cells)), cells.follows
        blocks = (
            (runs.first, free_after(grid, runs.end - 1, 1 + grid.switch_slots), 0, runs.first),
            (cells.slot, linked, 1, cells.slot),
            (linked[follows] - 1, linked[follows], 2, cells.slot[follows]),
            (linked, free_after(grid, cells.slot, 1 + grid.switch_slots), 3, cells.slot),
            (slots, free_after(grid, slots, 1), 4, slots),
        )
        return cls(cells, runs, slots, *np.hstack([np.array(np.broadcast_arrays(*b)) for b in blocks]))

    @property
    def num_nodes(self) -> int:
        return self.cells.grid.num_slots + len(self.cells)

    @property
    def runs(self) -> Runs:
        return self.transfers.joined(self.cells.runs).joined(self.cells.runs.take(self.cells.follows))

    def usage(self) -> Usage:
        """Of each arc."""
        whole, (own, pause) = (
            self.cells.grid.resources.station_rows(self.transfers),
            self.cells.station_rows(),
        )
        spans = np.hstack([whole, own, own[:, self.cells.follows], pause])
        return Usage.of_spans(*spans).joined(self.cells.grid.resources.limit_usage(self.transfers))

    def path_arcs(self, assignment: Ints) -> Ints:
        """The arcs of the paths that fly `assignment`."""
        cells, grid = self.cells, self.cells.grid
        whole = np.isin(self.transfers.entry, grid.runs(assignment).entry)
        used, opens = cells.flown(assignment)
        stays = used & ~opens
        closes = used & ~np.roll(stays, -1)
        first = np.concatenate([self.transfers.first[whole], cells.slot[opens]])
        last = np.concatenate([self.transfers.end[whole] - 1, cells.slot[closes]])
        ready = np.minimum(last + 1 + grid.switch_slots, grid.pass_start[grid.pass_of_slot[last] + 1])
        size = grid.num_slots + 1
        busy = np.cumsum(np.bincount(first, minlength=size) - np.bincount(ready, minlength=size))
        return np.flatnonzero(
            np.concatenate([whole, opens, stays[cells.follows], closes, busy[self.free_slots] == 0])
        )

    def node_names(self) -> list[str]:
        return [f"free_{label}" for label in slot_labels(self.cells.grid)] + self.cells.names("linked")

    def arc_names(self) -> list[str]:
        cells, labels = self.cells, slot_labels(self.cells.grid)
        return [
            *transfer_names(cells.grid, self.transfers),
            *cells.names("start"),
            *cells.names("stay", cells.follows),
            *cells.names("switch"),
            *(f"wait_{labels[k]}" for k in self.free_slots),
        ]


def flow_model(
    grid: Grid, form: Form, passes: Bools | None = None, rest: Ints | None = None
) -> ScheduleModel:
    """The arc-flow MIP, with the objective as side constraints. Outside `passes`, `rest` is flown."""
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
    fixed = None if passes is None or rest is None else np.where(passes[grid.pass_of_slot], IDLE, rest)
    add_resources(builder, grid, arcs, network.usage(), fixed)
    runs = network.runs
    return ScheduleModel(grid, form, builder, arcs[: len(runs.end)], runs, network.path_arcs, fixed)
