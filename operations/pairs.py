"""End-to-end keys between pairs of stations, which the satellite relays at one key from each end."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..common.arrays import Floats
from ..common.errors import InputError
from ..formulation.evaluator import evaluate
from ..formulation.instance import Instance
from ..formulation.schedule import Transfer
from .flown import without_claims
from .stock_file import stock_array


@dataclass(frozen=True)
class Pair:
    first: str
    second: str
    demand: float
    keys: float
    limited_by: str
    """The end whose stock ran out."""


@dataclass(frozen=True, eq=False)
class PairKeys:
    """Matrices are stations × stations and symmetric."""

    instance: Instance
    demand: Floats
    demand_is_inferred: bool
    usable_keys: Floats
    """Each station's stock above its reserve."""
    keys: Floats
    exhausted_at: Floats
    """The keys per unit of demand at which each station ran out; infinite if it did not."""

    @property
    def pairs(self) -> list[Pair]:
        """Those with a demand, the worst served first."""
        names, ends = self.instance.station_names, np.argwhere(np.triu(self.demand)).tolist()
        ends.sort(key=lambda pair: self.exhausted_at[pair].min())
        return [
            Pair(
                names[a],
                names[b],
                float(self.demand[a, b]),
                float(self.keys[a, b]),
                names[a if self.exhausted_at[a] <= self.exhausted_at[b] else b],
            )
            for a, b in ends
        ]

    @property
    def keys_per_demand(self) -> float:
        """What even the worst-served pair gets."""
        return float(self.exhausted_at.min())

    @property
    def traffic_index(self) -> float:
        """The index of this stock, with each station's share of the demand as its weight."""
        return self.keys_per_demand * float(self.demand.sum())

    @property
    def left_keys(self) -> Floats:
        return np.where(np.isfinite(self.exhausted_at), 0.0, self.usable_keys - self.keys.sum(axis=1))


def share_between_pairs(
    instance: Instance,
    schedule: Sequence[Transfer] = (),
    *,
    demand: ArrayLike | None = None,
    stock: Mapping[str, float] | None = None,
) -> PairKeys:
    """Share out what the stations hold after `schedule`, max-min fairly relative to demand.

    `demand` is a symmetric matrix in the order of the stations; without it, one is inferred from the
    weights. `stock` replaces the initial keys.
    """
    held = stock_array(instance, stock) + evaluate(instance, without_claims(schedule)).station_keys
    usable = np.maximum(held - instance.reserve_keys, 0)
    matrix = demand_from_weights(instance.weights) if demand is None else _checked(demand, len(usable))
    return PairKeys(instance, matrix, demand is None, usable, *fill_fairly(usable, matrix))


def fill_fairly(usable_keys: Floats, demand: Floats) -> tuple[Floats, Floats]:
    """Each pair's keys, and the level at which each station ran out.

    All pairs rise in proportion to demand until a station runs out; its pairs stop, and the rest go on.
    Every pair so ends at a station where none is served better, which is the lexicographic optimum.
    """
    keys, rising = np.zeros(demand.shape), demand.copy()
    exhausted_at = np.full(len(demand), np.inf)
    level = 0.0
    while rising.any():
        draw = rising.sum(axis=1)
        limits = np.full(len(draw), np.inf)
        np.divide(usable_keys - keys.sum(axis=1), draw, out=limits, where=draw > 0)
        n = int(limits.argmin())
        level = exhausted_at[n] = max(level, limits[n])  # Rounding must not lower the level.
        keys[n] += level * rising[n]
        keys[:, n] = keys[n]
        rising[n] = rising[:, n] = 0
    return keys, exhausted_at


def demand_from_weights(weights: Floats) -> Floats:
    """The gravity model: demand x_a·x_b, with x such that each station's total is its share of the weight."""
    shares = weights / weights.sum()
    heaviest = int(shares.argmax())
    if shares[heaviest] > 0.5 + 1e-9:
        cause = "one station has more than half of the weight, which no traffic between pairs can give"
        raise InputError(f"{cause}; give a table of demand")
    # For each value of the largest x, the others solve x·(1 − x) ∝ share. Bisect until all add up to 1.
    low, high = 0.0, 1.0
    for _ in range(40):
        largest = (low + high) / 2
        products = largest * (1 - largest) * shares / shares[heaviest]
        x = 2 * products / (1 + np.sqrt(np.maximum(1 - 4 * products, 0)))
        x[heaviest] = largest
        low, high = (largest, high) if x.sum() < 1 else (low, largest)
    demand = np.outer(x, x)
    np.fill_diagonal(demand, 0)
    return np.asarray(demand / demand.sum())


def _checked(demand: ArrayLike, stations: int) -> Floats:
    matrix = np.array(demand, dtype=np.float64)
    if matrix.shape != (stations, stations) or not np.array_equal(matrix, matrix.T):
        raise InputError(f"should be a symmetric matrix of {stations} × {stations} numbers", "demand")
    if matrix.min() < 0 or not 0 < matrix.max() < np.inf or matrix.diagonal().any():
        raise InputError("should be 0 on the diagonal, positive somewhere and negative nowhere", "demand")
    return matrix
