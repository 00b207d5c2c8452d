"""The `[[satellites]]` entries, and the single satellites that they stand for."""

import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, Self

from pydantic import Field, StringConstraints, model_validator

from ...common.errors import InputError, InputWarning
from ...common.settings import validate
from ...formulation.instance_rules import check_station_name
from ...formulation.limits import MAX_SATELLITES
from ..link.decoy import Divergence, Link
from ..orbits.interface import Orbit
from ..orbits.settings import OrbitSettings, satellites_in

TRANSMITTER_KEYS = frozenset(
    ("transmitter_aperture_m", "divergence_urad", "wavelength_nm", "pulse_rate_hz")
) | {"signal_intensity", "decoy_intensity", "misalignment_error"}
UNEVEN_PLANES = "must be a multiple of planes"
_PATTERN_KEYS = frozenset(("count", "planes", "phasing", "spacing_deg", "plane_spacing_deg"))
_MOST_WARNINGS = 3


class SatelliteSettings(OrbitSettings):
    """One satellite, a pattern of `count` circular orbits, or several satellites of a file."""

    count: int = Field(default=1, ge=1, le=MAX_SATELLITES)
    planes: int = Field(default=1, ge=1, le=MAX_SATELLITES)
    phasing: int = Field(default=0, ge=0, le=MAX_SATELLITES)
    """Walker's f: each plane's satellites lead those of the plane before by f · 360° / count."""
    spacing_deg: float | None = Field(default=None, ge=-360, le=360)
    """How far each satellite trails the one before it in its plane. By default they are spread evenly."""
    plane_spacing_deg: float | None = Field(default=None, ge=-360, le=360)
    names: tuple[Annotated[str, StringConstraints(min_length=1), Field(coerce_numbers_to_str=True)], ...] = ()
    all: bool = False

    # In place of those under `[link]`, which also checks their ranges.
    transmitter_aperture_m: float | None = None
    divergence_urad: Divergence | None = None
    wavelength_nm: float | None = None
    pulse_rate_hz: float | None = None
    signal_intensity: float | None = None
    decoy_intensity: float | None = None
    misalignment_error: float | None = None

    @model_validator(mode="after")
    def _check_choice(self) -> Self:
        if self.file is None and (self.names or self.all):
            raise ValueError("names and all pick satellites in an orbit file, and no file is given")
        if (self.name is not None) + bool(self.names) + self.all > 1:
            raise ValueError("give only one of name, names and all")
        if self.file is not None and (unused := sorted(self.model_fields_set & _PATTERN_KEYS)):
            raise ValueError(f"{unused[0]} describes a pattern of circular orbits, and cannot go with file")
        if self.count % self.planes:
            raise ValueError(f"count ({self.count}) {UNEVEN_PLANES} ({self.planes})")
        return self

    def own_values(self, keys: frozenset[str] | set[str]) -> dict[str, Any]:
        return {
            key: value for key in keys & self.model_fields_set if (value := getattr(self, key)) is not None
        }


@dataclass(frozen=True)
class Satellite:
    name: str | None
    """None for a satellite that flies alone, as in its windows and transfers."""
    orbit: OrbitSettings
    """With its outages."""
    link: Link
    """`[link]` with its own transmitter."""


def list_satellites(entries: Sequence[SatelliteSettings], link: Link) -> tuple[Satellite, ...]:
    found: list[Satellite] = []
    for k, entry in enumerate(entries):
        try:
            own_link = link.with_values(entry.own_values(TRANSMITTER_KEYS))
            for name, orbit in _pattern(entry) if entry.file is None else _picked(entry):
                name = check_station_name(name or f"S{len(found) + 1}", "satellite")
                found.append(Satellite(name, orbit, own_link))
                if len(found) > MAX_SATELLITES:
                    raise InputError(f"there may be at most {MAX_SATELLITES:,} satellites")
        except InputError as error:
            if error.file:
                raise
            raise InputError(error.cause, place=f"satellites[{k}].{error.place or ''}".rstrip(".")) from None
    names = Counter(str(satellite.name).casefold() for satellite in found)
    for satellite in found:
        if names[str(satellite.name).casefold()] > 1:
            raise InputError(f"{satellite.name!r} is listed twice", place="satellites")
    return tuple(found) if len(found) > 1 else (replace(found[0], name=None),)


def load_orbits(satellites: Sequence[Satellite], start_s: int, end_s: int) -> list[Orbit]:
    """Each satellite's orbit, checked for the span. A file of stale elements gives only a few warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        orbits = [satellite.orbit.load(start_s, end_s) for satellite in satellites]
    distinct = list({str(warning.message): warning.message for warning in caught or ()}.values())
    for message in distinct[:_MOST_WARNINGS]:
        warnings.warn(message, stacklevel=1)
    if (more := len(distinct) - _MOST_WARNINGS) > 0:
        warnings.warn(f"there are {more:,} more warnings about the orbits", InputWarning, stacklevel=1)
    return orbits


def _pattern(entry: SatelliteSettings) -> Iterator[tuple[str | None, OrbitSettings]]:
    """Plane by plane. With the default spacings this is the Walker delta pattern count / planes / phasing."""
    per_plane = entry.count // entry.planes
    spacing_deg = 360 / per_plane if entry.spacing_deg is None else entry.spacing_deg
    plane_spacing_deg = 360 / entry.planes if entry.plane_spacing_deg is None else entry.plane_spacing_deg
    shared = entry.own_values(set(OrbitSettings.model_fields) - {"name", "ltan"})
    for k in range(entry.count):
        plane, place = divmod(k, per_plane)
        ahead_deg = plane * entry.phasing * 360 / entry.count - place * spacing_deg
        angles = {
            "raan_deg": (entry.node_deg + plane * plane_spacing_deg) % 360,
            "latitude_argument_deg": (entry.latitude_argument_deg + ahead_deg) % 360,
        }
        name = entry.name
        if name and "count" in entry.model_fields_set:
            name += f"{'-' * name[-1].isdigit()}{k + 1}"
        yield name, validate(OrbitSettings, shared | angles)


def _picked(entry: SatelliteSettings) -> Iterator[tuple[str | None, OrbitSettings]]:
    assert entry.file is not None
    picks: Sequence[tuple[str, str]] = [(name, name) for name in entry.names or filter(None, [entry.name])]
    if not picks:
        picks = satellites_in(entry.file)
        if len(picks) > 1 and not entry.all:
            listed = ", ".join(name for name, _ in picks)
            cause = f"holds {len(picks):,} satellites; set name, names or all = true: {listed:.400}"
            raise InputError(cause, entry.file)
    for name, picker in picks:
        yield name, OrbitSettings(file=entry.file, name=picker or None, outages=entry.outages)
