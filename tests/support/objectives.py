"""Plug-in objectives, and optima under them by enumeration."""

import re
from dataclasses import replace
from functools import cache, partial

import numpy as np

import satqkd

from .exact import KINDS, exact_demand_objective, exact_optimum, pooled, small_instance, with_demand
from .paths import ROOT


def documented(name):
    """The text of a file that the docs give as an example."""
    page = (ROOT / "docs/plugins.md").read_text(encoding="utf-8")
    return re.search(rf'```python title="{name}"\n(.*?)```', page, re.DOTALL)[1]


def quota(keys_a_day):
    names = {}
    exec(documented("quota.py"), names)
    names["KEYS_A_DAY"] = keys_a_day
    return names["OBJECTIVE"]


def _late_score(instance, deliveries):
    return deliveries[-1].min() + 0.1 * deliveries.sum() - 7


def _late_rows(instance, model):
    model.variable(1, 1, worth=-7)
    least, total = model.variable(0, 1e4, worth=1), model.variable(0, 1e5, worth=0.1)
    model.at_most(0, (1, total), (-1, model.deliveries))
    for delivered in model.deliveries[-1]:
        model.at_most(0, ([1, -1], [least, delivered]))


# Under the last, a longer transfer can be better for ending later, even if it yields less.
OBJECTIVES = {
    "index": "index",
    "stores": "index",
    "draw": "draw",
    "served": "served",
    "quota": quota(60_000),
    "late": satqkd.Objective("late", _late_score, _late_rows),
}


@cache
def valued_case(seed, kind, name):
    instance = small_instance(seed, kind)
    if name in ("draw", "served"):
        instance = with_demand(instance, seed * len(KINDS) + KINDS.index(kind.removesuffix("+limits")), name)
        return instance, float(exact_optimum(instance, partial(exact_demand_objective, instance))[0])
    if name == "index":
        return instance, float(exact_optimum(instance)[0])
    instance = replace(
        pooled(instance) if name == "stores" or seed % 2 else instance, objective=OBJECTIVES[name]
    )

    def score(deliveries):
        keys = np.array(deliveries, float).reshape(len(instance.stations), -1)
        stores = instance.stores or instance.stations
        keys = np.array(
            [keys[[(s.store or s.name) == own.name for s in instance.stations]].sum(0) for own in stores]
        )
        if name != "stores":
            return instance.objective.score(instance, keys.T)
        levels = (
            (s.initial_keys - 4 + own.cumsum()) / s.weight
            for s, own in zip(stores, keys, strict=True)
            if s.weight
        )
        return np.min(list(levels), axis=0).sum()

    return instance, exact_optimum(instance, score)[0]
