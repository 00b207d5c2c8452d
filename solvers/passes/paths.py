"""The most valuable sequence of transfers in one pass, as a longest path.

The best use of the first k slots leaves the last one idle, or ends a transfer there. That transfer follows
the best use of the slots up to a switch before its start.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import Bools, Floats, Ints
from ...common.compiled import compiled, inlined
from ...formulation.supply.links import UNCONTESTED, Links
from ...formulation.supply.slots import IDLE
from .limits import limit_tolls

Indices = NDArray[np.uint32]

NO_TOLLS = np.zeros(0)


class Forbidden(NamedTuple):
    """What a path may not use. An empty array forbids nothing."""

    cells: Bools = np.zeros((0, 0), bool)
    """Slots × stations."""
    transfers: Bools = np.zeros(0, bool)
    """Of the grid's table."""


NOTHING = Forbidden()


@compiled
def longest_path(
    links: Links,
    keys: Floats,
    p: int,
    values: Floats,
    tolls_before: Floats,
    forbidden: Forbidden,
    assignment: Ints,
) -> float:
    """Write pass p's best sequence into `assignment`, and return its value.

    A key is worth `values[period, station]`. `tolls_before` sums the tolls of the stations' rows before each
    row and after the last, and then has each limit's own.
    """
    first, length = links.pass_start[p], links.pass_start[p + 1] - links.pass_start[p]
    best = np.zeros(length + 1)
    last = np.full((length + 1, 2), IDLE)  # The station and the start of the transfer that ends there.
    # Unsigned, so that numba need not test each index for being negative.
    stations, starts = np.zeros(keys.shape[1], np.uint32), np.zeros(keys.shape[1], np.uint32)
    if links.tabled:
        _over_transfers(links, keys, p, values, tolls_before, forbidden, best, last, starts)
    else:
        running = np.full(keys.shape[1], -np.inf)
        _over_slots(
            links, keys, p, values, tolls_before, forbidden.cells, best, last, stations, starts, running
        )
    assignment[first : first + length] = IDLE
    k = length
    while k > 0:
        if last[k, 0] == IDLE:
            k -= 1
        else:
            assignment[first + last[k, 1] : first + k] = last[k, 0]
            k = last[k, 1] - links.switch_slots
    return float(best[length])


@inlined
def _over_slots(
    links: Links,
    keys: Floats,
    p: int,
    values: Floats,
    tolls: Floats,
    cells: Bools,
    best: Floats,
    last: Ints,
    stations: Indices,
    running_start: Indices,
    running: Floats,
) -> None:
    """Where keys add up, a station in each slot either continues its transfer or starts afresh.

    The last three arrays are room to work in, with an entry for each station.
    """
    first, count = links.pass_start[p], 0
    for n in range(keys.shape[1]):
        stations[count] = n
        count += links.end[p, n] > links.first[p, n]
    restricted, opens, closes = len(tolls) > 0 or len(cells) > 0, links.first[p], links.end[p]
    for k in range(len(best) - 1):
        slot, fresh = first + k, best[max(0, k - links.switch_slots)]
        top, top_station, period = best[k], IDLE, links.period[slot]
        for i in range(count):
            n, before, after = stations[i], 0.0, 0.0
            if restricted:
                if not opens[n] <= slot < closes[n] or (len(cells) and cells[slot, n]):
                    running[n] = -np.inf
                    continue
                if len(tolls) and links.row_at[p, n] != UNCONTESTED:
                    row = links.row_at[p, n] + links.tick[slot]
                    before, after = tolls[row], tolls[row + 1 + links.pause_slots]
            if fresh + before >= running[n]:
                running[n], running_start[n] = fresh + before, k
            running[n] += keys[slot, n] * values[period, n]
            if running[n] - after > top:
                top, top_station = running[n] - after, n
        best[k + 1], last[k + 1, 0], last[k + 1, 1] = top, top_station, running_start[top_station]


@inlined
def _over_transfers(
    links: Links,
    keys: Floats,
    p: int,
    values: Floats,
    tolls: Floats,
    forbidden: Forbidden,
    best: Floats,
    last: Ints,
    allowed_from: Indices,
) -> None:
    first, paid = links.pass_start[p], (-1, 0.0, 0.0)
    entry = int(np.searchsorted(links.transfer_end, first + 1))
    for k in range(1, len(best)):
        end, best[k] = first + k, best[k - 1]
        for n in range(forbidden.cells.shape[1]):
            if forbidden.cells[end - 1, n]:
                allowed_from[n] = end
        while entry < len(links.transfer_end) and links.transfer_end[entry] == end:
            n, start, period = (
                links.transfer_station[entry],
                links.transfer_first[entry],
                links.period[end - 1],
            )
            value = links.transfer_keys[entry] * values[period, n]
            if links.by_slot and links.period[start] != period:
                value = 0.0
                for slot in range(start, end):
                    value += keys[slot, n] * values[links.period[slot], n]
            if links.limits is not None and len(tolls):
                paid = limit_tolls(links.limits, tolls, n, start, paid)
                value -= paid[1] + paid[2] * (links.tick[end - 1] - links.tick[start] + 1)
            if len(tolls) and links.num_rows and links.row_at[p, n] != UNCONTESTED:
                row = links.row_at[p, n]
                value -= (
                    tolls[row + links.tick[end - 1] + 1 + links.pause_slots] - tolls[row + links.tick[start]]
                )
            value += best[max(0, start - first - links.switch_slots)]
            allowed = start >= allowed_from[n] and not (
                len(forbidden.transfers) and forbidden.transfers[entry]
            )
            if value > best[k] and allowed:
                best[k], last[k, 0], last[k, 1] = value, n, start - first
            entry += 1
