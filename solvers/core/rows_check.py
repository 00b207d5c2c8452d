"""Holding a plug-in objective's rows against its score. Every bound rests on the rows alone."""

import numpy as np

from ...common.arrays import Floats
from ...formulation.models.linear import ModelBuilder
from ...formulation.objectives.plugin import PluginValuation, fault
from ...formulation.objectives.valuation import MASTER
from ..backends import load_backend
from ..backends.interface import never

_SAMPLES = 24
_TOLERANCE = 1e-6


class RowsCheck:
    def __init__(self, valuation: PluginValuation) -> None:
        self._valuation, builder = valuation, ModelBuilder()
        self._rows = valuation.rows(builder, MASTER)
        self._lp = load_backend("highs").Lp(builder.build())

    def on_samples(self) -> None:
        """From nothing to all that is on offer, and with some stations or periods left out."""
        rng, most = np.random.default_rng(0), self._valuation.most_keys
        self.on(0 * most, "with no deliveries")
        self.on(most, "with all keys on offer")
        for k in range(_SAMPLES):
            shares = (
                rng.random(most.shape)
                * (rng.random(most.shape) < 0.9)
                * most.shape[1] ** -(k / _SAMPLES * 1.5)
            )
            self.on(most * shares * rng.random(most.shape[1]) ** (k % 2), "on random deliveries")

    def on(self, deliveries: Floats, occasion: str) -> None:
        valuation, rows = self._valuation, self._rows
        self._lp.set_limits(rows.balance[:-1].ravel(), (deliveries[:-1] / rows.key_units).ravel())
        solution, score = self._lp.solve(never), valuation.score(valuation.instance, deliveries)
        if solution is None:
            raise fault(valuation.instance, f"{occasion}, its rows have no solution")
        stated = rows.gain_unit * solution.objective
        if abs(stated - score.objective) > _TOLERANCE * (
            abs(score.gain) + 1e-2 * valuation.reach
        ) + 1e-12 * abs(stated):
            cause = f"{occasion}, its score is {score.objective:.9g}, but its rows give {stated:.9g}"
            raise fault(
                valuation.instance, f"{cause}; they must agree, and no further key may lower the score"
            )
