"""The instance: everything a solver needs, with no orbit or weather left in it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, get_args

import numpy as np

from ..common.arrays import Floats, Ints, read_only
from ..common.times import format_time
from .instance_rules import check_instance, number, square_table, whole_number
from .window_index import WindowIndex

Rule = Literal["transfer_keys", "min_transfer_s", "satellites", "station_switch_s"]
"""What an instance may add to the paper's problem."""
ALL_RULES: frozenset[Rule] = frozenset(get_args(Rule))


@dataclass(frozen=True)
class Station:
    """A ground station. Its stock includes the reserve; a weight of 0 never binds the index."""

    name: str
    weight: float
    initial_keys: float


@dataclass(frozen=True, eq=False)
class Window:
    """Consecutive slots: `keys[k]` is what `station` gets in the one at `start_s + k * slot_s`."""

    station: str
    start_s: int
    keys: Floats
    transfer_keys: Floats | None = field(default=None, repr=False)
    """`[a][j]` is all that a transfer of j + 1 slots from slot a yields, in place of the sum of `keys`.
    Rows may be given as far as the window reaches; they are held as a square, filled with zeros."""
    satellite: str | None = None
    """None stands for the first, or only, one."""

    def __post_init__(self) -> None:
        keys = read_only(self.keys)
        object.__setattr__(self, "keys", keys)
        if type(self.start_s) is not int:
            object.__setattr__(self, "start_s", whole_number(self.start_s, "start_s"))
        if self.transfer_keys is not None:
            object.__setattr__(self, "transfer_keys", square_table(self.transfer_keys, keys.size))

    def part(self, start_s: int, end_s: int, slot_s: int) -> "Window | None":
        """The slots wholly inside a span, if there are any."""
        first = max(0, -((self.start_s - start_s) // slot_s))
        end = min(len(self.keys), (end_s - self.start_s) // slot_s)
        if first >= end:
            return None
        if end - first == len(self.keys):
            return self
        table = None if self.transfer_keys is None else self.transfer_keys[first:end, : end - first]
        return Window(
            self.station, self.start_s + first * slot_s, self.keys[first:end], table, self.satellite
        )


@dataclass(frozen=True, eq=False)
class Offer:
    """All the slots of one station, in time order. A time repeats where several satellites offer it."""

    slot_start_s: Ints
    keys: Floats
    keys_before: Floats
    """Running total: entry k sums the slots before slot k, and the last entry sums them all."""


@dataclass(frozen=True, eq=False)
class Instance:
    """A scheduling problem. Construction refuses one that breaks a rule of the format."""

    start_s: int
    end_s: int
    slot_s: int
    switch_s: int
    reserve_keys: float
    checkpoints_s: tuple[int, ...]
    stations: tuple[Station, ...]
    windows: tuple[Window, ...]
    name: str = ""
    notes: tuple[str, ...] = ()
    """Where the numbers came from, such as that the weather is synthetic. Reports show these."""
    min_transfer_s: float = 0
    satellites: tuple[str, ...] = ()
    """Empty for the one satellite of the paper. `switch_s` holds for each alone."""
    station_switch_s: float = 0
    """The least pause between two transfers of one station, whatever their satellites."""

    def __post_init__(self) -> None:
        # Python's own numbers, as numpy's overflow in silence and JSON cannot hold them.
        plain: dict[str, object] = {
            **{n: whole_number(getattr(self, n), n) for n in ("start_s", "end_s", "slot_s", "switch_s")},
            **{
                n: number(getattr(self, n), n) for n in ("reserve_keys", "min_transfer_s", "station_switch_s")
            },
            **{n: tuple(getattr(self, n)) for n in ("windows", "notes", "satellites")},
            "checkpoints_s": tuple(whole_number(time_s, "checkpoints_s") for time_s in self.checkpoints_s),
            "stations": tuple(
                Station(s.name, number(s.weight, "weight"), number(s.initial_keys, "initial_keys"))
                for s in self.stations
            ),
        }
        for name, value in plain.items():
            object.__setattr__(self, name, value)
        check_instance(self)

    def __repr__(self) -> str:
        span = f"{format_time(self.start_s)} to {format_time(self.end_s)}"
        return f"<Instance {self.name!r}: {len(self.stations)} stations, {len(self.windows)} windows, {span}>"

    @cached_property
    def rules(self) -> frozenset[Rule]:
        """Those that can change a schedule of this instance. A solver must support them all."""
        several = len(self.satellites) > 1
        applies: dict[Rule, bool] = {
            "transfer_keys": bool(self.windows) and self.windows[0].transfer_keys is not None,
            "min_transfer_s": self.min_transfer_s > 0,
            "satellites": several,
            "station_switch_s": self.station_switch_s > (0 if several else self.switch_s),
        }
        return frozenset(rule for rule, holds in applies.items() if holds)

    @property
    def whole_transfers(self) -> bool:
        """A transfer is no mere sum of slots: it lies inside one window, and cannot be cut or joined."""
        return bool(self.rules & {"transfer_keys", "min_transfer_s"})

    @cached_property
    def station_names(self) -> tuple[str, ...]:
        return tuple(station.name for station in self.stations)

    @cached_property
    def weights(self) -> Floats:
        return read_only([station.weight for station in self.stations])

    @cached_property
    def usable_initial_keys(self) -> Floats:
        """Stock above the reserve at the start. It is negative for a station below its reserve."""
        return read_only([s.initial_keys - self.reserve_keys for s in self.stations])

    @cached_property
    def initial_index(self) -> float:
        """The traffic index before any transfer."""
        weighted = self.weights > 0
        return float((self.usable_initial_keys[weighted] / self.weights[weighted]).min())

    @cached_property
    def lead_keys(self) -> Floats:
        """The stock that each weighted station holds beyond what the initial index asks of it.

        Sums of leads and keys have no negative term, so they stay exact to a share of the gain, however
        large the stock is.
        """
        levels = self.usable_initial_keys / np.where(self.weights > 0, self.weights, 1.0)
        return read_only(np.maximum(levels - self.initial_index, 0.0) * self.weights)

    @cached_property
    def window_index(self) -> WindowIndex:
        return WindowIndex.of(self)

    @cached_property
    def offers(self) -> tuple[Offer, ...]:
        """What each station could receive slot by slot, in the order of `stations`."""
        index = self.window_index
        station = np.repeat(index.station, index.length)
        start_s = self.slot_s * index.ticks(np.arange(len(station)))
        parts = np.split(
            np.lexsort((start_s, station)), np.cumsum(np.bincount(station, minlength=len(self.stations)))[:-1]
        )
        return tuple(
            Offer(start_s[own], index.keys[own], np.concatenate([[0.0], np.cumsum(index.keys[own])]))
            for own in parts
        )

    def between(
        self, start_s: int, end_s: int, initial_keys: Sequence[float] | Floats | None = None
    ) -> "Instance":
        """The slots wholly inside a span, with the checkpoints inside it and one at its end."""
        parts = (window.part(start_s, end_s, self.slot_s) for window in self.windows)
        stock = [s.initial_keys for s in self.stations] if initial_keys is None else initial_keys
        return replace(
            self,
            start_s=start_s,
            end_s=end_s,
            checkpoints_s=(*(time_s for time_s in self.checkpoints_s if start_s < time_s < end_s), end_s),
            stations=tuple(
                replace(station, initial_keys=float(keys))
                for station, keys in zip(self.stations, stock, strict=True)
            ),
            windows=tuple(part for part in parts if part is not None),
        )
