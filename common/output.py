"""Writing files so that a crash never leaves half of one, and users' text stays text."""

import csv
import io
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryFile
from uuid import uuid4

from .errors import InputError

FORMULA_MARKS = ("=", "+", "-", "@")
"""A spreadsheet runs a cell that starts with one of these."""

_PROBE_BYTES = 65_536
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which takes the place of `path` on success."""
    scratch = path.parent / f".{uuid4().hex[:12]}{''.join(path.suffixes[-2:])}"
    try:
        if path.is_dir():
            raise InputError("cannot be written: it is a folder", path)
        if path.exists() and not path.is_file():
            with suppress(BrokenPipeError):
                yield path  # A device or pipe such as /dev/stdout must be written, not replaced.
            return
        _create_folder(path.parent)
        yield scratch
        scratch.replace(path)
    except OSError as error:
        raise _unwritable(path, error) from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def make_folder(folder: Path) -> None:
    """Create an output folder and try it. Call it before long work, so that a bad path costs nothing."""
    _create_folder(folder)
    try:
        with TemporaryFile(dir=folder) as probe:
            probe.write(os.urandom(_PROBE_BYTES))  # Zeros might take no room.
    except OSError as error:
        raise _unwritable(folder, error) from None


def write_file(path: Path, content: str | bytes) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(content.encode() if isinstance(content, str) else content)


def write_together(contents: Mapping[Path, str]) -> None:
    """Write files that must match. If the first is there, even after a crash, the others belong to it."""
    with ExitStack() as renames:  # They happen on leaving, the first file last.
        for path, content in contents.items():
            renames.enter_context(replacing(path)).write_bytes(content.encode())
        if (first := next(iter(contents))).is_file():
            first.unlink()


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """None becomes an empty cell. Text that a spreadsheet would run gets a leading apostrophe."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_inert, header))
    writer.writerows(map(_inert, row) for row in rows)
    return text.getvalue()


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    write_file(path, csv_text(header, rows))


def write_rows(path: Path, rows: Sequence[Mapping[str, object]]) -> None:
    """A CSV with a column for each key of any row."""
    header = list(dict.fromkeys(key for row in rows for key in row))
    write_csv(path, header, ([row.get(key) for key in header] for row in rows))


def _inert(cell: object) -> object:
    if isinstance(cell, str) and cell.lstrip().startswith(FORMULA_MARKS) and not _NUMBER.fullmatch(cell):
        return f"'{cell}"
    return cell


def _create_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot be used as a folder: {error.strerror}", folder) from None


def _unwritable(path: Path, error: OSError) -> InputError:
    return InputError(f"cannot be written: {error.strerror or error}", path)
