"""What every annealer shares: drawing a move of one or two passes, and finding what it would deliver."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import Floats, Ints
from ...common.compiled import hot
from ...formulation.supply.grid import Grid
from ...formulation.supply.links import Links
from ...formulation.supply.slots import IDLE
from ..passes.transfers import keys_by
from .giving_up import give_up, grow
from .moves import (
    EXCHANGE,
    OVERWRITE,
    PUSH,
    Move,
    PassData,
    RngState,
    draft_move,
    find_rival,
    give_way,
    propose,
    randint,
    rearrange,
    repay,
)
from .segments import NO_PASS, Segments, copy_pass, fit

_GROWING_PERCENT = 20  # Of the moves under limits.
_REPAY_TRIES = 8  # The loser is out of view in many passes, and a failed try costs little.
_STORES_A_DRAW = 6  # The store that lags is the worst off among one in this many.
HOPELESS = -12  # A move with a Metropolis exponent below this is taken six times in a million.
UNIFORM_STEPS = 1 << 30  # A uniform number is drawn as an integer below this.
_DRAW_TABLE_SIZE = 256  # So a station's chance of being drawn is resolved to 0.4%.
_REMEMBERED_PASSES = 16  # Of each store, to find one in which it can repay.


class Change(NamedTuple):
    """What a drafted move would deliver. Stores stand by their position in the objective's state."""

    keys: Floats
    """Stores × periods, from the first one of the passes. Later periods count as the last."""
    total: Floats
    first: Ints
    end: Ints
    """A store's keys are 0 outside `first:end`, and `end` is 0 if it is not touched."""
    touched: Ints

    @classmethod
    def none(cls, stores: int, periods: int) -> "Change":
        return cls(np.zeros((stores, periods)), np.zeros(stores), *np.zeros((3, stores), np.int64))


class Search(NamedTuple):
    """What one anneal changes as it goes."""

    current: Segments
    draft: Segments
    change: Change
    served_in: Ints
    """For each store, some passes that served it lately."""
    rng: RngState

    @classmethod
    def of(cls, start: Segments, data: PassData, periods: int, rng: np.random.Generator) -> "Search":
        change, state = (
            Change.none(len(data.passes_of), periods),
            rng.integers(2**63, size=1, dtype=np.uint64),
        )
        return cls(start.copy(), start.copy(), change, remembered(data, rng), state)


def remembered(data: PassData, rng: np.random.Generator) -> Ints:
    return rng.choice(data.passes, (len(data.passes_of), _REMEMBERED_PASSES))


def pass_data(grid: Grid, passes: range, first_period: int, worth: Floats, pass_worth: Floats) -> PassData:
    """`worth` (passes × stations) is that of all of a link, and `pass_worth` that of each slot's best offer.

    Passes are drawn by their best offer. Stations are drawn more evenly, as any may be the worst off.
    """
    stations, counted = np.flatnonzero(grid.counted), grid.valuation.counted
    worth, position = worth[:, stations], np.maximum(np.cumsum(counted) - 1, 0)[grid.instance.store_of]
    richest = worth.max(axis=1) + 1e-12 * worth.max() + 1e-300
    size = np.maximum(richest, pass_worth)  # A long pass has room for several stations in a row.
    copies = np.ceil(4 * size / size.mean()).astype(np.int64)
    chance = (worth / richest[:, None]) ** 0.6 + 0.03 * (worth > 0)
    by_worth, rows = np.argsort(worth, axis=1), np.arange(len(worth))[:, None]
    best = np.zeros((len(worth), counted.sum()), np.int64)
    best[rows, position[stations[by_worth]]] = by_worth  # Of a store's stations, the last one written stays.
    store_worth = worth[rows, best].T
    store_chance = store_worth / (store_worth.max(axis=1, keepdims=True) + 1e-300)
    return PassData(
        first_pass=int(passes.start),
        end_pass=int(passes.stop),
        first_period=int(first_period),
        position=position,
        stations=stations[best].astype(np.int16),
        passes=passes.start + np.repeat(np.arange(len(worth)), copies),
        candidates=_draw_table(chance, stations.astype(np.int16)),
        passes_of=_draw_table(store_chance, np.arange(passes.start, passes.stop, dtype=np.int32)),
    )


def _draw_table(chance: Floats, choices: NDArray[Any]) -> NDArray[Any]:
    """In each row, each of `choices` stands as often as its chance in that row says."""
    total = np.cumsum(chance + 1e-9, axis=1)
    bounds = np.round(_DRAW_TABLE_SIZE * total / total[:, -1:]).astype(np.int64)
    return np.repeat(np.tile(choices, len(chance)), np.diff(bounds, prepend=0).ravel()).reshape(
        len(chance), -1
    )


