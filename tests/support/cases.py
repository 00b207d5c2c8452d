"""Numbered instances with their exact optima. `SATQKD_EXACT_CASES=2000` runs that many of each scale."""

import math
import os
from fractions import Fraction
from functools import cache

from .exact import KINDS, exact_objective, exact_optimum, lopsided_instance, small_instance, wild_instance

CASES = int(os.environ.get("SATQKD_EXACT_CASES", 35))
_SCALES = {"ordinary": small_instance, "wild": wild_instance, "lopsided": lopsided_instance}


@cache
def case(number, scale="wild"):
    instance = _SCALES[scale](number // len(KINDS), KINDS[number % len(KINDS)])
    return instance, exact_optimum(instance)[0], exact_objective(instance)


def assert_valid(bound, optimum, base, label):
    last_places = 8 * math.ulp(float(max(abs(base), abs(optimum))))
    assert bound is None or Fraction(bound) >= optimum - (optimum - base) / 10**6 - Fraction(last_places), (
        label
    )
