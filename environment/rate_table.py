"""The user's own table of secret key rate against elevation."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..common.arrays import Floats
from ..common.errors import InputError, InputWarning
from ..common.tables.reader import Row, read_table
from ..common.tables.table import InputTable, title_key
from .stations.table import degrees

_ELEVATION = re.compile(r"(elevation|elev|el)(angle)?(deg|degrees)?|angle(deg)?|theta")
_BITS = re.compile(r"(?i)(?<![a-z])(k|m|g|kilo|mega)?(?:bits?(?![a-oq-z])|bps|b/s)")
_PER_OTHER = re.compile(r"(?i)(/|per)[ _]*(pulse|pass|min|h|day|ms|slot|use|channel)")
_PREFIX = {"": 1.0, "k": 1e3, "kilo": 1e3, "m": 1e6, "mega": 1e6, "g": 1e9}


@dataclass(frozen=True, eq=False)
class TabulatedRate:
    elevation_deg: Floats
    rate_bits_per_s: Floats

    def bits_per_s(self, elevation_deg: Floats, range_km: Floats | None = None) -> Floats:
        """Linear between rows, 0 below the first and constant above the last. The range is not used."""
        return np.asarray(np.interp(elevation_deg, self.elevation_deg, self.rate_bits_per_s, left=0.0))


def read_rate_table(path: Path) -> TabulatedRate:
    table = read_table(path, _is_header)
    elevation = table.require("elevation", [key for key in table.keys if _ELEVATION.fullmatch(key)])
    column, scale = _rate_column(table, elevation)
    elevation_deg, rate = degrees(table, elevation), table.numbers(column)
    table.refuse(~((elevation_deg >= 0) & (elevation_deg <= 90)), elevation, "should be from 0 to 90 degrees")
    table.refuse((rate < 0) | (rate > 1e15), column, "should be a rate from 0 to 1e15")
    grid_deg, first, which = np.unique(elevation_deg, return_index=True, return_inverse=True)
    table.refuse(rate != rate[first][which], elevation, "is listed twice, with different rates")
    if len(grid_deg) < 2:
        raise InputError("needs rates at two elevations or more", path)
    if grid_deg[-1] < np.pi / 2 + 0.01:
        raise InputError("has no elevation above π/2; give degrees, not radians", path)
    if grid_deg[-1] < 90 - 1.5 * np.diff(grid_deg).max():
        message = f"{path}: ends at {grid_deg[-1]:g}°, so that rate also serves for all higher elevations"
        warnings.warn(message, InputWarning, stacklevel=2)
    return TabulatedRate(grid_deg, rate[first] * scale)


def _is_header(row: Row, _: Sequence[Row]) -> bool:
    return sum(map(bool, row)) > 1 and any(_ELEVATION.fullmatch(title_key(cell)) for cell in row)


def _rate_column(table: InputTable, elevation: int) -> tuple[int, float]:
    """The column in bits a second, and its multiplier. Keys are not read: their length is unknown."""
    titles = {k: t for k, t in enumerate(table.header) if k != elevation and not _PER_OTHER.search(t)}
    units = {k: _BITS.findall(title) for k, title in titles.items() if "error" not in title.lower()}
    in_bits = [(k, _PREFIX[prefixes[-1].lower()]) for k, prefixes in units.items() if prefixes]
    bare = [(k, 1.0) for k, t in titles.items() if re.fullmatch(r"(?i)((secret.)?key.?)?rate|skr", t)]
    if len(in_bits or bare) != 1:
        raise table.lacks("needs exactly one column of bits a second, with a title such as bits_per_s")
    return (in_bits or bare)[0]
