"""The final list of a scenario's stations, with what the `[network]` tables add to them."""

from collections.abc import Sequence
from pathlib import Path
from typing import TypeVar

import numpy as np

from ...common.errors import InputError, at_place, in_file
from ...common.settings import validate
from ...common.tables.reader import has_titles, read_table
from ...common.tables.table import name_key
from ..scenario.changes import explicit_values
from .columns import NAME, may_change_meaning
from .outages import read_outages
from .site import UK_SITES, NetworkSettings, Site, StoreSettings
from .stores import check_weights, with_stores
from .table import check_list, degrees, read_sites
from .traffic import read_traffic, station_numbers

_Store = TypeVar("_Store", bound=StoreSettings)
_AZIMUTH = ("azimuthdeg", "azimuth", "azdeg", "az", "bearing")
_ELEVATION = ("elevationdeg", "minelevationdeg", "elevation", "minelevation", "eldeg", "el", "mask")


def load_network(
    network: NetworkSettings, listed: Sequence[Site] | None, listed_stores: Sequence[StoreSettings] = ()
) -> tuple[tuple[Site, ...], tuple[StoreSettings, ...]]:
    """The `[[stations]]` that are `listed`, or those in the network's file, or else the UK's; and their
    stores, of which there are none if each station is its own."""
    if network.file and listed is not None:
        raise InputError("give either this or [[stations]], not both", place="network.file")
    sites = read_sites(network.file) if network.file else UK_SITES if listed is None else tuple(listed)
    check_list(sites, lambda n: f"stations[{n}]", None)
    names = [site.name for site in sites]

    def fault(n: int, cause: str) -> InputError:
        return InputError(cause, network.file, f"station {names[n]}" if listed is None else f"stations[{n}]")

    sites, stores = with_stores(sites, listed_stores, fault)
    if network.traffic and stores:
        stores = _weighted(stores, network.traffic)
    elif network.traffic:
        sites = _weighted(sites, network.traffic)
    with in_file(None if listed_stores else network.file):
        check_weights(stores or sites, "stores" if listed_stores else "stations")
    if network.outages:
        outages = read_outages(network.outages, names)
        sites = tuple(s.model_copy(update={"outages": (*s.outages, *outages[s.name])}) for s in sites)
    return with_masks(network.masks, sites) if network.masks else sites, stores


def _weighted(stores: Sequence[_Store], traffic: Path) -> tuple[_Store, ...]:
    if any(store.demand_keys_per_day is not None for store in stores):
        raise InputError("would replace the stated demands; give one or the other", place="network.traffic")
    strengths = read_traffic(traffic, [store.name for store in stores]).sum(axis=1)
    pairs = zip(stores, (strengths / strengths.sum()).tolist(), strict=True)
    return tuple(store.model_copy(update={"weight": weight}) for store, weight in pairs)


def with_masks(path: Path, sites: Sequence[Site]) -> tuple[Site, ...]:
    """The stations, with the points of the table's rows added to their skylines."""
    table = read_table(path, has_titles(_AZIMUTH, _ELEVATION))
    name = table.require("station", NAME)
    columns = [table.require("azimuth", _AZIMUTH), table.require("elevation", _ELEVATION)]
    for k, title in enumerate(table.header):
        if k in columns and name_key(title).removeprefix(table.keys[k]) not in ("", "deg", "degrees"):
            cause = "should be in degrees, from north through east or above the horizon"
            raise InputError(cause, path, f"column {title!r:.60}")
        if k not in columns and may_change_meaning(title):
            raise InputError("is not read, and might change the masks", path, f"column {title!r:.60}")
    stations = station_numbers(table, name, [site.name for site in sites])
    points = np.column_stack([degrees(table, k) for k in columns])
    for k, angles_deg, most in zip(columns, points.T, (360, 90), strict=True):
        table.refuse(~(np.abs(angles_deg) <= most), k, f"should be an angle of at most {most} degrees")
    masked = []
    for n, site in enumerate(sites):
        skyline = [*site.azimuth_mask_deg, *points[stations == n].tolist()]
        with at_place(site.name, path):
            masked.append(validate(Site, explicit_values(site) | {"azimuth_mask_deg": skyline}))
    return tuple(masked)
