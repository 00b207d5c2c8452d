"""The instance as dense arrays of slots, cut into passes that lie at least a switch apart.

Solvers describe a schedule as an *assignment*: the station of each slot, or `IDLE`.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...common.arrays import Bools, Floats, Ints, ranges
from ...common.errors import InputError
from ..evaluator import Evaluation, Transfers, as_columns, evaluate_arrays
from ..instance import Instance, by_store
from ..limits import MAX_BRIDGED_SLOTS, MAX_GRID_CELLS
from ..objectives import valuation_type
from ..objectives.index import leads_in_reach
from ..objectives.valuation import Valuation
from ..schedule import Schedule, Transfer
from ..window_index import address, group_and_tick
from .limit_rows import LimitRows
from .links import Links, links_of
from .resources import Resources
from .slots import IDLE, Deliveries, Runs, Slots
from .transfer_table import NONE, build_table, usable_windows


@dataclass(frozen=True, eq=False)
class Grid(Slots):
    """Every slot worth scheduling, what an assignment of them delivers, and what that is worth."""

    @classmethod
    def of(cls, instance: Instance) -> "Grid":
        index, slot_s = instance.window_index, instance.slot_s
        switch_slots = -(-instance.switch_s // slot_s)
        usable = usable_windows(instance) if instance.whole_transfers else None
        cells = index.keys > 0 if usable is None else np.repeat(usable, index.length)
        first = address(index.satellite, index.first_tick)
        addresses = ranges(first, first + index.length)[0][cells]
        least_pause = max(switch_slots, -(-instance.station_switch_s // slot_s), usable is not None)
        slots, pass_start = _passes(instance, np.unique(addresses), least_pause)
        # Two transfers in a row to one station need an idle slot between them, to be told from one. So
        # without a switch each slot stands twice, and its second copy serves as that.
        stride = 2 if usable is not None and not switch_slots else 1
        satellite, tick = group_and_tick(np.repeat(slots, stride))
        period = np.searchsorted(instance.checkpoints_s, (tick + 1) * slot_s).astype(np.int64)
        by_address, table, limits = np.argsort(slots, kind="stable"), None, LimitRows()
        if instance.limits and len(slots):
            limits = LimitRows.of(instance, satellite, tick * slot_s, stride * pass_start)
        if usable is None:
            keys = np.zeros((len(slots), len(instance.stations)))
            slot = by_address[np.searchsorted(slots, addresses, sorter=by_address)]
            keys[slot, np.repeat(index.station, index.length)[cells]] = index.keys[cells]
        else:
            slot = stride * by_address[np.searchsorted(slots, first[usable], sorter=by_address)]
            stage = 0 * period if valuation_type(instance).prefers_early else period
            table, keys = build_table(
                instance, np.flatnonzero(usable), slot, stride * pass_start, stride, stage, limits.classes
            )
        layout = tick * slot_s, keys, period, stride * pass_start, switch_slots + stride - 1
        return cls(instance, *layout, satellite, table, limits)

    @cached_property
    def offered_keys(self) -> Floats:
        """Checkpoints × stores: what would arrive if each station had the satellite to itself."""
        return self.by_checkpoint(self.keys)

    @cached_property
    def valuation(self) -> Valuation:
        """The instance's objective, as solvers use it."""
        least_keys = self.keys.min(axis=0, initial=np.inf, where=self.keys > 0)
        if self.table is not None and not self.table.by_slot:
            least_keys[:] = np.inf
            np.minimum.at(least_keys, self.table.station, self.table.keys)
        of_stores = np.full(self.num_stores, np.inf)
        np.minimum.at(of_stores, self.instance.store_of, least_keys)
        return valuation_type(self.instance)(self.instance, self.by_period(self.keys), of_stores)

    @cached_property
    def counted(self) -> Bools:
        """The stations whose keys can matter."""
        return self.valuation.counted[self.instance.store_of]

    @property
    def reach(self) -> float:
        """0 only if no schedule can gain. Under the index, no λ rises by more."""
        return self.valuation.reach

    @property
    def least_gain(self) -> float:
        """A gain below this is 0."""
        return self.valuation.least_gain

    @cached_property
    def lead_keys(self) -> Floats:
        """`Instance.lead_keys`, less what is far out of reach."""
        return leads_in_reach(self.instance, self.offered_keys[-1])

    def by_period(self, slot_keys: Floats) -> Floats:
        """Periods × stores: the sums of `slot_keys` (slots × stations). The last has no checkpoint."""
        keys = np.zeros((self.num_checkpoints + 1, self.num_stations))
        opens = np.flatnonzero(np.diff(self.period, prepend=-1))
        np.add.at(keys, self.period[opens], np.add.reduceat(slot_keys, opens))
        return by_store(self.instance, keys)

    def by_checkpoint(self, slot_keys: Floats) -> Floats:
        """Checkpoints × stores: the same up to each checkpoint."""
        return np.cumsum(self.by_period(slot_keys)[:-1], axis=0)

    def idle(self) -> Ints:
        """The assignment of the empty schedule."""
        return np.full(self.num_slots, IDLE, dtype=np.int64)

    @cached_property
    def links(self) -> Links:
        return links_of(self)

    @cached_property
    def resources(self) -> Resources:
        return Resources(self, self.links)

    @cached_property
    def contested(self) -> bool:
        """Some passes, or transfers of one pass, compete for a station."""
        return bool(self.instance.rules & {"satellites", "station_switch_s"}) and self.links.num_rows > 0

    def runs(self, assignment: Ints) -> Runs:
        """The transfers of an assignment. Each run of slots stands for the best transfer inside it."""
        opens = np.ones(self.num_slots, dtype=bool)
        opens[1:] = assignment[1:] != assignment[:-1]
        opens[self.pass_start[:-1]] = True
        slots = np.flatnonzero(assignment != IDLE)
        if self.table is None:
            slots = slots[self.keys[slots, assignment[slots]] > 0]
        run = np.cumsum(opens)[slots]
        first, end = slots[np.diff(run, prepend=-1) != 0], slots[np.diff(run, append=-1) != 0] + 1
        if self.table is None:
            return Runs.of(assignment[first], first, end)
        found = self.table.best_inside(self.pass_of_slot[first], assignment[first], first, end)
        return self.table_runs(found[found != NONE])

    def table_runs(self, entries: Ints) -> Runs:
        assert self.table is not None
        return Runs(self.table.station[entries], self.table.first[entries], self.table.end[entries], entries)

    def flying(self, runs: Runs, others: Ints | None = None) -> Ints:
        """The assignment that flies `runs`, and `others` elsewhere."""
        assignment = self.idle() if others is None else others.copy()
        slots, run = ranges(runs.first, runs.end)
        assignment[slots] = runs.station[run]
        return assignment

    def deliveries(self, runs: Runs) -> Deliveries:
        if self.table is not None and not self.table.by_slot:
            return Deliveries(
                runs.end - 1, runs.station, self.table.keys[runs.entry], np.arange(len(runs.end))
            )
        slots, run = ranges(runs.first, runs.end)
        return Deliveries(slots, runs.station[run], self.keys[slots, runs.station[run]], run)

    def received_keys(self, assignment: Ints) -> Floats:
        """Checkpoints × stores: the keys delivered by each checkpoint."""
        if self.table is None:
            slots = np.flatnonzero(assignment != IDLE)
            stations, keys = assignment[slots], self.keys[slots, assignment[slots]]
        else:
            slots, stations, keys, _ = self.deliveries(self.runs(assignment))
        size = (self.num_checkpoints + 1) * self.num_stores
        sums = np.bincount(
            self.period[slots] * self.num_stores + self.instance.store_of[stations], keys, size
        )
        return np.cumsum(sums.reshape(-1, self.num_stores)[:-1], axis=0, dtype=np.float64)

    def rows(self, runs: Runs) -> tuple[Ints, Ints]:
        """The span of its station's rows that each transfer occupies."""
        return self.resources.station_rows(runs)

    def occupants(self, runs: Runs, shares: Floats | None = None) -> Floats:
        """How much of each resource the transfers use."""
        return self.resources.load(runs, shares)

    def evaluate(self, assignment: Ints) -> Evaluation:
        return evaluate_arrays(self.instance, self._transfers(assignment))

    def schedule(self, assignment: Ints) -> Schedule:
        instance, transfers = self.instance, self._transfers(assignment)
        keys = evaluate_arrays(instance, transfers).transfer_keys
        satellites = instance.satellites if "satellites" in instance.rules else [None]
        rows = zip(*(column.tolist() for column in (*transfers, keys)), strict=True)
        return tuple(
            Transfer(instance.station_names[n], a, b, own, satellites[s]) for n, a, b, s, own in rows
        )

    def assignment(self, schedule: Schedule) -> Ints:
        """The slots that a valid schedule occupies."""
        station, start_s, end_s, satellite = as_columns(self.instance, schedule)
        slot_s, assignment = self.instance.slot_s, self.idle()
        own = address(self.satellite, self.slot_start_s // slot_s)
        order = np.argsort(own, kind="stable")
        first, end = (np.searchsorted(own[order], address(satellite, s // slot_s)) for s in (start_s, end_s))
        twice = self.table is not None and not self.instance.switch_s
        places, transfer = ranges(first, np.maximum(first, end - twice))
        assignment[order[places]] = station[transfer]
        return assignment

    @property
    def satellite_of_slot(self) -> Ints:
        """Another name for `satellite`."""
        return self.satellite

    def _transfers(self, assignment: Ints) -> Transfers:
        station, first, end, _ = self.runs(assignment)
        start_s, end_s = self.slot_start_s[first], self.slot_start_s[end - 1] + self.instance.slot_s
        columns = np.array([station, start_s, end_s, self.satellite[first]])
        if self.table is None and not self.switch_slots:  # Each slot is then a pass, so join those in a row.
            columns = columns[:, np.lexsort((start_s, columns[3]))]
            opens = np.ones(len(station), bool)
            opens[1:] = (columns[[0, 1, 3], 1:] != columns[[0, 2, 3], :-1]).any(axis=0)
            end_s, columns = columns[2, np.roll(opens, -1)], columns[:, opens]
            columns[2] = end_s
        return Transfers(*columns[:, np.lexsort((columns[3], columns[1]))])


def _passes(instance: Instance, useful: Ints, least_pause: float) -> tuple[Ints, Ints]:
    """The addresses of all slots, pass by pass, and where each pass starts.

    A shorter pause between `useful` slots stays in its pass, as empty slots that a transfer may bridge.
    """
    opens = np.ones(len(useful), dtype=bool)
    opens[1:] = (np.diff(useful) - 1 >= least_pause) | (np.diff(group_and_tick(useful)[0]) > 0)
    first, end = useful[opens], useful[np.roll(opens, -1)] + 1
    order = np.argsort(group_and_tick(first)[1], kind="stable")
    pass_start = np.concatenate([[0], np.cumsum((end - first)[order])]).astype(np.int64)
    _check_size(instance, int(pass_start[-1]), len(useful))
    return ranges(first[order], end[order])[0], pass_start


def _check_size(instance: Instance, slots: int, useful_slots: int) -> None:
    if slots - useful_slots > MAX_BRIDGED_SLOTS:
        pause_s = max(instance.switch_s, instance.station_switch_s)
        cause = (
            f"a switch of {pause_s:g} s joins passes over {slots - useful_slots:,} empty slots, "
            f"and the limit is {MAX_BRIDGED_SLOTS:,}; take a shorter switch_s or a longer slot_s"
        )
        raise InputError(cause, instance.name, "switch_s")
    if slots * len(instance.stations) > MAX_GRID_CELLS:
        cause = (
            f"{slots:,} slots times {len(instance.stations):,} stations is over the limit of "
            f"{MAX_GRID_CELLS:,}; take a longer slot_s, a shorter horizon or fewer stations"
        )
        raise InputError(cause, instance.name, "windows")
