"""Stations from a table."""

import re
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from ...common.arrays import Floats
from ...common.errors import InputError, InputWarning, refuse_all
from ...common.settings import validate
from ...common.tables.numbers import parse_number
from ...common.tables.table import InputTable, name_key, title_unit
from ...formulation.limits import MAX_STATIONS
from .columns import METRES, Column, Layout, read_layout
from .formats import read_station_table
from .site import MAX_COST, RECEIVER_KEYS, Site

LATITUDE = ("latitudedeg", "latitude", "lat", "latdeg", "latituden", "latn")
LONGITUDE = ("longitudedeg", "longitude", "lon", "long", "lng", "londeg", "longitudee", "lone")
_ANGLE = re.compile(r"(-?)([\d.,]+)(?:[°º: ] *(?:([\d.,]+)(?:['′’: ] *(?:([\d.,]+) *(?:[\"″”]|'')?)?)?)?)?")
_HEMISPHERES = {"latitude_deg": "NS", "longitude_deg": "EW"}
# Two columns of one quantity may differ by their rounding.
_ROUNDING = {"latitude_deg": 0.006, "longitude_deg": 0.006, "height_m": 1.0}


def read_sites(path: Path) -> tuple[Site, ...]:
    """One row for each station, with its name and coordinates, and any of the optional keys of a `Site`."""
    table = read_station_table(path).without_repeats()
    table = table.select(np.array([not text.startswith("# ") for text in table.texts(0)], dtype=bool))
    if len(table) > MAX_STATIONS:
        raise InputError(f"there may be at most {MAX_STATIONS:,}", path, "stations")
    layout = read_layout(table)
    values = {
        field: _field_values(table, layout, field)
        for field in layout.fields
        if field not in ("store", "cost")
    }
    values |= _costs(table, layout)
    stores = _store_names(table, layout.fields.get("store", []))
    columns = {"name": layout.name} | {field: own[0].index for field, own in layout.fields.items()}
    sites, faults = [], []
    for row, text in enumerate(table.texts(layout.name)):
        given = {field: float(column[row]) for field, column in values.items() if not np.isnan(column[row])}
        try:
            sites.append(validate(Site, {"name": text, **given, **stores[row]}))
        except InputError as error:
            faults += [table.fault(row, columns.get(f.place or ""), f.cause) for f in error.faults]
    refuse_all(faults)
    check_list(sites, table.place, path)
    return tuple(sites)


def _costs(table: InputTable, layout: Layout) -> dict[str, Floats]:
    """Only `site` reads costs, so a column such as "low, high" must not stop the other commands."""
    if "cost" not in layout.fields:
        return {}
    try:
        costs = _field_values(table, layout, "cost")
        cause = f"should be from 0 to {MAX_COST:g}"
        table.refuse((costs < 0) | (costs > MAX_COST), layout.fields["cost"][0].index, cause)
    except InputError as error:
        warnings.warn(f"{error.faults[0]}; the costs are left out", InputWarning, stacklevel=2)
        return {}
    return {"cost": costs}


def _store_names(table: InputTable, columns: list[Column]) -> list[dict[str, str]]:
    """Each row's `store` key, which an empty cell leaves out."""
    if len(columns) > 1:
        raise InputError(
            "is a second column of stores", table.path, f"column {table.header[columns[1].index]!r}"
        )
    names = table.texts(columns[0].index) if columns else [""] * len(table)
    return [{"store": name} if name else {} for name in names]


def degrees(table: InputTable, column: int, hemispheres: str = "", reverse: bool = False) -> Floats:
    """Angles such as -0.12, 0.12° W or 0°07'12"W. A title such as `longitude (°W)` reverses the sign."""
    unit = name_key(title_unit(table.header[column])).removeprefix("degrees").removeprefix("deg")
    if unit.startswith("rad"):
        raise InputError("should be in degrees", table.path, f"column {table.header[column]!r}")
    reverse |= unit in {"NS": ("s", "south"), "EW": ("w", "west"), "": ()}[hemispheres]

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


def _field_values(table: InputTable, layout: Layout, field: str) -> Floats:
    """NaN where no column has a value. Columns that both have one must agree."""
    columns, values = layout.fields[field], np.full(len(table), np.nan)
    # Weights are relative, so an empty one has no default, unless another row or column stands for it.
    weights_elsewhere = bool(layout.fields.keys() & {"store", "demand_keys_per_day"})
    for column in columns:
        if field in _HEMISPHERES:
            filled = (table.codes[:, column.index] > 0) | (len(columns) == 1)
            own = np.full(len(table), np.nan)
            own[filled] = coordinates(table.select(filled), column, _HEMISPHERES[field], layout.hemispheres)
        else:
            own = _optional_numbers(table, column, field, field != "weight" or weights_elsewhere)
        differs = np.abs(own - values) > _ROUNDING.get(field, 1e-9 * np.abs(own))
        table.refuse(differs, column.index, f"disagrees with the column {table.header[columns[0].index]!r}")
        values = np.where(np.isnan(values), own, values)
    return values


def coordinates(table: InputTable, column: Column, hemispheres: str, letter_columns: list[int]) -> Floats:
    """Latitudes or longitudes, signed by any column that names the hemisphere."""
    angles_deg = degrees(table, column.index, hemispheres, column.reverse)
    if not letter_columns:
        return angles_deg
    # A cell with a sign or a letter, or under a title such as `lon (°W)`, has its hemisphere already.
    settled = np.array(
        [bool(re.search("(?i)^[-−+NSEW]|[NSEW]$", t)) for t in table.texts(column.index)], bool
    )
    settled |= column.reverse
    for k in letter_columns:
        letters = [re.sub("ORTH|OUTH|AST|EST", "", name_key(text).upper()) for text in table.texts(k)]
        signs = np.array([(hemispheres[0] in own) - (hemispheres[1] in own) for own in letters])
        if signs.any():
            table.refuse((signs == 0) & (angles_deg != 0), k, f"should be {' or '.join(hemispheres)}")
            cause = f"contradicts the column {table.header[column.index]!r}"
            table.refuse(settled & (signs * angles_deg < 0), k, cause)
            angles_deg, settled = signs * np.abs(angles_deg), np.ones_like(settled)
    return angles_deg


def _optional_numbers(table: InputTable, column: Column, field: str, optional: bool) -> Floats:
    """NaN where a cell is empty."""
    k, unit = column.index, column.unit or ("m" if field == "height_m" else "")
    if field == "min_elevation_deg":
        return degrees(table, k)
    in_percent = unit in ("percent", "pct")
    numbers = table.numbers(
        k,
        optional=optional,
        per_percent=1 if in_percent else 0.01,
        unit="dB" if field == "zenith_loss_db" else unit,
        below_1000=unit == "km" or (field in RECEIVER_KEYS and unit != "mm") or in_percent,
    )
    table.refuse(np.isnan(numbers) & (table.codes[:, k] > 0), k, "should be a number, or left empty")
    numbers = np.clip(numbers, -1e300, 1e300)
    return numbers / 100 if in_percent and field != "mean_cloud_percent" else numbers * METRES.get(unit, 1.0)


def check_list(sites: Sequence[Site], place: Callable[[int], str], path: Path | None) -> None:
    if not 0 < len(sites) <= MAX_STATIONS:
        raise InputError(f"there must be at least 1 and at most {MAX_STATIONS:,}", path, "stations")
    first: dict[str, int] = {}
    refuse_all(
        InputError(f"{site.name!r} is listed twice: see also {place(earlier)}", path, place(n))
        for n, site in enumerate(sites)
        if (earlier := first.setdefault(site.name.casefold(), n)) != n
    )
