"""Stations and times as parts of names that MPS and LP files can hold."""

import re
import unicodedata

from ...common.arrays import Ints
from ...common.times import to_datetime
from ..instance import Instance


def station_labels(instance: Instance) -> list[str]:
    return _labels(instance.station_names)


def store_labels(instance: Instance) -> list[str]:
    return _labels(instance.store_names)


def _labels(names: tuple[str, ...]) -> list[str]:
    """All are numbered if that is needed to tell them apart."""
    decomposed = (unicodedata.normalize("NFKD", name) for name in names)
    unaccented = (re.sub(r"[\u0300-\u036f]", "", name) for name in decomposed)
    labels = [re.sub(r"[^A-Za-z0-9]+", "_", name)[:40] for name in unaccented]
    return labels if len(set(labels)) == len(labels) else [f"{n + 1}_{x}" for n, x in enumerate(labels)]


def time_labels(times_s: Ints) -> list[str]:
    return [f"{to_datetime(time_s):%Y%m%dT%H%M%S}" for time_s in times_s.tolist()]
