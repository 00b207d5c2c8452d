"""The bound of `site` against every allowed choice, each solved in exact arithmetic.

`SATQKD_SITE_CASES=300` runs that many cases.
"""

import os
from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np
import pytest

from satqkd import Station, Store, evaluate, site
from satqkd.experiments.sites import tree
from satqkd.experiments.sites.asking import questions
from satqkd.experiments.sites.prices import SitePrices
from support.cases import assert_valid
from support.exact import (
    KINDS,
    LIMITED_KINDS,
    exact_demand_objective,
    exact_objective,
    exact_optimum,
    small_instance,
    with_demand,
)

CASES = int(os.environ.get("SATQKD_SITE_CASES", 12))
OBJECTIVES = ("index", "draw", "served")


def candidates(seed, objective):
    """Five sites for one or two stores. Each has the windows of a drawn station, with other keys."""
    kinds, rng = KINDS + LIMITED_KINDS, np.random.default_rng([seed, 11])
    drawn = small_instance(seed, kinds[seed % len(kinds)])
    drawn = drawn if objective == "index" else with_demand(drawn, seed, objective)
    stores = [
        Store(f"C{n}", s.weight, s.initial_keys, s.capacity_keys, s.initial_lots)
        for n, s in enumerate(drawn.all_stores[:2])
    ]
    windows = []
    for n in range(5):
        for w in (w for w in drawn.windows if w.station == f"S{n % len(drawn.stations)}"):
            keys, table = (
                None if own is None else own * rng.integers(0, 4, own.shape) / 2
                for own in (w.keys, w.transfer_keys)
            )
            windows.append(replace(w, station=f"S{n}", keys=keys, transfer_keys=table))
    stations = [Station(f"S{n}", store=stores[n % len(stores)].name) for n in range(5)]
    return replace(drawn, stations=stations, stores=stores, windows=windows)


def exact(instance, built):
    own = replace(instance, windows=[w for w in instance.windows if w.station in built])
    if instance.objective != "index":
        return exact_optimum(own, partial(exact_demand_objective, own))[0]

    def index(deliveries):
        keys = np.array(deliveries, object).reshape(len(own.stations), -1).cumsum(axis=1)
        received = [total for n in range(len(own.stores)) for total in keys[own.store_of == n].sum(axis=0)]
        stations = [Station(s.name, s.weight, s.initial_keys) for s in own.stores]
        return exact_objective(replace(own, stations=stations, stores=(), windows=(), limits=()), received)

    return exact_optimum(own, index)[0]


def question_and_optima(seed, objective):
    instance, rng = candidates(seed, objective), np.random.default_rng([seed, 12])
    names = instance.station_names
    costs = dict(zip(names, [1, 1, *rng.integers(1, 3, 3).tolist()] if seed % 2 else [1] * 5, strict=True))
    size, keep = int(rng.integers(2, 4)), ["S1"] * (seed % 3 == 0)
    needed = {s.name for s in instance.stores if s.weight and objective != "served"}
    optima = {
        built: exact(instance, built)
        for count in range(1, size + 1)
        for built in combinations(names, count)
        if sum(costs[name] for name in built) <= size
        and set(keep) <= set(built)
        and needed <= {s.store for s in instance.stations if s.name in built}
    }
    asked = {"budget": size, "costs": costs} if seed % 2 else {"build": size}
    return instance, asked | {"keep": keep}, optima


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_bound_holds_for_every_choice_and_the_best_is_found(objective, monkeypatch):
    monkeypatch.setattr(tree, "_ROOT_STEPS", 20)
    # The objectives share the seeds, and shift by one after each round of the twelve kinds.
    for seed in (seed for seed in range(CASES) if OBJECTIVES[(seed + seed // 12) % 3] == objective):
        instance, asked, optima = question_and_optima(seed, objective)
        best, label = max(optima.values()), f"{objective} {seed}"
        found = site(instance, **asked, solver="milp", gap=0, time_limit_s=600, threads=1)
        for bound in (found.bound, *(point.bound for point in found.result.trace)):
            assert_valid(bound, best, found.result.base, label)
        assert found.built in optima and {t.station for t in found.result.schedule} <= set(found.built)
        assert evaluate(instance, found.result.schedule).objective == found.objective
        assert found.objective == pytest.approx(float(best), rel=1e-5), label
        for other in found.runners_up:
            assert_valid(other.bound, optima[other.built], found.result.base, label)
        if seed % 5 < 2:
            assert_steps_hold(instance, asked, optima, label)
            assert_worth_holds(instance, found, label)


def assert_steps_hold(instance, asked, optima, label):
    """A time limit may end the search after any step of the tree."""
    costs = np.array(list(asked.get("costs", {}).values()), float)
    (question,) = questions(instance, asked.get("build"), asked.get("budget"), asked["keep"], costs)
    year = SitePrices(instance)
    base, steps = year.grid.valuation.base, tree.Tree([year], question, 1e-5, lambda: False)
    while steps.top > -np.inf:
        steps.advance(-np.inf, lambda: False)
        assert_valid(base + steps.bound, max(optima.values()), base, label)
    for node in steps.choices.values():
        built = tuple(np.array(instance.station_names)[node.built])
        assert_valid(base + node.bound, optima[built], base, label)


def assert_worth_holds(instance, found, label):
    own = exact(instance, found.built)
    for name, worth in found.worth.items():
        change, slack = float(exact(instance, set(found.built) ^ {name}) - own), 1e-5 * abs(own) + 1e-12
        assert (-change >= worth - slack) if name in found.built else (change <= worth + slack), label


def test_the_rents_of_branches_hold_too(monkeypatch):
    monkeypatch.setattr(tree, "_FEW_CHOICES", 0)
    for seed, objective in enumerate(OBJECTIVES):
        assert_steps_hold(*question_and_optima(seed, objective), objective)
