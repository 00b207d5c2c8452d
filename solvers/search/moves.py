"""The annealer's moves. Each writes one pass into a draft, and leaves the current segments unchanged."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import Ints
from ...common.compiled import hot
from ...formulation.supply.links import Links
from ...formulation.supply.slots import IDLE
from ..passes.clashes import clashing_slots
from .segments import NO_PASS, Segments, copy_pass, overwrite

RngState = NDArray[np.uint64]
OVERWRITE, PUSH, EXCHANGE = range(3)
_LONGEST_PUSH = 6  # Segments in between. Each is shifted off its best slots, so longer pushes seldom gain.


class PassData(NamedTuple):
    """The passes being annealed, `first_pass:end_pass`."""

    first_pass: int
    end_pass: int
    first_period: int
    position: Ints
    """Where each counted station's store stands in the objective's state."""
    stations: NDArray[np.int16]
    """For each pass and position, the best station."""
    passes: Ints
    """Passes to draw from. The richer ones stand here more often."""
    candidates: NDArray[np.int16]
    """For each pass, stations to draw from, likewise."""
    passes_of: NDArray[np.int32]
    """By position, passes to draw from."""


@hot
def randint(rng: RngState, count: int) -> int:
    """From 0 to `count` − 1, by the linear congruential generator of Knuth's MMIX."""
    rng[0] = rng[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return int(np.int64(((rng[0] >> np.uint64(32)) * np.uint64(count)) >> np.uint64(32)))


class Move(NamedTuple):
    """`first` gets the slots from `start` to `split`, and `second` those from there to `end`."""

    start: int
    split: int
    end: int
    first: int
    second: int
    kind: int
    """With `PUSH` and `EXCHANGE`, `start` and `end` are two segments. A push moves the boundaries between
    them by `split` slots."""


@hot
def rearrange(links: Links, current: Segments, p: int, kind: int, rng: RngState) -> Move:
    """Pass time on between two segments that are not neighbours, or let them exchange their stations."""
    origin, count, items = current.origin[p], current.last[p] - current.origin[p], current.items
    i = origin + randint(rng, max(count - 2, 0))
    j = min(i + 2 + randint(rng, 1 + randint(rng, _LONGEST_PUSH)), origin + count - 1)
    step = (1 + randint(rng, 1 + randint(rng, links.switch_slots + 1))) * (2 * randint(rng, 2) - 1)
    donor = j if step > 0 else i
    if count < 3 or (
        kind == PUSH and items[donor + 1].start - items[donor].start - abs(step) <= links.switch_slots
    ):
        j = i
    return Move(i, step, j, 0, 0, kind)


@hot
def propose(links: Links, data: PassData, current: Segments, p: int, n: int, rng: RngState) -> Move:
    """Move a boundary, drop a segment, swap two, or bring in a station: n, unless that is `IDLE`.

    The move is empty if none was found.
    """
    switch, origin, items = links.switch_slots, current.origin[p], current.items
    count = current.last[p] - origin
    opens, closes = items[origin].start, items[origin + count].start
    kind = randint(rng, 100)  # In percent: 35 move a boundary, 7 drop a segment, and 6 swap two.
    for i in range(origin, origin + count if n != IDLE and kind < 60 else origin):
        if items[i].station == n:
            step = 1 + randint(rng, 1 + randint(rng, 2 * switch + 2))
            start = items[i + 1].start if kind < 30 else max(opens, items[i].start - step)
            end = min(closes, start + step) if kind < 30 else items[i].start
            return Move(start, end, end, n, n, OVERWRITE)
    if n == IDLE and count > 1 and kind < 48:
        i = origin + 1 + randint(rng, count - 1)
        start, boundary, end = (
            items[i - 1].start,
            items[i].start,
            items[i + 1].start,
        )
        first, second, split = items[i - 1].station, items[i].station, end
        if kind < 35:
            step = 1 + randint(rng, 1 + randint(rng, 2 * switch + 2))
            if randint(rng, 2):
                start, end = boundary, min(closes, boundary + step)
            else:
                start, end, first = max(opens, boundary - step), boundary, second
            split = end
        elif kind < 42:
            first = first if randint(rng, 2) else second
        else:
            split, first, second = _inner_cut(start, end, switch, rng), second, first
        return Move(start, split, end, first, second, OVERWRITE)
    if n == IDLE:
        n = int(np.int64(data.candidates[p - data.first_pass, randint(rng, data.candidates.shape[1])]))
    # Where the station is in view, and more often near the middle, where the link is best.
    size = links.end[p, n] - links.first[p, n]
    slot, i = links.first[p, n] + (randint(rng, size) + randint(rng, size + 1)) // 2, origin
    while items[i + 1].start <= slot:
        i += 1
    start, end = items[i].start, items[i + 1].start
    if size == 0 or (n == items[i].station and not links.num_rows):
        return Move(0, 0, 0, n, n, OVERWRITE)
    kind = randint(rng, 100)  # 35 take a whole segment, 45 its head or tail, and 20 any stretch.
    if kind >= 80:
        start = max(opens, slot - randint(rng, 1 + size // 2))
        end = min(closes, slot + switch + 1 + randint(rng, 1 + size // 2))
        kind = randint(rng, 3)
        start, end = items[i].start if kind == 0 else start, items[i + 1].start if kind == 1 else end
    elif kind >= 35:
        start, end = _head_or_tail(start, end, switch, rng)
    return Move(start, end, end, n, n, OVERWRITE)


@hot
def repay(
    links: Links, data: PassData, current: Segments, p: int, rng: RngState, winner: int, loser: int
) -> Move:
    """Give the station `loser` some of what the store at position `winner` has in pass p, if anything."""
    origin, last, items = current.origin[p], current.last[p], current.items
    i = origin
    while i < last and data.position[items[i].station] != winner:
        i += 1
    if i == last or links.end[p, loser] <= items[i].start:
        return Move(0, 0, 0, loser, loser, OVERWRITE)
    start, end = items[i].start, items[i + 1].start
    if links.first[p, loser] >= end - links.switch_slots:
        return Move(0, 0, 0, loser, loser, OVERWRITE)
    if i > origin and items[i - 1].station == loser:
        end = start + 1 + randint(rng, 1 + randint(rng, end - start))
    elif i + 1 < last and items[i + 1].station == loser:
        start = end - 1 - randint(rng, 1 + randint(rng, end - start))
    elif randint(rng, 3) == 0:
        start, end = _head_or_tail(start, end, links.switch_slots, rng)
    return Move(start, end, end, loser, loser, OVERWRITE)


@hot
def find_rival(links: Links, data: PassData, current: Segments, p: int, move: Move) -> tuple[int, int]:
    """A pass that may change, and its segment, which holds the move's station at that time."""
    link = p * links.first.shape[1] + move.first
    for r in range(links.rivals_from[link], links.rivals_from[link + 1]):
        q = links.rivals[r]
        for i in range(current.origin[q], current.last[q] if data.first_pass <= q < data.end_pass else 0):
            other = current.items[i]
            if other.station == move.first and other.keys > 0:
                opens, closes = clashing_slots(links, p, other.first, other.end)
                if opens < move.split - links.switch_slots and closes > move.start:
                    return q, i
    return NO_PASS, 0


@hot
def give_way(
    links: Links, data: PassData, current: Segments, p: int, move: Move, q: int, i: int, rng: RngState
) -> Move:
    """What rival q does with the time that it loses from segment i to the move in pass p."""
    items = current.items
    start, end = items[i].start, items[i + 1].start
    last_slot = max(move.start, min(move.split - links.switch_slots, links.pass_start[p + 1]) - 1)
    if move.start >= links.pass_start[p + 1]:
        return Move(start, end, end, move.first, move.first, OVERWRITE)
    opens, closes = clashing_slots(links, q, move.start, last_slot + 1)
    kind = randint(rng, 100)  # 40 take the station that pass p gave up, 35 a neighbour's, and 25 any.
    if kind < 40:
        j = current.origin[p]
        while items[j + 1].start <= (move.start + last_slot) // 2:
            j += 1
        n = items[j].station
    elif kind < 75:
        earlier = opens - start < end - closes
        n = items[max(i - 1, current.origin[q]) if earlier else min(i + 1, current.last[q] - 1)].station
    else:
        n = int(np.int64(data.candidates[q - data.first_pass, randint(rng, data.candidates.shape[1])]))
    # What is left on either side stays with the station, if it is long enough for a transfer.
    if randint(rng, 4):
        start = opens + links.switch_slots if start < opens and opens + links.switch_slots < end else start
        end = closes if start < closes < end - links.switch_slots else end
    return Move(start, end, end, n, n, OVERWRITE)


@hot
def draft_move(links: Links, current: Segments, draft: Segments, p: int, move: Move) -> None:
    start, split, end, first, second, kind = move
    if kind == OVERWRITE:
        overwrite(current, draft, p, links.switch_slots, start, split, end, first, second)
        return
    copy_pass(current, draft, p)
    if kind == EXCHANGE:
        draft.items[start].station, draft.items[end].station = (
            current.items[end].station,
            current.items[start].station,
        )
    for i in range(start + 1, end + 1 if kind == PUSH else 0):
        draft.items[i].start += split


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
