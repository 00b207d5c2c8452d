"""Which store each station fills, and where that store's settings come from."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from ...common.errors import InputError, InputWarning, at_place, first_few, refuse_all, unknown_name
from ...common.settings import validate
from ..scenario.changes import explicit_values
from .site import STORE_KEYS, Site, StoreSettings

_MOST_NAMES = 10
_Fault = Callable[[int, str], InputError]
"""From a station's number and a cause."""


def with_stores(
    sites: Sequence[Site], listed: Sequence[StoreSettings], fault: _Fault
) -> tuple[tuple[Site, ...], tuple[StoreSettings, ...]]:
    """Either there are no stores, or every station names one and has no store's settings of its own."""
    if not listed and not any(site.store for site in sites):
        return tuple(sites), ()
    members: dict[str, dict[int, Site]] = defaultdict(dict)
    for n, site in enumerate(sites):
        members[site.store or site.name][n] = site
    refuse_all(_faults(members, listed, fault))
    names = {store.name for store in listed}
    implied = [_merged(name, own, fault) for name, own in members.items() if name not in names]
    bare = ({k: v for k, v in explicit_values(site).items() if k not in STORE_KEYS} for site in sites)
    filling = tuple(Site(**own | {"store": own.get("store") or own["name"]}) for own in bare)
    return filling, (*listed, *implied)


def _settings(store: StoreSettings) -> dict[str, Any]:
    return {k: value for k, value in explicit_values(store).items() if k in STORE_KEYS and value is not None}


def _has_weight(store: StoreSettings) -> bool:
    return bool(_settings(store).keys() & {"weight", "demand_keys_per_day"})


def _faults(
    members: dict[str, dict[int, Site]], listed: Sequence[StoreSettings], fault: _Fault
) -> Iterator[InputError]:
    names = [store.name for store in listed]
    # Beside a list of stores, a station cannot bring in another, which would hide a misspelling.
    known = names + [
        name
        for name, own in members.items()
        if any(site.name == name or (not listed and _has_weight(site)) for site in own.values())
    ]
    for name, own in members.items():
        for n, site in own.items():
            if name not in known:
                advice = "list it under [[stores]], or give one of its stations its demand or weight"
                cause = unknown_name("store", name, known) if known else f"unknown store {name!r}; {advice}"
                yield fault(n, cause)
            elif name in names and site.store is None:
                yield fault(n, f"names no store, but one has its name; to fill that, give store = {name!r}")
            elif name in names and (keys := _settings(site)):
                yield fault(n, f"fills the store {name!r}, so {min(keys)} belongs under [[stores]]")
    first: dict[str, str] = {}
    for name in members.keys() & set(known):
        if (other := first.setdefault(name.casefold(), name)) != name:
            pair = " and ".join(map(repr, sorted((name, other))))
            yield fault(min(members[max(name, other)]), f"the stores {pair} differ only in their capitals")
    for k, name in enumerate(names):
        if names.index(name) != k:
            yield InputError(f"{name!r} is listed twice", place=f"stores[{k}]")
        elif name not in members:
            yield InputError(f"no station fills it; give one store = {name!r}", place=f"stores[{k}]")


def _merged(name: str, sites: dict[int, Site], fault: _Fault) -> StoreSettings:
    """Settings beside a station are its store's. They are never summed, so the stations must agree."""
    values: dict[str, Any] = {"name": name}
    repeated = set()
    for n, site in sites.items():
        for key, value in _settings(site).items():
            repeated |= {key} & values.keys()
            if values.setdefault(key, value) != value:
                cause = f"gives the store {name!r} a {key} of {value:,.10g}, and another {values[key]:,.10g}"
                raise fault(n, f"{cause}; give the store's total once, and leave the others empty")
    if repeated:
        remark = (
            f"several stations repeat its {' and '.join(sorted(repeated))}, which counts once, not summed"
        )
        warnings.warn(f"store {name}: {remark}", InputWarning, stacklevel=2)
    with at_place(f"store {name}", fault(min(sites), "").file):
        return validate(StoreSettings, values)


def check_weights(stores: Sequence[StoreSettings], place: str) -> None:
    """A weight means something only beside the others, so a missing one is never passed over."""
    missing = [store.name for store in stores if not _has_weight(store)]
    if any(store.demand_keys_per_day is not None for store in stores):
        if missing:
            cause = f"{first_few(missing, _MOST_NAMES)}: no demand_keys_per_day is given, as it is for others"
            raise InputError(f"{cause}; 0 stands for none", place=place)
        weighted = [store.name for store in stores if store.demand_keys_per_day is None and store.weight]
        doubt = (
            weighted and f"{', '.join(weighted)}: beside the others' demands, a weight counts as keys a day"
        )
    else:
        some = missing if len(missing) < len(stores) else []
        doubt = some and f"{', '.join(some)}: no weight is given, so it is 1, beside the others' weights"
    if doubt:
        warnings.warn(doubt, InputWarning, stacklevel=2)
    if not any(store.counted_weight for store in stores):
        raise InputError("at least one needs a positive weight", place=place)
