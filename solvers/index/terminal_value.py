"""The terminal value of a span: what stock is worth at later checkpoints, as the relaxation sees it.

The relaxation's price is the worth of the first key more or fewer than its plan. Further keys are worth
less, and further shortfalls cost more, the less room it has to adapt before the checkpoint. That keeps
the annealer from trading away a store's last pass before a blackout at the marginal price.
"""

from dataclasses import dataclass

import numpy as np

from ...common.arrays import Floats
from ..relax.column_generation import ColumnGeneration
from ..relax.subgradient import Subgradient
from .scales import Scales

# Knots lie at ±k² times a hundredth of a good slot: fine near 0, and reaching to 23 slots.
_KNOTS_A_SIDE, _FINEST_SLOTS = 48, 0.01
# How many keys double or void a price: some good slots, and a part of what the relaxation could still
# add (against a shortfall) or leave out (against a lead).
_LEEWAY_SLOTS, _LEEWAY_UNUSED, _LEEWAY_USED = 3.0, 0.05, 6.0
_NEAR_CHECKPOINTS = 60  # Later ones leave so much time to adapt that their prices count as fixed.


@dataclass(frozen=True, eq=False)
class TerminalValue:
    """A concave value of each store's lead over the relaxation's plan, in the form of `SoftMinState`."""

    planned_keys: Floats
    lines: Floats
    knots_per_level: Floats

    @classmethod
    def zero(cls, stores: int) -> "TerminalValue":
        return cls(np.zeros(stores), np.zeros((stores, 2, 2)), np.zeros(stores))


@dataclass(frozen=True, eq=False)
class RelaxedSolution:
    """One solution of the relaxation."""

    prices: Floats
    received_keys: Floats

    @classmethod
    def of(cls, relaxation: ColumnGeneration) -> "RelaxedSolution":
        return cls(relaxation.priced.prices, np.cumsum(relaxation.deliveries()[:-1], axis=0))

    @classmethod
    def averaged(cls, descent: Subgradient) -> "RelaxedSolution":
        return cls(descent.best.prices, np.cumsum(descent.deliveries[:-1], axis=0))

    def terminal_value(self, scales: Scales, checkpoint: int) -> TerminalValue:
        """The value from `checkpoint` on."""
        grid, stores, weights = scales.grid, scales.stores, scales.weights
        near = slice(checkpoint - 1, checkpoint + _NEAR_CHECKPOINTS)
        received, offered = self.received_keys[near, stores], grid.offered_keys[near, stores]
        stock = received[1:] + grid.lead_keys[stores]
        surplus = stock - (stock / weights).min(axis=1, keepdims=True) * weights
        used = received[1:] - received[0]
        unused = offered[1:] - offered[0] - used
        leeway = _LEEWAY_SLOTS * scales.good_slot * len(weights) * weights
        rising = scales.key_value / (leeway + _LEEWAY_UNUSED * unused)
        falling = scales.key_value / (leeway + _LEEWAY_USED * used)

        finest_keys = _FINEST_SLOTS * scales.good_slot * weights.sum()
        steps = np.arange(-_KNOTS_A_SIDE, _KNOTS_A_SIDE + 1)
        knots = finest_keys * steps * np.abs(steps)
        excess = surplus[:, :, None] + (knots[1:] + knots[:-1]) / 2
        stiffness = np.where(excess < 0, rising[:, :, None], falling[:, :, None])
        prices = self.prices[checkpoint : near.stop, stores, None] - stiffness * excess
        slopes = np.clip(prices, 0, 1 / weights[:, None]).sum(axis=0)
        slopes += self.prices[near.stop :, stores].sum(axis=0)[:, None]
        intercepts = np.cumsum(slopes * np.diff(knots), axis=1) - slopes * knots[1:]
        return TerminalValue(
            planned_keys=received[0],
            lines=np.stack([intercepts, slopes * weights[:, None]], axis=2),
            knots_per_level=weights / finest_keys,
        )
