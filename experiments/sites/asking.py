"""From the options of `site` to its questions, or to the reason why they allow no choice."""

import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real

import numpy as np

from ...common.arrays import Bools, Floats
from ...common.errors import InputError, first_few, unknown_name
from ...common.tables.frames import TableSource, as_file, is_mapping
from ...common.tables.reader import has_titles, read_table
from ...environment.scenario.scenario import Scenario
from ...environment.stations.columns import NAME
from ...environment.stations.site import MAX_COST
from ...environment.stations.traffic import station_numbers
from ...formulation.instance import Instance
from .question import Question

Costs = Mapping[str, float] | TableSource | None

_MOST_QUESTIONS, _MOST_NAMES = 100, 10
_COST_RANGE = f"should be a number from 0 to {MAX_COST:g}"


def site_costs(instance: Instance, scenario: Scenario | None, costs: Costs) -> Floats:
    """The scenario's, and in their place those that are given. NaN where a station has none."""
    names, found = instance.station_names, np.full(len(instance.stations), np.nan)
    if scenario is not None:
        found[:] = np.array([site.cost for site in scenario.sites], float)
    if is_mapping(costs):
        for name, cost in costs.items():
            if not (isinstance(cost, Real) and 0 <= float(cost) <= MAX_COST):
                raise InputError(f"{_COST_RANGE}, not {cost!r}", place=f"costs[{name!r}]")
            found[_number(name, names, "costs")] = cost
    elif costs is not None:
        table = read_table(as_file(costs, "costs"), has_titles(NAME, ("cost",))).without_repeats()
        name_column, column = table.require("station", NAME), table.require("cost", ("cost",))
        stations, values = station_numbers(table, name_column, names), table.numbers(column)
        table.refuse(~((values >= 0) & (values <= MAX_COST)), column, _COST_RANGE)
        table.refuse(np.bincount(stations)[stations] > 1, name_column, "has several costs")
        found[stations] = values
    return found


def questions(
    instance: Instance,
    build: int | Iterable[int] | None,
    budget: float | Iterable[float] | None,
    keep: Sequence[str],
    costs: Floats,
) -> list[Question]:
    """From the smallest up. The instance needs no windows."""
    if (build is None) == (budget is None):
        raise InputError("give either the number of sites to build or a budget")
    names, place, given = (
        instance.station_names,
        "budget" if build is None else "build",
        budget if build is None else build,
    )
    sizes = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not 0 < len(sizes) <= _MOST_QUESTIONS:
        raise InputError(f"should have from 1 to {_MOST_QUESTIONS} values", place=place)
    for size in sizes:
        if isinstance(size, bool) or not (isinstance(size, Real) and 0 <= float(size) < math.inf):
            raise InputError(f"should be a number that is 0 or more, not {size!r}", place=place)
        if build is not None and size not in range(1, len(names) + 1):
            cause = f"should be a whole number from 1 to the {len(names):,} stations, not {size}"
            raise InputError(cause, instance.name, place)
    if build is None and np.isnan(costs).any():
        missing = first_few([names[n] for n in np.flatnonzero(np.isnan(costs))], _MOST_NAMES)
        cause = f"no cost is given for {missing}; give each station a `cost`, or name a table with --costs"
        raise InputError(cause, instance.name, place)
    kept = np.isin(np.arange(len(names)), [_number(name, names, "keep") for name in keep])
    needs_site = (instance.weights > 0) & (instance.objective != "served")
    own_costs = costs if build is None else np.ones(len(names))
    asked = [
        Question(own_costs, size, kept, instance.store_of, needs_site)
        for size in sorted(set(np.array(sizes, float).tolist()))
    ]
    _check_smallest(instance, asked[0], place)
    return asked


def names_of(instance: Instance, chosen: Bools) -> tuple[str, ...]:
    return tuple(instance.station_names[n] for n in np.flatnonzero(chosen))


def _number(name: str, names: Sequence[str], place: str) -> int:
    if name not in names:
        raise InputError(unknown_name("station", str(name), names), place=place)
    return names.index(name)


def _check_smallest(instance: Instance, question: Question, place: str) -> None:
    kept, size, stores = question.kept, f"{question.budget:,.10g}", question.needs_site.sum()
    for_kept, for_stores = float(question.costs @ kept), question.cost_to_cover(kept, question.everywhere)
    if question.left(kept) < 0:
        cause = f"{size} is less than the {for_kept:,.10g} that the kept stations take"
    elif question.left(kept) < for_stores:
        cause = (
            f"{size} would leave a store with no site: a site for each of the {stores} stores"
            f"{', with the kept stations,' * bool(kept.any())} takes at least {for_kept + for_stores:,.10g}. "
            'Only the objective "served" may leave a store out'
        )
        if not instance.stores:
            cause += (
                ". Here each station is a store of its own; give the sites of one customer the same store"
            )
    elif question.left(np.zeros_like(kept)) < question.costs.min():
        cause = f"{size} buys no site; the cheapest costs {question.costs.min():,.10g}"
    else:
        return
    raise InputError(cause, instance.name, place)
