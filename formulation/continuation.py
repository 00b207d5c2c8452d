"""Planning on from a past schedule: its stock is carried over, and its last switches are kept."""

import math
from dataclasses import replace

import numpy as np

from .evaluator import evaluate
from .instance import Instance, can_cut_and_join
from .schedule import Schedule, Transfer


def onward(instance: Instance, past: Schedule, start_s: int, end_s: int) -> Instance:
    """The problem from `start_s` to `end_s`, after `past`, whose transfers all start before `start_s`."""
    stock = np.array([s.initial_keys for s in instance.stations]) + evaluate(instance, past).station_keys
    return after_transfer(instance.between(start_s, end_s, stock), *past)


def after_transfer(instance: Instance, *past: Transfer) -> Instance:
    """Close each window until its satellite has switched and its station has paused, after `past`.

    In the paper's problem the station of the last transfer may carry on.
    """
    only = next(iter(instance.satellites), None)
    satellite_end_s = {(t.satellite or only) if only else None: t.end_s for t in past}
    station_end_s = {t.station: t.end_s for t in past}
    windows = []
    for window in instance.windows:
        free_s = max(
            satellite_end_s.get(window.satellite or only, -math.inf) + instance.switch_s,
            station_end_s.get(window.station, -math.inf) + instance.station_switch_s,
        )
        if window.start_s >= free_s or (can_cut_and_join(instance) and window.station == past[-1].station):
            windows.append(window)
        elif part := window.part(math.ceil(free_s), instance.end_s, instance.slot_s):
            windows.append(part)
    return replace(instance, windows=tuple(windows))


def extended(instance: Instance, past: Schedule, plan: Schedule, until_s: int) -> Schedule:
    """`past`, then the transfers of `plan` that start before `until_s`, with the keys of `instance`.

    In the paper's problem a transfer is cut at `until_s`, as the next plan may carry it on. Under any
    further rule it runs to its end.
    """
    until_s -= until_s % instance.slot_s
    old = [replace(t, keys=None) for t in past]
    new = [replace(t, keys=None) for t in plan if t.start_s < until_s]
    if new and can_cut_and_join(instance):
        new[-1] = replace(new[-1], end_s=min(new[-1].end_s, until_s))
        # Within a switch of its last transfer a station can only carry on, so the two become one.
        if old and new[0].station == old[-1].station and new[0].start_s < old[-1].end_s + instance.switch_s:
            new[0] = replace(new[0], start_s=old.pop().start_s)
    keys = evaluate(instance, old + new).transfer_keys.tolist()
    return tuple(replace(transfer, keys=own) for transfer, own in zip(old + new, keys, strict=True))
