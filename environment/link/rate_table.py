"""The user's own table of secret key rate against elevation."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...common.arrays import Floats
from ...common.errors import InputError, warn
from ...common.tables.reader import Row, read_table
from ...common.tables.table import InputTable, name_key, title_key, title_unit
from ..stations.table import degrees

_ELEVATION = re.compile(r"(elevation|elev|el)(angle)?(deg|degrees)?|angle(deg)?|theta")
_UNIT = re.compile(
    r"(?:(?:[x×*] ?)?(?:10 ?(?:\^|\*\*) ?|1e)(?P<power>[-+]?\d\d?) ?|(?P<factor>10+) ?|(?<![a-z]))"
    r"(?P<prefix>[kmg]i?|kilo|mega|giga)? ?(?P<size>bits?|bytes?|b)"
    r"(?P<per_second>ps| ?(?:/|per) ?s(?:ec|econd)?|[ .·]s(?:ec)?(?:\^?-1)?)?$",
    re.IGNORECASE,
)
_PREFIX = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9, "ki": 2.0**10, "mi": 2.0**20, "gi": 2.0**30}
_PLAIN_RATE = re.compile(r"(?i)((secret|secure) ?)?(key ?)?(bit ?)?rate|skr")
# Before the unit, these would scale it or make it another quantity.
_QUALIFIER = re.compile(
    r"(?i)[\d/×*µμ]|\b(per|log|ln|db|[kmx]|milli|hundreds?|thousands?|[mb]illions?|error|raw|sifted)\b"
)
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻−", "0123456789--")


@dataclass(frozen=True, eq=False)
class TabulatedRate:
    elevation_deg: Floats
    rate_bits_per_s: Floats

    def bits_per_s(self, elevation_deg: Floats, range_km: Floats | None = None) -> Floats:
        """Linear between rows, 0 below the first and constant above the last. The range is not used."""
        return np.asarray(np.interp(elevation_deg, self.elevation_deg, self.rate_bits_per_s, left=0.0))


def read_rate_table(path: Path) -> TabulatedRate:
    table, elevation = read_elevations(path)
    column, scale = _rate_column(table, elevation)
    rate = table.numbers(column)
    table.refuse((rate < 0) | (rate > 1e15 / scale), column, "should be a rate from 0 to 1e15 bit/s")
    return TabulatedRate(*by_elevation(table, elevation, rate * scale, "rate", "rates"))


def read_elevations(path: Path) -> tuple[InputTable, int]:
    """A table, and its column of elevations."""
    table = read_table(path, _is_header)
    elevation = table.require("elevation", [key for key in table.keys if _ELEVATION.fullmatch(key)])
    if not re.fullmatch("(in)?(deg|degrees?|o)?", name_key(title_unit(table.header[elevation]))):
        raise InputError(
            "should be in degrees above the horizon", path, f"column {table.header[elevation]!r}"
        )
    return table, elevation


def by_elevation(
    table: InputTable, elevation: int, values: Floats, one: str, many: str
) -> tuple[Floats, Floats]:
    """The distinct elevations in order, and the value at each. `one` and `many` name the values."""
    elevation_deg, path = degrees(table, elevation), table.path
    table.refuse(~((elevation_deg >= 0) & (elevation_deg <= 90)), elevation, "should be from 0 to 90 degrees")
    grid_deg, first, which = np.unique(elevation_deg, return_index=True, return_inverse=True)
    table.refuse(values != values[first][which], elevation, f"is listed twice, with different {many}")
    if len(grid_deg) < 2:
        raise InputError(f"needs {many} at two elevations or more", path)
    if grid_deg[-1] < np.pi / 2 + 0.01:
        raise InputError("has no elevation above π/2; give degrees, not radians", path)
    if grid_deg[-1] < 90 - 1.5 * np.diff(grid_deg).max():
        warn(path, f"ends at {grid_deg[-1]:g}°, so that {one} also serves for all higher elevations")
    return grid_deg, values[first]


def _is_header(row: Row, _: Sequence[Row]) -> bool:
    return sum(map(bool, row)) > 1 and any(_ELEVATION.fullmatch(title_key(cell)) for cell in row)


def _rate_column(table: InputTable, elevation: int) -> tuple[int, float]:
    """The column of rates, and its unit in bits a second. Keys are not read: their length is unknown."""
    titles = {k: _plain_words(title) for k, title in enumerate(table.header) if k != elevation}
    if found := [title for title in titles.values() if re.search(r"(?i)\b(units?|scale|multiplier)$", title)]:
        cause = "is not read; put the unit in the title of the rates, as in rate (kbit/s)"
        raise InputError(cause, table.path, f"column {found[0]!r:.60}")
    columns = [(k, scale) for k, title in titles.items() if (scale := _bits_per_s(title))]
    # A title without a unit means bit/s, unless the text above the table speaks of one.
    if not columns and not re.search(
        r"(?i)bit|byte|bps|b/s|\bper\b|\bin [km]\b|thousand|million|[x×] ?10",
        " ".join(map(" ".join, table.preamble)),
    ):
        columns = [(k, 1.0) for k, title in titles.items() if _PLAIN_RATE.fullmatch(title)]
    if len(columns) != 1:
        examples = "bits_per_s, rate (kbit/s), rate (kB/s) or rate (10^3 bit/s)"
        raise table.lacks(f"needs exactly one column of bits a second, with a title such as {examples}")
    return columns[0]


def _plain_words(title: str) -> str:
    """A title with spaces for its brackets and underscores, carets for superscripts, and no wavelength."""
    title = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", r"^\g<0>", title[:200]).translate(_SUPERSCRIPTS)
    title = re.sub(r"(?i)(\bat )?\d+ ?nm|bb84|[_,()\[\]]|(?<=[a-z])-(?=[a-z])", " ", title)
    return " ".join(title.split())


def _bits_per_s(title: str) -> float | None:
    """The size of the unit that ends a title, or None unless every part of it is understood."""
    unit = _UNIT.search(title)
    if not unit:
        return None
    name = title[: unit.start()]
    earlier = _UNIT.search(name.strip())
    if earlier and (earlier["per_second"] or earlier["prefix"]):  # As in `rate_kbps (kbit/s)`.
        sizes = _bits_per_s(name.strip()), _bits_per_s(unit[0])
        return sizes[0] if sizes[0] == sizes[1] else None
    if _QUALIFIER.search(name):
        return None
    size, per_second, prefix = unit["size"], unit["per_second"], (unit["prefix"] or "").lower()
    if not per_second and (len(size) == 1 or (name and "rate" not in name.lower())):
        return None
    # In capitals, B may be either, but BPS is bits by custom.
    if size == "B" and per_second.isupper() and per_second != "PS":
        return None
    in_bytes = size.lower().startswith("byte") or (size == "B" and per_second != "PS")
    factor = float(unit["factor"] or 10.0 ** int(unit["power"] or 0))
    return factor * _PREFIX[prefix if len(prefix) < 3 else prefix[0]] * (8 if in_bytes else 1)
