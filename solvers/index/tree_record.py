"""The station bound's tree, written down node by node for its certificate."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...formulation.result import Certificate
from ...formulation.supply.grid import Grid
from ..core.proof import Proof, certificate_of
from ..relax.pricing import Priced
from .station_bound import Witness

NO_SPLIT, AT_LEVEL, AT_SLOT = range(3)
_MOST_BYTES, _MOST_BYTES_TO_CERTIFY = 16e6, 240e6  # The second is what the checker takes.


class Branch(NamedTuple):
    """Where a node stands: the number of its parent, its side, and how the parent was split."""

    parent: int = -1
    side: int = 0
    split: tuple[int, int, int] = (NO_SPLIT, 0, 0)
    """With a checkpoint, or with a station and a slot."""
    level: float = 0.0


class TreeRecord:
    def __init__(self, grid: Grid, rounds: Sequence[Priced], blank: Witness, certify: bool) -> None:
        """`rounds` give the root its bound and caps. `blank` stands in where a node has proven nothing."""
        self._grid, self._rounds, self._blank = grid, rounds, blank
        self._nodes: list[tuple[Branch, Branch, Witness]] = []
        most = _MOST_BYTES_TO_CERTIFY if certify else _MOST_BYTES
        most -= sum(own.tolls.nbytes for own in rounds) + 16 * (grid.num_slots + grid.links.num_rows)
        self._room = most // (56 + sum(np.asarray(own).nbytes for own in blank))
        self.full = False

    def add(self, branch: Branch, child: Branch, witness: Witness | None) -> None:
        self.full = len(self._nodes) >= self._room
        if not self.full:
            self._nodes.append((branch, child, witness or self._blank))

    def proof(self, gain_bound: float) -> Proof:
        """Of the tree as it stands."""
        written = None if self.full else partial(self._certificate, len(self._nodes), gain_bound)
        return Proof(gain_bound, "station bound", written)

    def _certificate(self, count: int, gain_bound: float) -> Certificate:
        grid, nodes = self._grid, self._nodes[:count]
        rows = [(own.parent, own.side, witness.key_steps, *child.split) for own, child, witness in nodes]
        return {
            **certificate_of(grid, self._rounds),
            "cutoff": np.array(gain_bound),
            "slots": np.column_stack([grid.satellite, grid.slot_start_s]).astype(np.int64),
            "nodes": np.array(rows, np.int64),
            "split_levels": np.array([child.level for _, child, _ in nodes]),
            **{name: np.array([getattr(own, name) for *_, own in nodes]) for name in Witness._fields[1:]},
        }
