"""The scenario: satellites, a link, a network, weather and a horizon. Every default is the paper's."""

import math
from collections.abc import Mapping
from datetime import datetime
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, PrivateAttr, model_validator

from ...common.errors import InputError, first_few, in_file, joined, unknown_name
from ...common.output import facts_html
from ...common.settings import Settings, validate
from ...common.tables.frames import as_file, is_frame, is_table
from ...common.text import read_toml
from ...common.times import as_seconds, format_time, to_datetime, to_seconds
from ..geometry.visibility import Visibility
from ..link.decoy import LOSS_KEYS, Link
from ..link.finite_key import FiniteKeySettings
from ..orbits.interface import Orbit
from ..orbits.settings import OrbitSettings
from ..stations.site import STORE_KEYS, UK_SITES, NetworkSettings, Site, StoreSettings
from ..weather.settings import WeatherSettings
from .changes import changed_document, explicit_values
from .horizon import Demand, Horizon
from .limits import LimitSettings
from .satellites import Satellite, SatelliteSettings, list_satellites, load_orbits

VERSION = 1


class Scenario(Settings):
    """The settings of a scenario file: satellites, link, stations, weather and horizon."""

    version: int = Field(default=VERSION, ge=1, le=VERSION)
    name: str = "scenario"
    reserve_keys: float = Field(default=64.0, ge=0)
    key_model: Literal["asymptotic", "finite"] = "asymptotic"
    objective: Literal["index", "draw", "served"] = "index"
    horizon: Horizon = Horizon()
    demand: Demand = Demand()
    orbit: OrbitSettings = OrbitSettings()
    satellites: tuple[SatelliteSettings, ...] | None = None
    """The `[[satellites]]` entries as written, in place of `orbit`. `fleet` is what results from either."""
    visibility: Visibility = Visibility()
    link: Link = Link()
    weather: WeatherSettings = WeatherSettings()
    forecast: WeatherSettings = WeatherSettings()
    """How forecast files are read."""
    finite_key: FiniteKeySettings = FiniteKeySettings()
    network: NetworkSettings = NetworkSettings()
    stations: tuple[Site, ...] | None = None
    """The `[[stations]]` entries as written. `sites` is the network that results."""
    stores: tuple[StoreSettings, ...] = ()
    """The `[[stores]]` entries as written. `all_stores` is what results."""
    limits: tuple[LimitSettings, ...] = ()

    _file: Path | None = PrivateAttr(default=None)

    @classmethod
    def _from_python(cls, values: dict[str, Any]) -> dict[str, Any]:
        """Tables in place of the stations or of the weather are read as those in a file are."""
        values = {
            k: {"file": v} if k in ("weather", "forecast") and is_table(v) else v for k, v in values.items()
        }
        stations = values.get("stations")
        if is_frame(stations) or (is_table(stations) and not all(map(_is_entry, stations or ()))):
            from ..stations.table import read_sites

            values["stations"] = read_sites(as_file(stations, "stations"))
        return values

    @model_validator(mode="after")
    def _check_sections(self) -> Self:
        if self.satellites == ():
            raise ValueError("satellites: there must be at least one")
        if self.satellites is not None and self.orbit != OrbitSettings():
            raise ValueError("give either [orbit] or [[satellites]]; a key of them all is satellites.KEY")
        if self.key_model == "finite" and self.link.table is not None:
            cause = "finite keys need physical parameters, and link.table has none"
            raise ValueError(f"key_model: {cause}; link.loss_table takes a table of losses")
        return self

    def _repr_html_(self) -> str:
        horizon, weather = self.horizon, self.weather
        facts = {
            "Horizon": f"{format_time(horizon.start_s)} to {format_time(horizon.end_s)}",
            "Objective": self.objective,
            "Stations": first_few([site.name for site in self.sites], 10),
            "Satellites": len(self.fleet),
            "Keys": self.key_model,
            "Weather": first_few([path.name for path in weather.files], 3) or weather.source or "synthetic",
        }
        return facts_html(f"Scenario {self.name}", facts)

    @property
    def file(self) -> Path | None:
        """Where the scenario was read from, for messages."""
        return self._file

    @property
    def sites(self) -> tuple[Site, ...]:
        """The stations: those listed, those of the `[network]` tables, or else the UK network.

        If any names a store then all do here, and weights, demands and stock are only in `all_stores`.
        """
        return self._network[0]

    @property
    def all_stores(self) -> tuple[StoreSettings, ...]:
        """What the objective counts, in the instance's order. These are `sites` if each is its own store."""
        return self._network[1] or self.sites

    @cached_property
    def _network(self) -> tuple[tuple[Site, ...], tuple[StoreSettings, ...]]:
        if self.stations is None and self.network == NetworkSettings() and not self.stores:
            return UK_SITES, ()
        from ..stations.network import load_network

        with in_file(self.file):
            sites, stores = load_network(self.network, self.stations, self.stores)
        if self.link.table is not None and (own := next((s for s in sites if s.receiver), None)):
            cause = f"{own.name}'s {min(own.receiver)} would have no effect, as link.table gives the rates"
            raise InputError(cause, self.file, "stations")
        for site in sites if self.link.loss_table else ():
            if unused := sorted(site.receiver.keys() & LOSS_KEYS):
                cause = f"{site.name}'s {unused[0]} would have no effect, as link.loss_table gives the loss"
                raise InputError(cause, self.file, "stations")
        return sites, stores

    @cached_property
    def fleet(self) -> tuple[Satellite, ...]:
        """The satellites one by one: that of `[orbit]`, or all that `[[satellites]]` stands for."""
        if self.satellites is None:
            return (Satellite(None, self.orbit, self.link),)
        with in_file(self.file):
            return list_satellites(self.satellites, self.link)

    def satellite(self, name: str | None = None) -> Satellite:
        """None stands for the first, or only, one."""
        for satellite in self.fleet:
            if name in (None, satellite.name):
                return satellite
        raise InputError(
            unknown_name("satellite", str(name), (s.name for s in self.fleet if s.name)), self.file
        )

    def load_orbits(self) -> list[Orbit]:
        """The orbit of each satellite of `fleet`, checked to be valid over the horizon."""
        return load_orbits(self.fleet, self.horizon.start_s, self.horizon.end_s)

    @property
    def orbit_files(self) -> dict[str, Path]:
        """By the key that `with_values` takes for each."""
        entries = {f"satellites[{k}]": entry for k, entry in enumerate(self.satellites or ())}
        return {f"{key}.file": own.file for key, own in {"orbit": self.orbit, **entries}.items() if own.file}

    def with_values(self, values: Mapping[str, object]) -> "Scenario":
        """A validated copy with changes such as `orbit.raan_deg` or `stations.London.weight`.

        A section's name replaces the whole section. Paths are used as they are given.
        `satellites.count` changes every entry, or makes one of `[orbit]`. `satellites.Q1.ltan` and
        `satellites[0].ltan` change one entry. Likewise `stores.capacity_keys` changes every store, and
        `stores.Paris.capacity_keys` one.
        """
        document, values = explicit_values(self), self._from_python(dict(values))
        if any(key.startswith(("stations", "stores")) for key in values):
            # `sites` already includes the `[network]` tables; applied again, they would undo the change.
            document |= {"stations": self.sites, "stores": self._network[1], "network": NetworkSettings()}
            values = {own: value for key, value in values.items() for own in self._store_keys(key)}
        document = changed_document(document, values)
        changed = validate(Scenario, document, self.file)
        changed._file = self.file
        return changed

    def _store_keys(self, key: str) -> list[str]:
        """Where a store's setting is held: with the stores, or with a station that is its own."""
        section, _, rest = key.partition(".")
        name, _, setting = rest.rpartition(".")
        if setting not in STORE_KEYS:
            return [key]
        if section == "stores" and not self._network[1]:
            return [f"stations.{own}.{setting}" for own in ([name] if name else (s.name for s in self.sites))]
        if section == "stations" and any(site.name == name == site.store for site in self.sites):
            return [f"stores.{rest}"]
        return [key]

    def between(self, start_s: int | datetime, end_s: int | datetime) -> "Scenario":
        """The same scenario over another span. Listed checkpoints outside it go, and the end is added.

        If the draw starts outside the span, it starts with the span instead.
        """
        start_s, end_s = as_seconds(start_s), as_seconds(end_s)
        values: dict[str, object] = {"horizon.start": to_datetime(start_s), "horizon.end": to_datetime(end_s)}
        if not isinstance(self.horizon.checkpoints, str):
            inside_s = [time_s for time_s in self.horizon.checkpoints_s if start_s < time_s < end_s]
            values["horizon.checkpoints"] = [to_datetime(time_s) for time_s in (*inside_s, end_s)]
        if self.demand.start and not start_s < to_seconds(self.demand.start) < end_s:
            values["demand.start"] = None
        return self.with_values(values)

    def __copy__(self) -> Self:
        copy = super().__copy__()
        for derived in ("_network", "fleet"):  # `model_copy` may be about to change what they come from.
            copy.__dict__.pop(derived, None)
        return copy


