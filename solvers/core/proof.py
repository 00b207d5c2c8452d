"""A bound with its argument, and the certificate that lets `formulation/checker.py` confirm it."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...common.arrays import Floats, Ints, ranges
from ...formulation.result import Argument, Certificate
from ...formulation.supply.grid import Grid
from ...formulation.supply.links import UNCONTESTED
from ..relax.pricing import Priced, Pricing, price, toll_income

VERSION = 1
_WORTH_CHANGING = 1e-10  # On a tie the prices stay, as reports explain them.


class Proof(NamedTuple):
    gain_bound: float
    argument: Argument
    certificate: Callable[[], Certificate] | None = None
    """Only a run's best is ever written down."""


def sharpened(pricing: Pricing) -> Pricing:
    """As low a bound as the checker will find from these prices, so that the two agree."""
    grid, best = pricing.grid, pricing
    for k, prices in enumerate(grid.valuation.checkable(pricing.prices)):
        own = (
            pricing
            if np.array_equal(prices, pricing.prices)
            else price(grid, prices, pricing.tolls * (not k))
        )
        factor = grid.valuation.best_factor(own.prices, own.pass_values.sum() + toll_income(grid, own.tolls))
        own = own if factor == 1 else price(grid, factor * own.prices, factor * own.tolls)
        best = own if own.gain_bound < (1 - _WORTH_CHANGING) * best.gain_bound else best
    return best


def certificate_of(grid: Grid, rounds: Sequence[Priced]) -> Certificate:
    """Of some rounds of pricing, with the tolls by station and time, as the instance has no rows."""
    prices = np.array([own for priced in rounds for own in grid.valuation.checkable(priced.prices)])
    tolls = np.zeros((len(prices), len(grid.resources)))
    for row, priced in zip(tolls, rounds, strict=False):
        row[: len(priced.tolls)] = priced.tolls
    charged = np.flatnonzero(tolls[:, : grid.links.num_rows].any(axis=0))
    return {
        "version": np.array(VERSION),
        "prices": prices,
        "toll_slots": _station_rows(grid)[charged],
        "tolls": tolls[:, charged],
        "limit_tolls": np.array([limit_tolls(grid, row) for row in tolls]),
    }


def limit_tolls(grid: Grid, tolls: Floats) -> Floats:
    """2 × limits: the toll on each transfer under a limit, and on each of its slots."""
    found = np.zeros((2, len(grid.instance.limits)))
    if len(tolls):
        found.flat[grid.limits.place] = tolls[grid.resources.limit_rows]
    return found


def _station_rows(grid: Grid) -> Ints:
    """Whose slot each row is, and when that starts."""
    links, places = grid.links, np.zeros((grid.links.num_rows, 2), np.int64)
    passes, station = np.nonzero(links.row_at != UNCONTESTED)
    first, last = links.tick[links.first[passes, station]], links.tick[links.end[passes, station] - 1]
    ticks, link = ranges(first, last + 1 + links.pause_slots)
    places[links.row_at[passes, station][link] + ticks] = np.c_[station[link], ticks * grid.instance.slot_s]
    return places
