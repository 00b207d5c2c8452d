"""Each station's part in each pass, a *link*, laid out for compiled code.

Where two transfers of one station could come too close, its time is cut into *rows*, one a slot. A transfer
*occupies* the rows of its slots and of the station's pause after it, and no row may be occupied twice.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..common.arrays import Floats, Ints
from ..common.errors import InputError
from .limits import MAX_SLOTS
from .transfer_table import batches
from .window_index import address

if TYPE_CHECKING:
    from .grid import Grid

UNCONTESTED = np.iinfo(np.int64).min


class Links(NamedTuple):
    """`first`, `end` and the fields that end in `_at` are passes × stations. Unused parts are empty."""

    first: Ints
    end: Ints
    keys_at: Ints
    keys_before: Floats
    """Entry `keys_at + k` sums the link's keys before slot k."""
    period: Ints
    switch_slots: int
    tabled: bool
    by_slot: bool
    table_at: Ints
    best: NDArray[np.int32]
    """With the next three, as in `TransferTable`."""
    transfer_first: Ints
    transfer_end: Ints
    transfer_keys: Floats
    num_rows: int
    row_at: Ints
    """Slot k of a link has row `row_at + tick[k]`, unless this is `UNCONTESTED`."""
    tick: Ints
    pause_slots: int


def links_of(grid: "Grid") -> Links:
    table, nothing = grid.table, np.zeros((0, 0), np.int64)
    first, end = _extents(grid) if table is None else (table.link_first, table.link_end)
    tick = grid.slot_start_s // grid.instance.slot_s
    pause_slots = int(-(-grid.instance.station_switch_s // grid.instance.slot_s))
    contested = grid.instance.rules & {"satellites", "station_switch_s"}
    num_rows, row_at = _rows(grid, first, end, tick, pause_slots) if contested else (0, nothing)
    transfers = (
        (False, True, nothing, np.zeros(0, np.int32), nothing.ravel(), nothing.ravel(), np.zeros(0))
        if table is None
        else (True, table.by_slot, table.link_at, table.best, table.first, table.end, table.keys)
    )
    sums = _running_sums(grid, first, end)
    return Links(
        first, end, *sums, grid.period, grid.switch_slots, *transfers, num_rows, row_at, tick, pause_slots
    )


def _extents(grid: "Grid") -> tuple[Ints, Ints]:
    """From a station's first key in a pass to its last."""
    first, end = np.zeros((2, grid.num_passes, grid.num_stations), np.int64)
    station, slot = np.nonzero((grid.keys > 0).T)
    passes = grid.pass_of_slot[slot]
    link = station * grid.num_passes + passes
    opens, closes = np.diff(link, prepend=-1) != 0, np.diff(link, append=-1) != 0
    first[passes[opens], station[opens]], end[passes[closes], station[closes]] = slot[opens], slot[closes] + 1
    return first, end


def _running_sums(grid: "Grid", first: Ints, end: Ints) -> tuple[Ints, Floats]:
    """Each link is summed alone, so that a rich one costs a poor one no digits."""
    first, size = first.ravel(), (end - first).ravel()
    entries = size + (size > 0)
    zero_at, sums = np.cumsum(entries) - entries, np.zeros(entries.sum())
    for links in batches(size, np.argsort(size, kind="stable")):
        steps = np.arange(size[links[0]])
        keys = grid.keys[first[links, None] + steps, links[:, None] % grid.num_stations]
        sums[zero_at[links, None] + 1 + steps] = np.cumsum(keys, axis=1)
    return (zero_at - first).reshape(end.shape), sums


def _rows(grid: "Grid", first: Ints, end: Ints, tick: Ints, pause_slots: int) -> tuple[int, Ints]:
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
    return int(size.sum()), row_at
