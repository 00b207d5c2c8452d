"""A table of the stations' masks by azimuth."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...common.errors import InputError
from ...common.settings import validate
from ...common.tables.reader import has_titles, read_table
from ...common.tables.table import name_key
from .columns import NAME, may_change_meaning
from .site import Site
from .table import degrees
from .traffic import station_numbers

_AZIMUTH = ("azimuthdeg", "azimuth", "azdeg", "az", "bearing")
_ELEVATION = ("elevationdeg", "minelevationdeg", "elevation", "minelevation", "eldeg", "el", "mask")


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
        own = {key: getattr(site, key) for key in site.model_fields_set}
        skyline = [*site.azimuth_mask_deg, *points[stations == n].tolist()]
        try:
            masked.append(validate(Site, own | {"azimuth_mask_deg": skyline}))
        except InputError as error:
            raise InputError(error.cause, path, site.name) from None
    return tuple(masked)
