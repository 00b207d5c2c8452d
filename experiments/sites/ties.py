"""How well a choice serves the stores that do not bind, which decides between choices that tie."""

from collections.abc import Sequence

import numpy as np

from ...common.arrays import Floats
from ...formulation.instance import Instance
from ...formulation.objectives.stores import Stores

_NOISE = 0.005  # Two schedules of one choice differ by about so much.


def store_levels(instance: Instance, deliveries: Sequence[Floats]) -> tuple[float, ...]:
    """What each store gets for its weight, from the worst off up, in the mean over some years."""
    counted = instance.weights > 0
    if instance.objective == "draw":
        levels = np.mean([Stores.of(instance).draws(own).draw[counted] for own in deliveries], axis=0)
    else:
        keys = np.mean(deliveries, axis=0).sum(axis=0) + instance.usable_initial_keys
        levels = keys[counted] / instance.weights[counted]
    return tuple(np.sort(levels).tolist())


def serves_better(levels: Sequence[float], others: Sequence[float]) -> bool:
    """The worst-off store at which they clearly differ decides."""
    pairs = zip(levels, others, strict=True)
    return next((own > other for own, other in pairs if abs(own - other) > _NOISE * abs(other)), False)
