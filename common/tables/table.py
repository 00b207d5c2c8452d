"""A table that has been read: its columns by name, as text, numbers or times."""

import re
import unicodedata
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from datetime import UTC, datetime, tzinfo
from functools import cached_property
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bools, Floats, Ints
from ..errors import InputError, at_place
from .numbers import DecimalMark, customary_mark, parse_number, plain_number, shown_marks, suggests_thousands
from .times import (
    DateOrder,
    are_dates_with_hours,
    as_digits,
    infer_date_order,
    looks_like_time,
    parse_moment,
    parse_zone,
)
from .zones import ZONE_WORDS, is_zone_cell, is_zone_title, local_time_hints, means_utc, place_in_title

Value = TypeVar("Value")

_PADDING = re.compile(r"(?<=\d)[ T]0?0:00(:00(\.0+)?)?(Z|\+00:?00)?$")
"""The midnight that a spreadsheet or pandas adds to a date."""
_THREE_DIGITS = re.compile(r"\d[.,]\d{3}(?!\d)")
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


def name_key(name: str) -> str:
    """What is left of a name without case, accents, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name.casefold())))


def title_key(title: str) -> str:
    """`name_key` of a column's title, without the unit in brackets."""
    return name_key(_BRACKETED.sub("", title))


def title_unit(title: str) -> str:
    """What a column's title has in brackets."""
    return " ".join(_BRACKETED.findall(title)).strip()


