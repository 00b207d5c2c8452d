"""One set of SGP4 mean elements, whichever format it came in."""

import math
from dataclasses import dataclass

from ...common.errors import InputError
from ...common.times import DAY_S
from ..geometry.earth import MU_KM3_S2, RADIUS_KM


@dataclass(frozen=True)
class Elements:
    name: str
    catalogue_number: int | None
    epoch_s: float
    revolutions_per_day: float
    eccentricity: float
    inclination_deg: float
    raan_deg: float
    perigee_argument_deg: float
    mean_anomaly_deg: float
    bstar: float
    """The drag term, per Earth radius."""

    def __post_init__(self) -> None:
        for what, value, lowest, highest in (
            ("mean motion", self.revolutions_per_day, 0.01, 20),
            ("eccentricity", self.eccentricity, 0, 0.9999999),
            ("inclination", self.inclination_deg, 0, 180),
            ("right ascension of the node", self.raan_deg, -360, 360),
            ("argument of perigee", self.perigee_argument_deg, -360, 360),
            ("mean anomaly", self.mean_anomaly_deg, -360, 360),
            ("drag term", self.bstar, -100, 100),
        ):
            if not lowest <= value <= highest:
                raise InputError(f"the {what} should be from {lowest} to {highest}, not {value:g}")

    def contradicts(self, other: "Elements") -> bool:
        """Whether both are for one moment, and differ by more than a correction would."""
        node_deg, tilt_deg = self.raan_deg - other.raan_deg, self.inclination_deg - other.inclination_deg
        # On a circular or an equatorial orbit, only the sum of these three angles is well defined.
        along_deg = node_deg + self.perigee_argument_deg - other.perigee_argument_deg
        along_deg += self.mean_anomaly_deg - other.mean_anomaly_deg
        angles_deg = along_deg, tilt_deg, node_deg * (self.inclination_deg > 1)
        apart = any(abs(math.remainder(angle_deg, 360)) > 0.5 for angle_deg in angles_deg)
        return abs(self.epoch_s - other.epoch_s) < 1 and (
            apart or abs(self.altitude_km - other.altitude_km) > 10
        )

    @property
    def title(self) -> str:
        if self.catalogue_number is None:
            return self.name or "the satellite"
        return f"{self.name} ({self.catalogue_number})" if self.name else str(self.catalogue_number)

    @property
    def semi_major_axis_km(self) -> float:
        return math.cbrt(MU_KM3_S2 / (self.revolutions_per_day * math.tau / DAY_S) ** 2)

    @property
    def altitude_km(self) -> float:
        return self.semi_major_axis_km - RADIUS_KM


def check_ephemeris_type(code: str) -> None:
    """Type 4 has the same layout, but other meanings: SGP4 would run on it and give a wrong orbit."""
    if code.strip() == "4":
        raise InputError("ephemeris type 4 marks elements for SGP4-XP, which SGP4 cannot use")
