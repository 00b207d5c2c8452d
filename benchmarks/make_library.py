"""How the library's instances were drawn. It writes those that are missing, and never changes one.

    python benchmarks/make_library.py

The files are the library: a later release may draw other numbers from the same seed.
"""

import gzip
import json
from dataclasses import replace
from itertools import count
from pathlib import Path
from zlib import crc32

import satqkd
from satqkd.common.output import write_file
from satqkd.environment.library.catalogue import Entry, instance_path, read_catalogue, write_catalogue
from satqkd.formulation.files.instance_file import instance_to_json, read_instance

HORIZONS = {"2days": "2d", "week": "7d", "month": "28d", "quarter": "91d", "year": "365d"}
VARIANTS = {
    "a": {},
    "b": {},
    "c": {},
    "stocked": {"stock": 0.3},
    "finite": {"key_model": "finite"},
    "min60": {"min_transfer_s": 60},
    "train3": {"satellites": 3, "spacing_deg": 8},
    "walker6": {"satellites": 6, "planes": 2, "spacing_deg": 15},
}
NAMES = (
    *("uk10-2days", "eu20-2days", "eu30-2days"),
    *("uk10-week-a", "uk10-week-b", "uk10-week-stocked", "eu20-week", "eu40-week", "eu40-week-stocked"),
    *("eu100-week", "uk10-month-a", "uk10-month-b", "eu20-month", "eu40-month", "eu80-month"),
    *("uk10-quarter", "eu40-quarter"),
    *("uk10-year-a", "uk10-year-b", "uk10-year-c", "eu40-year", "eu100-year"),
    *("uk10-week-finite", "eu20-week-finite", "eu20-month-finite", "uk10-year-finite", "uk10-quarter-min60"),
    *("eu20-week-train3", "uk10-month-train3", "uk10-month-train3-finite", "eu20-month-walker6"),
)
SCENARIOS = {"alps6-quarter": "alps-quarter", "japan12-year": "japan-inclined", "uk10-year-800km": "uk-800km"}
_QUARTER = {"horizon.end": "2027-04-05", "demand.start": "2027-01-18"}
_MONTH = {"horizon.end": "2027-02-01", "demand.start": "2027-01-11"}
_ONE_CONTACT = {"per": "pass", "max_transfers": 1}
DEMANDS = {
    "uk5-year-draw": ("uk-year-draw", {"weather.seed": 21}),
    "uk5-year-served": ("uk-year-served", {"weather.seed": 22}),
    "capitals8-quarter-draw": ("capitals.toml", _QUARTER),
    "capitals8-quarter-served": ("capitals.toml", {**_QUARTER, "objective": "served", "weather.seed": 24}),
    "capitals8-month-draw-limits": (
        "capitals.toml",
        {**_MONTH, "limits": [_ONE_CONTACT], "weather.seed": 25},
    ),
}
"""A scenario, and the changes to it."""
LEAST_OFFER_KEYS = 100
"""A station that is offered next to nothing sets the index alone, which leaves nothing to decide."""


def draw(name: str) -> satqkd.Instance:
    """The first that offers every station enough. No solver has a say in the choice."""
    if name in SCENARIOS:
        return satqkd.load_instance(Path(__file__).with_name("scenarios") / f"{SCENARIOS[name]}.toml")
    if name in DEMANDS:
        source, values = DEMANDS[name]
        source = Path(__file__).with_name("scenarios") / source if source.endswith(".toml") else source
        return satqkd.load_instance(satqkd.load_scenario(source).with_values({"name": name, **values}))
    network, horizon, *variants = name.split("-")
    options = {key: value for variant in variants for key, value in VARIANTS[variant].items()}
    options |= {"source": "uk-year"} if network == "uk10" else {"stations": int(network.removeprefix("eu"))}
    seeds = count(crc32(name.encode()))
    draws = (satqkd.generate(horizon=HORIZONS[horizon], count=1, seed=seed, **options)[0] for seed in seeds)
    return next(own for own in draws if satqkd.Grid.of(own).offered_keys[-1].min() >= LEAST_OFFER_KEYS)


def rounded(instance: satqkd.Instance) -> satqkd.Instance:
    """A slot's keys to a tenth and a finite key to a whole one, which keeps the files small."""
    windows = (
        replace(
            w, keys=w.keys.round(1), transfer_keys=None if w.transfer_keys is None else w.transfer_keys // 1
        )
        for w in instance.windows
    )
    stations = (replace(station, weight=float(f"{station.weight:.4g}")) for station in instance.stations)
    return replace(instance, windows=tuple(windows), stations=tuple(stations))


def main() -> None:
    entries = dict(read_catalogue())
    for name in (*NAMES, *SCENARIOS, *DEMANDS):
        path = instance_path(name)
        if not path.exists():
            text = json.dumps(instance_to_json(rounded(draw(name))), separators=(",", ":"))
            write_file(path, gzip.compress(text.encode(), mtime=0))
            print(name, f"{path.stat().st_size / 1e3:.0f} kB", flush=True)
        if name not in entries:
            entries[name] = Entry.of(read_instance(path))
    write_catalogue(
        sorted(entries.values(), key=lambda own: (own.version, own.days // 7, own.stations, own.name))
    )


if __name__ == "__main__":
    main()
