"""Simulated annealing of the soft minimum, with the Metropolis rule."""

import math
from typing import NamedTuple

from ...common.arrays import Bools, Floats, Ints
from ...common.compiled import hot_call
from ...formulation.supply.links import Links
from ..search.drafting import HOPELESS, UNIFORM_STEPS, Search, accept, clear, draft_change
from ..search.moves import PassData, randint
from ..search.segments import NO_PASS, Segments, copy_pass
from .soft_min import SoftMinState, apply_change, refresh, reprice, soft_gain


class Cooling(NamedTuple):
    softness: Floats
    """τ at each stage, in units of the index."""
    temperature: Floats
    moves_per_stage: int
    pair_share: float
    price_step: float
    share_floor: Floats
    """No station's price falls to 0, where the soft minimum would not see it starve."""


class Best(NamedTuple):
    segments: Segments
    changed: Ints
    """The passes in which the current state may differ from it."""
    is_changed: Bools


@hot_call
def anneal(
    links: Links,
    data: PassData,
    cooling: Cooling,
    state: SoftMinState,
    search: Search,
    best: Best,
    halt: Bools,
) -> float:
    """Anneal `search.current`. Leave in `best` the state with the highest true objective, and return that."""
    change, best_value, changed = search.change, -math.inf, 0
    for stage in range(len(cooling.softness)):
        softness, temperature = cooling.softness[stage], cooling.temperature[stage]
        value = refresh(state, softness)
        best_value = best_value if stage else value
        for _ in range(0 if halt[0] else cooling.moves_per_stage):
            p, other, touched = draft_change(links, data, search, state.level, cooling.pair_share)
            if p == NO_PASS:
                continue
            first = len(state.total)
            for k in range(touched):
                first = min(first, change.first[change.touched[k]])
            exponent = soft_gain(state, change, touched, first, softness) / temperature
            if exponent >= 0 or (
                exponent > HOPELESS
                and randint(search.rng, UNIFORM_STEPS) < UNIFORM_STEPS * math.exp(exponent)
            ):
                value += apply_change(state, change, touched, first, softness)
                for q in (p, other):
                    if q != NO_PASS:
                        accept(data, search, q)
                        if not best.is_changed[q - data.first_pass]:
                            best.is_changed[q - data.first_pass], best.changed[changed] = True, q
                            changed += 1
                if value > best_value + 1e-9 * temperature:
                    for k in range(changed):
                        copy_pass(search.current, best.segments, best.changed[k])
                        best.is_changed[best.changed[k] - data.first_pass] = False
                    best_value, changed = value, 0
            clear(change, touched)
        reprice(state, cooling.share_floor, cooling.price_step)
    return best_value
