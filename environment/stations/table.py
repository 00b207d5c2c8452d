"""Stations and their outages from tables, and the final list of a scenario's stations."""

import re
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from ...common.arrays import Floats
from ...common.errors import InputError, InputWarning, refuse_all
from ...common.settings import validate
from ...common.tables.numbers import parse_number
from ...common.tables.reader import has_titles, read_table
from ...common.tables.table import InputTable, name_key, title_unit
from ...common.times import to_datetime
from ...formulation.limits import MAX_STATIONS
from .site import UK_SITES, NetworkSettings, Outage, Site
from .traffic import read_traffic, station_numbers

NAME = (
    "name", "stationname", "sitename", "station", "site", "groundstation", "ogs", "city", "location", "id",
)  # fmt: skip
LATITUDE = ("latitudedeg", "latitude", "lat", "latdeg", "latituden", "latn")
LONGITUDE = ("longitudedeg", "longitude", "lon", "long", "lng", "londeg", "longitudee", "lone")
_HEIGHT = ("heightm", "height", "altitudem", "altitude", "altm", "alt", "elevationm", "elevation", "elev")
_OPTIONAL = {
    "weight": ("weight", "weights", "share", "transfershare", "trafficshare"),
    "initial_keys": ("initialkeys", "initialstock", "stock", "keys"),
    "min_elevation_deg": (
        "minelevationdeg", "minelevation", "minimumelevation", "minelev", "elevationmask", "maskdeg", "mask",
    ),
}  # fmt: skip
_OUTAGE_START = ("start", "outagestart", "startutc", "from", "begin")
_OUTAGE_END = ("end", "outageend", "endutc", "to", "until")
_METRES = {"m": 1.0, "metres": 1.0, "meters": 1.0, "km": 1e3, "ft": 0.3048, "feet": 0.3048}
_ANGLE = re.compile(r"(-?)([\d.,]+)(?:[°º: ] *(?:([\d.,]+)(?:['′’: ] *(?:([\d.,]+) *(?:[\"″”]|'')?)?)?)?)?")


def load_sites(network: NetworkSettings, listed: Sequence[Site] | None) -> tuple[Site, ...]:
    """The `[[stations]]` that are `listed`, or those in the network's file, or else the UK's."""
    if network.file and listed is not None:
        raise InputError("give either this or [[stations]], not both", place="network.file")
    sites = read_sites(network.file) if network.file else UK_SITES if listed is None else tuple(listed)
    _check_list(sites, lambda n: f"stations[{n}]", None)
    names = [site.name for site in sites]
    if network.traffic:
        strengths = read_traffic(network.traffic, names).sum(axis=1)
        pairs = zip(sites, (strengths / strengths.sum()).tolist(), strict=True)
        sites = tuple(site.model_copy(update={"weight": weight}) for site, weight in pairs)
    elif 0 < len(unweighted := [s.name for s in sites if "weight" not in s.model_fields_set]) < len(sites):
        message = f"{', '.join(unweighted)}: no weight is given, so it is 1, beside the others' weights"
        warnings.warn(message, InputWarning, stacklevel=2)
    if network.outages:
        outages = read_outages(network.outages, names)
        sites = tuple(s.model_copy(update={"outages": (*s.outages, *outages[s.name])}) for s in sites)
    if not any(site.weight for site in sites):
        raise InputError("at least one needs a positive weight", network.file, "stations")
    return sites


def read_sites(path: Path) -> tuple[Site, ...]:
    """One row for each station, with name and coordinates. Height, weight, stock and mask are optional."""
    table = read_table(path, has_titles(LATITUDE, LONGITUDE))
    name = table.require("name", NAME)
    if len(table.distinct(name)[0]) > MAX_STATIONS:
        raise InputError(f"there may be at most {MAX_STATIONS:,}", path, "stations")
    table = table.without_repeats()
    table = table.select(np.array([not text.startswith("# ") for text in table.texts(0)], dtype=bool))
    latitude, longitude = table.require("latitude", LATITUDE), table.require("longitude", LONGITUDE)
    values = {
        "latitude_deg": degrees(table, latitude, "NS"),
        "longitude_deg": degrees(table, longitude, "EW"),
    }
    columns = {"name": name, "latitude_deg": latitude, "longitude_deg": longitude}
    for field, keys in {"height_m": _HEIGHT, **_OPTIONAL}.items():
        if (column := table.find(keys)) is not None:
            columns[field], values[field] = column, _optional_numbers(table, column, field)
    if unused := [repr(title) for k, title in enumerate(table.header) if k not in columns.values()]:
        known = ", ".join(("height_m", *_OPTIONAL))
        message = f"{path}: ignored the columns {', '.join(unused)}; the optional ones are {known}"
        warnings.warn(message, InputWarning, stacklevel=2)
    sites, faults = [], []
    for row, text in enumerate(table.texts(name)):
        given = {field: float(column[row]) for field, column in values.items() if not np.isnan(column[row])}
        try:
            sites.append(validate(Site, {"name": text, **given}))
        except InputError as error:
            faults += [table.fault(row, columns.get(f.place or ""), f.cause) for f in error.faults]
    refuse_all(faults)
    _check_list(sites, table.place, path)
    return tuple(sites)


