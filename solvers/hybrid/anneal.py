"""Simulated annealing of the soft minimum, with the Metropolis rule."""

import math
from typing import NamedTuple

from ...common.arrays import Bools, Floats
from ..compiled import hot
from .moves import PassData, RngState, propose, randint, repay
from .segments import Segments, copy_pass
from .soft_min import SoftMinState, add_delta, apply_delta, refresh, reprice, soft_gain

_REPAY_TRIES = 8  # Most passes do not serve the winner, and a failed try costs little.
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


@hot
def anneal(
    data: PassData,
    cooling: Cooling,
    state: SoftMinState,
    current: Segments,
    draft: Segments,
    best: Segments,
    rng: RngState,
    halt: Bools,
) -> float:
    """Anneal `current`. Leave in `best` the state with the highest true objective, and return that."""
    best_value = refresh(state, cooling.softness[0], True)
    for stage in range(len(cooling.softness)):
        softness, temperature = cooling.softness[stage], cooling.temperature[stage]
        refresh(state, softness, True)
        for _ in range(0 if halt[0] else cooling.moves_per_stage):
            p = other = data.passes[randint(rng, len(data.passes))]
            if not propose(data, current, draft, p, rng):
                continue
            touched = add_delta(data, state, draft, p, 1.0, add_delta(data, state, current, p, -1.0, 0))
            first = data.period[current.start[current.origin[p]]]
            if randint(rng, _UNIFORM_STEPS) < cooling.pair_share * _UNIFORM_STEPS:
                other = _pair(data, state, current, draft, p, first, touched, rng)
            if other != p:
                touched = add_delta(
                    data, state, draft, other, 1.0, add_delta(data, state, current, other, -1.0, touched)
                )
                first = min(first, data.period[current.start[current.origin[other]]])
            exponent = soft_gain(state, touched, first, softness) / temperature
            accepted = exponent >= 0 or (
                exponent > _HOPELESS and randint(rng, _UNIFORM_STEPS) < _UNIFORM_STEPS * math.exp(exponent)
            )
            apply_delta(state, touched, first, softness, accepted)
            if accepted:
                copy_pass(draft, current, p)
                copy_pass(draft, current, other)
                value = refresh(state, softness, False)
                if value > best_value + 1e-9 * temperature:
                    best_value = value
                    for q in range(len(current.origin)):
                        copy_pass(current, best, q)
        reprice(state, cooling.share_floor, cooling.price_step)
    return best_value


@hot
def _pair(
    data: PassData,
    state: SoftMinState,
    current: Segments,
    draft: Segments,
    p: int,
    t: int,
    touched: int,
    rng: RngState,
) -> int:
    """Draft a second pass, in which the move's winner repays its loser. Returns it, or p if none is found.

    A lone move unbalances two stations at every later checkpoint, and so is nearly always refused.
    """
    winner = loser = state.touched[0]
    for k in range(1, touched):
        n = state.touched[k]
        if state.delta[n, t] * data.weights[n] > state.delta[winner, t] * data.weights[winner]:
            winner = n
        if state.delta[n, t] * data.weights[n] < state.delta[loser, t] * data.weights[loser]:
            loser = n
    if state.delta[winner, t] > 0 > state.delta[loser, t]:
        for _ in range(_REPAY_TRIES):
            other = int(data.passes[randint(rng, len(data.passes))])
            if other != p and repay(data, current, draft, other, rng, winner, loser):
                return other
    return p
