"""The search of `soft_index` for finite keys, a least length or several satellites.

Such transfers cannot be cut to make room, so each pass is chosen afresh, given all the others. But for its
logarithm, a soft minimum is a sum over stations. So a transfer has a value of its own, and the best
sequence of a pass is a longest path.
"""

from dataclasses import replace

import numpy as np

from ...common.arrays import Bools, Floats, Ints
from ...formulation.instance import Instance
from ...formulation.schedule import Schedule
from ...formulation.supply.grid import Grid
from ..scoring.schedule_seconds import running_totals
from .soft_index import SoftIndex

_MOST_SWEEPS = 6
_IDLE_VALUE = 1e-200
"""Of a key that cannot help the index. It is still worth time that nothing else wants."""


def choose_transfers(committed: Instance, index: SoftIndex) -> Schedule:
    """Transfers that each yield a key, and that no other choice for one pass clearly improves."""
    # A least length of one slot makes the grid list every transfer, also where keys add up.
    grid = Grid.of(replace(committed, min_transfer_s=max(committed.min_transfer_s, committed.slot_s)))
    return _Search(grid, index).schedule() if grid.num_slots else ()


class _Search:
    """Transfers are numbers in the grid's table."""

    def __init__(self, grid: Grid, index: SoftIndex) -> None:
        assert grid.table is not None
        self.grid, self.table, self.index = grid, grid.table, index
        table, weights = grid.table, grid.instance.weights
        self.start_s = grid.slot_start_s[table.first]
        self.end_s = grid.slot_start_s[table.end - 1] + grid.instance.slot_s
        self.period, self.pass_of = grid.period[table.end - 1], grid.pass_of_slot[table.first]
        self.gains = table.keys / np.where(weights > 0, weights, np.inf)[table.station]

    def schedule(self) -> Schedule:
        chosen: list[int] = []
        passes = np.split(np.arange(len(self.table)), np.flatnonzero(np.diff(self.pass_of)) + 1)
        passes.sort(key=lambda own: -self.table.keys[own].max())  # The best passes get the first choice.
        for _ in range(_MOST_SWEEPS):
            before = chosen
            for own in passes:
                others = [c for c in chosen if self.pass_of[c] != self.pass_of[own[0]]]
                fresh = self._filled(own, others)
                if len(others) == len(chosen) or self._score(fresh)[0] > self._score(chosen)[0]:
                    chosen = fresh
            if sorted(before) == sorted(chosen):
                break
        assignment = self.grid.idle()
        for c in chosen:
            assignment[self.table.first[c] : self.table.end[c]] = self.table.station[c]
        return self.grid.schedule(assignment)

    def _filled(self, own: Ints, chosen: list[int]) -> list[int]:
        """`chosen`, and transfers of the pass `own` until no other fits."""
        while len(free := own[self._fits(own, chosen)]):
            values = self._values(free, chosen)
            # Each value assumes that its station gets nothing else, so only its best transfer stays.
            path = sorted(self._longest_path(free, values), key=lambda k: values[k])
            added = list({self.table.station[free[k]]: int(free[k]) for k in path}.values())
            for k, c in enumerate(added):
                alike = own[self.table.station[own] == self.table.station[c]]
                alike = alike[self._fits(alike, [*chosen, *added[:k], *added[k + 1 :]])]
                added[k] = int(alike[self.table.keys[alike].argmax()])
            chosen = [*chosen, *added]
        return chosen

    def _fits(self, own: Ints, chosen: list[int]) -> Bools:
        """Which transfers of one pass leave the satellite its switches, and their station its pauses."""
        table, pause_s = self.table, self.grid.instance.station_switch_s
        others = np.array(chosen, np.int64)
        start_s, end_s = self.start_s[own], self.end_s[own]
        near = (self.start_s[others] < end_s.max() + pause_s) & (start_s.min() < self.end_s[others] + pause_s)
        others = others[near | (self.pass_of[others] == self.pass_of[own[0]])][:, None]
        apart_slots = np.maximum(table.first[own] - table.end[others], table.first[others] - table.end[own])
        apart_s = np.maximum(start_s - self.end_s[others], self.start_s[others] - end_s)
        clash = (self.pass_of[others] == self.pass_of[own]) & (apart_slots < self.grid.switch_slots)
        clash |= (table.station[others] == table.station[own]) & (apart_s < pause_s)
        return np.asarray(~clash.any(axis=0))

    def _score(self, chosen: list[int]) -> tuple[float, Floats]:
        own = np.array(sorted(chosen), np.int64)
        gained = running_totals(
            self.grid.instance, self.period[own], self.table.station[own], self.gains[own]
        )
        return self.index.after(gained)

    def _values(self, own: Ints, chosen: list[int]) -> Floats:
        gains, station, period = self.gains[own], self.table.station[own], self.period[own]
        values = _IDLE_VALUE * self.table.keys[own]
        rows = zip(self._score(chosen)[1], self.index.softness, self.index.importance, strict=True)
        for t, (gradient, softness, importance) in enumerate(rows):
            values -= importance * softness * gradient[station] * np.expm1(-gains / softness) * (period <= t)
        return values

    def _longest_path(self, own: Ints, values: Floats) -> list[int]:
        """The places in `own`, which is sorted by end, of the transfers that are worth the most together."""
        ends = self.table.end[own]
        stops, firsts = np.unique(ends, return_index=True)
        before = np.searchsorted(stops, self.table.first[own] - self.grid.switch_slots, "right")
        best = np.zeros(len(stops) + 1)
        paths: list[list[int]] = [[]]
        for b, places in enumerate(np.split(np.arange(len(own)), firsts[1:])):
            totals = best[before[places]] + values[places]
            k, best[b + 1] = int(places[totals.argmax()]), max(best[b], totals.max())
            paths.append([*paths[before[k]], k] if best[b + 1] > best[b] or not paths[b] else paths[b])
        return paths[-1]
