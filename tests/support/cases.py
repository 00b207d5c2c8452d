"""Numbered instances with their exact optima. `SATQKD_EXACT_CASES=2000` runs that many of each scale."""

import math
import os
from dataclasses import replace
from fractions import Fraction
from functools import cache, partial

from satqkd.formulation import checker
from satqkd.formulation.files.instance_file import instance_to_json

from .exact import (
    KINDS,
    exact_demand_objective,
    exact_objective,
    exact_optimum,
    lopsided_instance,
    small_instance,
    wild_instance,
    with_demand,
    with_limits,
)

CASES = int(os.environ.get("SATQKD_EXACT_CASES", 35))
_SCALES = {"ordinary": small_instance, "wild": wild_instance, "lopsided": lopsided_instance}


@cache
def case(number, scale="wild", objective="index", limited=False):
    instance = _SCALES[scale](number // len(KINDS), KINDS[number % len(KINDS)])
    instance = with_limits(instance, number) if limited else instance
    if objective == "index":
        return instance, exact_optimum(instance)[0], exact_objective(instance)
    if scale == "lopsided":  # Its many passes can be enumerated for one period only.
        per_day = (80, 1e9)[number % 2] * 86400 / instance.end_s
        stations = tuple(replace(station, weight=station.weight * per_day) for station in instance.stations)
        instance = replace(instance, objective=objective, checkpoints_s=(instance.end_s,), stations=stations)
    else:
        instance = with_demand(instance, number, objective)
    score = partial(exact_demand_objective, instance)
    return instance, exact_optimum(instance, score)[0], score()


def mixed_case(number, scale):
    """Each objective in turn, with and without limits, but for the plain index, which `case` gives."""
    objective, limited = divmod(number % 5 + 1, 2)
    return case(number, scale, ("index", "draw", "served")[objective], bool(limited))


def assert_valid(bound, optimum, base, label):
    last_places = 8 * math.ulp(float(max(abs(base), abs(optimum))))
    assert bound is None or Fraction(bound) >= optimum - (optimum - base) / 10**6 - Fraction(last_places), (
        label
    )


@cache
def problem_of(instance):
    return checker.Problem(instance_to_json(instance))


def assert_confirmed(instance, optimum, certificate, certified_bound, label):
    """The checker's bound is exact, so it is held to the optimum with no tolerance."""
    assert (certificate is None) == (certified_bound is None), label
    if certificate is not None:
        proven = checker.proven_bound(problem_of(instance), certificate)
        assert optimum <= proven <= certified_bound + 1e-9 * abs(proven), label
