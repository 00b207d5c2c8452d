"""Writing files so that a crash never leaves half of one, and users' text stays text."""

import csv
import io
import os
import re
import signal
import sys
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from html import escape
from importlib import import_module
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, ClassVar
from uuid import uuid4

from .calls import keeping_warnings
from .errors import InputError

FORMULA_MARKS = ("=", "+", "-", "@")
"""A spreadsheet runs a cell that starts with one of these."""

NO_MATHS = "tex2jax_ignore mathjax_ignore"

_PROBE_BYTES = 65_536
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


Content = str | bytes


class Writable:
    """A result with the files and the report of a command. The module that makes them imports it."""

    _written_by: ClassVar[str]
    """That module. It has `write(result, folder, report)` and `page(result)`."""
    warnings: Sequence[str] = ()
    """Those that the call gave. The report carries them."""

    def write(self, folder: str | PathLike[str], *, report: bool = True) -> None:
        """Write the files of this result's command, in place of those of its earlier run there."""
        self._call("write", folder, report)

    def figures(self) -> dict[str, Any]:
        """The figures of its report by name, as matplotlib's. A notebook shows them all, or any one."""
        figures: dict[str, Any] = self._call("page").figures()
        return figures

    def _repr_html_(self) -> str | None:
        try:
            return str(self._call("page").summary())
        except InputError:  # It has no report, so a notebook shows the plain text.
            return None

    def _call(self, function: str, *arguments: object) -> Any:
        with keeping_warnings(self.warnings):
            return getattr(import_module(f"satqkd.{self._written_by}"), function)(self, *arguments)


def facts_html(title: str, facts: Mapping[str, object]) -> str:
    """A short table for a notebook. Jupyter reads text between dollar signs as maths unless told not to."""
    rows = (f"<tr><th>{escape(key)}</th><td>{escape(str(value))}</td></tr>" for key, value in facts.items())
    return f'<div class="{NO_MATHS}"><b>{escape(title)}</b><table>{"".join(rows)}</table></div>'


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
        create_folder(path.parent)
        yield scratch
        scratch.replace(path)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror or error}", path) from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def try_folder(folder: Path) -> None:
    """Refuse a folder that could not be made or written to. Call it before long work. It leaves nothing."""
    real = Path(os.path.realpath(folder))
    existing = next(filter(os.path.lexists, (real, *real.parents)))
    cause = "cannot be used as a folder"
    try:
        with TemporaryDirectory(prefix=".", dir=existing) as probe:
            (copy := Path(probe, real.relative_to(existing))).mkdir(parents=True, exist_ok=True)
            cause = "cannot be written"
            (copy / "probe").write_bytes(os.urandom(_PROBE_BYTES))  # Zeros might take no room.
    except OSError as error:
        raise InputError(f"{cause}: {error.strerror}", folder) from None


def make_folder(folder: Path) -> None:
    create_folder(folder)
    try_folder(folder)


def write_file(path: str | PathLike[str], content: Content, inputs: Iterable[Path] = ()) -> None:
    protect_inputs([Path(path)], inputs)
    with replacing(Path(path)) as scratch:
        scratch.write_bytes(as_bytes(content))


def as_bytes(content: Content) -> bytes:
    return content.encode() if isinstance(content, str) else content


def identity(path: Path) -> object:
    """Equal for all names of one file, whatever their links and letter case. None if it is no file."""
    with suppress(OSError, ValueError):
        if path.is_file():
            status = path.stat()
            return (status.st_dev, status.st_ino) if status.st_ino else path.resolve()
    return None


def protect_inputs(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    read = {key: path for path in inputs if (key := identity(path))}
    for path in outputs if read else ():
        if same := read.get(identity(path)):
            alias = "" if same.absolute() == path.absolute() else f" (as {same})"
            raise InputError(f"is an input{alias}, which the output would replace; write elsewhere", path)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Commands that share a folder take turns, where its file system has locks."""
    with ExitStack() as held:
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                held.callback(os.close, descriptor := os.open(folder, os.O_RDONLY))
                fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Ctrl-C takes effect only after the block."""
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGINT) is None:
        yield
        return
    pressed: list[int] = []
    # A background job ignores Ctrl-C, so SIGTERM cannot pass for it there, and is held back itself.
    held = signal.SIGTERM if signal.getsignal(signal.SIGINT) == signal.SIG_IGN else signal.SIGINT
    before = signal.signal(held, lambda number, _: pressed.append(number))
    try:
        yield
    finally:
        signal.signal(held, before)
    if pressed:
        signal.raise_signal(held)


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """None becomes an empty cell. Text that a spreadsheet would run gets a leading apostrophe."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_inert, header))
    writer.writerows(map(_inert, row) for row in rows)
    return text.getvalue()


def rows_text(rows: Sequence[Mapping[str, object]]) -> str:
    """A CSV with a column for each key of any row."""
    header = list(dict.fromkeys(key for row in rows for key in row))
    return csv_text(header, ([row.get(key) for key in header] for row in rows))


def _inert(cell: object) -> object:
    if isinstance(cell, str) and cell.lstrip().startswith(FORMULA_MARKS) and not _NUMBER.fullmatch(cell):
        return f"'{cell}"
    return cell


def create_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot be used as a folder: {error.strerror}", folder) from None
