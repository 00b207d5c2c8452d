"""What a schedule does for each store, as rows with times and names."""

from collections.abc import Sequence

import numpy as np

from ..common.arrays import Floats, Ints
from ..common.times import format_time
from .instance import Instance, initial_keys
from .objectives.accounts import Accounts
from .schedule import Transfer

Rows = list[dict[str, object]]


def stock_steps(instance: Instance, schedule: Sequence[Transfer], keys: Floats) -> list[tuple[Ints, Floats]]:
    """For each store: the start and the ends of its transfers, and its stock by then if none is drawn."""
    store_of = dict(zip(instance.station_names, instance.store_of.tolist(), strict=True))
    ends_s, stores = np.array([(t.end_s, store_of[t.station]) for t in schedule], np.int64).reshape(-1, 2).T
    order = np.argsort(ends_s, kind="stable")
    owns = (order[stores[order] == n] for n in range(len(instance.all_stores)))
    return [
        (np.append(instance.start_s, ends_s[own]), np.cumsum(np.append(initial, keys[own])))
        for own, initial in zip(owns, initial_keys(instance), strict=True)
    ]


def stock_rows(
    instance: Instance, schedule: Sequence[Transfer], keys: Floats, deliveries: Floats, objective: float
) -> Rows:
    """At the start and at each checkpoint, reserve included. Where none is drawn, after each transfer too."""
    stock, steps = initial_keys(instance) + np.cumsum(deliveries, axis=0), []
    if instance.rules & {"draw", "served"}:
        asked = instance.weights * (objective if instance.objective == "draw" else 1)
        stock = Accounts.of(instance, deliveries, asked).left + instance.reserve_keys
    else:
        steps = stock_steps(instance, schedule, keys)
    points = {(t, n): own for n, step in enumerate(steps) for t, own in zip(*step, strict=True)}
    edges_s = instance.start_s, *instance.checkpoints_s
    points |= {(edges_s[t], n): own for (t, n), own in np.ndenumerate([initial_keys(instance), *stock])}
    return [
        {"time": format_time(time_s), "store": instance.store_names[n], "stock": float(own)}
        for (time_s, n), own in sorted(points.items())
    ]


def delivery_rows(instance: Instance, deliveries: Floats) -> Rows:
    edges = [format_time(time_s) for time_s in (instance.start_s, *instance.checkpoints_s)]
    return [
        {"start": edges[t], "end": edges[t + 1], "store": instance.store_names[n], "keys": float(keys)}
        for (t, n), keys in np.ndenumerate(deliveries)
    ]
