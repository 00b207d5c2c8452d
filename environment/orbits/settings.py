"""The `[orbit]` section, and the orbit that it describes."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ...common.settings import Settings
from ...common.tables.frames import TableFile
from ...common.times import to_seconds
from ..scenario.fields import number_or_word
from ..scenario.horizon import Moment
from ..stations.site import Outage
from . import local_time
from .catalogue import choices
from .circular import PAPER_ALTITUDE_KM, CircularOrbit, sun_synchronous_inclination_deg
from .interface import Orbit

_Inclination = Annotated[float | Literal["sun-synchronous"], number_or_word(180, "sun-synchronous")]
_CIRCULAR_KEYS = {"altitude_km", "inclination_deg", "raan_deg", "ltan", "latitude_argument_deg", "epoch"}


def satellites_in(path: Path) -> list[tuple[str, str]]:
    """For each, in the file's order: a name to show, and the text that picks it as `name`."""
    from .element_file import element_sets, is_ephemeris, orbit_text

    if is_ephemeris(text := orbit_text(path)):
        from .ephemeris import all_segments

        return choices(all_segments(text, path))
    return choices(element_sets(text, path))


class OrbitSettings(Settings):
    """A circular orbit, or else a TLE, OMM or OEM `file` in which `name` picks the satellite."""

    altitude_km: float = Field(default=PAPER_ALTITUDE_KM, ge=100, le=400_000)
    inclination_deg: _Inclination = "sun-synchronous"
    raan_deg: float = Field(default=109.5, ge=-720, le=720)
    ltan: Annotated[float, BeforeValidator(local_time.parse_ltan_h)] | None = None
    """The mean local time of the ascending node at the epoch, in hours, in place of `raan_deg`."""
    latitude_argument_deg: float = Field(default=46.0, ge=-720, le=720)
    epoch: Moment = datetime(2013, 1, 1, tzinfo=UTC)
    file: TableFile | None = None
    name: str | None = Field(default=None, coerce_numbers_to_str=True)
    outages: tuple[Outage, ...] = ()

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        if self.file is None:
            if self.name is not None and type(self) is OrbitSettings:
                raise ValueError("name picks a satellite in an orbit file, and no file is given")
            if self.ltan is not None and "raan_deg" in self.model_fields_set:
                raise ValueError("ltan and raan_deg both place the node; drop one")
            self._circular()
        elif unused := sorted(self.model_fields_set & _CIRCULAR_KEYS):
            raise ValueError(f"{unused[0]} describes a circular orbit, and cannot be used with file")
        return self

    @property
    def node_deg(self) -> float:
        """The RAAN at the epoch, as given or from `ltan`."""
        return self.raan_deg if self.ltan is None else local_time.raan_deg(self.ltan, to_seconds(self.epoch))

    def load(self, start_s: int, end_s: int) -> Orbit:
        """The orbit, checked to be valid between these times."""
        if self.file is None:
            return self._circular()
        from .element_file import is_ephemeris, orbit_text

        if is_ephemeris(text := orbit_text(self.file)):
            from .ephemeris import load_ephemeris_orbit

            return load_ephemeris_orbit(text, self.file, self.name, start_s, end_s)
        from .propagated import load_propagated_orbit

        return load_propagated_orbit(self.file, self.name, start_s, end_s)

    def mean_altitude_km(self, time_s: int) -> float:
        """Above the equatorial radius, from the elements or the segment nearest to this time."""
        if self.file is None:
            return self.altitude_km
        from .element_file import is_ephemeris, orbit_text, read_satellite

        if is_ephemeris(text := orbit_text(self.file)):
            from .ephemeris import ephemeris_altitude_km

            return ephemeris_altitude_km(text, self.file, self.name, time_s)
        history = read_satellite(self.file, self.name)
        return min(history, key=lambda elements: abs(elements.epoch_s - time_s)).altitude_km

    def _circular(self) -> CircularOrbit:
        inclination_deg = self.inclination_deg
        if isinstance(inclination_deg, str):
            inclination_deg = sun_synchronous_inclination_deg(self.altitude_km)
        angles_deg = inclination_deg, self.node_deg, self.latitude_argument_deg
        return CircularOrbit(self.altitude_km, *angles_deg, to_seconds(self.epoch))
