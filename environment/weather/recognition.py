"""Which provider a table is from, and what it states above its header."""

import re
from collections.abc import Sequence

from ...common.tables.reader import Row
from ...common.tables.table import InputTable, title_key
from ...common.tables.times import as_digits
from .providers import PLAIN, PROVIDERS, Provider

_MAX_LINE = 2_000
"""Longer lines are cut, which bounds the time that a pattern can take."""


def recognise(table: InputTable) -> Provider:
    top, keys = _top(table), set(table.keys)
    for provider in PROVIDERS:
        has_titles = provider.has_titles(keys) and set(provider.fields.values()) <= set(table.header)
        if has_titles and re.search(provider.banner, top, re.IGNORECASE | re.MULTILINE):
            columns = ((table.distinct(table.keys.index(key))[0], own) for key, own in provider.cells.items())
            if all(re.fullmatch(pattern, as_digits(text)) for texts, pattern in columns for text in texts):
                return provider
    return PLAIN


def is_provider_header(row: Row, _: Sequence[Row]) -> bool:
    if (row[0] or row[1])[:1].isdigit():  # Most rows are data, and making their keys would take long.
        return False
    keys = set(map(title_key, row))
    return any(len(provider.titles) > 1 and provider.has_titles(keys) for provider in PROVIDERS)


def implied_titles(row: Row) -> Row | None:
    """The titles for a row of data in a format that has no header."""
    line = re.sub(r"\.0\b", "", _line(row))
    for provider in PROVIDERS:
        if provider.first_row and re.fullmatch(provider.first_row, line):
            margin = next(k for k, cell in enumerate(row) if cell.strip())
            return [""] * margin + [provider.fields.get(k + 1, "") for k in range(len(row) - margin)]
    return None


def metadata(table: InputTable, provider: Provider, station_ids: Sequence[str]) -> list[dict[str, str]]:
    """For each station, the groups of the provider's `metadata`. Of several matches, the last counts."""
    top, flags = _top(table), re.IGNORECASE | re.MULTILINE
    by_id: dict[str | None, dict[str, str]] = {None: {}}
    for pattern in provider.metadata:
        for match in re.finditer(pattern, top, flags):
            by_id.setdefault(match.groupdict().get("id"), {}).update(match.groupdict())
    if len(station_ids) > 1:
        by_id[None].pop("name", None)
    return [by_id[None] | by_id.get(station_id, {}) for station_id in station_ids]


def lines_above(table: InputTable) -> list[str]:
    return list(filter(None, map(_line, table.preamble)))


def _top(table: InputTable) -> str:
    return "\n".join([*lines_above(table), _line(table.header)])


def _line(row: Row) -> str:
    """The same text for a row, whichever separator and decimal mark it was saved with."""
    cells = (re.sub(r"^([-+]?\d+),(\d+)$", r"\1.\2", cell.strip()) for cell in row[:200])
    return ",".join(cells).strip(",")[:_MAX_LINE].replace("\u00a0", " ")
