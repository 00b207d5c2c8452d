"""A schedule in the form that the annealer edits: each pass cut into segments, with no idle time.

A segment is a transfer and the switch after it, so a pass reaches one switch beyond its last slot.
More keys never lower the index, so some best schedule has this form.
"""

from typing import NamedTuple

import numpy as np

from ...common.arrays import Ints
from ...formulation.grid import IDLE
from ..compiled import compiled, hot


class Plan(NamedTuple):
    """Segment i of pass p has index `origin[p] + i`, and ends where the next index starts."""

    origin: Ints
    segments: Ints
    start: Ints
    station: Ints

    def copy(self) -> "Plan":
        return Plan(self.origin, self.segments.copy(), self.start.copy(), self.station.copy())


@compiled
def plan_of(assignment: Ints, pass_start: Ints, switch_slots: int) -> Plan:
    """Each transfer is stretched over the idle time around it."""
    origin = pass_start[:-1] + np.arange(len(pass_start) - 1)
    size = len(assignment) + len(origin)
    plan = Plan(origin, np.zeros(len(origin), np.int64), np.zeros(size, np.int64), np.zeros(size, np.int64))
    for p in range(len(origin)):
        end = origin[p]
        for slot in range(pass_start[p], pass_start[p + 1]):
            if assignment[slot] != IDLE:
                end = _append(plan, origin[p], end, slot, assignment[slot], switch_slots)
        end = max(end, origin[p] + 1)
        plan.start[origin[p]], plan.start[end] = pass_start[p], pass_start[p + 1] + switch_slots
        plan.segments[p] = end - origin[p]
    return plan


@compiled
def assignment_of(plan: Plan, switch_slots: int) -> Ints:
    assignment = np.full(len(plan.start) - len(plan.origin), IDLE, np.int64)
    for p in range(len(plan.origin)):
        for i in range(plan.origin[p], plan.origin[p] + plan.segments[p]):
            for slot in range(plan.start[i], plan.start[i + 1] - switch_slots):
                assignment[slot] = plan.station[i]
    return assignment


@hot
def copy_pass(source: Plan, target: Plan, p: int) -> None:
    target.segments[p] = source.segments[p]
    for i in range(source.origin[p], source.origin[p] + source.segments[p] + 1):
        target.start[i], target.station[i] = source.start[i], source.station[i]


@hot
def paint(
    plan: Plan,
    draft: Plan,
    p: int,
    switch_slots: int,
    start: int,
    split: int,
    end: int,
    first: int,
    second: int,
) -> None:
    """Draft pass p anew, with `first` from `start` to `split`, and `second` from there to `end`."""
    origin = plan.origin[p]
    last = origin + plan.segments[p]
    i = origin
    while i < last and plan.start[i] < start:
        draft.start[i], draft.station[i] = plan.start[i], plan.station[i]
        i += 1
    filled = _append(draft, origin, i, start, first, switch_slots)
    if end > split:
        filled = _append(draft, origin, filled, split, second, switch_slots)
    for j in range(max(i - 1, origin), last):
        if plan.start[j + 1] > end:
            filled = _append(draft, origin, filled, max(end, plan.start[j]), plan.station[j], switch_slots)
    if filled > origin + 1 and plan.start[last] - draft.start[filled - 1] <= switch_slots:
        filled -= 1
    draft.start[filled], draft.segments[p] = plan.start[last], filled - origin


@hot
def _append(plan: Plan, origin: int, end: int, start: int, station: int, switch_slots: int) -> int:
    """Add a segment at index `end`, and return the new end. It absorbs one that is all switch."""
    if end > origin and plan.station[end - 1] == station:
        return end
    if end > origin and start - plan.start[end - 1] <= switch_slots:
        if end > origin + 1 and plan.station[end - 2] == station:
            return end - 1
        plan.station[end - 1] = station
        return end
    plan.start[end], plan.station[end] = start, station
    return end + 1
