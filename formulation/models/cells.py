"""The pairs of slot and station that a model needs a variable for."""

import re
import unicodedata
from dataclasses import dataclass

import numpy as np

from ...common.arrays import Bools, Ints
from ...common.times import to_datetime
from ..grid import Grid


@dataclass(frozen=True, eq=False)
class Cells:
    """For each weighted station and pass, the slots from its first key to its last. Sorted by station."""

    grid: Grid
    slot: Ints
    station: Ints
    follows: Bools
    """The cell before this one is the same station's previous slot, so a transfer can run on."""

    @classmethod
    def of(cls, grid: Grid, passes: Bools | None = None) -> "Cells":
        counted = grid.period < grid.num_checkpoints
        if passes is not None:
            counted &= passes[grid.pass_of_slot]
        station, slot = np.nonzero(((grid.keys > 0) & (grid.instance.weights > 0) & counted[:, None]).T)
        group = station * grid.num_passes + grid.pass_of_slot[slot]
        first, last = np.diff(group, prepend=-1) != 0, np.diff(group, append=-1) != 0
        lengths = slot[last] - slot[first] + 1
        offset = np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
        return cls(
            grid, np.repeat(slot[first], lengths) + offset, np.repeat(station[first], lengths), offset > 0
        )

    def __len__(self) -> int:
        return len(self.slot)

    def flown(self, assignment: Ints) -> tuple[Bools, Bools]:
        """The cells that an assignment uses, and those of them that open a transfer."""
        used = assignment[self.slot] == self.station
        return used, used & ~(np.roll(used, 1) & self.follows)

    def names(self, prefix: str, which: Bools | slice = slice(None)) -> list[str]:
        stations, times = station_labels(self.grid), time_labels(self.grid.slot_start_s)
        cells = zip(self.station[which].tolist(), self.slot[which].tolist(), strict=True)
        return [f"{prefix}_{stations[n]}_{times[k]}" for n, k in cells]


def station_labels(grid: Grid) -> list[str]:
    """Names that MPS and LP files can hold. All are numbered if that is needed to tell them apart."""
    decomposed = (unicodedata.normalize("NFKD", name) for name in grid.instance.station_names)
    unaccented = (re.sub(r"[\u0300-\u036f]", "", name) for name in decomposed)
    labels = [re.sub(r"[^A-Za-z0-9]+", "_", name)[:40] for name in unaccented]
    return labels if len(set(labels)) == len(labels) else [f"{n + 1}_{x}" for n, x in enumerate(labels)]


def time_labels(times_s: Ints) -> list[str]:
    return [f"{to_datetime(time_s):%Y%m%dT%H%M%S}" for time_s in times_s.tolist()]
