"""The user's own table of channel loss against elevation."""

import re
from functools import lru_cache
from pathlib import Path

import numpy as np

from ...common.arrays import Floats
from ...common.binary import read_bytes
from ...common.errors import InputError
from ...common.tables.table import InputTable, name_key
from .rate_table import by_elevation, read_elevations

_OPAQUE_DB = 300.0  # Finite, as finite keys sort seconds into bands of loss.
_LOSS = re.compile(
    r"(total|channel|link|path|uplink|downlink|measured)*(loss|losses|attenuation)(in)?(db){0,2}"
)


def tabulated_loss_db(path: Path, elevation_deg: Floats) -> Floats:
    """Linear in dB between rows, and constant above the last. No light arrives below the first."""
    return np.asarray(np.interp(elevation_deg, *_read(path, read_bytes(path)), left=_OPAQUE_DB))


@lru_cache(maxsize=8)
def _read(path: Path, _content: bytes) -> tuple[Floats, Floats]:
    """The content is part of the cache's key, so that an edited file is read again."""
    table, elevation = read_elevations(path)
    column = _loss_column(table)
    loss_db = table.numbers(column, unit="dB")
    table.refuse(loss_db < 0, column, "is negative; give a loss as a positive number of dB")
    table.refuse(loss_db > _OPAQUE_DB, column, f"should be a loss of at most {_OPAQUE_DB:g} dB")
    return by_elevation(table, elevation, loss_db, "loss", "losses")


def _loss_column(table: InputTable) -> int:
    """A link budget may list its parts beside the total. Without one, no part is taken for the whole."""
    keys = {k: key for k, title in enumerate(table.header) if re.search("loss|atten", key := name_key(title))}
    columns = [k for k, key in keys.items() if key.startswith("total")] or list(keys)
    if len(columns) != 1 or not _LOSS.fullmatch(keys[columns[0]]):
        raise table.lacks("needs exactly one column of the whole loss, such as loss_db or total loss (dB)")
    if not keys[columns[0]].endswith("db"):
        cause = "names no unit; if it is in decibels, call it loss_db"
        raise InputError(cause, table.path, f"column {table.header[columns[0]]!r}")
    return columns[0]
