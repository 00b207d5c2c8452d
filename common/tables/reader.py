"""The one reader of tables, however a person or a spreadsheet saved them."""

import csv
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, count, islice, product
from pathlib import Path

import numpy as np

from ..arrays import Ints
from ..binary import OLD_EXCEL_START, ZIP_START, read_bytes
from ..errors import InputError, warn
from ..text import decode, narrow
from .sheets import read_sheets
from .table import InputTable, title_key
from .times import looks_like_time

HEADER_WITHIN_ROWS = 2_000
MAX_COLUMNS = 10_000
MAX_CELLS = 200_000_000

Row = Sequence[str]
HeaderTest = Callable[[Row, Sequence[Row]], bool]
"""Whether a row is the header, given the next two rows that are not empty."""

_DELIMITERS = ",;\t| "
_BATCH_ROWS = 500
_SENTINEL = "\0"
"""Appended as a last line. If it ends up inside a cell, a quotation mark was left open."""
_UNIT = re.compile(
    r"(?i)|[(\[].*[)\]]|[-%]|°[cfnsew]?|deg(rees?)?|[kcm]?m|s|utc|percent|fraction|oktas?|hpa|m/s|km/h"
    r"|[kmg]?(bits?/s|bps|b/s)|iso ?8601|(utc|gmt)([-+]\d\d?(:\d\d)?)?|tenths|keys|ft|db|mb(ar)?|w/m[2²]"
)
_NUMERAL = re.compile(r"[-+−]?\d[-+\d.,:/% ]*+")
_SUMMARY = re.compile(r"(?i)((grand |sub)?totals?|sum|summe|gesamt|average|mean):?")


def has_titles(*groups: Collection[str]) -> HeaderTest:
    """A test for the row that has a title from each group of keys."""
    return lambda row, _: all(any(title_key(cell) in group for cell in row) for group in groups)


def read_table(path: Path, is_header: HeaderTest) -> InputTable:
    """Read CSV or xlsx. If no row passes `is_header`, the likeliest is taken, so that errors can quote it."""
    return parse_table(read_bytes(path), path, is_header)


def parse_table(
    content: bytes | str,
    path: Path,
    *tests: HeaderTest,
    implied_titles: Callable[[Row], Row | None] = lambda _: None,
) -> InputTable:
    """`tests` for the header are in order of preference.

    For a format without a header, a test passes the first row of data, and `implied_titles` gives its titles.
    """
    if isinstance(content, bytes) and content.startswith(OLD_EXCEL_START):
        raise InputError("is an old or password-protected Excel file; save it as plain xlsx or CSV", path)
    if isinstance(content, str) or not content.startswith(ZIP_START):
        content = content if isinstance(content, str) else decode(content, path)
        return _from_text(content, path, tests, implied_titles)
    sheets = read_sheets(content, path)
    heads = [rows[:HEADER_WITHIN_ROWS] for rows in sheets.values()]
    found = dict(_headers(heads, tests)) if len(heads) > 1 else {}
    sheet, at = _find_header(heads, tests, path)
    name, rows = list(sheets.items())[sheet]
    if others := [repr(own) for k, own in enumerate(sheets) if k in found and k != sheet]:
        warn(path, f"has several such tables; read the sheet {name!r}, and left out {', '.join(others):.200}")
    if titles := implied_titles(rows[at]):
        return table_from_rows(path, [*rows[:at], titles, *rows[at:]], at, "row", first=0)
    return table_from_rows(path, rows, at, "row")


def table_from_rows(
    path: Path, rows: Sequence[Row], header_at: int, row_word: str, first: int = 1
) -> InputTable:
    """A table from rows that are already split into cells. In messages, `rows[0]` has the number `first`."""
    body = rows[header_at + 1 :]
    lines = np.arange(len(body)) + header_at + 1 + first
    return _assemble(path, rows[: header_at + 1], [(body, lines)], "", row_word)


