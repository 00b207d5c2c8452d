"""The one place where a user's file becomes text."""

import codecs
import json
import re
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .binary import read_bytes as read_bytes
from .errors import InputError, key_path, warn

MAX_TOML_CHARACTERS = 5_000_000
MAX_NESTING = 50

_NARROW = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}
_TOO_DEEP = f"is nested more than {MAX_NESTING} levels deep"
_LONG_INTEGER = "holds a whole number that does not fit in 64 bits"
_DEEP_DOTTED_KEY = re.compile(rf"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){{{MAX_NESTING}}}""")


def read_text(path: Path) -> str:
    return decode(read_bytes(path), path)


def decode(raw: bytes, path: Path) -> str:
    """Decode UTF-8, UTF-16 or Windows-1252, and end every line with a line feed."""
    text: str | None
    try:
        text = raw.decode(_encoding(raw))
    except UnicodeDecodeError as error:
        text = _decode_legacy(raw, path) if error.encoding == "utf-8" and 0 not in raw else None
    if text is None or "\0" in text:
        raise InputError("is not text in UTF-8, UTF-16 or Windows-1252", path)
    # Files that were joined end to end keep their byte-order marks. DOS ends a file with Ctrl-Z.
    text = text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")
    # Text copied from Markdown keeps its fence. An empty line in its place keeps the line numbers.
    fenced = re.fullmatch(r"(?s)```\w*+(\n.*\n)```\s*+", text)
    return fenced[1] if fenced else text


def narrow(text: str) -> str:
    """ASCII for the full-width digits, letters and marks that East Asian keyboards type."""
    return text if text.isascii() else text.translate(_NARROW)


def _encoding(raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if 0 in raw[:2]:
        return "utf-16-le" if raw[0] else "utf-16-be"
    return "utf-8"


def _decode_legacy(raw: bytes, path: Path) -> str | None:
    """Windows-1252, but for any words in UTF-8: a file that was edited in two programs has both."""

    def repair(run: re.Match[str]) -> str:
        own = run[0].encode("latin-1")
        try:
            return own.decode("utf-8")
        except UnicodeDecodeError:
            if len(own) > 3:  # Western words seldom have four accented letters in a row.
                foreign.append(own.decode("cp1252"))
            return own.decode("cp1252")

    foreign: list[str] = []
    try:
        text = re.sub("[\x80-\xff]+", repair, raw.decode("latin-1"))
    except UnicodeDecodeError:
        return None
    if foreign:
        warn(path, f"read as Windows-1252, which gives {foreign[0]!r:.40}; if wrong, save it as UTF-8")
    return text


def read_json(path: Path) -> Any:
    return parse_json(read_text(path), path)


def parse_json(text: str, path: Path) -> Any:
    try:
        return _parse(json.loads, text, path)
    except json.JSONDecodeError as error:
        cut = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        cause = "it ends too soon, as if cut short" if cut and text.strip() else error.msg
        raise InputError(
            f"is not JSON: {cause}", path, f"line {error.lineno}, column {error.colno}"
        ) from None


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    if len(text) > MAX_TOML_CHARACTERS:
        raise InputError(f"is longer than the limit of {MAX_TOML_CHARACTERS:,} characters for TOML", path)
    if _DEEP_DOTTED_KEY.search(text):  # tomllib's time and memory grow with the square of a key's depth.
        raise InputError(_TOO_DEEP, path)
    try:
        return dict(_parse(tomllib.loads, text, path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"is not TOML: {error}{_toml_hint(text, str(error))}", path) from None


def _toml_hint(text: str, message: str) -> str:
    """Name the slips that an editor hides or makes."""
    place = re.search(r"at line (\d+)", message)
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    hints = {
        "[“”‘’]": "use straight quotes, not curly ones",
        "[\u00a0\u202f\u200b]": "the line holds a no-break or zero-width space; retype it",
        r"\\": "write a Windows path with / or in single quotes",
        r"= *-?\d+,\d": "write decimals with a point",
    }
    return next((f"; {hint}" for pattern, hint in hints.items() if re.search(pattern, line)), "")


def _parse(loads: Callable[[str], Any], text: str, path: Path) -> Any:
    try:
        document = loads(text)
    except RecursionError:
        raise InputError(_TOO_DEEP, path) from None
    except (json.JSONDecodeError, tomllib.TOMLDecodeError):
        raise
    except ValueError:
        raise InputError(_LONG_INTEGER, path) from None
    _check_limits(document, (), path)
    return document


def _check_limits(value: object, keys: tuple[str | int, ...], path: Path) -> None:
    if len(keys) > MAX_NESTING:
        raise InputError(_TOO_DEEP, path)
    if isinstance(value, int) and abs(value) >= 2**63:
        raise InputError(_LONG_INTEGER, path, key_path(keys))
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            if type(item) is not float and type(item) is not str:
                _check_limits(item, (*keys, key), path)
