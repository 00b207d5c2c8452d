"""The instance: everything a solver needs, with no orbit or weather left in it."""

import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np

from ..common.arrays import Floats, Ints
from ..common.errors import InputError, refuse_all, unknown_name
from ..common.output import FORMULA_MARKS
from ..common.times import DAY_S, format_time, parse_time
from .limits import MAX_CHECKPOINTS, MAX_INDEX_ROWS, MAX_KEYS, MAX_SLOTS, MAX_STATIONS, MAX_WEIGHT, MIN_WEIGHT

_FIRST_S, _LAST_S = parse_time("1900-01-01"), parse_time("2300-01-01")
_KEYS_RANGE = f"0 or more and at most {MAX_KEYS:g}"
_Rule = tuple[bool, str, str]
"""Whether it holds, and if not, the place and the cause."""


def check_station_name(name: str) -> str:
    """Any text will do that a CSV file can give back."""
    if not name or name != name.strip().strip("\u200b"):
        raise InputError(f"the station name {name!r} is empty, or starts or ends with a space")
    if name.startswith("'") and name[1:].startswith((*FORMULA_MARKS, *"0123456789")):
        raise InputError(f"in a CSV file the station name {name!r} would read as {name[1:]!r}; drop its '")
    if "\ufeff" in name or any(unicodedata.category(character) in ("Cc", "Cs") for character in name):
        raise InputError(f"the station name {name!r} holds a control character")
    return name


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

    def __post_init__(self) -> None:
        keys = np.array(self.keys, dtype=np.float64)
        keys.flags.writeable = False
        object.__setattr__(self, "keys", keys)


