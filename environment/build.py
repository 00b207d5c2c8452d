"""From a scenario to an instance: the geometry step, then the keys step (link and weather)."""

import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np

from ..common.arrays import Ints
from ..common.errors import InputError, InputWarning, in_file
from ..common.progress import tracked
from ..common.tables.frames import TableSource, as_files
from ..common.times import DAY_S
from ..formulation.instance import Instance
from ..formulation.instance_fields import Window
from ..formulation.instance_rules import check_size, check_table_size
from ..formulation.limits import MAX_SLOTS
from . import caveats
from .frame import instance_frame
from .geometry.size import check_table_sample, has_more_slots
from .geometry.tracks import Geometry, Piece, build_geometry, geometry_key, geometry_pieces
from .link.downlinks import Downlinks
from .link.finite_table import finite_windows
from .offers import ClearSkySeconds, OwnRate, Slots, slot_runs, slot_windows
from .operating_limits import build_limits
from .scenario.scenario import Scenario
from .weather.base import Weather
from .weather.source import load_weather

__all__ = ["Geometry", "build_geometry", "build_instance", "build_instances", "geometry_key"]

MAX_STATION_YEARS = 2_000
"""With slots of 15 s or more. A low orbit at night gives about `MAX_SLOTS` slots in that time."""
MAX_LINK_YEARS = 5_000
"""Satellites × stations × years. It bounds the search for windows, even where there are few to find."""

_OWN_RATE = "The key rates come from the user's own function, in place of the link model."
_Piece = tuple[tuple[str, ...], Iterable[ClearSkySeconds]]
"""The orbits' labels, and an entry for each track."""


def build_instance(
    scenario: Scenario,
    geometry: Geometry | None = None,
    weather: Weather | TableSource | None = None,
    *,
    rate: OwnRate | None = None,
) -> Instance:
    """`geometry` may come from any scenario with the same orbits, visibility and stations that spans this.

    `weather` may be a table of cloud. `rate` takes the place of the link model: given a window of
    `geometry.windows`, it returns the bits per second of each sample under a clear sky.
    """
    if not isinstance(scenario, Scenario):
        raise InputError(f"should be a Scenario, as `load_scenario` gives, not {scenario!r:.60}")
    if rate is not None and scenario.key_model == "finite":
        raise InputError("cannot give finite keys, which need losses; use link.loss_table", place="rate")
    if weather is not None and not hasattr(weather, "cover_percent"):
        table = as_files(weather, "weather")
        scenario, weather = scenario.with_values({"weather.source": None, "weather.file": table}), None
    horizon, weather = scenario.horizon, cast(Weather | None, weather)
    with in_file(scenario.file):
        downlinks = _checked_downlinks(scenario)
        if weather is None:
            weather = load_weather(scenario.weather, scenario.sites, horizon.start_s, horizon.end_s)
        if geometry is None and has_more_slots(scenario, downlinks, weather, MAX_SLOTS):
            raise _too_many_slots()
        if geometry is None and scenario.key_model == "finite":
            check_table_sample(scenario)
        pieces = geometry_pieces(scenario) if geometry is None else [geometry.for_scenario(scenario)]
        built = _assemble(
            scenario, downlinks, _under_clear_sky(scenario, downlinks, pieces, rate), weather, {}
        )
    return built if rate is None else replace(built, notes=(*built.notes, _OWN_RATE))


def build_instances(
    scenario: Scenario, weathers: Iterable[Weather], geometry: Geometry | None = None
) -> Iterator[Instance]:
    """An instance for each weather. Geometry and link are worked out once for all of them."""
    downlinks = _checked_downlinks(scenario)
    geometry = build_geometry(scenario) if geometry is None else geometry.for_scenario(scenario)
    clear = [(labels, list(tracks)) for labels, tracks in _under_clear_sky(scenario, downlinks, [geometry])]
    no_windows: dict[str, str] = {}
    for weather in weathers:
        yield _assemble(scenario, downlinks, clear, weather, no_windows)


def _checked_downlinks(scenario: Scenario) -> Downlinks:
    """Refuses what is seen to be wrong or too large without working out any window, and warns of doubts."""
    horizon, stations, satellites = scenario.horizon, len(scenario.sites), len(scenario.fleet)
    check_size(stations, len(horizon.checkpoints_s))
    years = (horizon.end_s - horizon.start_s) / (365.25 * DAY_S)
    limit = MAX_STATION_YEARS * min(horizon.slot_s, 15) // 15
    size = f"{stations:,} stations for {years:.1f} years"
    if stations * years > limit:
        cause = f"{size} in slots of {horizon.slot_s} s is over the limit of {limit:,} station-years"
        raise InputError(cause, place="horizon")
    if satellites * stations * years > MAX_LINK_YEARS:
        cause = f"satellites × stations × years may be at most {MAX_LINK_YEARS:,}"
        raise InputError(f"{satellites:,} satellites over {size} is too much: {cause}", place="horizon")
    instance_frame(scenario)
    downlinks = Downlinks(scenario)
    for doubt in caveats.doubts(scenario):
        warnings.warn(doubt, InputWarning, stacklevel=3)
    return downlinks


