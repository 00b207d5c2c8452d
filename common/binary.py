"""The bytes of a user's file, unpacked and within the size limit."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from itertools import accumulate
from pathlib import Path
from typing import BinaryIO

from .errors import InputError

MAX_FILE_BYTES = 400_000_000
MAX_ZIP_MEMBERS = 2_000
GZIP_START, ZIP_START, OLD_EXCEL_START = b"\x1f\x8b", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

_SMALL_BYTES = 20_000_000


class MemoryFile(type(Path())):  # type: ignore[misc]
    """A file that exists only here. A path derived from it, such as its parent, is an ordinary one."""

    content: bytes | None = None

    @classmethod
    def of(cls, name: str, content: bytes | None) -> Path:
        file = cls(name)
        file.content = content
        return file

    def __reduce__(self) -> tuple[object, ...]:
        return MemoryFile.of, (str(self), self.content)


def check_size(size_bytes: int, path: Path) -> None:
    if size_bytes > MAX_FILE_BYTES:
        raise InputError(_too_large(), path)


def _too_large() -> str:
    return f"holds more than the limit of {MAX_FILE_BYTES // 10**6} MB, unpacked"


def read_bytes(path: Path, first: int | None = None) -> bytes:
    """The file's content, or its `first` bytes, unpacked if it is gzipped."""
    if isinstance(path, MemoryFile) and path.content is not None:
        check_size(len(path.content), path)
        return path.content[:first]
    try:
        if first is None:
            check_size(path.stat().st_size, path)
        with path.open("rb") as file:
            if file.peek(2).startswith(GZIP_START):
                raw = _unpack(file, first, path)
            else:
                raw = file.read(first) if first else _read_to_limit(file)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", path) from None
    except InputError:
        raise
    except ValueError:
        raise InputError("is not a possible file name", repr(str(path))) from None
    check_size(len(raw), path)
    return raw


def _read_to_limit(file: BinaryIO) -> bytes:
    """Reads in pieces, because `read(MAX_FILE_BYTES)` would allocate that much even for a small file."""
    content = io.BytesIO()
    while content.tell() <= MAX_FILE_BYTES and (piece := file.read(1 << 22)):
        content.write(piece)
    return content.getvalue()


def _unpack(file: BinaryIO, first: int | None, path: Path) -> bytes:
    try:
        if first is not None:
            return gzip.GzipFile(fileobj=file).read(first)
        packed = _read_to_limit(file)
        check_size(len(packed), path)
        with gzip.open(io.BytesIO(packed)) as content:
            # A small file is unpacked first: if it is cut short, it states a size that means nothing.
            start = content.read(_SMALL_BYTES)
            if len(start) < _SMALL_BYTES:
                return start
            if any(size > MAX_FILE_BYTES for size in accumulate(_stated_sizes(packed))):
                raise InputError(f"{_too_large()}, or is cut short", path)
            # Stated sizes wrap at 4 GiB, so measure too. Nothing is kept, to save memory.
            while content.read(1 << 16):
                check_size(content.tell(), path)
            content.seek(0)
            return content.read()
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"is a damaged gzip file: {error}", path) from None


def _stated_sizes(packed: bytes) -> Iterator[int]:
    """Each member of a gzip file ends with its unpacked size, in four bytes (RFC 1952)."""
    yield int.from_bytes(packed[-4:], "little")
    # Later members start like the first, but for the four bytes of their time.
    header = re.compile(re.escape(packed[:4]) + b"...." + re.escape(packed[8:10]), re.DOTALL)
    for later in header.finditer(packed, 10):
        yield int.from_bytes(packed[later.start() - 4 : later.start()], "little")


def unzip(raw: bytes, path: Path) -> dict[str, bytes]:
    """The files of an archive by name, in memory, if they are intact and together within the limits."""
    if raw.count(b"PK\x01\x02") > MAX_ZIP_MEMBERS:  # Counted first, as listing millions would take minutes.
        raise InputError(f"holds more than the limit of {MAX_ZIP_MEMBERS:,} files", path)
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            members = [member for member in archive.infolist() if not member.is_dir()]
            check_size(sum(member.file_size for member in members), path)
            # Only with these methods does zipfile stop at the stated size, which may be false.
            if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
                raise InputError("is a zip archive with an unusual compression; unpack it", path)
            return {m.filename: archive.open(m).read(m.file_size + 1) for m in members}
    except InputError:
        raise
    except Exception as error:  # zipfile lets through the errors of its decompressor.
        raise InputError(f"is a damaged zip or xlsx file: {error}", path) from None
