"""The sheets of an xlsx workbook, as rows of text."""

import io
import warnings
from collections.abc import Collection
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from ..binary import unzip
from ..errors import InputError

MAX_SHEET_CELLS = 20_000_000


def is_workbook(member_names: Collection[str]) -> bool:
    """Whether a zip archive is an Excel or OpenDocument file."""
    return "[Content_Types].xml" in member_names or "mimetype" in member_names


def read_sheets(raw: bytes, path: Path) -> dict[str, list[list[str]]]:
    """The visible sheets by name, each with a list for every row. A formula gives its last computed value."""
    names = list(unzip(raw, path))
    if not is_workbook(names):
        raise InputError(f"is a zip archive; unpack it: {', '.join(names):.200}", path)
    if "mimetype" in names:
        raise InputError("is an OpenDocument file; save it as xlsx or CSV", path)
    import openpyxl

    sheets, cells = {}, 0
    try:
        with warnings.catch_warnings(action="ignore"):  # They concern styles and extensions, not values.
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            for sheet in (sheet for sheet in book.worksheets if sheet.sheet_state == "visible"):
                sheet.reset_dimensions()  # Some programs record a wrong size, which would hide rows.
                rows = []
                for row in sheet.iter_rows():
                    cells += len(row) + 10  # A row costs time even if it is empty.
                    if cells > MAX_SHEET_CELLS:
                        raise InputError(f"has more than {MAX_SHEET_CELLS:,} cells; save it as CSV", path)
                    rows.append([_text(cell) for cell in row])
                sheets[sheet.title] = rows
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever zipfile, zlib and the XML parser raise.
        raise InputError(f"is not a readable xlsx workbook: {error}", path) from None
    return sheets


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime) and value.year < 1901:  # A time of day of 24:00 or more.
        value -= datetime.fromisoformat("1899-12-31")
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min  # noqa: DTZ901
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, datetime):
        # A column filled by adding 1/24 of a day drifts by fractions of a second.
        return (value + timedelta(seconds=0.5)).isoformat(timespec="seconds")
    if type(value) in (int, float) and "%" in cell.number_format:
        literal = '"%"' in cell.number_format or "\\%" in cell.number_format
        return f"{value if literal else 100 * value:.14e}%"
    if type(value) is float and len(f"{value}".partition(".")[2]) == 3:
        return f"{value}0"  # Never to be taken for thousands, whatever the text cells around it look like.
    return "" if value is None else str(value)
