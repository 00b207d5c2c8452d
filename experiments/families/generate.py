"""`generate`: a seeded family of instances, each with its own span, stations, weather and stock."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle, islice
from os import PathLike

import numpy as np
from pydantic import Field

from ...common.calls import entry_point
from ...common.errors import InputError
from ...common.progress import JobProgress, ShowProgress
from ...common.settings import validate
from ...common.times import parse_duration
from ...environment.inputs import Source
from ...environment.scenario.scenario import Scenario
from ...formulation.files.folder import Output
from ...formulation.instance import Instance
from ..jobs import fingerprint
from .family import Family
from .recipe import DRAWS_AN_INSTANCE, Options, Recipe

_NOTHING_TO_GAIN = {
    "index": "every station with the least stock can get keys; take a longer span, fewer stations, or "
    "--stock-weeks",
    "draw": "a schedule raises the draw; change --horizon or --stock-days, the key life or the capacity",
    "served": "a schedule adds to what the stock serves; take a longer span, or fewer --stock-days",
}


class _Request(Options):
    count: int = Field(ge=1, le=10_000)
    seed: int = Field(ge=0)


@entry_point
def generate(
    source: Source | Scenario | None = None,
    *,
    horizon: str = "7d",
    count: int = 10,
    stations: int | None = None,
    satellites: int | None = None,
    planes: int | None = None,
    spacing_deg: float | None = None,
    key_model: str | None = None,
    min_transfer_s: float | None = None,
    stock: float = 0.0,
    stock_days: float | None = None,
    seed: int = 0,
    out: str | PathLike[str] | None = None,
    progress: ShowProgress = None,
) -> Family:
    """Draw `count` instances from a scenario, or without one from random sites across Europe.

    Each has a span of `horizon` and, where the weather is synthetic, weather of its own. Under `draw` and
    `served`, each store opens with `stock_days` of its demand, by default enough to reach its first window.
    Each store gets a random extra stock of up to `stock` times its weekly share. `satellites`, `planes` and
    `spacing_deg` make a pattern of the scenario's orbit. A larger `count` only adds instances.
    """
    arguments = locals()
    request = validate(_Request, {name: arguments[name] for name in _Request.model_fields})
    recipe, span = Recipe.of(source, parse_duration(horizon), request), "".join(horizon.split())
    if out is not None:
        Output(out, "generate", report=False).check(f"{recipe.origin}-n*-{span}-s{seed}-*.json.gz")
    draws = _draws(recipe, request.seed)
    instances: dict[str, Instance] = {}
    while len(instances) < request.count:
        for instance in filter(None, islice(draws, DRAWS_AN_INSTANCE)):
            if (key := fingerprint(replace(instance, notes=()))) not in instances:
                break
        else:
            found = f"gives only {len(instances)} different instances of {horizon} in which"
            cause = f"{found} {_NOTHING_TO_GAIN[recipe.scenario.objective]}"
            raise InputError(cause, recipe.scenario.file or recipe.origin)
        number = len(instances) + 1
        name = f"{recipe.origin}-{_kind(instance)}-{span}-s{seed}-{number:03}"
        note = f"Generated: instance {number} of seed {seed}, from {recipe.origin}, with stock {stock:g}"
        instances[key] = replace(instance, name=name, notes=(*instance.notes, note))
        if callable(progress):
            progress(JobProgress(number, request.count))
    family = Family(instances.values())
    if out is not None:
        family.write(out)
    return family


def _draws(recipe: Recipe, seed: int) -> Iterator[Instance | None]:
    starts_s = np.random.default_rng(seed).permutation(recipe.starts_s).tolist()
    for draw, start_s in enumerate(cycle(starts_s)):
        yield recipe.draw(start_s, np.random.default_rng([seed, draw]))


def _kind(instance: Instance) -> str:
    words = {
        f"n{len(instance.stations)}": True,
        str(instance.objective): instance.objective != "index",
        f"sat{len(instance.satellites)}": "satellites" in instance.rules,
        "finite": "transfer_keys" in instance.rules,
        f"min{instance.min_transfer_s:g}": "min_transfer_s" in instance.rules,
    }
    return "-".join(word for word, applies in words.items() if applies)
