"""The paper's orbit: a circle whose node precesses under J2 (its equations 8 and 9)."""

import math
from dataclasses import dataclass

import numpy as np

from ...common.arrays import Floats, Ints
from ..geometry.earth import J2, MU_KM3_S2, RADIUS_KM

PAPER_ALTITUDE_KM = 566.8970461762
PAPER_INCLINATION_DEG = 97.6581900999


def sun_synchronous_inclination_deg(altitude_km: float) -> float:
    """The inclination at which the node precesses once a year, scaled from the paper's orbit."""
    if altitude_km == PAPER_ALTITUDE_KM:
        return PAPER_INCLINATION_DEG
    # The node's rate is proportional to cos i / a^3.5.
    radius_ratio = (RADIUS_KM + altitude_km) / (RADIUS_KM + PAPER_ALTITUDE_KM)
    cosine = math.cos(math.radians(PAPER_INCLINATION_DEG)) * radius_ratio**3.5
    if cosine < -1:
        raise ValueError(f"no orbit at {altitude_km:g} km is sun-synchronous; give inclination_deg a number")
    return math.degrees(math.acos(cosine))


@dataclass(frozen=True)
class CircularOrbit:
    altitude_km: float
    inclination_deg: float
    raan_deg: float
    latitude_argument_deg: float
    epoch_s: int

    @property
    def label(self) -> str:
        plane = f"inclination {self.inclination_deg:.3f}°, RAAN {self.raan_deg:g}°"
        return f"circular at {self.altitude_km:.1f} km, {plane}"

    @property
    def jumps_s(self) -> Ints:
        return np.zeros(0, np.int64)

    def position_km(self, times_s: Ints) -> Floats:
        a = RADIUS_KM + self.altitude_km
        n = math.sqrt(MU_KM3_S2 / a**3)
        i = math.radians(self.inclination_deg)
        t = times_s - self.epoch_s
        node = math.radians(self.raan_deg) - 1.5 * n * J2 * (RADIUS_KM / a) ** 2 * math.cos(i) * t
        u = math.radians(self.latitude_argument_deg) + n * t
        along, across = a * np.cos(u), a * np.sin(u)
        cos_node, sin_node = np.cos(node), np.sin(node)
        x = along * cos_node - across * math.cos(i) * sin_node
        y = along * sin_node + across * math.cos(i) * cos_node
        return np.array([x, y, across * math.sin(i)])
