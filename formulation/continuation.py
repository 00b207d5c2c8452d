"""The state of a rolling horizon: the fixed transfers, and the stock and switches that they leave."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..common.arrays import Floats, Ints
from .evaluator import limits_left, with_keys
from .instance import Instance, can_cut_and_join, initial_keys, over_span
from .instance_fields import Window
from .schedule import Schedule, Transfer


class Past:
    """With `carry_on`, and only in the paper's problem, the next plan may prolong the last transfer."""

    def __init__(self, instance: Instance, stock_keys: Floats | None = None, carry_on: bool = False) -> None:
        self.instance, self._carry_on = instance, carry_on and can_cut_and_join(instance)
        self.transfers: list[Transfer] = []
        self.stock_keys = np.array(initial_keys(instance) if stock_keys is None else stock_keys)
        self._store = dict(zip(instance.station_names, instance.store_of.tolist(), strict=True))
        self._satellite_free_s: dict[str | None, float] = {}
        self._station_free_s: dict[str, float] = {}

    def add(self, transfer: Transfer) -> None:
        """Fix a transfer as it is, with the keys that it claims."""
        self.transfers.append(transfer)
        self.stock_keys[self._store[transfer.station]] += transfer.keys or 0.0
        self._satellite_free_s[self._name(transfer.satellite)] = transfer.end_s + self.instance.switch_s
        self._station_free_s[transfer.station] = transfer.end_s + self.instance.station_switch_s

    def commit(self, plan: Schedule, until_s: int) -> None:
        """Fix the transfers that start before `until_s`. One that may be carried on is cut there."""
        instance, old, new = self.instance, self.transfers, [t for t in plan if t.start_s < until_s]
        if new and self._carry_on:
            new[-1] = replace(new[-1], end_s=min(new[-1].end_s, until_s - until_s % instance.slot_s))
            # Within a switch of its last transfer a station can only carry on, so the two become one.
            soon = old and new[0].start_s < old[-1].end_s + instance.switch_s
            if soon and new[0].station == old[-1].station:
                self.stock_keys[self._store[new[0].station]] -= old[-1].keys or 0.0
                new[0] = replace(new[0], start_s=old.pop().start_s)
        for transfer in with_keys(instance, new):
            self.add(transfer)

    def free_s(self, station: str, satellite: str | None) -> int:
        """When the satellite has switched and the station has paused."""
        start_s = self.instance.start_s
        if self._carry_on and self.transfers and station == self.transfers[-1].station:
            return start_s
        satellite_s = self._satellite_free_s.get(self._name(satellite), start_s)
        return math.ceil(max(satellite_s, self._station_free_s.get(station, start_s)))

    def free_parts(self, windows: Iterable[Window], start_s: int, end_s: int) -> tuple[Window, ...]:
        slot_s = self.instance.slot_s
        parts = (w.part(max(start_s, self.free_s(w.station, w.satellite)), end_s, slot_s) for w in windows)
        return tuple(filter(None, parts))

    def onward(self, start_s: int, end_s: int, **changes: Any) -> Instance:
        """The problem that is left between two times. All fixed transfers start before the first."""
        opens_s, closes_s = self.window_spans_s
        near = (self.instance.windows[w] for w in np.flatnonzero((opens_s < end_s) & (closes_s > start_s)))
        windows = self.free_parts(near, start_s, end_s)
        limits = limits_left(self.instance, self.transfers)
        return over_span(self.instance, start_s, end_s, windows, self.stock_keys, limits=limits, **changes)

    @cached_property
    def window_spans_s(self) -> tuple[Ints, Ints]:
        opens_s = np.array([window.start_s for window in self.instance.windows], np.int64)
        slots = np.array([len(window.keys) for window in self.instance.windows], np.int64)
        return opens_s, opens_s + self.instance.slot_s * slots

    def _name(self, satellite: str | None) -> str | None:
        return satellite or self.instance.satellites[0] if len(self.instance.satellites) > 1 else None
