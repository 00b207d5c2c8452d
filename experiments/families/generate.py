"""`generate`: draw a span, stations, weather and stock for each instance of a family."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle, islice
from os import PathLike
from pathlib import Path

import numpy as np
from pydantic import Field

from ...common.errors import InputError
from ...common.output import make_folder
from ...common.progress import JobProgress, ProgressCallback
from ...common.settings import Settings, validate
from ...common.times import DAY_S, WEEK_S, mondays_between, parse_duration
from ...environment.build import build_instance
from ...environment.inputs import Source, load_scenario
from ...environment.scenario import Scenario
from ...formulation.instance import Instance
from ...formulation.limits import MAX_STATIONS
from ..jobs import fingerprint
from .family import Family
from .sites import random_sites, resized

_RANDOM_STATIONS = 10
_DRAWS_AN_INSTANCE = 60
"""More than the weeks of a year, so that every season is tried before giving up."""


class _Recipe(Settings):
    stations: int | None = Field(ge=1, le=MAX_STATIONS)
    stock: float = Field(ge=0, le=1e6)
    count: int = Field(ge=1, le=10_000)
    seed: int = Field(ge=0)


def generate(
    source: Source | Scenario | None = None,
    *,
    horizon: str = "7d",
    count: int = 10,
    stations: int | None = None,
    stock: float = 0.0,
    seed: int = 0,
    out: str | PathLike[str] | None = None,
    progress: ProgressCallback | None = None,
) -> Family:
    """Draw `count` instances from a scenario, or without one from random sites across Europe.

    Each has a span of `horizon` and, where the weather is synthetic, weather of its own. Each station gets
    a random extra stock of up to `stock` times its weekly share. A larger `count` only adds instances.
    """
    arguments = locals()
    recipe = validate(_Recipe, {name: arguments[name] for name in _Recipe.model_fields})
    horizon_s = parse_duration(horizon)
    scenario = load_scenario("uk-year" if source is None else source)
    if scenario.weather.files and (stations or 0) > len(scenario.sites):
        cause = f"has {len(scenario.sites)} stations, and its weather file has no cloud for random ones"
        raise InputError(cause, scenario.file)
    if out is not None:
        make_folder(Path(out))
    origin = "random" if source is None else re.sub(r"[^\w.-]+", "-", scenario.name)[:60].strip(".-")
    draws = _draws(scenario, recipe, horizon_s, random_network=source is None)
    instances: dict[str, Instance] = {}
    while len(instances) < count:
        fresh = ((key, own) for key, own in islice(draws, _DRAWS_AN_INSTANCE) if key not in instances)
        key, instance = next(((key, own) for key, own in fresh if _has_gain(own)), ("", None))
        if instance is None:
            raise InputError(
                f"gives only {len(instances)} different instances of {horizon} in which every station with "
                "the least stock can get keys; take a longer scenario or horizon, fewer stations, or --stock",
                scenario.file or origin,
            )
        name = f"{origin or 'scenario'}-n{len(instance.stations)}-{''.join(horizon.split())}-s{seed}"
        note = f"Generated: instance {len(instances) + 1} of seed {seed}, from {origin}, with stock {stock:g}"
        instances[key] = replace(
            instance, name=f"{name}-{len(instances) + 1:03}", notes=(*instance.notes, note)
        )
        if progress is not None:
            progress(JobProgress(len(instances), count))
    family = Family(instances.values())
    if out is not None:
        family.write(out)
    return family


def _draws(
    scenario: Scenario, recipe: _Recipe, horizon_s: int, random_network: bool
) -> Iterator[tuple[str, Instance]]:
    """Instances without end, each with a digest of its numbers."""
    starts_s = np.random.default_rng(recipe.seed).permutation(_starts_s(scenario, horizon_s)).tolist()
    for draw, start_s in enumerate(cycle(starts_s)):
        # Separate streams, so that families which differ in one option share all the rest.
        for_sites, for_weather, for_stock = np.random.default_rng([recipe.seed, draw]).spawn(3)
        values: dict[str, object] = {}
        if recipe.stations is not None and not random_network:
            values["stations"] = sites = resized(scenario.sites, recipe.stations, for_sites)
            if not any(site.weight for site in sites) and any(site.weight for site in scenario.sites):
                continue
            names = {site.name for site in sites}
            if series := scenario.weather.series:
                values["weather.series"] = {name: series[name] for name in series if name in names}
        if not scenario.weather.files and scenario.weather.source != "clear":
            values["weather.seed"] = int(for_weather.integers(2**31))
        drawn = scenario.between(start_s, start_s + horizon_s).with_values(values)
        count = recipe.stations or _RANDOM_STATIONS
        instance = _on_random_sites(drawn, count, for_sites) if random_network else build_instance(drawn)
        instance = _stocked(instance, recipe.stock * for_stock.random(len(instance.stations)))
        yield fingerprint(replace(instance, notes=())), instance


def _on_random_sites(scenario: Scenario, count: int, rng: np.random.Generator) -> Instance:
    """A site's random weight is scaled by the keys on offer there, so that the stations compete.

    Otherwise the worst-placed site alone sets the index, and the best schedule just serves it. For the same
    reason, spare sites take the place of those that are offered nothing.
    """
    sites = random_sites(min(2 * count, MAX_STATIONS), rng)
    instance = build_instance(scenario.with_values({"stations": sites[:count]}))
    if not all(offer.keys.any() for offer in instance.offers):
        instance = build_instance(scenario.with_values({"stations": sites}))
    offered_keys = np.array([offer.keys.sum() for offer in instance.offers])
    chosen = np.sort(np.argsort(offered_keys == 0, kind="stable")[:count])
    weights = (instance.weights * np.maximum(offered_keys, 1))[chosen]
    shares = zip(chosen.tolist(), (weights / weights.sum()).tolist(), strict=True)
    kept = {sites[n].name: replace(instance.stations[n], weight=share) for n, share in shares}
    windows = tuple(window for window in instance.windows if window.station in kept)
    return replace(instance, stations=tuple(kept.values()), windows=windows)


def _starts_s(scenario: Scenario, horizon_s: int) -> range:
    """Spans that do not overlap. Whole weeks start on a Monday where they can, as checkpoints fall there."""
    start_s, last_s = scenario.horizon.start_s, scenario.horizon.end_s - horizon_s
    mondays_s = mondays_between(start_s - 1, last_s + 1) if horizon_s % WEEK_S == 0 else ()
    # Whole days apart, so that a span of hours always covers the same part of the night.
    return range((*mondays_s, start_s)[0], max(start_s, last_s) + 1, -(-horizon_s // DAY_S) * DAY_S)


def _stocked(instance: Instance, weeks: np.ndarray) -> Instance:
    """Add so many weeks of each station's share, by weight, of the best offer of each slot."""
    slots_s, slot = np.unique(np.concatenate([o.slot_start_s for o in instance.offers]), return_inverse=True)
    best_keys = np.zeros(len(slots_s))
    np.maximum.at(best_keys, slot, np.concatenate([offer.keys for offer in instance.offers]))
    weekly_keys = best_keys.sum() * WEEK_S / (instance.end_s - instance.start_s)
    extra_keys = (weeks * weekly_keys * instance.weights / instance.weights.sum()).round().tolist()
    pairs = zip(instance.stations, extra_keys, strict=True)
    return replace(instance, stations=tuple(replace(s, initial_keys=s.initial_keys + k) for s, k in pairs))


def _has_gain(instance: Instance) -> bool:
    """False if one of the stations that set the empty schedule's index is offered nothing."""
    weighted = np.flatnonzero(instance.weights > 0)
    levels = instance.usable_initial_keys[weighted] / instance.weights[weighted]
    return all(instance.offers[n].keys.any() for n in weighted[levels == levels.min()])
