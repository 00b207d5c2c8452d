"""The annealer's moves. Each drafts one pass anew, and leaves the plan as it is."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import Floats, Ints
from ..compiled import hot
from .plan import Plan, paint

Dice = NDArray[np.uint64]


class Sky(NamedTuple):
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
    """Passes × tickets: stations to draw from, likewise."""


@hot
def roll(dice: Dice, sides: int) -> int:
    """From 0 to `sides` − 1, by Knuth's 64-bit congruential generator."""
    dice[0] = dice[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return int(np.int64(((dice[0] >> np.uint64(32)) * np.uint64(sides)) >> np.uint64(32)))


@hot
def propose(sky: Sky, plan: Plan, draft: Plan, p: int, dice: Dice) -> bool:
    """Move a boundary, drop a segment, swap two, or bring in a station. False if nothing was drafted."""
    switch, origin, count = sky.switch_slots, plan.origin[p], plan.segments[p]
    opens, closes = plan.start[origin], plan.start[origin + count]
    kind = roll(dice, 100)
    if count > 1 and kind < 48:
        i = origin + 1 + roll(dice, count - 1)
        start, boundary, end = plan.start[i - 1], plan.start[i], plan.start[i + 1]
        first, second, split = plan.station[i - 1], plan.station[i], end
        if kind < 35:
            step = 1 + roll(dice, 1 + roll(dice, 2 * switch + 2))
            if roll(dice, 2):
                start, end = boundary, min(closes, boundary + step)
            else:
                start, end, first = max(opens, boundary - step), boundary, second
            split = end
        elif kind < 42:
            first = plan.station[i - roll(dice, 2)]
        else:
            split, first, second = _inner_cut(start, end, switch, dice), second, first
    else:
        i = origin + roll(dice, count)
        start, end = plan.start[i], plan.start[i + 1]
        first = second = sky.candidates[p, roll(dice, sky.candidates.shape[1])]
        if first == plan.station[i]:
            return False
        kind = roll(dice, 100)
        if kind >= 80:
            slot = opens + roll(dice, closes - opens)
            if slot > start + switch:
                end = slot + 1
            else:
                start, end = slot, min(closes, slot + switch + 1 + roll(dice, end - slot))
        elif kind >= 35:
            start, end = _head_or_tail(start, end, switch, dice)
        split = end
    paint(plan, draft, p, switch, start, split, end, first, second)
    return True


@hot
def repay(sky: Sky, plan: Plan, draft: Plan, p: int, dice: Dice, winner: int, loser: int) -> bool:
    """Give `loser` some of what `winner` has in pass p. False if there is nothing to give."""
    origin, last = plan.origin[p], plan.origin[p] + plan.segments[p]
    i = origin
    while i < last and plan.station[i] != winner:
        i += 1
    if i == last:
        return False
    start, end = plan.start[i], plan.start[i + 1]
    if sky.levels_before[end - sky.switch_slots, loser] == sky.levels_before[start, loser]:
        return False
    if i > origin and plan.station[i - 1] == loser:
        end = start + 1 + roll(dice, 1 + roll(dice, end - start))
    elif i + 1 < last and plan.station[i + 1] == loser:
        start = end - 1 - roll(dice, 1 + roll(dice, end - start))
    elif roll(dice, 3) == 0:
        start, end = _head_or_tail(start, end, sky.switch_slots, dice)
    paint(plan, draft, p, sky.switch_slots, start, end, end, loser, loser)
    return True


@hot
def _inner_cut(start: int, end: int, switch_slots: int, dice: Dice) -> int:
    """A slot that leaves a transfer on each side."""
    return start + switch_slots + 1 + roll(dice, end - start - 2 * switch_slots - 1)


@hot
def _head_or_tail(start: int, end: int, switch_slots: int, dice: Dice) -> tuple[int, int]:
    if end - start < 2 * switch_slots + 2:
        return start, end
    cut = _inner_cut(start, end, switch_slots, dice)
    return (start, cut) if roll(dice, 2) else (cut, end)