def _is_entry(record: Mapping[str, Any]) -> bool:
    """As under `[[stations]]`: it has a station's own keys, and no cell is left empty."""
    is_empty = (isinstance(value, float) and math.isnan(value) for value in record.values())
    return record.keys() <= Site.model_fields.keys() and not any(is_empty)


def read_scenario(path: str | PathLike[str]) -> Scenario:
    """Read a scenario file. Its paths are relative to it, and its name is the file's unless it gives one."""
    path = Path(path)
    document = read_toml(path)
    if not document:
        raise InputError("is empty; `satqkd init` writes a scenario to start from", path)
    # Checked first, because a later version's keys would only be reported as unknown.
    if (version := document.get("version", VERSION)) not in range(1, VERSION + 1):
        cause = f"is {version!r:.60}, and this release reads up to {VERSION}; a later one may read it"
        raise InputError(cause, path, "version")
    try:
        return _from_document(document, path)
    except InputError as error:
        faults = {str(fault): fault for fault in error.faults}
    try:  # A fault in another section must not hide those of the station list and its tables.
        _from_document({k: document[k] for k in ("stations", "stores", "network") if k in document}, path)
    except InputError as error:
        faults |= {str(fault): fault for fault in error.faults}
    raise joined(faults.values())


def _from_document(document: Mapping[str, Any], path: Path) -> Scenario:
    scenario: Scenario = _with_absolute_paths(
        validate(Scenario, {"name": path.stem, **document}, path), path.absolute().parent
    )
    scenario._file = path
    # Read the tables here, so that faults show early and worker processes need no files.
    _ = scenario.sites, scenario.fleet
    return scenario


def _with_absolute_paths(value: Any, folder: Path) -> Any:
    """Absolute paths hold in any working folder."""
    if isinstance(value, Path):
        return folder / value
    if isinstance(value, tuple):
        return tuple(_with_absolute_paths(entry, folder) for entry in value)
    if isinstance(value, Settings):
        return value.model_copy(
            update={key: _with_absolute_paths(old, folder) for key, old in explicit_values(value).items()}
        )
    return value
