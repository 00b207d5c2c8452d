"""The instance: everything a solver needs, with no orbit or weather left in it."""

from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from typing import Any, Literal

import numpy as np

from ..common.arrays import Floats, Ints, read_only
from ..common.errors import first_few
from ..common.output import facts_html
from ..common.times import as_seconds, format_time
from .instance_fields import InstanceFields, Objective, Station, Store, Window
from .instance_rules import check_instance
from .limit_index import LimitIndex
from .limits import MAX_CHECKPOINTS
from .window_index import WindowIndex

Rule = Literal[
    "transfer_keys",
    "min_transfer_s",
    "satellites",
    "station_switch_s",
    "limits",
    "stores",
    "draw",
    "served",
    "plugin_objective",
]
"""What an instance may add to the paper's problem."""


@dataclass(frozen=True, eq=False)
class Offer:
    """All the slots of one station, in time order. A time repeats where several satellites offer it."""

    slot_start_s: Ints
    keys: Floats
    keys_before: Floats
    """Running total: entry k sums the slots before slot k, and the last entry sums them all."""


@dataclass(frozen=True, eq=False)
class Instance(InstanceFields):
    """A scheduling problem. Construction refuses one that breaks a rule of the format."""

    def __post_init__(self) -> None:
        super().__post_init__()
        check_instance(self, lambda: self.window_index)

    def __repr__(self) -> str:
        span = f"{format_time(self.start_s)} to {format_time(self.end_s)}"
        return f"<Instance {self.name!r}: {len(self.stations)} stations, {len(self.windows)} windows, {span}>"

    def _repr_html_(self) -> str:
        facts = {
            "Horizon": f"{format_time(self.start_s)} to {format_time(self.end_s)}",
            "Objective": getattr(self.objective, "name", self.objective),
            "Stations": first_few(self.station_names, 10),
            "Windows": f"{len(self.windows):,}",
            "Checkpoints": f"{len(self.checkpoints_s):,}",
            "Further rules": ", ".join(sorted(self.rules)) or "none",
        }
        return facts_html(f"Instance {self.name}", facts)

    @cached_property
    def rules(self) -> frozenset[Rule]:
        """Those that can change a schedule of this instance. A solver must support them all."""
        several = len(self.satellites) > 1
        applies: dict[Rule, bool] = {
            "transfer_keys": bool(self.windows) and self.windows[0].transfer_keys is not None,
            "min_transfer_s": self.min_transfer_s > 0,
            "satellites": several,
            "station_switch_s": self.station_switch_s > (0 if several else self.switch_s),
            "limits": bool(self.limits),
            "stores": bool(self.stores),
            "draw": self.objective == "draw",
            "served": self.objective == "served",
            "plugin_objective": isinstance(self.objective, Objective),
        }
        return frozenset(rule for rule, holds in applies.items() if holds)

    @property
    def whole_transfers(self) -> bool:
        """A transfer is no mere sum of slots: it lies inside one window, and cannot be cut or joined."""
        return bool(self.rules & {"transfer_keys", "min_transfer_s", "limits"})

    @cached_property
    def store_of(self) -> Ints:
        """The number of the store that each station fills."""
        numbers = {name: n for n, name in enumerate(self.store_names)}
        return np.array([numbers[station.store or station.name] for station in self.stations])

    @cached_property
    def weights(self) -> Floats:
        """Of each store, as are all arrays of stock."""
        return read_only([store.weight for store in self.all_stores])

    @cached_property
    def usable_initial_keys(self) -> Floats:
        """Stock above the reserve at the start. It is negative for a store below its reserve."""
        return read_only([s.initial_keys - self.reserve_keys for s in self.all_stores])

    @cached_property
    def initial_index(self) -> float:
        """The traffic index before any transfer."""
        weighted = self.weights > 0
        return float((self.usable_initial_keys[weighted] / self.weights[weighted]).min())

    @cached_property
    def lead_keys(self) -> Floats:
        """The stock that each weighted store holds beyond what the initial index asks of it.

        Sums of leads and keys have no negative term, so they stay exact to a share of the gain, however
        large the stock is.
        """
        levels = self.usable_initial_keys / np.where(self.weights > 0, self.weights, 1.0)
        return read_only(np.maximum(levels - self.initial_index, 0.0) * self.weights)

    @cached_property
    def window_index(self) -> WindowIndex:
        return WindowIndex.of(self)

    @cached_property
    def limit_index(self) -> LimitIndex:
        return LimitIndex.of(self)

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
        self,
        start_s: int | datetime,
        end_s: int | datetime,
        initial_keys: Sequence[float] | Floats | None = None,
    ) -> "Instance":
        """The slots wholly inside a span, with the checkpoints inside it and one at its end.

        Each store opens with `initial_keys`, or with the stock that it has now, as fresh keys.
        """
        start_s, end_s = as_seconds(start_s), as_seconds(end_s)
        parts = (window.part(start_s, end_s, self.slot_s) for window in self.windows)
        return over_span(self, start_s, end_s, filter(None, parts), initial_keys)


