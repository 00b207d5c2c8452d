"""Cloud cover from its many units to percent."""

import re
from typing import cast

import numpy as np

from ...common.arrays import Floats
from ...common.errors import InputError, warn
from ...common.tables.numbers import MISSING
from ...common.tables.table import InputTable, title_unit
from .providers import Provider
from .settings import Unit

UNIT_PATTERNS = {
    "percent": r"%|percent(?:age)?|pct|0 ?- ?100",
    "fraction": r"frac(?:tion)?|0 ?- ?1",
    "oktas": r"o[kc]tas?|eighths|0 ?- ?8",
    "tenths": r"tenths|0 ?- ?10",
}
UNIT_SUFFIX = re.compile(
    rf"(?i)(?:^|[ _]+|(?=[%(\[]))(?:in )?[(\[]?({'|'.join(UNIT_PATTERNS.values())})[)\]]?$"
)

FULL_COVER = {"percent": 100, "fraction": 1, "oktas": 8, "tenths": 10}
_OBSCURED_OKTAS = 9
_MISSING_CODES = (-99, -99.9, -999, -9999, 999, 9999)
# The middle of each condition's range of oktas. VV is a sky hidden by fog.
_METAR_PERCENT = dict.fromkeys(("CLR", "SKC", "NSC", "NCD", "CAVOK"), 0.0)
_METAR_PERCENT |= {"FEW": 18.75, "SCT": 43.75, "BKN": 75.0, "OVC": 100.0, "VV": 100.0}


def read_cover(
    table: InputTable, columns: list[int], provider: Provider, setting: Unit | None
) -> tuple[Floats, str]:
    """Columns × rows of percent, NaN where missing, and the units that were taken."""
    values = np.array([table.numbers(column, optional=True) for column in columns])
    values[np.isin(values, _MISSING_CODES)] = np.nan
    stated = [_stated_unit(table, column) for column in columns]
    for column, unit in zip(columns, stated, strict=True):
        if unit and setting and unit != setting:
            raise InputError(
                f"is in {unit}, but `unit` says {setting}", table.path, repr(table.header[column])
            )
    default = setting or provider.unit
    if default is None and None in stated:
        unstated = [k for k, unit in enumerate(stated) if unit is None]
        default = _infer_unit(values[unstated], table)
        for k in unstated:
            if default == "percent" and np.sum(values[k] > 0) > 24 and np.nanmax(values[k]) <= 10:
                warn(table.path, f"{table.header[columns[k]]!r} never passes 10, but is read as percent")
    units = [cast(Unit, unit or default) for unit in stated]
    for own, column, unit in zip(values, columns, units, strict=True):
        if unit == "oktas":
            own[own == _OBSCURED_OKTAS] = 8
        own *= 100 / FULL_COVER[unit]
        # Interpolated model output overshoots by a point.
        table.refuse(
            (own < -1) | (own > 101), column, f"is outside 0 to {FULL_COVER[unit]}, the range for {unit}"
        )
    return np.clip(values, 0, 100).round(9), " and ".join(dict.fromkeys(units))


def read_layers(table: InputTable, columns: list[int]) -> Floats:
    """METAR layers are cumulative, so the largest is the total."""

    def parser(text: str) -> float:
        if text.upper() not in _METAR_PERCENT and text.strip("/").casefold() not in MISSING:
            raise InputError(f"{text!r:.60} is not a sky condition like FEW, SCT, BKN or OVC")
        return _METAR_PERCENT.get(text.upper(), np.nan)

    layers = [np.array(values)[which] for values, which in (table.parse(k, parser) for k in columns)]
    return np.asarray(np.fmax.reduce(layers, axis=0))


def _stated_unit(table: InputTable, column: int) -> Unit | None:
    if not table.is_plain(column) and "%" in "".join(table.distinct(column)[0]):
        return "percent"
    suffix = UNIT_SUFFIX.search(table.header[column])
    word = suffix[1] if suffix else title_unit(table.header[column])
    return next(
        (cast(Unit, u) for u, p in UNIT_PATTERNS.items() if re.fullmatch(p, word, re.IGNORECASE)), None
    )


def _infer_unit(values: Floats, table: InputTable) -> Unit:
    """Only where the values leave no doubt. A stray 99 among oktas must not make them percent."""
    cloudy = values[values > 0]
    if not len(cloudy) or np.mean(cloudy > 10) > 0.1:
        return "percent"
    if cloudy.max() <= 1.01 and cloudy.min() < 1:
        return "fraction"
    cause = (
        f"the unit is in doubt, with values up to {cloudy.max():g} and few or none above 10; "
        'set `unit` to "percent", "fraction", "oktas" or "tenths"'
    )
    raise InputError(cause, table.path)
