"""`draw`: the greatest c at which every store can give c × weight keys a day, and never run dry.

By the inequality in `demand`, a draw c that deliveries D sustain has cost(c) ≤ Σ v·D, where cost(c) is the
value of what is drawn, less that of the room. So c ≤ Σ v·D + max_c (c − cost(c)), for any key values v.
"""

import math

import numpy as np

from ...common.arrays import Floats, Ints
from ..instance import Instance
from ..models.linear import ModelBuilder
from .demand import ROUNDING, UNITS_A_PERIOD, DemandValuation
from .stores import Stores
from .valuation import Form, Linearised, Rows, Score

_MOST_TANGENTS = 30
_LEAST_REACH = 1e-3  # Of the base. In a finer unit, a model's stocks would be too large for its tolerances.


class Draw(DemandValuation):
    seeks_draw = True

    def __init__(self, instance: Instance, offers: Floats, least_keys: Floats) -> None:
        super().__init__(instance, offers, least_keys)
        stores = self.stores
        self.most = float(stores.draws(self.most_keys[:-1]).draw.min()) * (1 + 1e-9)
        """No draw is higher."""
        mean = offers.sum() / len(instance.stations) / (stores.demand.sum() * stores.elapsed_s[-1])
        self.likely_draw = min(self.most, self.base + mean) or 1.0
        self.reach = self.most - self.base if self.most > self.base * (1 + 1.001e-9) else 0.0
        # A draw is some keys over a part of the drawing, and these are the fewest that keys come in.
        amounts = np.vstack([least_keys, stores.capacity_keys, stores.initial_keys])[:, self.counted]
        least = amounts.min(axis=0, initial=np.inf, where=amounts > 0) / stores.demand[self.counted]
        self.least_gain = 0.0 if self.base else float(least.min() / stores.elapsed_s[-1] * (1 - 1e-9))
        self.least_gain = self.least_gain if self.reach else math.inf

    @staticmethod
    def score(instance: Instance, deliveries: Floats) -> Score:
        stores = Stores.of(instance)
        draw = float(stores.draws(deliveries[:-1]).draw.min())
        return Score(draw, max(draw - float(stores.initial_draws.min()), 0.0))

    def of_stores(self, deliveries: Floats, stores: Ints) -> Floats:
        return self.stores.draws(deliveries, stores).draw

    def gains(self, deliveries: Floats, softness: float = 0.0, prices: Floats | None = None) -> Floats:
        draws = self.by_store(deliveries)
        least = draws.min(axis=1)
        if softness:
            least -= softness * np.log(np.exp((least[:, None] - draws) / softness).sum(axis=1))
        return np.asarray(least - self.base)

    def first_prices(self) -> Floats:
        return self.normalised(self.scarcity(), self.likely_draw)

    def normalised(self, prices: Floats, draw: float) -> Floats:
        """Scaled so that the cost rises by 1 for each unit of draw, about `draw`. The bound is then tight."""
        slope = self._cost(*self.allowed(prices), draw)[1]
        return prices / slope if slope > 0 else prices

    def linearised(self, prices: Floats) -> Linearised:
        """c − cost(c) is concave, so its maximum is at most where a rising and a falling tangent cross."""
        values, rises = self.allowed(prices)
        credit, slope, size = self._cost(values, rises, self.most)
        top, falling = credit + (1 - slope) * self.most, (credit, 1 - slope)
        rising, draw = None, 0.0
        for _ in range(_MOST_TANGENTS if slope > 1 else 0):
            credit, slope, _ = self._cost(values, rises, draw)
            if rising is None and slope >= 1:
                top = credit
            if (credit, 1 - slope) in (rising, falling) or (rising is None and slope >= 1):
                break
            rising, falling = ((credit, 1 - slope), falling) if slope < 1 else (rising, (credit, 1 - slope))
            assert rising is not None
            draw = max((falling[0] - rising[0]) / (rising[1] - falling[1]), 0.0)
            top = max(at_0 + rate * draw for at_0, rate in (rising, falling))
        return Linearised(values[:-1], values, top - self.base + ROUNDING * (size + self.most))

    def checkable(self, prices: Floats) -> list[Floats]:
        """The second prove `most`: keys count only in the run of periods that sets it."""
        (draws, first, end), alone = self.stores.draws(self.most_keys[:-1]), np.zeros(prices.shape)
        poorest = draws.argmin()
        alone[first[poorest] : end[poorest], poorest] = 1.0
        return [prices, alone]

    def best_factor(self, prices: Floats, worth: float) -> float:
        """The bound is then the draw that costs `worth`, which Newton's method finds from above."""
        (values, rises), draw, factor = self.allowed(prices), self.most, 1.0
        for _ in range(_MOST_TANGENTS):
            credit, slope, _ = self._cost(values, rises, draw)
            if slope <= 0:
                break
            factor, draw = 1 / slope, min(draw, (worth + credit) / slope)
        return factor

    def _cost(self, values: Floats, rises: Floats, draw: float) -> tuple[float, float, float]:
        """Every cost(c) is at least slope·c − credit, as that of `draw` is. Also the size of their sums."""
        stores = self.stores
        keys, seconds = stores.room(draw * stores.demand)
        credit, asked = float((rises * keys).sum()), float(stores.period_s @ values[:-1] @ stores.demand)
        spared = float((rises * seconds).sum(axis=0) @ stores.demand)
        return credit, asked - spared, credit + (asked + spared) * draw

    def rows(self, builder: ModelBuilder, form: Form) -> Rows:
        """A scaled model counts the draw from the base, and each store's keys by the draw that they buy."""
        stores, counted, periods = self.stores, self.counted, len(self.offers) - 1
        reach = max(min(self.reach, 1.001 * form.gain_bound), _LEAST_REACH * self.base) or 1.0
        step, origin, cost = reach / UNITS_A_PERIOD, self.base, float(periods)
        key_units = np.where(counted, stores.demand * step * stores.elapsed_s[-1] / periods, 1.0)
        if form.kind == "natural":
            step, origin, cost, key_units = 1.0, 0.0, 1.0, np.ones(len(counted))
        units, highest = key_units[counted], self.base + reach
        rate = stores.demand[counted] * step / units  # Key units a second, for each unit of the column.
        draw = builder.columns(
            1, lambda: ["draw"], cost=cost, lower=-origin / step, upper=(highest - origin) / step
        )
        room = stores.room_keys(highest * stores.demand)[:, counted] / units
        wanted = np.outer(stores.period_s, rate)
        balance, stock = self.recursion(builder, -wanted * origin / step, room)
        builder.put(balance, draw, wanted)

        # Room that lasts to the end needs no row: stock beyond the demand that is left is never drawn.
        ages = np.flatnonzero((stores.initial_life_s > 0) & (stores.initial_life_s < stores.elapsed_s[-1]))
        later = np.flatnonzero(stores.life_s < stores.elapsed_s[-1] - stores.elapsed_s[:-1])
        later = later[later > 0]
        t, life_s = np.append(0 * ages, later), np.append(stores.initial_life_s[ages], stores.life_s[later])
        keys = np.vstack([stores.initial_keys[ages][:, counted] / units, 0 * room[later]])
        alive = np.outer(life_s, rate)
        names = self.names("life", t)
        life = builder.rows(
            alive.size,
            lambda: [f"{name}_{k}" for k, name in enumerate(names())],
            upper=np.minimum(keys + alive * origin / step, room[t]).ravel(),
        ).reshape(alive.shape)
        builder.put(life, stock[t], 1.0)
        builder.put(life, draw, -alive)
        most = rate * stores.elapsed_s[-1] * highest / step
        return self.as_rows(form, balance, key_units, step / cost, origin - self.base, most)