def _too_many_slots() -> InputError:
    cause = f"the stations have over {MAX_SLOTS:,} slots; take a longer slot_s or a shorter horizon"
    return InputError(cause, place="horizon")


def _under_clear_sky(
    scenario: Scenario, downlinks: Downlinks, pieces: Iterable[Geometry | Piece], rate: OwnRate | None = None
) -> Iterator[_Piece]:
    for piece in pieces:
        yield (
            piece.orbit_labels,
            (ClearSkySeconds.of(scenario, downlinks, track, rate) for track in piece.tracks),
        )


@dataclass
class _Offers:
    """The slots of a whole horizon, and which stations would have got how far without cloud."""

    slots: dict[tuple[str, str | None], Slots] = field(default_factory=dict)
    orbit_labels: tuple[str, ...] = ()
    in_view_s: dict[str | None, list[Ints]] = field(default_factory=lambda: defaultdict(list))
    with_windows: set[str] = field(default_factory=set)
    with_keys_if_clear: set[str] = field(default_factory=set)


def has_whole_transfers(scenario: Scenario) -> bool:
    return scenario.key_model == "finite" or scenario.horizon.min_transfer_s > 0 or bool(scenario.limits)


def _gather(scenario: Scenario, pieces: Iterable[_Piece], weather: Weather) -> _Offers:
    # A transfer that must lie inside one window may need the slots without keys, to span or to fill them.
    keep_empty = has_whole_transfers(scenario)
    offers, parts, slot_count = _Offers(), defaultdict(list), 0
    for labels, tracks in pieces:
        offers.orbit_labels = labels
        for seconds in tracks:
            slots = seconds.slots(weather, scenario.horizon.slot_s, keep_empty)
            parts[seconds.station, seconds.satellite].append(slots)
            if (slot_count := slot_count + len(slots.keys)) > MAX_SLOTS:
                raise _too_many_slots()
            if seconds.in_view_s.size:
                offers.in_view_s[seconds.satellite].append(seconds.in_view_s)
                offers.with_windows.add(seconds.station)
            if seconds.keys.any():
                offers.with_keys_if_clear.add(seconds.station)
    offers.slots = {ends: Slots.joined(parts.pop(ends)) for ends in list(parts)}
    return offers


def _windows(scenario: Scenario, downlinks: Downlinks, offers: _Offers) -> Iterator[Window]:
    slot_s, pad = scenario.horizon.slot_s, scenario.horizon.min_transfer_s > 0
    if scenario.key_model == "finite":
        lengths = [np.diff(slot_runs(slots.starts_s, slot_s)) for slots in offers.slots.values()]
        check_table_size(np.concatenate(lengths, dtype=np.float64), slot_s)
    for (station, satellite), slots in tracked(offers.slots.items(), "Listing keys"):
        if scenario.key_model == "finite":
            protocol = downlinks.protocol(station, satellite)
            yield from finite_windows(station, satellite, slots, slot_s, protocol, pad)
        else:
            yield from slot_windows(station, slots.starts_s, slots.keys, slot_s, satellite)


def _empty_offers(
    scenario: Scenario, offers: _Offers, windows: list[Window], no_windows: dict[str, str]
) -> Iterator[str]:
    """Why stations can receive no key. `no_windows` caches `why_no_windows`."""
    least_slots = scenario.horizon.min_transfer_s / scenario.horizon.slot_s
    served = {window.station for window in windows if len(window.keys) >= least_slots}
    # A station without weight cannot hold the index down, so it is named only if no station gets anything.
    weighted = {store.name for store in scenario.all_stores if store.counted_weight}
    unserved = [
        s for s in scenario.sites if s.name not in served and ((s.store or s.name) in weighted or not served)
    ]
    explained = offers.with_windows | no_windows.keys()
    no_windows |= caveats.why_no_windows(scenario, [s for s in unserved if s.name not in explained])
    # Each cause replaces the ones before it, for the stations that got further.
    reasons = (
        no_windows
        | dict.fromkeys(offers.with_windows, caveats.NO_KEY)
        | dict.fromkeys(offers.with_keys_if_clear, caveats.ALL_CLOUD)
        | {station: caveats.NO_FINITE_KEY for (station, _), own in offers.slots.items() if own.keys.any()}
        | {window.station: caveats.TOO_SHORT for window in windows}
    )
    return caveats.nothing_on_offer(scenario, {site.name: reasons[site.name] for site in unserved})


def _assemble(
    scenario: Scenario,
    downlinks: Downlinks,
    pieces: Iterable[_Piece],
    weather: Weather,
    no_windows: dict[str, str],
) -> Instance:
    offers = _gather(scenario, pieces, weather)
    windows = sorted(_windows(scenario, downlinks, offers), key=lambda window: window.start_s)
    return replace(
        instance_frame(scenario),
        windows=tuple(windows),
        limits=tuple(build_limits(scenario, offers.in_view_s, windows)) if scenario.limits else (),
        notes=(
            f"{caveats.WEATHER} {weather.label}",
            *getattr(weather, "notes", ()),
            *caveats.assumptions(scenario, offers.orbit_labels),
            *_empty_offers(scenario, offers, windows, no_windows),
            *caveats.doubts(scenario),
        ),
    )
