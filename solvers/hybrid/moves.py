"""The annealer's moves. Each writes one pass into a draft, and leaves the current segments unchanged."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import Floats, Ints
from ..compiled import hot
from .segments import Segments, overwrite

RngState = NDArray[np.uint64]


class PassData(NamedTuple):
    """The passes being annealed. Keys are divided by weight, so they are in units of the index."""

    levels_before: Floats
    """(Slots + 1) × stations: the running total of what is on offer."""
    weights: Floats
    period: Ints
    period_end: Ints
    switch_slots: int
    passes: Ints
    """Passes to draw from. The richer ones stand here more often."""
    candidates: NDArray[np.int32]
    """For each pass, stations to draw from, likewise."""


@hot
def randint(rng: RngState, count: int) -> int:
    """From 0 to `count` − 1, by the linear congruential generator of Knuth's MMIX."""
    rng[0] = rng[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return int(np.int64(((rng[0] >> np.uint64(32)) * np.uint64(count)) >> np.uint64(32)))


@hot
def propose(data: PassData, current: Segments, draft: Segments, p: int, rng: RngState) -> bool:
    """Move a boundary, drop a segment, swap two, or bring in a station. False if nothing was drafted."""
    switch, origin, count = data.switch_slots, current.origin[p], current.length[p]
    opens, closes = current.start[origin], current.start[origin + count]
    kind = randint(rng, 100)  # In percent: 35 move a boundary, 7 drop a segment, and 6 swap two.
    if count > 1 and kind < 48:
        i = origin + 1 + randint(rng, count - 1)
        start, boundary, end = current.start[i - 1], current.start[i], current.start[i + 1]
        first, second, split = current.station[i - 1], current.station[i], end
        if kind < 35:
            step = 1 + randint(rng, 1 + randint(rng, 2 * switch + 2))
            if randint(rng, 2):
                start, end = boundary, min(closes, boundary + step)
            else:
                start, end, first = max(opens, boundary - step), boundary, second
            split = end
        elif kind < 42:
            first = current.station[i - randint(rng, 2)]
        else:
            split, first, second = _inner_cut(start, end, switch, rng), second, first
    else:
        i = origin + randint(rng, count)
        start, end = current.start[i], current.start[i + 1]
        first = second = data.candidates[p, randint(rng, data.candidates.shape[1])]
        if first == current.station[i]:
            return False
        kind = randint(rng, 100)  # 35 take a whole segment, 45 its head or tail, and 20 reach past it.
        if kind >= 80:
            slot = opens + randint(rng, closes - opens)
            if slot > start + switch:
                end = slot + 1
            else:
                start, end = slot, min(closes, slot + switch + 1 + randint(rng, end - slot))
        elif kind >= 35:
            start, end = _head_or_tail(start, end, switch, rng)
        split = end
    overwrite(current, draft, p, switch, start, split, end, first, second)
    return True


@hot
def repay(
    data: PassData, current: Segments, draft: Segments, p: int, rng: RngState, winner: int, loser: int
) -> bool:
    """Give `loser` some of what `winner` has in pass p. False if there is nothing to give."""
    origin, last = current.origin[p], current.origin[p] + current.length[p]
    i = origin
    while i < last and current.station[i] != winner:
        i += 1
    if i == last:
        return False
    start, end = current.start[i], current.start[i + 1]
    if data.levels_before[end - data.switch_slots, loser] == data.levels_before[start, loser]:
        return False
    if i > origin and current.station[i - 1] == loser:
        end = start + 1 + randint(rng, 1 + randint(rng, end - start))
    elif i + 1 < last and current.station[i + 1] == loser:
        start = end - 1 - randint(rng, 1 + randint(rng, end - start))
    elif randint(rng, 3) == 0:
        start, end = _head_or_tail(start, end, data.switch_slots, rng)
    overwrite(current, draft, p, data.switch_slots, start, end, end, loser, loser)
    return True


@hot
def _inner_cut(start: int, end: int, switch_slots: int, rng: RngState) -> int:
    """A slot that leaves a transfer on each side."""
    return start + switch_slots + 1 + randint(rng, end - start - 2 * switch_slots - 1)


@hot
def _head_or_tail(start: int, end: int, switch_slots: int, rng: RngState) -> tuple[int, int]:
    if end - start < 2 * switch_slots + 2:
        return start, end
    cut = _inner_cut(start, end, switch_slots, rng)
    return (start, cut) if randint(rng, 2) else (cut, end)
