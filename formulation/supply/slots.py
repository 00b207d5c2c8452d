"""The slots worth scheduling, cut into passes, and transfers over them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...common.arrays import Bools, Floats, Ints
from ..instance import Instance
from .limit_rows import LimitRows
from .transfer_table import NONE, TransferTable

IDLE = -1


class Runs(NamedTuple):
    """Transfer i gives the slots `first[i]:end[i]` to `station[i]`."""

    station: Ints
    first: Ints
    end: Ints
    entry: Ints
    """Its number in the grid's table, or `NONE`."""

    @classmethod
    def of(cls, station: Ints, first: Ints, end: Ints) -> "Runs":
        return cls(station, first, end, np.full(len(station), NONE))

    def take(self, which: Bools | Ints) -> "Runs":
        return Runs(*(column[which] for column in self))

    def joined(self, other: "Runs") -> "Runs":
        return Runs(*map(np.concatenate, zip(self, other, strict=True)))


class Deliveries(NamedTuple):
    """`keys` reach `station` at the end of `slot`, from the transfer `run`."""

    slot: Ints
    station: Ints
    keys: Floats
    run: Ints


@dataclass(frozen=True, eq=False)
class Slots:
    """A pass is consecutive slots of one satellite, and passes come by start."""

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
    satellite: Ints
    """Of each slot."""
    table: TransferTable | None = None
    """Where a transfer is no mere sum of slots. `keys` then adds up to at least each transfer's yield."""
    limits: LimitRows = LimitRows()  # noqa: RUF009

    @property
    def num_slots(self) -> int:
        return len(self.slot_start_s)

    @property
    def num_stations(self) -> int:
        return len(self.instance.stations)

    @property
    def num_stores(self) -> int:
        return len(self.instance.all_stores)

    @property
    def num_passes(self) -> int:
        return len(self.pass_start) - 1

    @property
    def num_checkpoints(self) -> int:
        return len(self.instance.checkpoints_s)

    @cached_property
    def pass_of_slot(self) -> Ints:
        return np.repeat(np.arange(self.num_passes), np.diff(self.pass_start))
