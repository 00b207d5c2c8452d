"""Checking an entry point's arguments before any work. numpy's numbers count as Python's."""

import math
from numbers import Integral, Real

from ..common.errors import InputError


def whole_number(name: str, value: object, least: int, most: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        span = f"{least} or more" if most == math.inf else f"{least} to {most:,}"
        raise InputError(f"should be a whole number, {span}, not {value!r}", place=name)
    return int(value)


def positive_number(name: str, value: object, unit: str) -> float | None:
    """None stays None."""
    if value is None:
        return None
    if not (isinstance(value, Real) and 0 < float(value) < math.inf):
        raise InputError(f"should be a positive number of {unit}", place=name)
    return float(value)
