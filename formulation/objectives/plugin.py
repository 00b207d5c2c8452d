"""An objective that a user gives as a score and as rows."""

import math
import reprlib
import traceback
from numbers import Real
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from ...common.arrays import Floats
from ...common.errors import InputError
from ..instance import Instance
from ..instance_fields import Objective
from ..models.linear import LinearModel, ModelBuilder
from .by_rows import RowsValuation
from .valuation import Score


class Model:
    """A linear programme whose maximum, for any deliveries, is the objective's score."""

    def __init__(self, periods: int, stores: int) -> None:
        self._builder = ModelBuilder()
        self.deliveries = self._builder.columns(periods * stores).reshape(periods, stores)
        """Periods × stores: the variables that stand for the keys delivered."""

    def variable(self, lower: float, upper: float, worth: float = 0.0) -> int:
        """A new variable, of which each unit adds `worth` to the score. Keep its limits tight."""
        if not (np.isfinite([lower, upper, worth]).all() and lower <= upper):
            raise ValueError(f"a variable needs finite limits and worth, not {lower}, {upper} and {worth}")
        return int(self._builder.columns(1, cost=worth, lower=lower, upper=upper)[0])

    def at_most(self, limit: float, *terms: tuple[ArrayLike, ArrayLike]) -> None:
        """A row: the terms sum to at most `limit`. Each is a factor and a variable, or arrays of them."""
        row, count = self._builder.rows(1, upper=limit), self._builder.num_columns
        for term in terms:
            factors, variables = np.broadcast_arrays(*term)
            if variables.dtype.kind not in "iu" or ((variables < 0) | (variables >= count)).any():
                raise ValueError("each term should be a factor and then a variable of this model")
            if not np.isfinite([limit, *factors.flat]).all():
                raise ValueError("a row needs a finite limit and finite factors")
            self._builder.put(row, variables.ravel(), factors.ravel())


class PluginValuation(RowsValuation):
    @staticmethod
    def score(instance: Instance, deliveries: Floats) -> Score:
        objective, base = (_scored(instance, keys[:-1]) for keys in (deliveries.copy(), 0 * deliveries))
        return Score(objective, objective - base)

    def gains(self, deliveries: Floats, softness: float = 0.0, prices: Floats | None = None) -> Floats:
        return np.array([_scored(self.instance, keys[:-1]) - self.base for keys in deliveries.copy()])

    def stated(self) -> LinearModel:
        model = Model(*self.offers[:-1].shape)
        _call(self.instance, "rows", model)
        if not model._builder.num_rows:
            raise fault(self.instance, "its rows function states no row")
        return model._builder.build()


def _scored(instance: Instance, deliveries: Floats) -> float:
    score = _call(instance, "score", deliveries)
    if not isinstance(score, Real) or not math.isfinite(score):
        raise fault(instance, f"its score should be a finite number, not {reprlib.repr(score)}")
    return float(score)


def _call(instance: Instance, part: str, argument: object) -> Any:
    function = getattr(instance.objective, part)
    try:
        return function(instance, argument)
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)[1:]
        own = [f" at line {at.lineno} of {at.filename}" for at in frames if at.filename == frames[0].filename]
        raise fault(instance, f"its {part} function failed{''.join(own[-1:])}: {error!r}") from error


def fault(instance: Instance, cause: str) -> InputError:
    return InputError(cause, place=f"the objective {cast(Objective, instance.objective).name!r}")