def _from_text(
    text: str, path: Path, tests: Sequence[HeaderTest], implied_titles: Callable[[Row], Row | None]
) -> InputTable:
    head = [line[:200_000] for line in islice(_lines(text), HEADER_WITHIN_ROWS)]
    delimiters = [d for d in _DELIMITERS if any(d in line for line in head)] or [","]
    candidates = [[_split(line, delimiter) for line in head] for delimiter in delimiters]
    choice, at = _find_header(candidates, tests, path)
    delimiter = delimiters[choice]
    titles = implied_titles(candidates[choice][at])
    top, skipped = [*candidates[choice][:at], titles or candidates[choice][at]], at if titles else at + 1
    lines: Iterator[str] = chain(islice(_lines(text), skipped, None), [_SENTINEL])
    if '"' in text:  # Only a quoted cell can hold a line end, and adding them all costs time.
        lines = (line + "\n" for line in lines)
    batches = _batches(lines, delimiter, skipped + 1, path)
    table = _assemble(path, top, batches, delimiter, "line")
    last_line = text[text.rfind("\n") + 1 :]
    if len(table) > 1 and last_line.strip() and table.lines[-1] == text.count("\n") + 1:
        above = text[: -len(last_line) - 1].rpartition("\n")[2]
        cells = _split(last_line, delimiter)
        if len(cells) < len(_split(above, delimiter)) == len(table.header) and not is_remark(cells):
            raise table.fault(-1, None, "the file ends in the middle of a row, as if cut short")
    return table


def is_remark(row: Row) -> bool:
    """Whether a row is a line of prose, such as a source or a licence, and holds no value."""
    cells = list(filter(None, map(str.strip, row)))
    has_value = any(_NUMERAL.match(cell) or looks_like_time(cell) for cell in cells)
    return len(" ".join(cells).split()) > len(cells) and not has_value


def _lines(text: str) -> Iterator[str]:
    """The lines without their ends. A piece at a time, since all at once take several times the memory."""

    def pieces() -> Iterator[list[str]]:
        start = 0
        while start < len(text):
            end = text.find("\n", start + 100_000)
            end = len(text) if end < 0 else end
            yield text[start:end].split("\n")
            start = end + 1

    return chain.from_iterable(pieces())


def _split(line: str, delimiter: str) -> Row:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]


def _filled(rows: Sequence[Row]) -> list[tuple[int, Row]]:
    return [
        (at, [narrow(cell.strip()) for cell in row]) for at, row in enumerate(rows) if "".join(row).strip()
    ]


def _headers(candidates: Sequence[Sequence[Row]], tests: Sequence[HeaderTest]) -> Iterator[tuple[int, int]]:
    """For each test: the candidates (sheets, or a text split at each delimiter) that pass, and where."""
    for is_header, (k, filled) in product(tests, enumerate(map(_filled, candidates))):
        for n, (at, row) in enumerate(filled):
            if 1 < len(row) <= MAX_COLUMNS and is_header(row, [below for _, below in filled[n + 1 : n + 3]]):
                yield k, at
                break


def _find_header(
    candidates: Sequence[Sequence[Row]], tests: Sequence[HeaderTest], path: Path
) -> tuple[int, int]:
    if found := next(_headers(candidates, tests), None):
        return found
    guesses = []
    for k, filled in enumerate(map(_filled, candidates)):
        # Failing that: the first row of the width that accounts for most cells.
        widths = [sum(map(bool, row)) for _, row in filled]
        for width, times in Counter(widths).items():
            guesses.append((width > 1, times > 1, -k, times * width, filled[widths.index(width)][0]))
    if not guesses:
        raise InputError("is empty", path)
    *_, k, _, at = max(guesses)
    return -k, at


def _batches(
    lines: Iterator[str], delimiter: str, first: int, path: Path
) -> Iterator[tuple[list[Row], Ints]]:
    """Rows with their line numbers, a few at a time, so that the garbage collector never has many to scan."""
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    while True:
        before = reader.line_num
        try:
            rows: list[Row] = list(islice(reader, _BATCH_ROWS))
        except csv.Error as error:
            place = f"line {first + reader.line_num - 1}"
            raise InputError(f"{error}; is a quotation mark above left open?", path, place) from None
        heights = np.ones(len(rows), dtype=np.int64)
        if reader.line_num - before > len(rows):
            heights += ["".join(row).count("\n") for row in rows]
        numbers = first + before + np.cumsum(heights) - heights
        if rows[-1] == [_SENTINEL]:
            yield rows[:-1], numbers[:-1]
            return
        if rows[-1] and _SENTINEL in rows[-1][-1]:
            raise InputError("a quotation mark is opened and never closed", path, f"line {numbers[-1]}")
        yield rows, numbers