@hot
def draft_change(
    links: Links, data: PassData, search: Search, level: Floats, pair_share: float
) -> tuple[int, int, int]:
    """Draft a move. Returns its passes, which may be `NO_PASS`, and how many stores it touches.

    A move drafts one pass, and then perhaps a second: a rival that gives way, or one that repays. Stores
    that are low in some column of `level`, which has one to spare, get more moves.
    """
    current, draft, rng = search.current, search.draft, search.rng
    (p, move), other = _choose(links, data, search, level), NO_PASS
    limited = links.limits is not None
    grows = limited and (move.start == move.end or randint(rng, 100) < _GROWING_PERCENT)
    if move.start == move.end and not grows:
        return NO_PASS, NO_PASS, 0
    touched, rival, q, reply = 0, NO_PASS, p, move
    if links.num_rows and move.kind == OVERWRITE and not grows and randint(rng, 4):
        rival, segment = find_rival(links, data, current, p, move)
        if rival != NO_PASS:
            reply = give_way(links, data, current, p, move, rival, segment, rng)
    for second in range(2):
        if grows and not second:
            grow(links.limits, links, current, draft, p, rng)
        else:
            draft_move(links, current, draft, q, move)
            whole = links.num_rows > 0 and (rival != NO_PASS or randint(rng, 4) == 0)
            fit(links, current, draft, q, NO_PASS if second else rival, p if second else NO_PASS, whole)
        if limited and (second or rival == NO_PASS):
            other, kept = give_up(
                links.limits, links, current, draft, p, other, data.first_pass, data.end_pass, rng
            )
            clear(search.change, touched)
            if not kept:
                return NO_PASS, NO_PASS, 0
            touched = 0
        for k in range(2):  # Limits may have cut either pass.
            r = other if k else p
            if r != NO_PASS and (r == q or limited):
                touched = _add_change(links, data, search, r, touched)
        if other != NO_PASS or (not touched and rival == NO_PASS):
            break
        if rival != NO_PASS:
            q, move = rival, reply
        elif randint(rng, UNIFORM_STEPS) < pair_share * UNIFORM_STEPS:
            q, move = _pair(links, data, search, p, touched)
        if q == p:
            break
        other = q
    return p, other, touched


@hot
def clear(change: Change, touched: int) -> None:
    for k in range(touched):
        n = change.touched[k]
        for t in range(change.first[n], change.end[n]):
            change.keys[n, t] = 0.0
        change.end[n] = 0


@hot
def accept(data: PassData, search: Search, p: int) -> None:
    copy_pass(search.draft, search.current, p)
    origin = search.current.origin[p]
    n = search.current.items[origin + randint(search.rng, search.current.last[p] - origin)].station
    search.served_in[data.position[n], randint(search.rng, search.served_in.shape[1])] = p


@hot
def _choose(links: Links, data: PassData, search: Search, level: Floats) -> tuple[int, Move]:
    rng, n, stores = search.rng, IDLE, len(level)
    p, kind = data.passes[randint(rng, len(data.passes))], randint(rng, 100)
    # Among many stores, one that lags would seldom be drawn by chance. So up to half the moves are for one.
    if kind < min(50, 5 + stores):
        t, lagging = randint(rng, level.shape[1] - 1), randint(rng, stores)
        for _ in range(stores // _STORES_A_DRAW):
            other = randint(rng, stores)
            lagging = other if level[other, t] < level[lagging, t] else lagging
        p = data.passes_of[lagging, randint(rng, data.passes_of.shape[1])]
        if randint(rng, 3) == 0:
            p = search.served_in[lagging, randint(rng, search.served_in.shape[1])]
        n = int(np.int64(data.stations[p - data.first_pass, lagging]))
    elif kind >= 85 and search.current.last[p] - search.current.origin[p] > 2:
        return p, rearrange(links, search.current, p, PUSH if kind < 97 else EXCHANGE, rng)
    return p, propose(links, data, search.current, p, n, rng)


@hot
def _add_change(links: Links, data: PassData, search: Search, p: int, touched: int) -> int:
    """Add what the draft of pass p gains."""
    old, new, change = search.current, search.draft, search.change
    i = j = old.origin[p]
    while i < old.last[p] or j < new.last[p]:
        a, b, both = old.items[i], new.items[j], i < old.last[p] and j < new.last[p]
        if both and a.station == b.station and a.first == b.first and a.end == b.end:
            i, j = i + 1, j + 1
            continue
        leaves = a.start <= b.start if both else i < old.last[p]
        item, sign = old.items[i] if leaves else new.items[j], -1.0 if leaves else 1.0
        i, j = i + leaves, j + (not leaves)
        if item.keys == 0:
            continue
        n, earlier, last = data.position[item.station], 0.0, change.keys.shape[1] - 1
        if not change.end[n]:
            change.touched[touched], change.total[n], change.first[n] = n, 0.0, last
            touched += 1
        change.total[n] += sign * item.keys
        for period in range(links.period[item.first], links.period[item.end - 1] + 1):
            keys = keys_by(links, p, item.station, item.first, item.end, item.keys, period)
            t = min(period - data.first_period, last)
            change.keys[n, t] += sign * (keys - earlier)
            change.first[n], change.end[n], earlier = min(change.first[n], t), max(change.end[n], t + 1), keys
    return touched


@hot
def _pair(links: Links, data: PassData, search: Search, p: int, touched: int) -> tuple[int, Move]:
    """A second pass, in which the move's winner repays its loser. It is p if none is found.

    A lone move unbalances two stores at every later checkpoint, and so is nearly always refused.
    """
    total = search.change.total
    winner = loser = search.change.touched[0]
    for k in range(1, touched):
        n = search.change.touched[k]
        winner, loser = n if total[n] > total[winner] else winner, n if total[n] < total[loser] else loser
    for _ in range(_REPAY_TRIES if total[winner] > 0 > total[loser] else 0):
        place = randint(search.rng, 2 * search.served_in.shape[1])
        if place < search.served_in.shape[1]:
            other = search.served_in[winner, place]
        else:
            other = data.passes[randint(search.rng, len(data.passes))]
        station = int(np.int64(data.stations[other - data.first_pass, loser]))
        move = repay(links, data, search.current, other, search.rng, winner, station)
        if other != p and move.start != move.end:
            search.served_in[winner, place % search.served_in.shape[1]] = other
            return other, move
    return p, Move(0, 0, 0, 0, 0, OVERWRITE)
