"""Each station's part in each pass, a *link*, laid out for compiled code.

Where two transfers of one station could come too close, its time is cut into *rows*, one a slot. A transfer
*occupies* the rows of its slots and of the station's pause after it, and no row may be occupied twice.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import Floats, Ints, ranges
from ...common.errors import InputError
from ..limits import MAX_SLOTS
from ..window_index import address
from .limit_rows import LimitRows
from .slots import Slots
from .transfer_table import batches

UNCONTESTED = np.iinfo(np.int64).min
_EMPTY = np.zeros(0, np.int64)


class Links(NamedTuple):
    """`first`, `end` and the fields that end in `_at` are passes × stations. Unused parts are empty."""

    pass_start: Ints
    period: Ints
    tick: Ints
    store: Ints
    """Of each station."""
    stride: int
    """Slots of the grid in one tick."""
    switch_slots: int
    pause_slots: int
    """A station's pause, in ticks."""
    least_gap: int
    """Idle slots between two transfers of one pass to one station."""
    first: Ints
    end: Ints
    keys_at: Ints
    keys_before: Floats
    """Entry `keys_at + k` sums the link's keys before slot k."""
    limits: LimitRows | None
    tabled: bool = False
    by_slot: bool = True
    table_at: Ints = _EMPTY.reshape(0, 0)
    best: NDArray[np.int32] = np.zeros(0, np.int32)
    """With the next four, as in `TransferTable`."""
    transfer_station: Ints = _EMPTY
    transfer_first: Ints = _EMPTY
    transfer_end: Ints = _EMPTY
    transfer_keys: Floats = np.zeros(0)
    num_rows: int = 0
    row_at: Ints = _EMPTY.reshape(0, 0)
    """Slot k of a link has row `row_at + tick[k]`, unless this is `UNCONTESTED`."""
    rivals_from: Ints = _EMPTY
    rivals: Ints = _EMPTY
    """Link i = pass · stations + station shares rows with the passes `rivals_from[i]:rivals_from[i + 1]`."""


def links_of(grid: Slots) -> Links:
    table, instance = grid.table, grid.instance
    first, end = _extents(grid) if table is None else (table.link_first, table.link_end)
    tick = grid.slot_start_s // instance.slot_s
    stride = 2 if table is not None and not instance.switch_s else 1
    pause_slots = int(-(-instance.station_switch_s // instance.slot_s))
    least_gap = max(grid.switch_slots, stride * (pause_slots + 1) - 1)
    keys_at, keys_before = _running_sums(grid, first, end)
    links = Links(
        pass_start=grid.pass_start,
        period=grid.period,
        tick=tick,
        store=instance.store_of,
        stride=stride,
        switch_slots=grid.switch_slots,
        pause_slots=pause_slots,
        least_gap=least_gap,
        first=first,
        end=end,
        keys_at=keys_at,
        keys_before=keys_before,
        limits=grid.limits if len(grid.limits.capacity) else None,
    )
    if table is not None:
        links = links._replace(tabled=True, by_slot=table.by_slot, table_at=table.link_at, best=table.best)
        links = links._replace(
            transfer_station=table.station,
            transfer_first=table.first,
            transfer_end=table.end,
            transfer_keys=table.keys,
        )
    if instance.rules & {"satellites", "station_switch_s"}:
        num_rows, row_at, rivals_from, rivals = _rows(grid, first, end, tick, pause_slots)
        links = links._replace(num_rows=num_rows, row_at=row_at, rivals_from=rivals_from, rivals=rivals)
    return links


def _extents(grid: Slots) -> tuple[Ints, Ints]:
    """From a station's first key in a pass to its last."""
    first, end = np.zeros((2, grid.num_passes, grid.num_stations), np.int64)
    station, slot = np.nonzero(np.ascontiguousarray((grid.keys > 0).T))
    passes = grid.pass_of_slot[slot]
    link = station * grid.num_passes + passes
    opens, closes = np.diff(link, prepend=-1) != 0, np.diff(link, append=-1) != 0
    first[passes[opens], station[opens]], end[passes[closes], station[closes]] = slot[opens], slot[closes] + 1
    return first, end


def _running_sums(grid: Slots, first: Ints, end: Ints) -> tuple[Ints, Floats]:
    """Each link is summed alone, so that a rich one costs a poor one no digits."""
    first, size = first.ravel(), (end - first).ravel()
    entries = size + (size > 0)
    zero_at, sums = np.cumsum(entries) - entries, np.zeros(entries.sum())
    for links in batches(size, np.argsort(size, kind="stable")):
        steps = np.arange(size[links[0]])
        keys = grid.keys[first[links, None] + steps, links[:, None] % grid.num_stations]
        sums[zero_at[links, None] + 1 + steps] = np.cumsum(keys, axis=1)
    return (zero_at - first).reshape(end.shape), sums


def _rows(grid: Slots, first: Ints, end: Ints, tick: Ints, pause_slots: int) -> tuple[int, Ints, Ints, Ints]:
    """A station's links whose times overlap, pause included, share rows. Such groups come in time order."""
    passes, station = np.nonzero(end > first)
    opens, closes = tick[first[passes, station]], tick[end[passes, station] - 1] + 1 + pause_slots
    order = np.lexsort((opens, station))
    passes, station, opens, closes = passes[order], station[order], opens[order], closes[order]
    leads = np.ones(len(order), bool)
    leads[1:] = address(station, opens)[1:] >= np.maximum.accumulate(address(station, closes))[:-1]
    group, leaders = np.cumsum(leads) - 1, np.flatnonzero(leads)
    # A pause that is longer than a switch also keeps one link's own transfers apart.
    contested = (np.bincount(group) > 1) | (grid.instance.station_switch_s > grid.instance.switch_s)
    size = contested * (np.maximum.reduceat(closes, leaders) - opens[leaders]) if len(order) else leaders
    if size.sum() > 2 * MAX_SLOTS:
        cause = (
            f"the stations' pauses cover over {2 * MAX_SLOTS:,} slots; take a shorter one or a longer slot_s"
        )
        raise InputError(cause, grid.instance.name, "station_switch_s")
    by_time, first_row = np.argsort(opens[leaders], kind="stable"), np.zeros_like(size)
    first_row[by_time] = np.cumsum(size[by_time]) - size[by_time]
    row_at = np.full(first.shape, UNCONTESTED)
    row_at[passes, station] = np.where(contested, first_row - opens[leaders], UNCONTESTED)[group]
    last = np.searchsorted(address(station, opens), address(station, closes))
    later, earlier = ranges(np.arange(len(order)) + 1, last)
    own, other = np.concatenate([earlier, later]), np.concatenate([later, earlier])
    link = passes[own] * grid.num_stations + station[own]
    rivals_from = np.concatenate([[0], np.cumsum(np.bincount(link, minlength=first.size))])
    return int(size.sum()), row_at, rivals_from, passes[other[np.argsort(link, kind="stable")]]
