"""The final list of a scenario's stations, with what the `[network]` tables add to them."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...common.errors import InputError, InputWarning, at_place
from ...common.settings import validate
from ...common.tables.reader import has_titles, read_table
from ...common.tables.table import name_key
from ..scenario.changes import explicit_values
from .columns import NAME, may_change_meaning
from .outages import read_outages
from .site import UK_SITES, NetworkSettings, Site
from .table import check_list, degrees, read_sites
from .traffic import read_traffic, station_numbers

_AZIMUTH = ("azimuthdeg", "azimuth", "azdeg", "az", "bearing")
_ELEVATION = ("elevationdeg", "minelevationdeg", "elevation", "minelevation", "eldeg", "el", "mask")


def load_sites(network: NetworkSettings, listed: Sequence[Site] | None) -> tuple[Site, ...]:
    """The `[[stations]]` that are `listed`, or those in the network's file, or else the UK's."""
    if network.file and listed is not None:
        raise InputError("give either this or [[stations]], not both", place="network.file")
    sites = read_sites(network.file) if network.file else UK_SITES if listed is None else tuple(listed)
    check_list(sites, lambda n: f"stations[{n}]", None)
    names = [site.name for site in sites]
    if network.traffic:
        strengths = read_traffic(network.traffic, names).sum(axis=1)
        pairs = zip(sites, (strengths / strengths.sum()).tolist(), strict=True)
        sites = tuple(site.model_copy(update={"weight": weight}) for site, weight in pairs)
    elif 0 < len(unweighted := [s.name for s in sites if "weight" not in s.model_fields_set]) < len(sites):
        message = f"{', '.join(unweighted)}: no weight is given, so it is 1, beside the others' weights"
        warnings.warn(message, InputWarning, stacklevel=2)
    if network.outages:
        outages = read_outages(network.outages, names)
        sites = tuple(s.model_copy(update={"outages": (*s.outages, *outages[s.name])}) for s in sites)
    if network.masks:
        sites = with_masks(network.masks, sites)
    if not any(site.weight for site in sites):
        raise InputError("at least one needs a positive weight", network.file, "stations")
    return sites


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