def _assemble(
    path: Path, top: Sequence[Row], batches: Iterable[tuple[Sequence[Row], Ints]], delimiter: str, word: str
) -> InputTable:
    *preamble, header = (tuple(map(_clean, row)) for row in top)
    header, width = tuple(map(narrow, header)), len(header)
    if width > MAX_COLUMNS:
        raise InputError(f"has more than the limit of {MAX_COLUMNS:,} columns", path)
    code: dict[str, int] = defaultdict(count(1).__next__, {"": 0})
    blocks, lines, cells = [], [], 0
    for rows, numbers in batches:
        if set(map(len, rows)) != {width}:
            numbers = numbers[[bool(row) for row in rows]]
            pairs = zip(filter(None, rows), numbers, strict=True)
            rows = [_to_width(row, width, path, f"{word} {number}") for row, number in pairs]
        cells += len(rows) * width
        if cells > MAX_CELLS:
            raise InputError(f"has more than the limit of {MAX_CELLS:,} cells", path)
        blocks.append(np.fromiter(map(code.__getitem__, chain.from_iterable(rows)), np.int32))
        lines.append(numbers)
    codes = np.concatenate(blocks).reshape(-1, width)
    strings = list(code)
    letters = "".join(strings)
    if not letters.isascii() or any(mark in letters for mark in " \t\n\v\f\"'"):
        code = defaultdict(count().__next__)
        codes = np.array([code[_clean(text)] for text in strings], dtype=np.int32)[codes]
        strings = list(code)
    table = InputTable(path, header, tuple(preamble), strings, codes, np.concatenate(lines), delimiter, word)
    return _drop_non_data(table)


def _clean(text: str) -> str:
    """Drop stray spaces, and the apostrophe or ="…" that tells a spreadsheet to keep text as it is."""
    text = text.strip().strip("\u200b")
    if not text.isascii() and _NUMERAL.fullmatch(narrow(text)):
        text = narrow(text)
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1]
    return text[1:] if text[:1] == "'" and text[1:2] in tuple("=+-@0123456789") else text


def _to_width(row: Row, width: int, path: Path, place: str) -> Row:
    if (row[0].lstrip().startswith("# ") and len(row) > width) or (
        "".join(row[1:]) == "" and row[0].startswith("#")
    ):
        return [""] * width
    if "".join(row[width:]).strip():
        cause = (
            f"has {len(row)} cells under a header of {width}; a cell that holds the separator needs quotes"
        )
        raise InputError(cause, path, place)
    return [*row[:width], *[""] * (width - len(row))]


def _drop_non_data(table: InputTable) -> InputTable:
    """Drop empty rows and columns, comments, totals and repeated headers. A row of units joins the header."""
    columns = [k for k, title in enumerate(table.header) if title or table.codes[:, k].any()]
    if len(columns) < len(table.header):
        table = replace(table, header=tuple(table.header[k] for k in columns), codes=table.codes[:, columns])
    keep = np.asarray(table.codes.any(axis=1))
    texts, which = table.distinct(0)
    remark = np.array([text.startswith("#") or text.lower() == "end data" for text in texts], dtype=bool)
    for row in np.flatnonzero(remark[which]).tolist():
        # A full row stays, since a name may begin with #.
        keep[row] = table.codes[row, 1:].any() and (table.codes[row].all() or table.cell(row, 0)[1:2] != " ")
    like_header = np.array([text.casefold() == table.header[0].casefold() for text in texts], dtype=bool)
    for row in np.flatnonzero(keep & like_header[which]).tolist():
        keep[row] = any(table.cell(row, k).casefold() != t.casefold() for k, t in enumerate(table.header))
    for row in np.flatnonzero(keep)[1:][-3:].tolist():
        label, *rest = filter(None, (table.cell(row, k) for k in range(len(table.header))))
        if _SUMMARY.fullmatch(label) and all(map(_is_amount, rest)):
            keep[row] = False
            warn(table.path, f"{table.place(row)}: left out {label!r}, as a summary of the rows above")
    if keep.any():
        first = int(keep.argmax())
        units = [table.cell(first, k) for k in range(len(table.header))]
        if _are_units(units):
            keep[first] = False
            titles = zip(table.header, (unit.strip("()[]-") for unit in units), strict=True)
            table = replace(table, header=tuple(f"{t} ({unit})" if unit else t for t, unit in titles))
    return table if keep.all() else table.select(keep)


def _is_amount(text: str) -> bool:
    return bool(re.fullmatch(r"[-+−]?[\d.,\s'’]+%?", text))


def _are_units(cells: Row) -> bool:
    """Units that are not known may stand beside one that is, since a row of data would hold a number."""
    others = [cell for cell in cells if not _UNIT.fullmatch(cell)]
    # Dashes and M also mark missing values, and N or S may be a hemisphere.
    is_clear = any(cell == "%" or (len(cell) > 1 and cell not in others) for cell in cells[1:])
    is_named = cells[0] in others and cells[0].lower() != "local"
    return not others or (is_clear and not is_named and not re.search(r"\d", "".join(others)))
