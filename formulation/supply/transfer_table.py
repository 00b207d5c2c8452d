"""Every transfer worth making, for instances in which a transfer is no mere sum of slots.

A transfer is left out if one inside it yields as much: that one ends no later and takes less time, so it
can replace the other in any schedule. Unless the objective prefers early keys, both must also end in one
period, and both must start under the same limits. Finite keys and a least length are both such tables.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import Bools, Floats, Ints
from ...common.errors import InputError
from ..instance import Instance
from ..instance_fields import Window
from ..instance_rules import check_table_size

NONE = -1
_BATCH_ENTRIES = 1_000_000  # Keeps the temporary arrays small.


@dataclass(frozen=True, eq=False)
class TransferTable:
    """Transfer c gives the grid's slots `first[c]:end[c]` to `station[c]`. They are sorted by end."""

    station: Ints
    first: Ints
    end: Ints
    keys: Floats
    by_slot: bool
    """Keys arrive slot by slot, as with a least length alone, and not all at the end."""
    link_first: Ints
    """Passes × stations: where each *link*, a station's windows in one pass, starts."""
    link_end: Ints
    link_at: Ints
    best: NDArray[np.int32]
    """Row a and column j of the link's square: the best transfer inside j + 1 slots from its slot a."""

    def __len__(self) -> int:
        return len(self.keys)

    def best_inside(self, passes: Ints, station: Ints, first: Ints, end: Ints) -> Ints:
        """The transfer with the most keys inside each span of slots, or `NONE`."""
        opens, closes = self.link_first[passes, station], self.link_end[passes, station]
        first, end = np.maximum(first, opens), np.minimum(end, closes)
        entry = self.link_at[passes, station] + (first - opens) * (closes - opens) + end - first - 1
        found = np.full(len(station), NONE)
        found[first < end] = self.best[entry[first < end]]
        return found


def usable_windows(instance: Instance) -> Bools:
    """For each window of the index, whether some transfer in it yields a key."""
    index, least = instance.window_index, _least_slots(instance)
    windows = (instance.windows[w] for w in index.number.tolist())
    yields = [(w.keys if w.transfer_keys is None else w.transfer_keys[:, least - 1 :]).any() for w in windows]
    return np.asarray(np.array(yields, bool) & (index.length >= least))


def build_table(
    instance: Instance,
    windows: Ints,
    first_slot: Ints,
    pass_start: Ints,
    stride: int,
    stage: Ints,
    classes: NDArray[np.int32],
) -> tuple[TransferTable, Floats]:
    """The table of some windows of the index, whose slots lie `stride` apart from `first_slot` on.

    A transfer replaces only one whose last slot has the same `stage`, and whose first has the same class.
    Also returns keys for each slot and station whose sum over any transfer is at least its yield.
    """
    index, shape = instance.window_index, (len(pass_start) - 1, len(instance.stations))
    link = (np.searchsorted(pass_start, first_slot, "right") - 1) * shape[1] + index.station[windows]
    link_first, link_end = np.full(shape, pass_start[-1]).ravel(), np.zeros(shape, np.int64).ravel()
    np.minimum.at(link_first, link, first_slot)
    np.maximum.at(link_end, link, first_slot + stride * (index.length[windows] - 1) + 1)
    link_first = np.minimum(link_first, link_end)
    size = link_end - link_first
    try:
        check_table_size(np.ceil(size / stride), instance.slot_s)
    except InputError as error:
        raise InputError(error.cause, instance.name, error.place) from None
    order, link_at = np.argsort(size, kind="stable"), np.zeros_like(size)
    link_at[order] = np.cumsum(size[order] ** 2) - size[order] ** 2

    by_slot, least = "transfer_keys" not in instance.rules, _least_slots(instance)
    yields, keys = np.zeros(int(size @ size)), np.zeros((pass_start[-1], shape[1]))
    for w, k, i in zip(index.number[windows].tolist(), first_slot.tolist(), link.tolist(), strict=True):
        window, a = instance.windows[w], k - link_first[i]
        square, reach = yields[link_at[i] :][: size[i] ** 2].reshape(size[i], -1), stride * len(window.keys)
        square[a : a + reach : stride, stride * (least - 1) : reach : stride] = _yields(window)[
            :, least - 1 :
        ]
        if by_slot:
            keys[k : k + reach : stride, i % shape[1]] = window.keys

    best, found, count = np.empty(len(yields), np.int32), [np.zeros((4, 0))], 0
    for links in batches(size, order):
        n, entries = size[links[0]], slice(link_at[links[0]], link_at[links[-1]] + size[links[0]] ** 2)
        squares, cells = (
            yields[entries].reshape(-1, n, n),
            (link_first[links, None] + np.arange(n), links[:, None] % shape[1]),
        )
        same_class = np.diff(classes[cells] if classes.size else 0 * cells[0], append=-1) == 0
        same_stage = np.diff(stage[cells[0]], prepend=-1) == 0
        kept, inside = _undominated(squares, keys[cells] > 0, same_stage, same_class)
        best[entries] = np.where(inside == NONE, NONE, count + np.cumsum(kept).take(inside) - 1).ravel()
        which, a, j = np.nonzero(kept)
        first = link_first[links[which]] + a
        found.append(np.array([links[which] % shape[1], first, first + j + 1, squares[kept]]))
        count += len(which)
        if not by_slot:
            keys[cells] = _highest_rates(squares * kept)
    columns = np.hstack(found)
    by_end = np.argsort(columns[2], kind="stable")
    station, first, end = np.ascontiguousarray(columns[:3, by_end], np.int64)
    best = np.append(np.argsort(by_end), NONE).astype(np.int32)[best]
    extents = link_first.reshape(shape), link_end.reshape(shape), link_at.reshape(shape)
    return TransferTable(station, first, end, columns[3, by_end], by_slot, *extents, best), keys


