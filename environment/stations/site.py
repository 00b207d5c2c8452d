"""Ground stations as users describe them, and the paper's UK network."""

from functools import partial
from typing import Annotated, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from ...common.settings import Settings
from ...common.tables.frames import TableFile
from ...formulation.instance_rules import check_station_name
from ...formulation.limits import MAX_WEIGHT
from ..scenario.horizon import Interval

RECEIVER_KEYS = ("receiver_aperture_m", "efficiency", "zenith_loss_db", "background_yield")
STORE_KEYS = ("weight", "demand_keys_per_day", "capacity_keys", "initial_keys")
MAX_COST = 1e15
_Azimuth = Annotated[float, Field(ge=-360, le=360)]
_Elevation = Annotated[float, Field(ge=-90, le=90)]


class Outage(Interval):
    """A period in which a station or a satellite is out of service."""

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.end <= self.start:
            raise ValueError("the end of an outage must come after its start")
        return self


_StoreName = Annotated[str, AfterValidator(partial(check_station_name, kind="store"))]


class StoreSettings(Settings):
    """A `[[stores]]` entry: a customer, whose keys one or more stations receive."""

    name: _StoreName
    weight: float = Field(default=1.0, ge=0)
    initial_keys: float = Field(default=64.0, ge=0)
    demand_keys_per_day: float | None = Field(default=None, ge=0, le=MAX_WEIGHT)
    """In place of `weight`."""
    capacity_keys: float | None = Field(default=None, ge=0)
    """The most stock, reserve included, that it carries from one period into the next."""

    @model_validator(mode="after")
    def _check_store(self) -> Self:
        if self.demand_keys_per_day is not None and "weight" in self.model_fields_set:
            raise ValueError("give either weight or demand_keys_per_day, which is used as the weight")
        if self.capacity_keys is not None and self.initial_keys > self.capacity_keys:
            stock, capacity = f"{self.initial_keys:,.10g}", f"{self.capacity_keys:,.10g}"
            raise ValueError(f"initial_keys, {stock}, is above capacity_keys, {capacity}")
        return self

    @property
    def counted_weight(self) -> float:
        """Its weight in the instance, which is its demand if that is stated."""
        return self.weight if self.demand_keys_per_day is None else self.demand_keys_per_day


class Site(StoreSettings):
    """A `[[stations]]` entry. Coordinates are geodetic (WGS-84), north and east positive."""

    name: Annotated[str, AfterValidator(check_station_name)]
    latitude_deg: float = Field(ge=-90, le=90)
    longitude_deg: float = Field(ge=-180, le=360)
    height_m: float = Field(default=0.0, ge=-500, le=50_000)
    store: _StoreName | None = None
    """The store that it fills. Without one it is a store of its own."""
    cost: float | None = Field(default=None, ge=0, le=MAX_COST)
    """Of building it, in any one unit. Only `site` reads this."""
    min_elevation_deg: float | None = Field(default=None, ge=0, le=90)
    """This station's mask, in place of the one under `[visibility]`."""
    mean_cloud_percent: float | None = Field(default=None, ge=0, le=100)
    """The mean cover of the synthetic weather here, in place of the UK's."""
    azimuth_mask_deg: tuple[tuple[_Azimuth, _Elevation], ...] = ()
    """Its skyline as pairs of azimuth and elevation, joined by straight lines. It adds to the mask."""
    outages: tuple[Outage, ...] = ()

    # In place of those under `[link]`.
    receiver_aperture_m: float | None = Field(default=None, gt=0, le=100)
    efficiency: float | None = Field(default=None, gt=0, le=1)
    zenith_loss_db: float | None = Field(default=None, ge=0, le=1000)
    background_yield: float | None = Field(default=None, ge=0, le=0.1)

    @field_validator("azimuth_mask_deg")
    @classmethod
    def _check_skyline(cls, points: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
        elevations: dict[float, float] = {}
        for azimuth_deg, elevation_deg in points:
            if elevations.setdefault(azimuth_deg % 360, elevation_deg) != elevation_deg:
                raise ValueError(f"has two elevations at the azimuth {azimuth_deg:g}; move one by 0.01")
        return tuple(sorted(elevations.items()))

    @property
    def receiver(self) -> dict[str, float]:
        """The keys of `[link]` for which it has values of its own."""
        return {key: value for key in RECEIVER_KEYS if (value := getattr(self, key)) is not None}


class NetworkSettings(Settings):
    """The `[network]` section: tables that describe the stations."""

    file: TableFile | None = None
    """One row for each station, in place of `[[stations]]`."""
    traffic: TableFile | None = None
    """Traffic between pairs of stations, from which the weights follow."""
    outages: TableFile | None = None
    masks: TableFile | None = None
    """The stations' masks by azimuth."""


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
