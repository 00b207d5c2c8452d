"""End-to-end keys between pairs of stations, which the satellite relays at one key from each end."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...common.arrays import Floats
from ...common.calls import entry_point
from ...common.errors import InputError
from ...common.output import Writable
from ...common.tables.frames import TableSource, TableSources, as_file, is_frame, is_table
from ...environment.inputs import Source, input_files
from ...environment.scenario.scenario import Scenario
from ...environment.stations.site import Site
from ...environment.stations.traffic import read_traffic
from ...formulation.evaluator import as_columns
from ...formulation.instance import Instance, by_store
from ...formulation.schedule import Schedule
from ...reports import show
from ..planning.stock import StockSource, load_stock
from ..schedules import ScheduleSource, score_schedule
from .own_keys import fill_by_satellite, usable_by_satellite


@dataclass(frozen=True)
class Pair:
    first: str
    second: str
    demand: float
    keys: float
    limited_by: str
    """The end whose stock ran out."""
    own_keys: float | None = None
    """With several satellites: the keys if each relays only its own."""


@dataclass(frozen=True, eq=False)
class PairKeys(Writable):
    """Matrices are stores × stores and symmetric. A station that names no store is its own."""

    _written_by = "operations.scoring.pairs_report"

    instance: Instance
    demand: Floats
    demand_is_inferred: bool
    usable_keys: Floats
    """Each station's stock above its reserve."""
    keys: Floats
    exhausted_at: Floats
    """The keys per unit of demand at which each station ran out; infinite if it did not."""
    sites: Sequence[Site] = ()
    """Where the report draws each store: at its first station. Without sites, it draws them on a circle."""
    schedule: Schedule = ()
    own_keys: Floats | None = None
    """With several satellites: `keys` if each relays only its own, and none passes keys to another."""
    inputs: Sequence[Path] = ()

    @property
    def pairs(self) -> list[Pair]:
        """Those with a demand, the worst served first."""
        names, ends = self.instance.store_names, np.argwhere(np.triu(self.demand)).tolist()
        ends.sort(key=lambda pair: self.exhausted_at[pair].min())
        return [
            Pair(
                names[a],
                names[b],
                float(self.demand[a, b]),
                float(self.keys[a, b]),
                names[a if self.exhausted_at[a] <= self.exhausted_at[b] else b],
                None if self.own_keys is None else float(self.own_keys[a, b]),
            )
            for a, b in ends
        ]

    @property
    def keys_per_demand(self) -> float:
        """What even the worst-served pair gets."""
        return float(self.exhausted_at.min())

    @property
    def own_keys_per_demand(self) -> float | None:
        """The same if each of several satellites relays only its own keys."""
        wanted = self.demand > 0
        return None if self.own_keys is None else float((self.own_keys[wanted] / self.demand[wanted]).min())

    @property
    def traffic_index(self) -> float:
        """The index of this stock, with each station's share of the demand as its weight."""
        return self.keys_per_demand * float(self.demand.sum())

    @property
    def left_keys(self) -> Floats:
        return np.where(np.isfinite(self.exhausted_at), 0.0, self.usable_keys - self.keys.sum(axis=1))

    def __repr__(self) -> str:
        return f"<PairKeys: {show(self.keys.sum() / 2)} keys between {len(self.pairs):,} pairs>"

    def rows(self) -> list[dict[str, Any]]:
        """The rows of pairs.csv."""
        columns = ("station_a", "station_b", "demand", "keys", "keys_per_demand", "limited_by")
        rows = []
        for p in self.pairs:
            values = p.first, p.second, p.demand, p.keys, p.keys / p.demand, p.limited_by
            rows.append(dict[str, Any](zip(columns, values, strict=True)))
            if p.own_keys is not None:
                rows[-1] |= {"own_keys": p.own_keys, "own_keys_per_demand": p.own_keys / p.demand}
        return rows


@entry_point
def share_between_pairs(
    instance: Source | Scenario | Instance,
    schedule: ScheduleSource = (),
    *,
    demand: ArrayLike | TableSource | None = None,
    stock: StockSource = None,
    forecast_files: TableSources = (),
) -> PairKeys:
    """Share out what the stations hold after `schedule`, max-min fairly relative to demand.

    `demand` is a table, or a symmetric matrix in the order of the stores. Without it the scenario's traffic
    counts, or else one is inferred from the weights. `stock` replaces the initial keys. Weather, or a
    forecast, is needed only during the schedule's transfers.
    """
    scored = score_schedule(instance, schedule, forecast_files)
    inputs = input_files(scored.scenario or instance, schedule, demand, stock, forecast_files)
    scenario, instance, evaluation = scored.scenario, scored.instance, scored.evaluation
    if demand is None and scenario is not None:
        demand = scenario.network.traffic
    if isinstance(demand, str | PathLike) or (is_table(demand) and not _is_matrix(demand)):
        demand = read_traffic(as_file(demand), instance.store_names)
    usable = np.maximum(
        np.array([store.initial_keys for store in load_stock(instance, stock).stores])
        + by_store(instance, evaluation.station_keys)
        - instance.reserve_keys,
        0,
    )
    matrix = demand_from_weights(instance.weights) if demand is None else _checked(demand, len(usable))
    firsts = np.unique(instance.store_of, return_index=True)[1].tolist()
    sites = tuple(scenario.sites[n] for n in firsts) if scenario else ()
    own_keys = None
    if len(instance.satellites) > 1:
        sent = np.zeros((len(instance.satellites), len(usable)))
        transfers = as_columns(instance, scored.schedule)
        np.add.at(sent, (transfers.satellite, instance.store_of[transfers.station]), evaluation.transfer_keys)
        own_keys = fill_by_satellite(usable_by_satellite(sent, usable), matrix)
    shares = fill_fairly(usable, matrix)
    return PairKeys(
        instance, matrix, demand is None, usable, *shares, sites, scored.schedule, own_keys, inputs
    )


def _is_matrix(table: Any) -> bool:
    """A data frame whose columns have no names."""
    return is_frame(table) and not any(isinstance(title, str) for title in table.columns)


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
        cause = (
            "one station or store has more than half of the weight, which no traffic between pairs can give"
        )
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


def _checked(demand: Any, stations: int) -> Floats:
    try:
        matrix = np.array(demand, dtype=np.float64)
    except (TypeError, ValueError):
        matrix = np.zeros(0)  # Refused for its shape.
    if matrix.shape != (stations, stations) or not np.array_equal(matrix, matrix.T):
        raise InputError(f"should be a symmetric matrix of {stations} × {stations} numbers", "demand")
    if matrix.min() < 0 or not 0 < matrix.max() < np.inf or matrix.diagonal().any():
        raise InputError("should be 0 on the diagonal, positive somewhere and negative nowhere", "demand")
    return matrix
