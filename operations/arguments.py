"""Checking an entry point's arguments before any work. numpy's numbers count as Python's."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral

from ..common.errors import InputError


def whole_number(name: str, value: object, least: int, most: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        span = f"{least} or more" if most == math.inf else f"{least} to {most:,}"
        raise InputError(f"should be a whole number, {span}, not {value!r}", place=name)
    return int(value)


@contextmanager
def argument(name: str) -> Iterator[None]:
    """Name the argument in an `InputError` from reading it."""
    try:
        yield
    except InputError as error:
        raise InputError(error.cause, place=name) from None