def initial_keys(instance: Instance) -> Floats:
    return np.array([store.initial_keys for store in instance.all_stores], np.float64)


def with_stock(instance: Instance, stock_keys: Sequence[float] | Floats, **changes: Any) -> Instance:
    """Each store opens with so many fresh keys."""
    pairs = zip(instance.all_stores, stock_keys, strict=True)
    return with_stores(
        instance, (replace(s, initial_keys=float(k), initial_lots=()) for s, k in pairs), **changes
    )


def with_stations(instance: Instance, kept: Sequence[Station]) -> Instance:
    """The one way to close stations: whatever belongs to those that are not `kept` goes with them."""
    names = {station.name for station in kept}
    windows = tuple(window for window in instance.windows if window.station in names)
    stores = tuple(store for store in instance.stores if store.name in {station.store for station in kept})
    limits = tuple(limit for limit in instance.limits if limit.station is None or limit.station in names)
    return replace(instance, stations=tuple(kept), stores=stores, windows=windows, limits=limits)


def with_windows_at(instance: Instance, names: Container[str]) -> Instance:
    """The other stations get nothing, and all stores stay. So a schedule scores as it does in `instance`."""
    return replace(instance, windows=tuple(window for window in instance.windows if window.station in names))


def under_index(instance: Instance) -> Instance:
    """The same supply and stores, with no demand."""
    stores = (replace(store, capacity_keys=None, initial_lots=()) for store in instance.all_stores)
    return with_stores(instance, stores, objective="index", draw_start_s=None, key_life_s=None)


def over_span(
    instance: Instance,
    start_s: int,
    end_s: int,
    windows: Iterable[Window],
    stock_keys: Sequence[float] | Floats | None,
    most_checkpoints: int = MAX_CHECKPOINTS,
    **changes: Any,
) -> Instance:
    """The one way to cut a span. It has the checkpoints inside it, and one at its end."""
    inside_s = (*(time_s for time_s in instance.checkpoints_s if start_s < time_s < end_s), end_s)
    stride = -(-len(inside_s) // most_checkpoints)  # Counted from the end, which must stay.
    draw_s = instance.draw_start_s
    changes = {
        "checkpoints_s": inside_s[::-stride][::-1],
        "windows": tuple(windows),
        "draw_start_s": draw_s if draw_s is not None and start_s < draw_s < end_s else None,
    } | changes
    # Any limit keeps a transfer inside one window, so one stays even if none reaches into the span.
    limits = changes.get("limits", instance.limits)
    changes["limits"] = [own for own in limits if own.start_s < end_s and own.end_s > start_s] or limits[:1]
    stock_keys = initial_keys(instance) if stock_keys is None else stock_keys
    return with_stock(instance, stock_keys, start_s=start_s, end_s=end_s, **changes)


def can_cut_and_join(instance: Instance) -> bool:
    """As in the paper, any part of a transfer is one too, and two in a row to one station make one."""
    return not instance.whole_transfers and not instance.rules & {"satellites", "station_switch_s"}


def by_store(instance: Instance, station_keys: Floats) -> Floats:
    """Sums over each store's stations, along the last axis."""
    if not instance.stores:
        return station_keys
    return np.asarray(station_keys @ np.eye(len(instance.stores))[instance.store_of])


def with_stores(instance: Instance, stores: Iterable[Store], **changes: Any) -> Instance:
    """With changed copies of `all_stores`, and any other `changes`."""
    changes["stores" if instance.stores else "stations"] = tuple(stores)
    return replace(instance, **changes)
