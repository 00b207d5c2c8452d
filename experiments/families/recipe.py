"""What the instances of a family have in common, and drawing one of them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from pydantic import Field

from ...common.errors import InputError
from ...common.settings import Settings
from ...common.times import DAY_S, WEEK_S, mondays_between
from ...environment.build import build_instance
from ...environment.caveats import with_spares_explained
from ...environment.inputs import Source, load_scenario
from ...environment.scenario.scenario import Scenario
from ...environment.stations.site import Site
from ...formulation.instance import Instance, with_stations
from ...formulation.limits import MAX_SATELLITES, MAX_STATIONS
from ...formulation.supply.grid import Grid
from .sites import random_sites, resized
from .stock import has_demand, offered_by_store, opened, stocked

DRAWS_AN_INSTANCE = 60
"""More than the weeks of a year, so that every season is tried before giving up."""

_RANDOM_STATIONS = 10


class Options(Settings):
    """None leaves the scenario as it is."""

    stations: int | None = Field(default=None, ge=1, le=MAX_STATIONS)
    satellites: int | None = Field(default=None, ge=1, le=MAX_SATELLITES)
    planes: int | None = Field(default=None, ge=1, le=MAX_SATELLITES)
    spacing_deg: float | None = Field(default=None, ge=-360, le=360)
    key_model: Literal["asymptotic", "finite"] | None = None
    min_transfer_s: float | None = Field(default=None, ge=0)
    stock: float = Field(default=0.0, ge=0, le=1e6)
    stock_days: float | None = Field(default=None, ge=0, le=1e6)


@dataclass(frozen=True, eq=False)
class Recipe:
    scenario: Scenario
    horizon_s: int
    stations: int | None
    stock: float
    random_network: bool
    stock_days: float | None

    @classmethod
    def of(cls, source: Source | Scenario | None, horizon_s: int, options: Options) -> "Recipe":
        scenario = load_scenario("uk-year" if source is None else source)
        has_demand(scenario.objective, options.stock_days)
        if scenario.weather.files and (options.stations or 0) > len(scenario.sites):
            cause = f"has {len(scenario.sites)} stations, and its weather file has no cloud for random ones"
            raise InputError(cause, scenario.file)
        pattern = {"count": options.satellites, "planes": options.planes, "spacing_deg": options.spacing_deg}
        values: dict[str, object] = {f"satellites.{key}": v for key, v in pattern.items() if v is not None}
        if values and (scenario.orbit_files or len(scenario.satellites or ()) > 1):
            cause = "a pattern of satellites needs one circular orbit to start from"
            raise InputError(cause, scenario.file, "satellites")
        rules = {"key_model": options.key_model, "horizon.min_transfer_s": options.min_transfer_s}
        values |= {key: value for key, value in rules.items() if value is not None}
        scenario = scenario.with_values(values)
        return cls(scenario, horizon_s, options.stations, options.stock, source is None, options.stock_days)

    @property
    def origin(self) -> str:
        """Fit for a file's name."""
        own = re.sub(r"[^\w.-]+", "-", self.scenario.name)[:60].strip(".-")
        return "random" if self.random_network else own or "scenario"

    @property
    def starts_s(self) -> range:
        """Spans that do not overlap. Whole weeks start on a Monday, as checkpoints do, where they can."""
        horizon_s, whole = self.horizon_s, self.scenario.horizon
        start_s, last_s = whole.start_s, whole.end_s - horizon_s
        mondays_s = mondays_between(start_s - 1, last_s + 1) if horizon_s % WEEK_S == 0 else ()
        # Whole days apart, so that a span of hours always covers the same part of the night.
        return range((*mondays_s, start_s)[0], max(start_s, last_s) + 1, -(-horizon_s // DAY_S) * DAY_S)

    def draw(self, start_s: int, rng: np.random.Generator) -> Instance | None:
        """None if no schedule gains anything, as where a store that sets the index can get no key."""
        scenario = self.scenario
        # Separate streams, so that families which differ in one option share all the rest.
        for_sites, for_weather, for_stock = rng.spawn(3)
        values: dict[str, object] = {}
        if self.stations is not None and not self.random_network:
            values = _network(scenario, resized(scenario.sites, self.stations, for_sites))
            if not values:
                return None
        if has_synthetic_weather(scenario):
            values["weather.seed"] = int(for_weather.integers(2**31))
        drawn = scenario.between(start_s, start_s + self.horizon_s).with_values(values)
        count = self.stations or _RANDOM_STATIONS
        instance = _on_random_sites(drawn, count, for_sites) if self.random_network else build_instance(drawn)
        draws_keys, whole = has_demand(scenario.objective), scenario.horizon
        if draws_keys and (self.stock_days is not None or self.horizon_s != whole.end_s - whole.start_s):
            instance = opened(instance, self.stock_days)
        if self.stock:
            instance = stocked(instance, self.stock * for_stock.random(len(instance.weights)))
        if draws_keys:
            return instance if Grid.of(instance).reach > 0 else None
        least = (instance.weights > 0) & (instance.lead_keys == 0)
        return instance if offered_by_store(instance)[least].all() else None


def _network(scenario: Scenario, sites: Sequence[Site]) -> dict[str, object]:
    """The values that leave a scenario with these sites, or none if no store with a weight is left."""
    names, filled = {site.name for site in sites}, {site.store for site in sites}
    stores = [store for store in scenario.all_stores if store.name in filled]
    if not any(store.counted_weight for store in stores or sites):
        return {}
    limits = [limit for limit in scenario.limits if limit.station is None or limit.station in names]
    values: dict[str, object] = {"stations": sites, "stores": stores, "limits": limits}
    if series := scenario.weather.series:
        values["weather.series"] = {name: series[name] for name in series if name in names}
    return values


def has_synthetic_weather(scenario: Scenario) -> bool:
    return not scenario.weather.files and scenario.weather.source != "clear"


def _on_random_sites(scenario: Scenario, count: int, rng: np.random.Generator) -> Instance:
    """A site's random weight is scaled by the keys on offer there, so that the stations compete.

    Otherwise the worst-placed site alone sets the index, and the best schedule just serves it. For the same
    reason, spare sites take the place of those that are offered nothing.
    """
    sites = random_sites(min(2 * count, MAX_STATIONS), rng)
    instance = build_instance(scenario.with_values({"stations": sites[:count]}))
    if not offered_by_store(instance).all():
        instance = build_instance(scenario.with_values({"stations": sites}))
    offered = offered_by_store(instance)
    chosen = np.sort(np.argsort(offered == 0, kind="stable")[:count])
    weights = (instance.weights * np.maximum(offered, 1))[chosen]
    shares = zip(chosen.tolist(), (weights / weights.sum()).tolist(), strict=True)
    instance = with_stations(instance, [replace(instance.stations[n], weight=share) for n, share in shares])
    return with_spares_explained(instance)
