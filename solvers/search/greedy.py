"""The baseline: go through time, and serve the worst-off station that has a decent link."""

from typing import Annotated

import numpy as np
from pydantic import Field

from ...common.arrays import Bools, Floats, Ints
from ...common.compiled import compiled, inlined, interpreted
from ...formulation.objectives.valuation import Standing
from ...formulation.supply.grid import Grid
from ...formulation.supply.links import Links
from ...formulation.supply.slots import IDLE
from ..core.interface import Params, Tune
from ..passes.clashes import block_pass
from ..passes.limits import most_transfers, shortened, within_limits
from ..passes.transfers import best_free, best_inside

_EARLY_PATIENCE = 2.5  # The factor on it while each station has that many passes to come.


class GreedyParams(Params):
    decent_share: Annotated[float, Tune(0.0, 1.0)] = Field(
        0.1, ge=0, le=1, description="Skip a station offered less than this share of the pass's best offer."
    )
    patience: Annotated[float, Tune(0.0, 20.0)] = Field(
        4.0,
        ge=0,
        description="How far a station may get ahead of the next, in switches of its keys.",
    )


def greedy_assignment(grid: Grid, params: GreedyParams | None = None, *, uncompiled: bool = False) -> Ints:
    params, blocked = params or GreedyParams(), np.zeros(grid.keys.shape, bool)
    serve = interpreted(_serve_worst_off) if uncompiled else _serve_worst_off
    with np.errstate(all="ignore"):
        return serve(grid.links, grid.valuation.standing(), params.decent_share, params.patience, blocked)


@compiled
def _serve_worst_off(
    links: Links, standing: Standing, decent_share: float, patience: float, blocked: Bools
) -> Ints:
    """In each pass, stations from the worst off upwards take what they need of the time that is left.

    One needs enough to pass the next in line by its `patience`, which falls as the passes run out.
    """
    (passes, stations), assignment = links.first.shape, np.full(len(blocked), IDLE, np.int64)
    offers, decent, best_later = np.zeros(stations), np.zeros(stations), np.zeros((passes + 1, stations))
    per_key, levels, store = standing.per_key, standing.levels, links.store
    for p in range(passes - 1, -1, -1):
        for n in range(stations):
            keys = best_inside(links, p, n, links.first[p, n], links.end[p, n])[2]
            best_later[p, n] = max(best_later[p + 1, n], keys)
    for p in range(passes):
        opens, closes = links.pass_start[p], links.pass_start[p + 1]
        block_pass(links, assignment, p, blocked)
        for n in range(stations):
            wanted = wants_keys(standing, links.period[opens], store[n])
            offers[n] = best_free(links, blocked, p, n, opens, closes)[2] * wanted
        top, lead = offers.max(), patience * min(_EARLY_PATIENCE, (passes - p) / stations)
        for n in range(stations):
            decent[n] = decent_share * min(top, best_later[p, n])
        n, left = (
            _worst_off(levels, store, offers, decent, best_later[p + 1]),
            most_transfers(links.limits, links, p),
        )
        while n != IDLE:
            (first, end, keys), offers[n] = best_free(links, blocked, p, n, opens, closes), 0.0
            rival = _worst_off(levels, store, offers, decent, best_later[p + 1])
            if keys > 0:
                if rival != IDLE and offers[rival] >= decent[rival] and store[rival] != store[n] and left > 1:
                    lag = (levels[store[rival]] - levels[store[n]]) / per_key[store[n]]
                    need = lag + lead * links.switch_slots * keys / (end - first)
                    first, end, keys = _shortest(links, p, n, first, end, need)
                first, end, keys = within_limits(links.limits, links, assignment, p, n, first, end)
            if keys > 0:
                assignment[first:end] = n
                raise_level(standing, links.period[opens], store[n], keys)
                left -= 1
                blocked[max(opens, first - links.switch_slots) : min(closes, end + links.switch_slots)] = True
            n = rival
    return assignment


@inlined
def wants_keys(standing: Standing, period: int, store: int) -> bool:
    standing.levels[store] = max(standing.levels[store], standing.floors[period, store])
    return bool(standing.per_key[store] > 0 and standing.levels[store] < standing.ceilings[period, store])


@inlined
def raise_level(standing: Standing, period: int, store: int, keys: float) -> None:
    level = standing.levels[store] + keys * standing.per_key[store]
    standing.levels[store] = min(level, standing.ceilings[period, store])


@inlined
def _worst_off(levels: Floats, store: Ints, offers: Floats, decent: Floats, later: Floats) -> int:
    """Of the stations with an offer, and of those with a decent one if any. Last chances break ties."""
    worst, worst_rank = IDLE, (True, np.inf, 0.0)
    for n in range(len(offers)):
        rank = offers[n] < decent[n], levels[store[n]], later[n] / offers[n]
        if offers[n] > 0 and rank < worst_rank:
            worst, worst_rank = n, rank
    return worst


@inlined
def _shortest(links: Links, p: int, n: int, first: int, end: int, need: float) -> tuple[int, int, float]:
    """Trim a transfer, each time at its poorer end, while it still yields `need`."""
    found = best_inside(links, p, n, first, end)
    while True:
        shorter = shortened(links, p, n, first, end)
        if shorter[2] <= 0 or shorter[2] < need:
            return found
        found, first, end = shorter, shorter[0], shorter[1]
