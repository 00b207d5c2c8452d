"""Which series belongs to which station: by the user's mapping, by name, or by nearest coordinates."""

from collections.abc import Sequence

import numpy as np

from ...common.errors import InputError, unknown_name
from ...common.tables.table import name_key
from ..stations.site import Site
from .places import distance_km
from .series import CloudSeries
from .settings import WeatherSettings

_ADVICE = "choose one under [weather.series]"


def match_series(
    series: Sequence[CloudSeries], sites: Sequence[Site], settings: WeatherSettings
) -> tuple[dict[str, CloudSeries], list[str]]:
    """Each station's series, and a remark for each match that the user should look at."""
    names = [site.name for site in sites]
    # An entry for a station that is left out does no harm, but a misspelt one would go unheeded.
    unknown = [key for key in settings.series if key not in names]
    if unknown and not set(names) <= set(settings.series):
        raise InputError(unknown_name("station", unknown[0], names), place="weather.series")
    index = _by_name(series)
    matches, remarks, unmatched = {}, [], []
    for site in sites:
        wanted = settings.series.get(site.name)
        one = _named(index, wanted or site.name)
        if wanted is not None and one is None:
            cause = unknown_name("series", wanted, [one.name for one in series])
            raise InputError(cause, series[0].path, f"weather.series.{site.name}")
        if one is not None:
            if wanted is None and (km := _distance_km(site, one)) > settings.max_distance_km:
                remarks.append(f"{site.name} takes the series of its name, although that is {km:.0f} km away")
        elif any(one.place for one in series):
            one = _nearest(series, site, settings.max_distance_km)
            km = _distance_km(site, one)
            remarks.append(f"{site.name} takes the series {one.name!r}, {km:.1f} km away")
        elif len(series) == len(sites) == 1 and not series[0].named:
            one = series[0]
        else:
            unmatched.append(site.name)
            continue
        matches[site.name] = one
    if unmatched:
        cause = f"has no series for {', '.join(unmatched)}; {_ADVICE}, from: {_listing(series)}"
        raise InputError(cause, series[0].path)
    return matches, remarks


def _by_name(series: Sequence[CloudSeries]) -> dict[str, list[CloudSeries]]:
    """Series under their exact names, and under the looser keys of their names and files."""
    index: dict[str, list[CloudSeries]] = {}
    for one in series:
        keys = {f"exact {one.name}", f"loose {name_key(one.name)}"}
        for key in keys | {f"file {name_key(name)}" for name in one.file_names}:
            index.setdefault(key, []).append(one)
    return index


def _named(index: dict[str, list[CloudSeries]], name: str) -> CloudSeries | None:
    loose = name_key(name) or name
    found = index.get(f"exact {name}") or index.get(f"loose {loose}") or index.get(f"file {loose}") or []
    if len(found) > 1:
        raise InputError(f"several series go by {name!r}; {_ADVICE}, from: {_listing(found)}", found[0].path)
    return found[0] if found else None


def _nearest(series: Sequence[CloudSeries], site: Site, max_distance_km: float) -> CloudSeries:
    placed = [one for one in series if one.place]
    places = np.array([one.place for one in placed])
    distances_km = distance_km((site.latitude_deg, site.longitude_deg), places)
    nearest = placed[int(distances_km.argmin())]
    if distances_km.min() > max_distance_km:
        cause = (
            f"the nearest series to {site.name} is {nearest.name!r}, {distances_km.min():.0f} km away; "
            f"raise `max_distance_km` from {max_distance_km:g}, or {_ADVICE}"
        )
        raise InputError(cause, nearest.path)
    colocated = [one for one in placed if one.place == nearest.place]
    if len(colocated) > 1:
        cause = (
            f"several series lie at the place nearest to {site.name}; {_ADVICE}, from: {_listing(colocated)}"
        )
        raise InputError(cause, nearest.path)
    return nearest


def _distance_km(site: Site, one: CloudSeries) -> float:
    return float(distance_km((site.latitude_deg, site.longitude_deg), one.place)) if one.place else 0.0


def _listing(series: Sequence[CloudSeries]) -> str:
    names = [one.name if len(one.times_s) else f"{one.name} (empty)" for one in series[:40]]
    return ", ".join(names) + (", …" if len(series) > 40 else "")
