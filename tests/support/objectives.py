"""Plug-in objectives, and optima under them by enumeration."""

import re
from dataclasses import replace
from functools import cache

import numpy as np

import satqkd

from .exact import exact_optimum, small_instance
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
    "quota": quota(60_000),
    "late": satqkd.Objective("late", _late_score, _late_rows),
}


@cache
def valued_case(seed, kind, name):
    instance = replace(small_instance(seed, kind), objective=OBJECTIVES[name])
    if name == "index":
        return instance, float(exact_optimum(instance)[0])

    def score(deliveries):
        return instance.objective.score(
            instance, np.array(deliveries, float).reshape(len(instance.stations), -1).T
        )

    return instance, exact_optimum(instance, score)[0]
