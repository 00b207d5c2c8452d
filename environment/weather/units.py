"""Cloud cover from its many units to percent."""

import re
from dataclasses import replace
from pathlib import Path
from typing import cast

import numpy as np

from ...common.arrays import Floats
from ...common.errors import InputError, warn
from ...common.tables.table import InputTable, title_unit
from .providers import Provider
from .recognition import lines_above
from .settings import Unit

UNIT_PATTERNS: dict[Unit, str] = {
    "percent": r"%|percent(?:age)?|pct|pro[cz]ent|0 ?- ?100",
    "fraction": r"frac(?:tion)?|0 ?- ?1",
    "oktas": r"o[kc]tas?|eighths|achtel|1/8|0 ?- ?8",
    "tenths": r"tenths|zehntel|1/10|0 ?- ?10",
}
# "Area fraction" is the CF conventions' name for cover, in any unit.
UNIT_SUFFIX = re.compile(
    rf"(?i)(?:^|(?<!area)[ _:]{{1,9}}|(?=[%(\[]))(?:in )?[(\[]?({'|'.join(UNIT_PATTERNS.values())})[)\]]?$"
)
_ANY_UNIT = "|".join(UNIT_PATTERNS.values())
_UNIT_ABOVE = re.compile(
    rf"(?i)^\W*(?:unit ?[:=,][ ,]*([^,]+)$|units[\s:=,]+({_ANY_UNIT})$"
    rf"|(?:total )?cloud[a-z _]*(?: in |[(\[])({_ANY_UNIT})(?!\w))"
)
_LIKE_A_UNIT = re.compile(r"(?i)‰|mille|ths$|code|class|scale|\d ?[-/] ?\d|\d ?%")

FULL_COVER = {"percent": 100, "fraction": 1, "oktas": 8, "tenths": 10}
_UNIT_ADVICE = 'set `unit` to "percent", "fraction", "oktas" or "tenths"'
_OBSCURED_OKTAS = 9
_MISSING_CODES = (-99, -99.9, -999, -9999, 999, 9999)


def read_cover(
    table: InputTable, columns: list[int], provider: Provider, setting: Unit | None, unit_column: int | None
) -> tuple[Floats, str]:
    """Columns × rows of percent, NaN where missing, and the units that were taken."""
    if provider.spellings:
        table = _respelled(table, provider)
    values = np.array([table.numbers(column, optional=True, below_1000=True) for column in columns])
    values[np.isin(values, _MISSING_CODES)] = np.nan
    in_column = None if unit_column is None else _unit_in_column(table, unit_column)
    stated = [_stated_unit(table, column) or in_column for column in columns]
    default = (provider.unit or _unit_above(table, setting)) if None in stated else None
    for unit in dict.fromkeys([*stated, default]):
        settled_unit(unit, setting, table.path)
    for column, unit in zip(columns, stated, strict=True):
        if not (unit or setting) and _LIKE_A_UNIT.search(written := title_unit(table.header[column])):
            raise InputError(_unknown_unit(written), table.path, repr(table.header[column]))
    default = default or setting
    if default is None and None in stated:
        unstated = [k for k, unit in enumerate(stated) if unit is None]
        default = _infer_unit(values[unstated], table)
        for k in unstated:
            if default == "percent" and np.sum(values[k] > 0) > 24 and np.nanmax(values[k]) <= 10:
                warn(table.path, f"{table.header[columns[k]]!r} never passes 10, but is read as percent")
    units = [cast(Unit, unit or default) for unit in stated]
    for own, column, unit in zip(values, columns, units, strict=True):
        for code, cover in provider.codes.items() if unit == provider.unit else ():
            own[own == code] = cover
        if unit == "oktas":
            own[own == _OBSCURED_OKTAS] = 8
        own[:] = own.clip(-1e6, 1e6) * (100 / FULL_COVER[unit])
        # Interpolated model output overshoots by a point.
        table.refuse(
            (own < -1) | (own > 101), column, f"is outside 0 to {FULL_COVER[unit]}, the range for {unit}"
        )
    return np.clip(values, 0, 100).round(9), " and ".join(dict.fromkeys(units))


def settled_unit(stated: Unit | None, setting: Unit | None, path: Path) -> Unit | None:
    if stated and setting and stated != setting:
        warn(path, f"is in {stated}, so `unit` is not applied to it")
    return stated or setting


def _respelled(table: InputTable, provider: Provider) -> InputTable:
    texts = table.strings
    for pattern, number in provider.spellings.items():
        texts = [re.sub(rf"^(?:{pattern})$", number, text) for text in texts]
    return replace(table, strings=texts)


def unit_named(text: str) -> Unit | None:
    word = text.strip("() ")
    return next((unit for unit, pattern in UNIT_PATTERNS.items() if re.fullmatch(pattern, word, re.I)), None)


def _stated_unit(table: InputTable, column: int) -> Unit | None:
    if not table.is_plain(column) and "%" in "".join(table.distinct(column)[0]):
        return "percent"
    suffix = UNIT_SUFFIX.search(table.header[column])
    return unit_named(suffix[1] if suffix else title_unit(table.header[column]))


def _unit_above(table: InputTable, setting: Unit | None) -> Unit | None:
    """From a line above the header, such as `unit: oktas` or `Cloud cover in tenths`."""
    stated = [m[1] or m[2] or m[3] for m in map(_UNIT_ABOVE.search, lines_above(table)) if m]
    units = set(map(unit_named, stated))
    if None not in units and len(units) == 1:
        return units.pop()
    if units and setting is None:
        raise InputError(_unknown_unit(" and ".join(stated)), table.path)
    return None


def _unknown_unit(written: str) -> str:
    return f"{written!r:.60} is not a known unit of cloud cover; {_UNIT_ADVICE}"


def _unit_in_column(table: InputTable, column: int) -> Unit | None:
    texts, which = table.distinct(column)
    units = [unit_named(text) for text in texts]
    table.refuse(np.array([unit is None for unit in units])[which], column, "is not a unit of cloud cover")
    first = units[int(which[0])]
    table.refuse(
        np.array([unit != first for unit in units])[which], column, f"is not {first}, as the first row is"
    )
    return first


def _infer_unit(values: Floats, table: InputTable) -> Unit:
    """Only where the values leave no doubt. A stray 99 among oktas must not make them percent."""
    cloudy = values[values > 0]
    if not len(cloudy) or np.mean(cloudy > 10) > 0.1:
        return "percent"
    if cloudy.max() <= 1.01 and cloudy.min() < 1:
        return "fraction"
    cause = f"the unit is in doubt, with values up to {cloudy.max():g} and few or none above 10"
    raise InputError(f"{cause}; {_UNIT_ADVICE}", table.path)
