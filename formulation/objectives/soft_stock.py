"""A smooth count of the keys that a store misses, for searches and for subgradient steps.

A store misses what its worst choice of disjoint runs of periods falls short by, each run starting with a full
room. Here the maximum over those choices becomes τ·log Σ chance·exp(shortfall / τ). The chances are a Markov
chain, in which a period lies in a run as often as its price says. So a wide τ values each key at its price,
and a narrow one counts the keys missed. The chance that a period lies in a run, given the deliveries, is what
its next key is worth, and moving the prices towards that is the method of multipliers.
"""

import math
from typing import NamedTuple

import numpy as np

from ...common.arrays import Bools, Floats
from ...common.compiled import hot, hot_call
from .stores import Stores

_KNOTS_A_UNIT, _RANGE = 16, 24
_SLOPES = 1 / (1 + np.exp(np.arange(_KNOTS_A_UNIT * _RANGE + 1) / _KNOTS_A_UNIT))
_SLOPES[-1] = 0.0
_SOFTPLUS = np.append(np.cumsum((_SLOPES[:-1] + _SLOPES[1:])[::-1])[::-1], 0.0) / (2 * _KNOTS_A_UNIT)

_HEADROOM = 2.0  # Under `draw` a key has no highest worth, so one stage may raise a price by this factor.
_CROSSINGS = 0.03  # Runs that open or close where no price says so, over the whole horizon.
_MOST_TRIALS, _TOLERANCE, _DRAW_TOLERANCE = 10, 0.1, 1e-3


class Chain(NamedTuple):
    """Stores × periods. All but the first four are logarithms of odds, against staying outside any run."""

    softness: Floats
    """τ of each store, in keys."""
    worth: Floats
    """Of a key that each store misses."""
    shortfall: Floats
    """The keys wanted less those delivered."""
    value: Floats
    """Of a further key."""
    opens: Floats
    stays: Floats
    closes: Floats
    past: Floats
    """That the period lies in a run, by what has happened up to its end."""
    future: Floats
    """The same, by what happens after it."""
    spent: Floats
    """The logarithm of the sum over choices grows by this in each period."""


@hot
def _softplus(x: float) -> float:
    """log(1 + exp(x)), from a table. It is still convex, and `_logistic` is exactly its slope."""
    place = abs(x) * _KNOTS_A_UNIT
    if place >= _KNOTS_A_UNIT * _RANGE:
        return max(x, 0.0)
    k = int(place)
    part = place - k
    slope = _SLOPES[k] + 0.5 * part * (_SLOPES[k + 1] - _SLOPES[k])
    return float(max(x, 0.0) + _SOFTPLUS[k] - part * slope / _KNOTS_A_UNIT)


@hot
def _logistic(x: float) -> float:
    place = min(abs(x), _RANGE - 1e-9) * _KNOTS_A_UNIT
    k = int(place)
    low = _SLOPES[k] + (place - k) * (_SLOPES[k + 1] - _SLOPES[k])
    return float(1 - low if x > 0 else low)


@hot
def _step(chain: Chain, n: int, t: int, past: float) -> tuple[float, float]:
    """`past` of period t before its own shortfall, from that of the period before; and `spent`."""
    spent, opens = _softplus(past + chain.closes[n, t]), chain.opens[n, t]
    return opens + _softplus(past + chain.stays[n, t] - opens) - spent, spent


@hot
def propagate(chain: Chain, n: int, first: int, end: int, changed: int, unchanged: int) -> None:
    """Update store n in the periods `first:end`, after a change of its shortfall in `changed:unchanged`."""
    per_key, past = 1 / chain.softness[n], chain.past[n, changed - 1] if changed else -1e300
    for t in range(changed, end):
        past, chain.spent[n, t] = _step(chain, n, t, past)
        chain.past[n, t] = past = past + chain.shortfall[n, t] * per_key
    for t in range(unchanged - 1, first, -1):
        inside, closes = chain.future[n, t] + chain.shortfall[n, t] * per_key, chain.closes[n, t]
        stays = _softplus(chain.stays[n, t] + inside - closes)
        chain.future[n, t - 1] = closes + stays - _softplus(chain.opens[n, t] + inside)
    for t in range(first, end):
        chain.value[n, t] = chain.worth[n] * _logistic(chain.past[n, t] + chain.future[n, t])


