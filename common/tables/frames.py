"""Data frames and lists of records, which stand in for CSV files and so meet the same readers."""

import hashlib
from collections.abc import Mapping, Sequence
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Protocol, TypeGuard

from pydantic import WrapValidator

from ..binary import MemoryFile
from ..errors import InputError
from ..output import csv_text


class Frame(Protocol):
    """Of pandas, Polars, Arrow or any other library that narwhals knows."""

    @property
    def columns(self) -> Any: ...


TableSource = str | PathLike[str] | Frame | Sequence[Mapping[str, Any]]
"""A file, a data frame, or a list of records."""
TableSources = TableSource | Sequence[TableSource]


def is_frame(value: object) -> bool:
    return hasattr(type(value), "columns")


def is_mapping(value: object) -> TypeGuard[Mapping[str, Any]]:
    """A dictionary, or a series of pandas."""
    return hasattr(value, "items") and not is_frame(value)


def is_table(value: object) -> bool:
    """A data frame, or a list of records."""
    if isinstance(value, list | tuple):
        return bool(value) and all(isinstance(row, Mapping) for row in value)
    return is_frame(value)


def as_file(source: object, place: str | None = None) -> Path:
    """A path as it is, or a table as a CSV file in memory. `place` names the argument in a message."""
    if isinstance(source, str | PathLike):
        return source if isinstance(source, Path) else Path(source)
    if not is_table(source):
        cause = f"should be a file, a data frame or a list of records, not {source!r:.60}"
        raise InputError(cause, place=place)
    titles, rows = _cells(source, place)
    content = csv_text(list(map(str, titles)), (list(map(_text, row)) for row in rows)).encode()
    # Paths are compared by name, so two tables must never share one.
    return MemoryFile.of(f"table of {len(rows):,} rows ({hashlib.sha256(content).hexdigest()[:9]})", content)


def as_files(sources: object, place: str | None = None) -> tuple[Path, ...]:
    """One file or table, or a list of them."""
    several = isinstance(sources, list | tuple) and not is_table(sources)
    return tuple(as_file(own, place) for own in (sources if several else [sources]))  # type: ignore[attr-defined]


def _cells(table: Any, place: str | None) -> tuple[Sequence[object], Sequence[Sequence[object]]]:
    if not is_frame(table):
        titles = list(dict.fromkeys(title for row in table for title in row))
        return titles, [[row.get(title) for title in titles] for row in table]
    import narwhals

    try:
        # pandas keeps times and names in an index. One of unnamed numbers only counts the rows.
        index = getattr(table, "index", None)
        if index is not None and (any(index.names) or index.dtype.kind not in "iu"):
            unnamed = "time" if len(index) and isinstance(index[0], date) else "name"
            names = [name or unnamed for name in index.names]
            table = table if set(names) <= set(table.columns) else table.reset_index(names=names)
        frame = narwhals.from_native(table, eager_only=True)
        return frame.columns, frame.rows()
    except (TypeError, ValueError, narwhals.exceptions.NarwhalsError) as error:
        raise InputError(f"cannot be read as a data frame: {error}", place=place) from None


def _text(cell: object) -> str:
    text = "" if cell is None else str(cell)
    return "" if not isinstance(cell, str) and text in ("nan", "NaT", "<NA>") else text


def _keep_tables(value: object, handler: Any) -> object:
    if isinstance(value, MemoryFile) or is_table(value):
        return as_file(value)
    return handler(value)


TableFile = Annotated[Path, WrapValidator(_keep_tables)]
"""A setting that names a table."""
