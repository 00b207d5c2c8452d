"""Candidate stations, each of which a sweep adds to the network in turn."""

from collections.abc import Iterator, Sequence
from statistics import fmean

from ...common.errors import InputError, first_few, refuse_all, unknown_name
from ...common.tables.frames import TableSource, as_file
from ...environment.scenario.scenario import Scenario
from ...environment.stations.site import STORE_KEYS, Site, StoreSettings
from ...environment.stations.table import read_sites

NOBODY = "(none)"
_MOST_NAMES = 10


def read_candidates(source: TableSource, scenario: Scenario) -> tuple[Site, ...]:
    """From any table or map file that `[network]` could read."""
    candidates = read_sites(path := as_file(source, "candidates"))
    refuse_all(InputError(f"{s.name!r} {cause}", path) for s in candidates if (cause := _fault(s, scenario)))
    return candidates


def _fault(site: Site, scenario: Scenario) -> str | None:
    stores, own = [store.name for store in scenario.all_stores], site.model_fields_set & {*STORE_KEYS}
    stated = any(store.demand_keys_per_day is not None for store in scenario.all_stores)
    if site.name.casefold() in {NOBODY, *(other.name.casefold() for other in scenario.sites)}:
        return "is in the network already; drop or rename it"
    if site.store in stores:
        cause = f"fills the store {site.store!r}, which the scenario describes"
        return f"{cause}; leave its {min(own)} empty" if own else None
    if site.store not in (None, site.name):
        return f"names an {unknown_name('store', str(site.store), stores)}; a new customer names none"
    if site.name in stores:
        return f"names no store, but one has its name; to fill that, give {site.name!r} in a column `store`"
    if stated != (site.demand_keys_per_day is not None):
        needs = "its demand_keys_per_day" if stated else "a weight in place of a demand, as the others have"
        return f"needs either the store that it fills, in a column `store`, or as a new customer {needs}"
    return None if site.counted_weight else "has a weight of 0, so adding it would change nothing"


def is_customer(site: Site, scenario: Scenario) -> bool:
    """Whether a candidate brings a demand of its own."""
    return site.store not in {store.name for store in scenario.all_stores}


def with_each(scenario: Scenario, candidates: Sequence[Site]) -> Iterator[tuple[str, Scenario]]:
    """The network as it is, and then with each candidate. A customer without a weight gets the mean one."""
    mean_weight = fmean(store.counted_weight for store in scenario.all_stores if store.counted_weight)
    names, sites = {site.name for site in candidates}, scenario.sites
    if not sites[0].store:  # Beside a weight, those that are left out would draw a warning.
        sites = tuple(s.model_copy(update={weight_key(s): s.counted_weight}) for s in sites)
    for site in (None, *candidates):
        if site and is_customer(site, scenario) and weight_key(site) not in site.model_fields_set:
            site = site.model_copy(update={"weight": mean_weight})
        name = NOBODY if site is None else site.name
        # A series chosen for an absent candidate would be taken for a misspelling.
        series = {key: own for key, own in scenario.weather.series.items() if key == name or key not in names}
        values: dict[str, object] = {"stations": [*sites, *filter(None, [site])]}
        values |= {"weather.series": series} if scenario.weather.series else {}
        yield name, scenario.with_values(values)


def weight_key(store: StoreSettings) -> str:
    return "weight" if store.demand_keys_per_day is None else "demand_keys_per_day"


def candidate_doubts(candidates: Sequence[Site], scenario: Scenario) -> Iterator[str]:
    customers = [site for site in candidates if is_customer(site, scenario)]
    if 0 < len(customers) < len(candidates):
        names = first_few([site.name for site in customers], _MOST_NAMES)
        yield f"candidates: those that name no store are new customers, and not like the others: {names}"
    if len({site.counted_weight for site in customers}) > 1:
        yield "candidates: their weights differ, and a lighter one takes less from the other stations"
