"""The scenario: a satellite, a link, a network, weather and a horizon. Every default is the paper's."""

from collections.abc import Mapping
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, Self

from pydantic import Field, PrivateAttr

from ..common.errors import InputError, joined, unknown_name
from ..common.settings import Settings, validate
from ..common.text import read_toml
from ..common.times import to_datetime
from .finite_key import FiniteKeySettings
from .horizon import Horizon
from .link import Link
from .orbits.settings import OrbitSettings
from .stations.site import UK_SITES, NetworkSettings, Site
from .visibility import Visibility
from .weather.settings import WeatherSettings

VERSION = 1


class Scenario(Settings):
    version: int = Field(default=VERSION, ge=1, le=VERSION)
    name: str = "scenario"
    reserve_keys: float = Field(default=64.0, ge=0)
    horizon: Horizon = Horizon()
    orbit: OrbitSettings = OrbitSettings()
    visibility: Visibility = Visibility()
    link: Link = Link()
    weather: WeatherSettings = WeatherSettings()
    forecast: WeatherSettings = WeatherSettings()
    """How forecast files are read."""
    finite_key: FiniteKeySettings = FiniteKeySettings()
    network: NetworkSettings = NetworkSettings()
    stations: tuple[Site, ...] | None = None
    """The `[[stations]]` entries as written. `sites` is the network that results."""

    _file: Path | None = PrivateAttr(default=None)

    @property
    def file(self) -> Path | None:
        """Where the scenario was read from, for messages."""
        return self._file

    @cached_property
    def sites(self) -> tuple[Site, ...]:
        """The stations: those listed, those of the `[network]` tables, or else the UK network."""
        if self.stations is None and self.network == NetworkSettings():
            return UK_SITES
        from .stations.table import load_sites

        try:
            return load_sites(self.network, self.stations)
        except InputError as error:
            raise error.in_file(self.file) from None

    def with_values(self, values: Mapping[str, object]) -> "Scenario":
        """A validated copy with changes such as `orbit.raan_deg` or `stations.London.weight`.

        A section's name replaces the whole section. Paths are used as they are given.
        """
        document = _explicit_values(self)
        if any(key.partition(".")[0] == "stations" for key in values):
            # `sites` already includes the `[network]` tables; applied again, they would undo the change.
            document |= {"stations": self.sites, "network": NetworkSettings()}
        for key, value in values.items():
            document = _changed(document, key.split("."), value, key)
        changed = validate(Scenario, document, self.file)
        changed._file = self.file
        return changed

    def between(self, start_s: int, end_s: int) -> "Scenario":
        """The same scenario over another span. Listed checkpoints outside it go, and the end is added."""
        values: dict[str, object] = {"horizon.start": to_datetime(start_s), "horizon.end": to_datetime(end_s)}
        if not isinstance(self.horizon.checkpoints, str):
            inside_s = [time_s for time_s in self.horizon.checkpoints_s if start_s < time_s < end_s]
            values["horizon.checkpoints"] = [to_datetime(time_s) for time_s in (*inside_s, end_s)]
        return self.with_values(values)

    def __copy__(self) -> Self:
        copy = super().__copy__()
        copy.__dict__.pop("sites", None)  # `model_copy` may be about to change the stations.
        return copy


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
        _from_document({key: document[key] for key in ("stations", "network") if key in document}, path)
    except InputError as error:
        faults |= {str(fault): fault for fault in error.faults}
    raise joined(faults.values())


def _from_document(document: Mapping[str, Any], path: Path) -> Scenario:
    scenario: Scenario = _with_absolute_paths(
        validate(Scenario, {"name": path.stem, **document}, path), path.absolute().parent
    )
    scenario._file = path
    _ = scenario.sites  # Read the tables here, so that faults show early and worker processes need no files.
    return scenario


def _with_absolute_paths(value: Any, folder: Path) -> Any:
    """Absolute paths hold in any working folder."""
    if isinstance(value, Path):
        return folder / value
    if isinstance(value, tuple):
        return tuple(_with_absolute_paths(entry, folder) for entry in value)
    if isinstance(value, Settings):
        return value.model_copy(
            update={key: _with_absolute_paths(old, folder) for key, old in _explicit_values(value).items()}
        )
    return value


def _explicit_values(settings: Settings) -> dict[str, Any]:
    return {key: getattr(settings, key) for key in settings.model_fields_set}


def _changed(parent: Any, path: list[str], value: object, key: str) -> Any:
    """A copy of `parent` as plain tables, with `value` at `path`."""
    if not path:
        return value
    if isinstance(parent, tuple | list) and key.startswith("stations."):
        return _with_station_changed(list(parent), path, value, key)
    if not isinstance(parent, Settings | Mapping):
        raise InputError(f"there is no {path[0]!r} inside a plain value", place=key)
    table = _explicit_values(parent) if isinstance(parent, Settings) else dict(parent)
    return table | {path[0]: _changed(table.get(path[0], {}), path[1:], value, key)}


def _with_station_changed(entries: list[Any], path: list[str], value: object, key: str) -> list[Any]:
    if len(path) < 2:
        raise InputError("should name a station and one of its keys, as in stations.London.weight", place=key)
    name = ".".join(path[:-1])
    names = [entry.name if isinstance(entry, Site) else entry.get("name", "") for entry in entries]
    if name not in names:
        raise InputError(unknown_name("station", name, names), place=key)
    entries[names.index(name)] = _changed(entries[names.index(name)], path[-1:], value, key)
    return entries