def batches(size: Ints, order: Ints) -> Iterator[Ints]:
    """The links of `order`, which sorts them by size, in groups of one size."""
    order = order[size[order] > 0]
    for group in np.split(order, 1 + np.flatnonzero(np.diff(size[order]))) if len(order) else ():
        yield from np.array_split(
            group, min(len(group), 1 + len(group) * size[group[0]] ** 2 // _BATCH_ENTRIES)
        )


def _least_slots(instance: Instance) -> int:
    return max(1, int(-(-instance.min_transfer_s // instance.slot_s)))


def _yields(window: Window) -> Floats:
    if window.transfer_keys is not None:
        return window.transfer_keys
    slots = len(window.keys)
    last = np.add.outer(np.arange(slots), np.arange(slots))
    return np.asarray(np.cumsum(window.keys.take(last, mode="clip"), axis=1) * (last < slots))


def _undominated(yields: Floats, has_keys: Bools, same_stage: Bools, same_class: Bools) -> tuple[Bools, Ints]:
    """Of links × starts × lengths: the transfers to keep, and the flat index of the best inside each.

    Where keys add up, a transfer with keys at both ends is kept even if rounding hides what one end adds.
    """
    count, size = has_keys.shape
    own = np.arange(yields.size).reshape(yields.shape)
    kept, inside = np.zeros(yields.shape, bool), np.full(yields.shape, NONE)
    most, where = np.zeros((count, size + 1)), np.full((count, size + 1), NONE)
    for j in range(size):
        starts = slice(size - j)
        # On a tie the earlier one is taken, as its keys arrive sooner.
        earlier, later = most[:, :-1] * same_stage[:, j:], most[:, 1:] * same_class[:, starts]
        where = np.where(later > earlier, where[:, 1:], where[:, :-1])
        most, keys = np.maximum(later, earlier), yields[:, starts, j]
        kept[:, starts, j] = keep = (keys > most) | ((keys > 0) & has_keys[:, starts] & has_keys[:, j:])
        most, where = np.where(keep, keys, most), np.where(keep, own[:, starts, j], where)
        inside[:, starts, j] = where
    return kept, inside


def _highest_rates(yields: Floats) -> Floats:
    """Links × slots: the most keys a slot of any transfer that covers it, rounded up."""
    size = yields.shape[1]
    reaching = np.maximum.accumulate((yields / np.arange(1, size + 1))[:, :, ::-1], axis=2)[:, :, ::-1]
    rates = np.zeros(yields.shape[:2])
    for a in range(size):
        rates[:, a:] = np.maximum(rates[:, a:], reaching[:, a, : size - a])
    return rates * (1 + 1e-12)
