"""Candidate stations, each of which a sweep adds to the network in turn."""

from collections.abc import Iterator, Sequence
from os import PathLike
from pathlib import Path
from statistics import fmean

from ...common.errors import InputError
from ...environment.scenario.scenario import Scenario
from ...environment.stations.site import Site
from ...environment.stations.table import read_sites

NOBODY = "(none)"


def read_candidates(path: str | PathLike[str], scenario: Scenario) -> tuple[Site, ...]:
    """From any table or map file that `[network]` could read."""
    candidates = read_sites(Path(path))
    taken = {NOBODY, *(site.name.casefold() for site in scenario.sites)}
    for site in candidates:
        if site.name.casefold() in taken:
            raise InputError(f"{site.name!r} is in the network already; drop or rename it", path)
        if not site.weight:
            raise InputError(f"{site.name!r} has a weight of 0, so adding it would change nothing", path)
    return candidates


def with_each(scenario: Scenario, candidates: Sequence[Site]) -> Iterator[tuple[str, Scenario]]:
    """The network as it is, and then with each candidate. One without a weight gets the network's mean."""
    mean_weight = fmean(site.weight for site in scenario.sites if site.weight)
    names = {site.name for site in candidates}
    for site in (None, *candidates):
        added = [] if site is None else [site]
        name = NOBODY if site is None else site.name
        weights = [s.weight for s in scenario.sites]
        weights += [s.weight if "weight" in s.model_fields_set else mean_weight for s in added]
        pairs = zip((*scenario.sites, *added), weights, strict=True)
        # A series chosen for an absent candidate would be taken for a misspelling.
        series = {key: own for key, own in scenario.weather.series.items() if key == name or key not in names}
        values: dict[str, object] = {"stations": [s.model_copy(update={"weight": w}) for s, w in pairs]}
        values |= {"weather.series": series} if scenario.weather.series else {}
        yield name, scenario.with_values(values)


def candidate_doubts(candidates: Sequence[Site]) -> Iterator[str]:
    if len({site.weight for site in candidates}) > 1:
        yield "candidates: their weights differ, and a lighter one takes less from the other stations"
