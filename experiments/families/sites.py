"""The stations of a generated instance."""

from collections.abc import Sequence

import numpy as np

from ...environment.stations.site import Site

_EUROPE_DEG = ((38.0, -9.0), (58.0, 25.0))
"""The south-west and north-east corners."""
_WEIGHT_SPREAD = 0.5
"""The standard deviation of a weight's logarithm, which puts most within a factor of 2 of the median."""


def random_sites(count: int, rng: np.random.Generator) -> list[Site]:
    """Sites across Europe, with log-normal weights."""
    weights = rng.lognormal(0, _WEIGHT_SPREAD, count)
    places = rng.uniform(*_EUROPE_DEG, (count, 2))
    return [_site(f"Site {n + 1}", places[n], weights[n]) for n in range(count)]


def resized(sites: Sequence[Site], count: int, rng: np.random.Generator) -> list[Site]:
    """Some of these sites, or all of them and more. Each new one is like one of them, but elsewhere."""
    if count <= len(sites):
        return [sites[n] for n in sorted(rng.choice(len(sites), count, replace=False).tolist())]
    places = np.array([(site.latitude_deg, site.longitude_deg) for site in sites])
    # Measured from the first site, so that a network across the date line keeps its small box.
    places[:, 1] = places[0, 1] + (places[:, 1] - places[0, 1] + 180) % 360 - 180
    taken = {site.name for site in sites}
    names = [name for n in range(count) if (name := f"Site {n + 1}") not in taken][: count - len(sites)]
    added = []
    for name in names:
        like = sites[int(rng.integers(len(sites)))]
        new = _site(name, rng.uniform(places.min(axis=0), places.max(axis=0)), like.weight)
        own = new.model_dump(include={"name", "latitude_deg", "longitude_deg", "height_m"})
        added.append(like.model_copy(update=own | {"outages": ()}))
    return [*sites, *added]


def _site(name: str, place_deg: np.ndarray, weight: float) -> Site:
    latitude_deg, longitude_deg = round(place_deg[0], 3), round((place_deg[1] + 180) % 360 - 180, 3)
    return Site(name=name, latitude_deg=latitude_deg, longitude_deg=longitude_deg, weight=float(weight))