@hot
def soft_gain(chain: Chain, n: int, keys: Floats, first: int, end: int) -> float:
    """What store n would gain from `keys[n, t]` more in the periods `first:end`."""
    per_key, loss = 1 / chain.softness[n], 0.0
    past = chain.past[n, first] - keys[n, first] * per_key
    for t in range(first + 1, end):
        past, spent = _step(chain, n, t, past)
        past += (chain.shortfall[n, t] - keys[n, t]) * per_key
        loss += spent - chain.spent[n, t]
    future = chain.future[n, end - 1]
    loss += _softplus(past + future) - _softplus(chain.past[n, end - 1] + future)
    return float(-loss * chain.worth[n] * chain.softness[n])


@hot_call
def focus(chain: Chain, first: int, end: int, changed: int, unchanged: int) -> None:
    """`propagate` for every store."""
    for n in range(len(chain.worth)):
        propagate(chain, n, first, end, changed, unchanged)


class SoftStock:
    """The `free` stores are asked for one common draw, which is sought. The others get `asked`.

    A key that one of the others misses is worth `worth`. Prices are periods × stores.
    """

    def __init__(self, stores: Stores, free: Bools, asked: Floats, worth: Floats, draw: float = 1.0) -> None:
        self._stores, self._free, self._asked, self.draw = stores, free, asked, draw
        self._shape = len(free), len(stores.life_s)
        self._days = np.outer(stores.demand * free, stores.period_s)
        self._openings, self._slope = np.zeros(self._shape), 10.0
        self.chain = Chain(np.ones(len(free)), worth.copy(), *np.zeros((8, *self._shape)))

    @property
    def mean_wanted(self) -> Floats:
        """The keys that each store is asked for in a period."""
        return np.asarray(self._demand(self.draw) * self._stores.period_s.mean())

    def _demand(self, draw: float) -> Floats:
        return np.asarray(self._stores.demand * np.where(self._free, draw, self._asked))

    def settle(self, prices: Floats, floors: Floats, softness: Floats, deliveries: Floats) -> Floats:
        """Start afresh, and return the key values. No store's price counts as below its floor.

        The draw is the one at which the demand is worth as much at those values as at `prices`.
        """
        chain, free = self.chain, self._free
        chain.softness[:] = softness
        chain.worth[free] = _HEADROOM * np.maximum(prices.max(axis=0), floors)[free]
        self._set_chances(np.clip((prices + floors).T / chain.worth[:, None], 1e-9, 1 - 1e-3))
        if not free.any():
            self._ask(1.0, deliveries)
        else:
            self._find_draw(float((self._days * (prices + floors).T).sum()), deliveries)
        return chain.value.T.copy()

    def _set_chances(self, inside: Floats) -> None:
        """Of the chain that has these shares, and opens and closes as few runs as it can."""
        chain, before = self.chain, np.hstack([np.zeros((len(inside), 1)), inside[:, :-1]])
        spare = np.minimum(np.minimum(inside, before), 1 - np.maximum(inside, before))
        spare *= _CROSSINGS / (inside.shape[1] + 1)
        opens = (np.maximum(inside - before, 0.0) + spare) / (1 - before)
        closes = (np.maximum(before - inside, 0.0) + spare + 1e-300) / (before + 2e-300)
        outside = np.log1p(-opens)
        self._openings[:] = np.log(opens) - outside
        chain.stays[:], chain.closes[:] = np.log1p(-closes) - outside, np.log(closes) - outside

    def _ask(self, draw: float, deliveries: Floats) -> float:
        stores, chain, periods = self._stores, self.chain, self._shape[1]
        demand, self.draw = self._demand(draw), draw
        chain.opens[:] = self._openings - (stores.room_keys(demand) / chain.softness).T
        chain.shortfall[:] = np.outer(demand, stores.period_s) - deliveries[:periods].T
        focus(chain, 0, periods, 0, periods)
        return float((self._days * chain.value).sum())

    def _find_draw(self, wanted: float, deliveries: Floats) -> None:
        """By secants in the logarithms, kept between the trials on either side once there are such."""
        x, low, high, last = math.log(self.draw), -200.0, math.inf, None
        for _ in range(_MOST_TRIALS):
            excess = math.log(self._ask(math.exp(x), deliveries) / wanted + 1e-300)
            if last is not None and (excess - last[1]) * (x - last[0]) > 0:
                self._slope = (excess - last[1]) / (x - last[0])
            step, last = min(max(-excess / self._slope, -1.0), 1.0), (x, excess)
            if abs(excess) < _TOLERANCE and abs(step) < _DRAW_TOLERANCE:
                break
            low, high = (low, x) if excess > 0 else (x, high)
            x = x + step if low < x + step < high else (max(low, x - 2) + min(high, x + 2)) / 2
