"""Cloud cover from the sky conditions of METAR reports."""

import re

import numpy as np

from ...common.arrays import Floats, Ints
from ...common.errors import InputError, warn
from ...common.tables.numbers import MISSING
from ...common.tables.table import InputTable

REPORT = ("metar", "rawtext", "rawob")
# The middle of each condition's range of oktas. VV or OVX is a sky hidden by fog.
_PERCENT = dict.fromkeys(("CLR", "SKC", "NSC", "NCD", "CAVOK"), 0.0)
_PERCENT |= {"FEW": 18.75, "SCT": 43.75, "BKN": 75.0, "OVC": 100.0, "VV": 100.0, "OVX": 100.0}
_CONDITION = re.compile(rf"(?<!\S)({'|'.join(_PERCENT)})(?![A-Z])")
# The observed sky comes before the temperature and the pressure. After them come forecasts and remarks.
_END_OF_SKY = re.compile(r"\s(?:M?\d\d/(?:M?\d\d)?|[QA]\d{4}|BECMG|TEMPO|NOSIG|INTER|FM\d{4}|RMK)(?!\S)")


def read_sky_conditions(table: InputTable, layer_keys: tuple[str, ...]) -> Floats:
    """Layers are cumulative, so the largest is the total. The report's text gives those that are left out."""
    cover = np.full(len(table), np.nan)
    layers = [k for k, key in enumerate(table.keys) if key in layer_keys]
    for column in layers:
        values, which = table.parse(column, _layer_percent)
        cover = np.fmax(cover, np.array(values)[which])
    lacks_layers = len(layers) < min(3, len(layer_keys))
    if (report := table.find(REPORT)) is not None:
        rows = np.flatnonzero(np.isnan(cover) | lacks_layers).tolist()
        cover[rows] = np.fmax(cover[rows], [_report_percent(table.cell(row, report)) for row in rows])
    elif lacks_layers:
        warn(table.path, "lacks the upper layers, so it understates cloud; download the column `metar` too")
    elif (share := np.isnan(cover).mean()) > 0.05:
        gaps = f"{share:.0%} of its rows have no sky condition and count as gaps"
        warn(table.path, f"{gaps}; to tell which were CAVOK, download the column `metar` too")
    return cover


def times_are_utc(table: InputTable, times_s: Ints) -> bool | None:
    """Whether the rows' times are those in their reports, which are in UTC. None if that is not clear."""
    column, differs = table.find(REPORT), []
    for row in range(0, len(table), len(table) // 500 + 1):
        if column is not None and (stamp := re.search(r"\b\d\d(\d\d)(\d\d)Z", table.cell(row, column))):
            minutes = times_s[row] // 60 - 60 * int(stamp[1]) - int(stamp[2])
            differs.append(30 < minutes % 1440 < 1410)  # Times may have been rounded to the hour.
    return not any(differs) if differs and not 0 < np.mean(differs) < 0.1 else None


def _layer_percent(text: str) -> float:
    if text.upper() not in _PERCENT and text.strip("/").casefold() not in MISSING:
        raise InputError(f"{text!r:.60} is not a sky condition like FEW, SCT, BKN or OVC")
    return _PERCENT.get(text.upper(), np.nan)


def _report_percent(report: str) -> float:
    observed = _END_OF_SKY.split(report.upper(), maxsplit=1)[0]
    return max((_PERCENT[condition] for condition in _CONDITION.findall(observed)), default=np.nan)
