"""End-to-end keys between pairs of stations, which the satellite relays at one key from each end."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ..common.arrays import Floats
from ..common.errors import InputError
from ..environment.inputs import Source
from ..environment.scenario import Scenario
from ..environment.stations.traffic import read_traffic
from ..formulation.evaluator import as_columns
from ..formulation.instance import Instance
from .own_keys import fill_by_satellite, usable_by_satellite
from .pairs_result import PairKeys
from .schedules import ScheduleSource, score_schedule
from .stock import StockSource, load_stock


def share_between_pairs(
    instance: Source | Scenario | Instance,
    schedule: ScheduleSource = (),
    *,
    demand: ArrayLike | Source | None = None,
    stock: StockSource = None,
    forecast_files: Source | Sequence[Source] = (),
) -> PairKeys:
    """Share out what the stations hold after `schedule`, max-min fairly relative to demand.

    `demand` is a file, or a symmetric matrix in the order of the stations. Without it the scenario's traffic
    counts, or else one is inferred from the weights. `stock` replaces the initial keys. Weather, or a
    forecast, is needed only during the schedule's transfers.
    """
    scored = score_schedule(instance, schedule, forecast_files)
    scenario, instance, evaluation = scored.scenario, scored.instance, scored.evaluation
    if demand is None and scenario is not None:
        demand = scenario.network.traffic
    if isinstance(demand, str | PathLike):
        demand = read_traffic(Path(demand), instance.station_names)
    usable = np.maximum(load_stock(instance, stock) + evaluation.station_keys - instance.reserve_keys, 0)
    matrix = demand_from_weights(instance.weights) if demand is None else _checked(demand, len(usable))
    sites = scenario.sites if scenario else ()
    own_keys = None
    if len(instance.satellites) > 1:
        sent, transfers = (
            np.zeros((len(instance.satellites), len(usable))),
            as_columns(instance, scored.schedule),
        )
        np.add.at(sent, (transfers.satellite, transfers.station), evaluation.transfer_keys)
        own_keys = fill_by_satellite(usable_by_satellite(sent, usable), matrix)
    shares = fill_fairly(usable, matrix)
    return PairKeys(instance, matrix, demand is None, usable, *shares, sites, scored.schedule, own_keys)


def fill_fairly(usable_keys: Floats, demand: Floats) -> tuple[Floats, Floats]:
    """Each pair's keys, and the level at which each station ran out.

    This is progressive filling, which gives the max-min fair shares: all pairs rise in proportion to
    demand until a station runs out; its pairs stop there, and the rest go on.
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
    # Scaled so that Σx = 1, a station's total is x·(1 − x). Given the largest x, each other one is the
    # smaller root of x·(1 − x) ∝ share, so bisect on the largest until they add up to 1.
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
    try:
        matrix = np.array(demand, dtype=np.float64)
    except (TypeError, ValueError):
        matrix = np.zeros(0)  # Refused for its shape.
    if matrix.shape != (stations, stations) or not np.array_equal(matrix, matrix.T):
        raise InputError(f"should be a symmetric matrix of {stations} × {stations} numbers", "demand")
    if matrix.min() < 0 or not 0 < matrix.max() < np.inf or matrix.diagonal().any():
        raise InputError("should be 0 on the diagonal, positive somewhere and negative nowhere", "demand")
    return matrix
