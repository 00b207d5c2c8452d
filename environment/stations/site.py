"""Ground stations as users describe them, and the paper's UK network."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from ...common.settings import Settings
from ...formulation.instance_rules import check_station_name
from ..horizon import Interval


class Outage(Interval):
    """A period in which a station receives nothing."""

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.end <= self.start:
            raise ValueError("the end of an outage must come after its start")
        return self


class Site(Settings):
    """A `[[stations]]` entry. Coordinates are geodetic (WGS-84), north and east positive."""

    name: Annotated[str, AfterValidator(check_station_name)]
    latitude_deg: float = Field(ge=-90, le=90)
    longitude_deg: float = Field(ge=-180, le=360)
    height_m: float = Field(default=0.0, ge=-500, le=50_000)
    weight: float = Field(default=1.0, ge=0)
    initial_keys: float = Field(default=64.0, ge=0)
    min_elevation_deg: float | None = Field(default=None, ge=0, le=90)
    """This station's mask, in place of the one under `[visibility]`."""
    mean_cloud_percent: float | None = Field(default=None, ge=0, le=100)
    """The mean cover of the synthetic weather here, in place of the UK's."""
    outages: tuple[Outage, ...] = ()


class NetworkSettings(Settings):
    """The `[network]` section: tables that describe the stations."""

    file: Path | None = None
    """One row for each station, in place of `[[stations]]`."""
    traffic: Path | None = None
    """Traffic between pairs of stations, from which the weights follow."""
    outages: Path | None = None


UK_SITES = tuple(
    Site(name=name, latitude_deg=latitude_deg, longitude_deg=longitude_deg, height_m=height_m, weight=weight)
    for name, latitude_deg, longitude_deg, height_m, weight in (
        ("Belfast", 54.5833, -5.9334, 17, 0.080),
        ("Birmingham", 52.4862, -1.8904, 149, 0.166),
        ("Bristol", 51.4545, -2.5879, 11, 0.082),
        ("Cambridge", 52.2053, 0.1218, 12, 0.030),
        ("Glasgow", 55.8642, -4.2518, 40, 0.105),
        ("Ipswich", 52.0567, 1.1482, 18, 0.016),
        ("London", 51.509865, -0.118092, 15, 0.393),
        ("Manchester", 53.4808, -2.2426, 51, 0.098),
        ("Thurso", 58.5936, -3.5221, 22, 0.010),
        ("York", 53.9600, -1.0873, 17, 0.020),
    )
)
