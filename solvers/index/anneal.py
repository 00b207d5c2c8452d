"""Simulated annealing of the soft minimum, with the Metropolis rule."""

import math
from typing import NamedTuple

from ...common.arrays import Bools, Floats, Ints
from ...formulation.supply.links import Links
from ...formulation.supply.slots import IDLE
from ..core.compiled import hot, hot_call
from ..search.moves import (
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
from ..search.segments import NO_PASS, Segments, copy_pass, fit
from .soft_min import SoftMinState, add_change, apply_delta, clear_delta, refresh, reprice, soft_gain

_REPAY_TRIES = 8  # The loser is out of view in many passes, and a failed try costs little.
_STATIONS_A_DRAW = 6  # The station that lags is the worst off among one in this many.
_UNIFORM_STEPS = 1 << 30  # A uniform number is drawn as an integer below this.
_HOPELESS = -12  # A move with a Metropolis exponent below this is taken six times in a million.


class Cooling(NamedTuple):
    softness: Floats
    """τ at each stage, in units of the index."""
    temperature: Floats
    moves_per_stage: int
    pair_share: float
    price_step: float
    share_floor: Floats
    """No station's price falls to 0, where the soft minimum would not see it starve."""


class Search(NamedTuple):
    """What one anneal changes as it goes."""

    current: Segments
    draft: Segments
    best: Segments
    changed: Ints
    """The passes in which `current` may differ from `best`."""
    is_changed: Bools
    served_in: Ints
    """For each weighted station, some passes that served it lately."""
    rng: RngState


@hot_call
def anneal(
    links: Links, data: PassData, cooling: Cooling, state: SoftMinState, search: Search, halt: Bools
) -> float:
    """Anneal `search.current`. Leave in `best` the state with the highest true objective, and return that."""
    current, draft, rng = search.current, search.draft, search.rng
    best_value, changed = -math.inf, 0
    for stage in range(len(cooling.softness)):
        softness, temperature = cooling.softness[stage], cooling.temperature[stage]
        value = refresh(state, softness)
        best_value = best_value if stage else value
        for _ in range(0 if halt[0] else cooling.moves_per_stage):
            (p, move), other = _choose(links, data, state, search), NO_PASS
            if move.start == move.end:
                continue
            # A move drafts one pass, and then perhaps a second: a rival that gives way, or one that repays.
            touched, first, rival, q = 0, len(state.total), NO_PASS, p
            reply = move
            if links.num_rows and move.kind == OVERWRITE and randint(rng, 4):
                rival, segment = find_rival(links, data, current, p, move)
                if rival != NO_PASS:
                    reply = give_way(links, data, current, p, move, rival, segment, rng)
            for second in range(2):
                draft_move(links, current, draft, q, move)
                whole = links.num_rows > 0 and (rival != NO_PASS or randint(rng, 4) == 0)
                fit(links, current, draft, q, NO_PASS if second else rival, p if second else NO_PASS, whole)
                touched, first = add_change(links, data, state, current, draft, q, touched, first)
                if second or not touched:
                    break
                if rival != NO_PASS:
                    q, move = rival, reply
                elif randint(rng, _UNIFORM_STEPS) < cooling.pair_share * _UNIFORM_STEPS:
                    q, move = _pair(links, data, state, search, p, touched)
                if q == p:
                    break
                other = q
            if rival != NO_PASS and other == NO_PASS:
                continue
            exponent = soft_gain(state, touched, first, softness) / temperature
            if exponent < 0 and (
                exponent < _HOPELESS or randint(rng, _UNIFORM_STEPS) > _UNIFORM_STEPS * math.exp(exponent)
            ):
                clear_delta(state, touched, first)
                continue
            value += apply_delta(state, touched, first, softness)
            for q in (p, other):
                if q != NO_PASS:
                    changed = _accept(data, search, q, changed)
            if value > best_value + 1e-9 * temperature:
                for k in range(changed):
                    copy_pass(current, search.best, search.changed[k])
                    search.is_changed[search.changed[k] - data.first_pass] = False
                best_value, changed = value, 0
        reprice(state, cooling.share_floor, cooling.price_step)
    return best_value


@hot
def _choose(links: Links, data: PassData, state: SoftMinState, search: Search) -> tuple[int, Move]:
    rng, n = search.rng, IDLE
    p, kind = data.passes[randint(rng, len(data.passes))], randint(rng, 100)
    # Among many stations, one that lags would seldom be drawn by chance. So up to half the moves are for one.
    if kind < min(50, 5 + len(data.stations)):
        t, lagging = randint(rng, len(state.total)), randint(rng, len(data.stations))
        for _ in range(len(data.stations) // _STATIONS_A_DRAW):
            other = randint(rng, len(data.stations))
            lagging = other if state.level[other, t] < state.level[lagging, t] else lagging
        n, p = data.stations[lagging], data.passes_of[lagging, randint(rng, data.passes_of.shape[1])]
        if randint(rng, 3) == 0:
            p = search.served_in[lagging, randint(rng, search.served_in.shape[1])]
    elif kind >= 85 and search.current.last[p] - search.current.origin[p] > 2:
        return p, rearrange(links, search.current, p, PUSH if kind < 97 else EXCHANGE, rng)
    return p, propose(links, data, search.current, p, n, rng)


@hot
def _accept(data: PassData, search: Search, p: int, changed: int) -> int:
    copy_pass(search.draft, search.current, p)
    origin = search.current.origin[p]
    n = search.current.items[origin + randint(search.rng, search.current.last[p] - origin)].station
    search.served_in[data.position[n], randint(search.rng, search.served_in.shape[1])] = p
    if search.is_changed[p - data.first_pass]:
        return changed
    search.is_changed[p - data.first_pass], search.changed[changed] = True, p
    return changed + 1


@hot
def _pair(
    links: Links, data: PassData, state: SoftMinState, search: Search, p: int, touched: int
) -> tuple[int, Move]:
    """A second pass, in which the move's winner repays its loser. It is p if none is found.

    A lone move unbalances two stations at every later checkpoint, and so is nearly always refused.
    """
    winner = loser = state.touched[0]
    for k in range(1, touched):
        n = state.touched[k]
        if state.rise[n] * state.weights[n] > state.rise[winner] * state.weights[winner]:
            winner = n
        if state.rise[n] * state.weights[n] < state.rise[loser] * state.weights[loser]:
            loser = n
    for _ in range(_REPAY_TRIES if state.rise[winner] > 0 > state.rise[loser] else 0):
        place = randint(search.rng, 2 * search.served_in.shape[1])
        if place < search.served_in.shape[1]:
            other = search.served_in[winner, place]
        else:
            other = data.passes[randint(search.rng, len(data.passes))]
        move = repay(links, search.current, other, search.rng, data.stations[winner], data.stations[loser])
        if other != p and move.start != move.end:
            search.served_in[winner, place % search.served_in.shape[1]] = other
            return other, move
    return p, Move(0, 0, 0, 0, 0, OVERWRITE)