@dataclass(frozen=True, eq=False)
class InputTable:
    """Each distinct text is kept, and parsed, once: millions of rows repeat few names, times and values."""

    path: Path
    header: tuple[str, ...]
    preamble: tuple[tuple[str, ...], ...]
    """The rows above the header."""
    strings: list[str]
    """The distinct texts of the cells. The first is the empty one."""
    codes: NDArray[np.int32]
    """Rows × columns, as indices into `strings`."""
    lines: Ints
    """The line of the file, or row of the sheet, on which each row starts."""
    delimiter: str = ""
    row_word: str = "line"

    def __len__(self) -> int:
        return len(self.lines)

    @cached_property
    def keys(self) -> tuple[str, ...]:
        return tuple(map(title_key, self.header))

    def find(self, keys: Collection[str]) -> int | None:
        """The column whose title matches the earliest of `keys`, which are in order of preference."""
        for key in keys:
            if self.keys.count(key) > 1:
                raise InputError(f"has two columns called {self.header[self.keys.index(key)]!r}", self.path)
            if key in self.keys:
                return self.keys.index(key)
        return None

    def require(self, name: str, keys: Collection[str]) -> int:
        column = self.find(keys)
        if column is None:
            raise self.lacks(f"has no {name} column")
        return column

    def lacks(self, cause: str) -> InputError:
        found = ", ".join(f"{title:.40}" for title in self.header[:60] if title)
        return InputError(f"{cause}; the columns found are: {found}", self.path)

    def place(self, row: int) -> str:
        return f"{self.row_word} {self.lines[row]}"

    def fault(self, row: int, column: int | None, cause: str) -> InputError:
        within = "" if column is None else f", column {self.header[column] or column + 1!r}"
        return InputError(cause, self.path, self.place(row) + within)

    def refuse(self, bad: Bools, column: int, cause: str) -> None:
        """Raise for the first row that is `bad`, with its cell's text before `cause`."""
        if bad.any():
            row = int(bad.argmax())
            raise self.fault(row, column, f"{self.cell(row, column)!r:.60} {cause}")

    def select(self, rows: Bools | Ints) -> "InputTable":
        return replace(self, codes=self.codes[rows], lines=self.lines[rows])

    def without_repeats(self) -> "InputTable":
        return self.select(np.sort(np.unique(self.codes, axis=0, return_index=True)[1]))

    def joined(self, columns: list[int], template: str) -> "InputTable":
        """The table with one more column, last, that holds `template` filled from `columns`."""
        group = np.zeros(len(self), dtype=np.int64)
        for column in columns:
            pair = group * len(self.strings) + self.codes[:, column]
            _, rows, group = np.unique(pair, return_index=True, return_inverse=True)
        cells = ([as_digits(_PADDING.sub("", self.cell(row, column))) for column in columns] for row in rows)
        texts = [template.format(*parts) for parts in cells]
        return replace(
            self,
            header=(*self.header, " + ".join(self.header[column] for column in columns)),
            strings=self.strings + texts,
            codes=np.column_stack([self.codes, (group + len(self.strings)).astype(np.int32)]),
        )

    def cell(self, row: int, column: int) -> str:
        return self.strings[int(self.codes[row, column])]

    def texts(self, column: int) -> list[str]:
        return [self.strings[code] for code in self.codes[:, column].tolist()]

    def distinct(self, column: int) -> tuple[list[str], Ints]:
        """A column's distinct texts in the order they were first met, and which of them each row holds."""
        codes = self.codes[:, column].astype(np.int64)
        if 10 * len(codes) < len(self.strings):
            used, which = np.unique(codes, return_inverse=True)
        else:
            present = np.bincount(codes) > 0
            used, which = np.flatnonzero(present), (np.cumsum(present) - 1)[codes]
        return [self.strings[code] for code in used.tolist()], which

    def parse(self, column: int, parser: Callable[[str], Value]) -> tuple[list[Value], Ints]:
        """`distinct`, through a parser whose `InputError` gets the cell's place."""
        texts, which = self.distinct(column)
        values: list[Value] = []
        try:
            values.extend(map(parser, texts))
        except InputError as error:
            raise self.fault(int(np.argmax(which == len(values))), column, error.cause) from None
        return values, which

    @cached_property
    def _shown_marks(self) -> set[DecimalMark]:
        return shown_marks(self.strings)

    def _decimal_mark(self, texts: list[str]) -> DecimalMark | None:
        """What a column's own `texts` show, or else the whole table, or else its delimiter suggests."""
        marks = shown_marks(texts)
        # Coordinates that were pasted in keep their points, even where the spreadsheet writes 44.000.
        if not marks and not (self.delimiter == ";" and suggests_thousands(texts) and "." in "".join(texts)):
            marks = self._shown_marks
        if not marks:
            return customary_mark(texts, self.delimiter)
        return next(iter(marks)) if len(marks) == 1 else None

    def numbers(
        self,
        column: int,
        *,
        optional: bool = False,
        per_percent: float = 1.0,
        unit: str = "",
        below_1000: bool = False,
    ) -> Floats:
        """A missing value is NaN if the column is `optional`, or else an error. Cells may end in `unit`.

        In a quantity that is always `below_1000`, a point or comma can only be the decimal mark.
        """
        texts = [] if below_1000 else [text.removesuffix(unit) for text in self.distinct(column)[0]]
        mark = self._decimal_mark(texts) if _THREE_DIGITS.search("\n".join(texts)) else "."

        def parser(text: str) -> float:
            own_mark = "," if below_1000 and "," in text else mark
            return parse_number(text.removesuffix(unit), own_mark, per_percent)

        if mark == "." and self.is_plain(column):
            numbers = self._plain_numbers[self.codes[:, column]]
        else:
            values, which = self.parse(column, parser)
            numbers = np.array(values, dtype=np.float64)[which]
        if not optional:
            self.refuse(np.isnan(numbers), column, "should be a number")
        return numbers

    @cached_property
    def _plain_numbers(self) -> Floats:
        """All of `strings` in one sweep, which is far quicker than a column at a time."""
        return np.fromiter(map(plain_number, self.strings), np.float64, len(self.strings))

    def is_plain(self, column: int) -> bool:
        """Whether each cell is empty or a bare number with a decimal point."""
        return not np.isinf(self._plain_numbers[self.codes[:, column]]).any()

    def moments(
        self, column: int, order: DateOrder | None = None, advice: str = "write dates as 2024-02-01"
    ) -> tuple[list[datetime], Ints]:
        """A column's distinct times. `advice` says how to settle the order of day and month."""

        def parser(text: str) -> datetime:
            bare = text if text[4:5] == "-" else as_digits(text)  # An ISO date is no number.
            moment = parse_moment(bare + padding if len(bare) == 10 and bare.isdigit() else text, order)
            if moment and 1900 < moment.year < 2200:
                return moment
            if order is None and not moment and not bare.isdigit() and parse_moment(text, "day-first"):
                raise InputError(f"{text!r} could have the day or the month first; {advice}")
            manner = f", nor a {order} date" if order else ""
            raise InputError(f"{text!r:.60} is not a time like 2022-01-10T23:58:15Z{manner}")

        texts = [text for text in self.distinct(column)[0] if text[4:5] != "-"]
        order = order or infer_date_order(texts)
        # Ten digits may be 2024031418 or Unix time. With minutes or milliseconds added, they are only one.
        padding = "00" if are_dates_with_hours(texts) else "000"
        return self.parse(column, parser)

    def zone(self, column: int) -> tzinfo | None:
        """The zone in a title such as `time (UTC+1)`. One that cannot be understood is an error."""
        title = self.header[column]
        stated = ZONE_WORDS.search(
            re.sub(r"(?<=[a-z])(?=[A-Z])|(?i:(?<=local)(?=time|date)|(?<=time)(?=local))", " ", title)
        )
        name = stated[0] if stated else title_unit(title) or place_in_title(title) or ""
        if not stated and re.search(r"(?i)^$|iso|unix|epoch|yy|hh|^(mm|dd)$|^\d+-\d+$|^[sh]$|^sec", name):
            return None
        with at_place(f"column {title!r}", self.path):
            return parse_zone(name)

    def zone_columns(self) -> list[int]:
        """The filled columns that give a zone, going by their title or their first cell."""
        return [
            k
            for k, key in enumerate(self.keys if len(self) else ())
            if is_zone_cell(self.cell(0, k)) or (is_zone_title(key) and self.codes[:, k].any())
        ]

    def times_s(self, column: int, order: DateOrder | None = None) -> Ints:
        """A time with no zone in its cell or its column's title is UTC, if nothing casts doubt on it."""
        moments, which = self.moments(column, order)
        zone = self.zone(column)
        if zone is None and any(moment.tzinfo is None for moment in moments):
            self._refuse_signs_of_local_time(column)
        aware = [moment if moment.tzinfo else moment.replace(tzinfo=zone or UTC) for moment in moments]
        changing = np.array([m.utcoffset() != m.replace(fold=1).utcoffset() for m in aware], dtype=bool)
        self.refuse(changing[which], column, "was skipped or repeated as the clocks changed; add its offset")
        return np.rint([moment.timestamp() for moment in aware]).astype(np.int64)[which]

    def _refuse_signs_of_local_time(self, column: int) -> None:
        advice = "write the offset after each time, or a zone in each title, as in start (Asia/Tokyo)"
        for k in self.zone_columns():
            self.refuse(np.array([not means_utc(t) for t in self.texts(k)]), k, f"is not UTC; {advice}")
        # A zone in one title, as in `start (UTC+9), end`, may be meant for the others too.
        titles = [
            title
            for k, title in enumerate(self.header)
            if k != column and local_time_hints(title) and looks_like_time(self.cell(0, k))
        ]
        if hints := titles or local_time_hints("\n".join(map(" ".join, self.preamble))):
            cause = f"names no zone, but {hints[0]!r:.60} suggests that it is not UTC; {advice}"
            raise InputError(cause, self.path, f"column {self.header[column]!r:.60}")

    def date_order(self, *columns: int) -> DateOrder | None:
        """The order of day and month that dates in `columns` show, or else a title like `(DD/MM/YYYY)`."""
        titles = " ".join(self.header[column] for column in columns)
        stated = re.search(r"(?i)(?<![a-z/.-])(dd?[/.-]mm?|mm?[/.-]dd?)[/.-]yy", titles)
        texts = [text for column in columns for text in self.distinct(column)[0] if text[4:5] != "-"]
        by_title: DateOrder | None = stated and ("day-first" if stated[1][0] in "dD" else "month-first")
        return infer_date_order(texts) or by_title