def read_outages(path: Path, station_names: Sequence[str]) -> dict[str, list[Outage]]:
    """One row for each outage, with its station, start and end."""
    table = read_table(path, has_titles(NAME, _OUTAGE_START)).without_repeats()
    stations = station_numbers(table, table.require("station", NAME), station_names)
    start, end = table.require("start", _OUTAGE_START), table.require("end", _OUTAGE_END)
    order = table.date_order(start, end)
    start_s, end_s = table.times_s(start, order), table.times_s(end, order)
    table.refuse(end_s <= start_s, end, "must come after the start")
    outages: dict[str, list[Outage]] = {name: [] for name in station_names}
    for row in np.lexsort([end_s, start_s]).tolist():
        period = {"start": to_datetime(start_s[row]), "end": to_datetime(end_s[row])}
        try:
            outages[station_names[stations[row]]].append(validate(Outage, period))
        except InputError as error:
            raise table.fault(row, start if error.place == "start" else end, error.cause) from None
    return outages


def degrees(table: InputTable, column: int, hemispheres: str = "") -> Floats:
    """Angles such as -0.12, 0.12° W or 0°07'12"W. A title such as `longitude (°W)` reverses the sign."""
    unit = name_key(title_unit(table.header[column])).removeprefix("degrees").removeprefix("deg")
    if unit.startswith("rad"):
        raise InputError("should be in degrees", table.path, f"column {table.header[column]!r}")
    reverse = hemispheres and unit in {"NS": ("s", "south"), "EW": ("w", "west")}[hemispheres]

    def parser(text: str) -> float:
        bare = text.upper().replace("−", "-").replace("DEG", "°").strip(f"{hemispheres}+ ")
        letters = [letter for letter in text.upper()[:1] + text.upper()[-1:] if letter in hemispheres]
        sign = -1 if (letters[0] in "SW" if letters else reverse) else 1
        parts = _ANGLE.fullmatch(bare)
        if not parts:
            return sign * parse_number(text, None)
        # No angle reaches 1,000, so a point or comma is always a decimal mark.
        whole, minutes, seconds = (parse_number(p.replace(",", "."), ".") for p in parts.groups("0")[1:])
        if max(minutes, seconds) >= 60 or len(letters) + len(parts[1]) > 1 or (minutes and whole % 1):
            raise InputError(f"{text!r} is not an angle like -0.12, 0.12 W or 0°07'12\"W")
        return (-sign if parts[1] else sign) * (whole + minutes / 60 + seconds / 3600)

    values, which = table.parse(column, parser)
    angles_deg = np.array(values, dtype=np.float64)[which]
    table.refuse(
        np.isnan(angles_deg) & (bool(hemispheres) | (table.codes[:, column] > 0)), column, "is no angle"
    )
    return angles_deg


def _optional_numbers(table: InputTable, column: int, field: str) -> Floats:
    """NaN where a cell is empty. Weights are relative, so an empty one has no default and is refused."""
    if field == "min_elevation_deg":
        return degrees(table, column)
    unit = ""
    if field == "height_m":
        unit = name_key(title_unit(table.header[column])).removesuffix("amsl").removesuffix("asl") or "m"
        if unit not in _METRES:
            raise InputError("should be in m, km or ft", table.path, f"column {table.header[column]!r}")
    numbers = table.numbers(column, optional=field != "weight", per_percent=0.01, unit=unit)
    table.refuse(
        np.isnan(numbers) & (table.codes[:, column] > 0), column, "should be a number, or left empty"
    )
    return numbers * _METRES.get(unit, 1.0)


def _check_list(sites: Sequence[Site], place: Callable[[int], str], path: Path | None) -> None:
    if not 0 < len(sites) <= MAX_STATIONS:
        raise InputError(f"there must be at least 1 and at most {MAX_STATIONS:,}", path, "stations")
    first: dict[str, int] = {}
    refuse_all(
        InputError(f"{site.name!r} is listed twice: see also {place(earlier)}", path, place(n))
        for n, site in enumerate(sites)
        if (earlier := first.setdefault(site.name.casefold(), n)) != n
    )