@dataclass(frozen=True, eq=False)
class Offer:
    """All the slots of one station, in time order."""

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

    def __post_init__(self) -> None:
        refuse_all(_broken(self._frame_rules()))  # The other rules lean on these.
        refuse_all(_broken(chain(self._checkpoint_rules(), self._station_rules(), self._window_rules())))

    def __repr__(self) -> str:
        span = f"{format_time(self.start_s)} to {format_time(self.end_s)}"
        return f"<Instance {self.name!r}: {len(self.stations)} stations, {len(self.windows)} windows, {span}>"

    @cached_property
    def station_names(self) -> tuple[str, ...]:
        return tuple(station.name for station in self.stations)

    @cached_property
    def weights(self) -> Floats:
        return np.array([station.weight for station in self.stations], dtype=np.float64)

    @cached_property
    def usable_initial_keys(self) -> Floats:
        """Stock above the reserve at the start. It is negative for a station below its reserve."""
        return np.array([s.initial_keys - self.reserve_keys for s in self.stations], dtype=np.float64)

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
        return np.maximum(levels - self.initial_index, 0.0) * self.weights

    @cached_property
    def offers(self) -> tuple[Offer, ...]:
        """What each station could receive, in the order of `stations`."""
        windows: dict[str, list[Window]] = {name: [] for name in self.station_names}
        for window in sorted(self.windows, key=lambda window: window.start_s):
            windows[window.station].append(window)
        return tuple(self._join(own) for own in windows.values())

    def between(
        self, start_s: int, end_s: int, initial_keys: Sequence[float] | Floats | None = None
    ) -> "Instance":
        """The slots wholly inside a span, with the checkpoints inside it and one at its end."""
        windows = []
        for window in self.windows:
            first = max(0, -((window.start_s - start_s) // self.slot_s))
            last = min(len(window.keys), (end_s - window.start_s) // self.slot_s)
            if first < last:
                windows.append(
                    Window(window.station, window.start_s + first * self.slot_s, window.keys[first:last])
                )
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
            windows=tuple(windows),
        )

    def _join(self, windows: list[Window]) -> Offer:
        starts_s = [window.start_s + self.slot_s * np.arange(len(window.keys)) for window in windows]
        keys = np.concatenate([np.zeros(0), *(window.keys for window in windows)])
        return Offer(
            slot_start_s=np.concatenate([np.zeros(0, np.int64), *starts_s]),
            keys=keys,
            keys_before=np.concatenate([[0.0], np.cumsum(keys)]),
        )

    def _frame_rules(self) -> Iterator[_Rule]:
        for place, time_s in (("start", self.start_s), ("end", self.end_s)):
            yield _FIRST_S <= time_s <= _LAST_S, place, "must lie in the years 1900 to 2299"
        yield self.start_s < self.end_s, "end", "must come after the start"
        yield 0 < self.slot_s <= DAY_S, "slot_s", f"must be positive, and at most {DAY_S}"
        yield 0 <= self.switch_s <= DAY_S, "switch_s", f"must not be negative, or above {DAY_S}"
        yield 0 <= self.reserve_keys <= MAX_KEYS, "reserve_keys", f"must be a number, {_KEYS_RANGE}"
        yield len(self.checkpoints_s) > 0, "checkpoints", "there must be at least one"
        yield from _size_rules(len(self.stations), len(self.checkpoints_s))
        slots = sum(window.keys.size for window in self.windows)
        yield slots <= MAX_SLOTS, "windows", f"they hold more than the limit of {MAX_SLOTS:,} slots"

    def _checkpoint_rules(self) -> Iterator[_Rule]:
        for k, time_s in enumerate(self.checkpoints_s):
            place = f"checkpoints[{k}]"
            yield self.start_s <= time_s <= self.end_s, place, "is outside the horizon"
            yield k == 0 or time_s > self.checkpoints_s[k - 1], place, "must come after the one before it"

    def _station_rules(self) -> Iterator[_Rule]:
        for k, station in enumerate(self.stations):
            place, weight = f"stations[{k}]", station.weight
            try:
                check_station_name(station.name)
            except InputError as error:
                yield False, place, error.cause
            yield self.station_names.index(station.name) == k, place, f"{station.name!r} is listed twice"
            usable = weight == 0 or MIN_WEIGHT <= weight <= MAX_WEIGHT
            yield usable, place, f"weight must be a number, 0 or from {MIN_WEIGHT:g} to {MAX_WEIGHT:g}"
            stock = station.initial_keys
            yield 0 <= stock <= MAX_KEYS, place, f"initial_keys must be a number, {_KEYS_RANGE}"
        yield bool(np.any(self.weights > 0)), "stations", "at least one needs a positive weight"

    def _window_rules(self) -> Iterator[_Rule]:
        free_from_s = dict.fromkeys(self.station_names, _FIRST_S)
        off_grid = f"start is off the {self.slot_s} s slot grid"
        for k, window in sorted(enumerate(self.windows), key=lambda entry: entry[1].start_s):
            place, start_s, keys = f"windows[{k}]", window.start_s, window.keys
            if window.station not in free_from_s:
                yield False, place, unknown_name("station", window.station, free_from_s)
            elif keys.ndim != 1:
                yield False, place, "keys must be a flat list"
            elif len(keys):
                end_s = start_s + len(keys) * self.slot_s
                yield start_s % self.slot_s == 0, place, off_grid
                yield self.start_s <= start_s and end_s <= self.end_s, place, "reaches outside the horizon"
                yield start_s >= free_from_s[window.station], place, "overlaps another of its station"
                yield (
                    keys.min() >= 0 and keys.max() <= MAX_KEYS,
                    place,
                    f"keys must be numbers, {_KEYS_RANGE}",
                )
                free_from_s[window.station] = max(end_s, free_from_s[window.station])


def check_size(stations: int, checkpoints: int) -> None:
    """For a builder to call before it starts."""
    refuse_all(_broken(_size_rules(stations, checkpoints)))


def _size_rules(stations: int, checkpoints: int) -> Iterator[_Rule]:
    for place, count, limit in (
        ("stations", stations, MAX_STATIONS),
        ("checkpoints", checkpoints, MAX_CHECKPOINTS),
        ("checkpoints times stations", checkpoints * stations, MAX_INDEX_ROWS),
    ):
        yield count <= limit, place, f"there are {count:,}, and the limit is {limit:,}"


def _broken(rules: Iterable[_Rule]) -> Iterator[InputError]:
    return (InputError(cause, place=place) for holds, place, cause in rules if not holds)
