"""The compiled annealing loop."""

import math
from typing import NamedTuple

from ...common.arrays import Bools, Floats
from ..compiled import hot
from .ledger import Ledger, book, close, gain, reprice, settle
from .moves import Dice, Sky, propose, repay, roll
from .plan import Plan, copy_pass

_REPAY_TRIES = 8
_FINE = 1 << 30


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
    sky: Sky, cooling: Cooling, ledger: Ledger, plan: Plan, draft: Plan, best: Plan, dice: Dice, halt: Bools
) -> float:
    """Anneal `plan`. Leave in `best` the state with the highest true objective, and return that."""
    best_value = settle(ledger, cooling.softness[0], True)
    for stage in range(len(cooling.softness)):
        softness, temperature = cooling.softness[stage], cooling.temperature[stage]
        settle(ledger, softness, True)
        for _ in range(0 if halt[0] else cooling.moves_per_stage):
            p = other = sky.passes[roll(dice, len(sky.passes))]
            if not propose(sky, plan, draft, p, dice):
                continue
            touched = book(sky, ledger, draft, p, 1.0, book(sky, ledger, plan, p, -1.0, 0))
            first = sky.period[plan.start[plan.origin[p]]]
            if roll(dice, _FINE) < cooling.pair_share * _FINE:
                other = _pair(sky, ledger, plan, draft, p, first, touched, dice)
            if other != p:
                touched = book(sky, ledger, draft, other, 1.0, book(sky, ledger, plan, other, -1.0, touched))
                first = min(first, sky.period[plan.start[plan.origin[other]]])
            heat = gain(ledger, touched, first, softness) / temperature
            accepted = heat >= 0 or (heat > -12 and roll(dice, _FINE) < _FINE * math.exp(heat))
            close(ledger, touched, first, softness, accepted)
            if accepted:
                copy_pass(draft, plan, p)
                copy_pass(draft, plan, other)
                value = settle(ledger, softness, False)
                if value > best_value + 1e-9 * temperature:
                    best_value = value
                    for q in range(len(plan.origin)):
                        copy_pass(plan, best, q)
        reprice(ledger, cooling.share_floor, cooling.price_step)
    return best_value


@hot
def _pair(sky: Sky, ledger: Ledger, plan: Plan, draft: Plan, p: int, t: int, touched: int, dice: Dice) -> int:
    """Draft a second pass, in which the move's winner repays its loser. Returns it, or p if none is found.

    A lone move unbalances two stations at every later checkpoint, and so is nearly always refused.
    """
    winner = loser = ledger.touched[0]
    for k in range(1, touched):
        n = ledger.touched[k]
        if ledger.change[n, t] * sky.weights[n] > ledger.change[winner, t] * sky.weights[winner]:
            winner = n
        if ledger.change[n, t] * sky.weights[n] < ledger.change[loser, t] * sky.weights[loser]:
            loser = n
    if ledger.change[winner, t] > 0 > ledger.change[loser, t]:
        for _ in range(_REPAY_TRIES):
            other = int(sky.passes[roll(dice, len(sky.passes))])
            if other != p and repay(sky, plan, draft, other, dice, winner, loser):
                return other
    return p
