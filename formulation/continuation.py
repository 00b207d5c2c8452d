"""Planning on from a past schedule: its stock is carried over, and its last switch is kept."""

from dataclasses import replace

import numpy as np

from .evaluator import evaluate
from .instance import Instance, Window
from .schedule import Schedule, Transfer


def onward(instance: Instance, past: Schedule, start_s: int, end_s: int) -> Instance:
    """The problem from `start_s` to `end_s`, after `past`, which has ended by `start_s`."""
    stock = np.array([s.initial_keys for s in instance.stations]) + evaluate(instance, past).station_keys
    part = instance.between(start_s, end_s, stock)
    return after_transfer(part, past[-1]) if past else part


def after_transfer(instance: Instance, last: Transfer) -> Instance:
    """Keep other stations out until the switch after `last` is over. Its own station may carry on."""
    free_s = last.end_s + instance.switch_s

    def opened(window: Window) -> Window:
        if window.station == last.station or window.start_s >= free_s:
            return window
        closed = -((window.start_s - free_s) // instance.slot_s)
        return Window(window.station, window.start_s + closed * instance.slot_s, window.keys[closed:])

    windows = (opened(window) for window in instance.windows)
    return replace(instance, windows=tuple(window for window in windows if len(window.keys)))


def extended(instance: Instance, past: Schedule, plan: Schedule, until_s: int) -> Schedule:
    """`past`, then the slots of `plan` that end by `until_s`, with the keys that `instance` gives them."""
    until_s -= until_s % instance.slot_s
    new = [Transfer(t.station, t.start_s, min(t.end_s, until_s)) for t in plan if t.start_s < until_s]
    old = [Transfer(t.station, t.start_s, t.end_s) for t in past]
    # Within a switch of its last transfer a station can only carry on, so the two become one.
    if (
        old
        and new
        and new[0].station == old[-1].station
        and new[0].start_s < old[-1].end_s + instance.switch_s
    ):
        new[0] = replace(new[0], start_s=old.pop().start_s)
    keys = evaluate(instance, old + new).transfer_keys.tolist()
    return tuple(replace(transfer, keys=own) for transfer, own in zip(old + new, keys, strict=True))
