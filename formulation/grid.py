"""The instance as dense arrays of slots, cut into passes that do not interact.

Solvers describe a schedule as an *assignment*: the station of each slot, or `IDLE`.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..common.arrays import Floats, Ints
from ..common.errors import InputError
from .evaluator import Evaluation, evaluate_arrays, level_gains
from .instance import Instance
from .limits import MAX_BRIDGED_SLOTS, MAX_GRID_CELLS
from .schedule import Schedule, Transfer

IDLE = -1


@dataclass(frozen=True, eq=False)
class Grid:
    """Every slot worth scheduling. Within a pass, slots are consecutive in time."""

    instance: Instance
    slot_start_s: Ints
    keys: Floats
    """Slots × stations."""
    period: Ints
    """The first checkpoint that counts each slot; the number of checkpoints if none does."""
    pass_start: Ints
    """Pass p is the slots `pass_start[p]:pass_start[p + 1]`."""
    switch_slots: int
    """Idle slots needed between two transfers."""

    @classmethod
    def of(cls, instance: Instance) -> "Grid":
        slot_s = instance.slot_s
        switch_slots = -(-instance.switch_s // slot_s)
        useful = np.unique(np.concatenate([o.slot_start_s[o.keys > 0] for o in instance.offers])) // slot_s
        # A pause shorter than a switch stays in its pass, as empty slots that a transfer may bridge.
        opens = np.ones(len(useful), dtype=bool)
        opens[1:] = np.diff(useful) - 1 >= switch_slots
        first, last = useful[opens], useful[np.roll(opens, -1)]
        pass_start = np.concatenate([[0], np.cumsum(last - first + 1)]).astype(np.int64)
        _check_size(instance, int(pass_start[-1]), len(useful))
        slot_start_s = slot_s * (
            np.arange(pass_start[-1]) + np.repeat(first - pass_start[:-1], last - first + 1)
        )
        keys = np.zeros((len(slot_start_s), len(instance.stations)))
        for n, offer in enumerate(instance.offers):
            positive = offer.keys > 0
            keys[np.searchsorted(slot_start_s, offer.slot_start_s[positive]), n] = offer.keys[positive]
        period = np.searchsorted(instance.checkpoints_s, slot_start_s + slot_s).astype(np.int64)
        return cls(instance, slot_start_s, keys, period, pass_start, switch_slots)

    @property
    def num_slots(self) -> int:
        return len(self.slot_start_s)

    @property
    def num_stations(self) -> int:
        return len(self.instance.stations)

    @property
    def num_passes(self) -> int:
        return len(self.pass_start) - 1

    @property
    def num_checkpoints(self) -> int:
        return len(self.instance.checkpoints_s)

    @cached_property
    def pass_of_slot(self) -> Ints:
        return np.repeat(np.arange(self.num_passes), np.diff(self.pass_start))

    @cached_property
    def offered_keys(self) -> Floats:
        """Checkpoints × stations: what a station would have received with the satellite to itself."""
        return self.by_checkpoint(self.keys)

    @cached_property
    def reach(self) -> float:
        """No λ rises by more: it is what the worst-off station would gain with the satellite to itself."""
        return float(level_gains(self.instance, self.offered_keys[-1]).min())

    @cached_property
    def lead_keys(self) -> Floats:
        """`Instance.lead_keys`, less what lies far out of reach. No λ changes, and no lead dwarfs the keys."""
        leads = self.instance.lead_keys
        return np.minimum(leads, 2 * self.reach * self.instance.weights) if self.reach else leads

    def by_checkpoint(self, slot_keys: Floats) -> Floats:
        """Checkpoints × stations: the sums of `slot_keys` (slots × stations) up to each checkpoint."""
        keys = np.zeros((self.num_checkpoints + 1, self.num_stations))
        np.add.at(keys, self.period, slot_keys)
        return np.cumsum(keys[:-1], axis=0)

    def idle(self) -> Ints:
        """The assignment of the empty schedule."""
        return np.full(self.num_slots, IDLE, dtype=np.int64)

    def received_keys(self, assignment: Ints) -> Floats:
        """Checkpoints × stations: the keys delivered by each checkpoint."""
        slots = np.flatnonzero(assignment != IDLE)
        stations = assignment[slots]
        size = (self.num_checkpoints + 1) * self.num_stations
        keys = np.bincount(
            self.period[slots] * self.num_stations + stations, self.keys[slots, stations], size
        )
        return np.cumsum(keys.reshape(-1, self.num_stations)[:-1], axis=0, dtype=np.float64)

    def evaluate(self, assignment: Ints) -> Evaluation:
        return evaluate_arrays(self.instance, *self._transfers(assignment))

    def schedule(self, assignment: Ints) -> Schedule:
        station, start_s, end_s = self._transfers(assignment)
        keys = evaluate_arrays(self.instance, station, start_s, end_s).transfer_keys
        rows = zip(station.tolist(), start_s.tolist(), end_s.tolist(), keys.tolist(), strict=True)
        return tuple(Transfer(self.instance.station_names[n], *rest) for n, *rest in rows)

    def assignment(self, schedule: Schedule) -> Ints:
        """The slots that a valid schedule occupies."""
        assignment = self.idle()
        for transfer in schedule:
            first, last = np.searchsorted(self.slot_start_s, [transfer.start_s, transfer.end_s])
            assignment[first:last] = self.instance.station_names.index(transfer.station)
        return assignment

    def _transfers(self, assignment: Ints) -> tuple[Ints, Ints, Ints]:
        """Station, start and end of each run of slots, less the empty slots at its ends."""
        opens = np.ones(self.num_slots, dtype=bool)
        opens[1:] = (np.diff(assignment) != 0) | (np.diff(self.slot_start_s) != self.instance.slot_s)
        slots = np.flatnonzero((assignment != IDLE) & (self.keys[np.arange(self.num_slots), assignment] > 0))
        run = np.cumsum(opens)[slots]
        first, last = slots[np.diff(run, prepend=-1) != 0], slots[np.diff(run, append=-1) != 0]
        return assignment[first], self.slot_start_s[first], self.slot_start_s[last] + self.instance.slot_s


def _check_size(instance: Instance, slots: int, useful_slots: int) -> None:
    if slots - useful_slots > MAX_BRIDGED_SLOTS:
        cause = (
            f"a switch of {instance.switch_s} s joins passes over {slots - useful_slots:,} empty slots, "
            f"and the limit is {MAX_BRIDGED_SLOTS:,}; take a shorter switch_s or a longer slot_s"
        )
        raise InputError(cause, instance.name, "switch_s")
    if slots * len(instance.stations) > MAX_GRID_CELLS:
        cause = (
            f"{slots:,} slots times {len(instance.stations):,} stations is over the limit of "
            f"{MAX_GRID_CELLS:,}; take a longer slot_s, a shorter horizon or fewer stations"
        )
        raise InputError(cause, instance.name, "windows")
