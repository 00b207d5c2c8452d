"""The arc-flow LP, solved by sifting.

A year's network has some 150,000 arcs, and an optimal flow uses few of them. So the LP takes in only the
arcs and nodes of longest paths under its duals, each chain from one free node through a transfer to the
next free node as a single arc. When no path adds anything, its optimum is that of the whole network.
Unlike whole sequences, these arcs recombine into paths that were never priced.
"""

import numpy as np

from ...common.arrays import Bools, Ints
from ...formulation.models.linear import Entries, Matrix
from ...formulation.models.network import END, free_after
from ...formulation.supply.grid import Grid
from ...formulation.supply.slots import Runs
from ..backends.interface import BackendName
from .master import Master


class ArcMaster(Master):
    """A column is an arc, and its origin is its tail. At each node, no more may leave than arrives."""

    def __init__(self, grid: Grid, backend: BackendName = "highs") -> None:
        super().__init__(grid, backend)
        self._row = np.full(grid.num_slots + 1, -1)  # The last entry serves END.
        self._row[grid.pass_start[:-1]] = self._pass_rows

    def sequences(self, p: int) -> list[tuple[float, Ints]]:
        """Decompose the flow: follow the fullest arc out of each node, take that path away, and repeat."""
        leaving: dict[int, dict[int, float]] = {}
        for arc in self._columns_in_use(p):
            leaving.setdefault(int(self._origins[arc]), {})[arc] = float(self.mixture[arc])
        source, found = int(self.grid.pass_start[p]), []
        while leaving.get(source):
            node, path = source, []
            while flows := leaving.get(node):
                arc = max(flows, key=flows.__getitem__)
                path.append((flows, arc))
                node = int(self._heads(self.runs.end[[arc]] - 1)[0])
            share = min(flows[arc] for flows, arc in path)
            for flows, arc in path:
                flows[arc] -= share
                if flows[arc] <= 0:
                    del flows[arc]
            found.append((share, self._sequence(p, [arc for _, arc in path])))
        return sorted(found, key=lambda entry: -entry[0])

    def _heads(self, last_slots: Ints) -> Ints:
        return free_after(self.grid, last_slots, 1 + self.grid.switch_slots)

    def _split_into_columns(self, runs: Runs) -> tuple[Bools, Ints]:
        first_in_pass, sources = super()._split_into_columns(runs)
        tails = np.roll(self._heads(runs.end - 1), 1)
        tails[first_in_pass] = sources
        return np.ones(len(tails), bool), tails

    def _links(self, origins: Ints, last_slots: Ints) -> list[Entries]:
        heads, arcs = self._heads(last_slots), np.arange(len(origins))
        nodes = heads[(self._row[heads] < 0) & (heads != END)]
        self._row[nodes] = self._new_rows(
            Matrix.of(len(nodes), (nodes[:0], nodes[:0], 1.0)), np.zeros(len(nodes))
        )
        return [(self._row[origins], arcs, 1.0), (self._row[heads], arcs, -1.0)]
