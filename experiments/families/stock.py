"""The stock with which a cut span opens."""

from dataclasses import replace

import numpy as np

from ...common.arrays import Floats
from ...common.errors import InputError
from ...common.times import DAY_S, WEEK_S
from ...environment.caveats import states_demand
from ...formulation.instance import Instance, by_store, initial_keys, with_stock
from ...formulation.supply.grid import Grid
from ...reports.diagnosis import most_keys

_SPARE_SHARE = 0.25
"""Of the span, or of a month if that is less. With much more, the stock would leave little to schedule."""


def has_demand(objective: object, stock_days: float | None = None) -> bool:
    """Whether keys are drawn. If not, a stock in days of demand is refused."""
    if stock_days is not None and objective not in ("draw", "served"):
        cause = 'needs the objective "draw" or "served", as there is no demand under any other'
        raise InputError(cause, place="--stock-days")
    return objective in ("draw", "served")


def offered_by_store(instance: Instance) -> Floats:
    """The sum of the most that one transfer yields in each window."""
    keys = dict.fromkeys(instance.station_names, 0.0)
    for window in instance.windows:
        keys[window.station] += most_keys(window, instance)
    return by_store(instance, np.array(list(keys.values())))


def opened(span: Instance, stock_days: float | None) -> Instance:
    """The span, drawn from its own start, with so many days of each store's demand above the reserve.

    By default a store gets what lasts until its first window, or the end if it has none, and some to spare.
    """
    length_s = span.end_s - span.start_s
    if stock_days is None:
        days = (_waits_s(span) + _SPARE_SHARE * min(length_s, 4 * WEEK_S)) / DAY_S
    else:
        days = np.full(len(span.weights), stock_days)
    demand = span.weights
    if not states_demand(span):  # Mere shares are scaled to what the span offers a typical station.
        demand = demand / demand.sum() * offered_by_store(span).sum() / len(span.stations) * DAY_S / length_s
    return _holding(replace(span, draw_start_s=None), span.reserve_keys + np.ceil(days * demand))


def stocked(instance: Instance, weeks: Floats) -> Instance:
    """Add so many weeks of each store's share, by weight, of the best offer of each slot."""
    weekly_keys = Grid.of(instance).keys.max(axis=1).sum() * WEEK_S / (instance.end_s - instance.start_s)
    extra_keys = (weeks * weekly_keys * instance.weights / instance.weights.sum()).round()
    return _holding(instance, initial_keys(instance) + extra_keys)


def _holding(instance: Instance, stock_keys: Floats) -> Instance:
    capacity_keys = [np.inf if s.capacity_keys is None else s.capacity_keys for s in instance.all_stores]
    return with_stock(instance, np.minimum(stock_keys, capacity_keys))


def _waits_s(span: Instance) -> Floats:
    store_of = dict(zip(span.station_names, span.store_of.tolist(), strict=True))
    first_s = np.full(len(span.weights), float(span.end_s))
    for window in span.windows:
        if window.start_s < first_s[store_of[window.station]] and most_keys(window, span) > 0:
            first_s[store_of[window.station]] = window.start_s
    return np.asarray(first_s - span.start_s)
