"""From a scenario to an instance: the geometry step, then the keys step (link and weather)."""

import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ..common.arrays import Floats, Ints
from ..common.errors import InputError, InputWarning
from ..common.times import DAY_S
from ..formulation.instance import Instance, Station, Window
from ..formulation.instance_rules import check_size
from ..formulation.limits import MAX_SLOTS
from .caveats import ALL_CLOUD, NO_KEY, daylight_caveats, nothing_on_offer, why_no_windows
from .geometry import Geometry, Track, build_geometry, geometry_key, geometry_pieces, run_starts
from .rates import RateFunction, rate_function
from .scenario import Scenario
from .size import has_more_slots
from .weather.base import Weather
from .weather.source import load_weather

__all__ = ["Geometry", "build_geometry", "build_instance", "build_instances", "geometry_key"]

MAX_STATION_YEARS = 2_000
"""With slots of 15 s or more. A low orbit at night gives about `MAX_SLOTS` slots in that time."""


def build_instance(
    scenario: Scenario, geometry: Geometry | None = None, weather: Weather | None = None
) -> Instance:
    """The problem that a scenario poses.

    `geometry` saves the first step, and may cover a longer horizon. `weather` replaces the scenario's own.
    """
    horizon = scenario.horizon
    try:
        _check_size(scenario)
        if weather is None:
            weather = load_weather(scenario.weather, scenario.sites, horizon.start_s, horizon.end_s)
        bits_per_s = rate_function(scenario)
        if geometry is None and has_more_slots(scenario, bits_per_s, weather, MAX_SLOTS):
            raise _too_many_slots()
        pieces = geometry_pieces(scenario) if geometry is None else [geometry.for_scenario(scenario)]
        instance = _assemble(scenario, _under_clear_sky(scenario, pieces, bits_per_s), weather, {})
    except InputError as error:
        raise error.in_file(scenario.file) from None
    _warn_of(daylight_caveats(scenario))
    return instance


def build_instances(
    scenario: Scenario, weathers: Iterable[Weather], geometry: Geometry | None = None
) -> Iterator[Instance]:
    """An instance for each weather. Geometry and link are worked out once for all of them."""
    geometry = build_geometry(scenario) if geometry is None else geometry.for_scenario(scenario)
    clear = list(_under_clear_sky(scenario, [geometry], rate_function(scenario)))
    no_windows: dict[str, str] = {}
    _warn_of(daylight_caveats(scenario))
    for weather in weathers:
        yield _assemble(scenario, clear, weather, no_windows)


def _warn_of(caveats: Iterable[str]) -> None:
    for caveat in caveats:
        warnings.warn(caveat, InputWarning, stacklevel=3)


def _too_many_slots() -> InputError:
    cause = f"the stations have over {MAX_SLOTS:,} slots; take a longer slot_s or a shorter horizon"
    return InputError(cause, place="horizon")


def _check_size(scenario: Scenario) -> None:
    """Refuse what can be seen to be too large without working out any window."""
    horizon, stations = scenario.horizon, len(scenario.sites)
    check_size(stations, len(horizon.checkpoints_s))
    years = (horizon.end_s - horizon.start_s) / (365.25 * DAY_S)
    limit = MAX_STATION_YEARS * min(horizon.slot_s, 15) // 15
    if stations * years > limit:
        size = f"{stations:,} stations for {years:.1f} years in slots of {horizon.slot_s} s"
        raise InputError(f"{size} is over the limit of {limit:,} station-years", place="horizon")


@dataclass(frozen=True, eq=False)
class _ClearSkyKeys:
    """What one station would get in each usable second, and how those seconds fall into slots."""

    station: str
    has_windows: bool
    times_s: Ints
    keys: Floats
    slot_starts_s: Ints
    first_in_slot: Ints

    def slots(self, weather: Weather) -> tuple[Ints, Floats]:
        """The slots that yield anything under this weather, and their keys."""
        if not len(self.times_s):
            return self.slot_starts_s, self.keys
        clear_share = (100 - weather.cover_percent(self.station, self.times_s)) / 100
        keys = np.add.reduceat(self.keys * clear_share, self.first_in_slot)
        # NaN and negative keys, from a faulty weather source, are kept so that `Instance` refuses them.
        return self.slot_starts_s[keys != 0], keys[keys != 0]


_Piece = tuple[str, list[_ClearSkyKeys]]
"""The orbit's label, and an entry for each station."""


def _under_clear_sky(
    scenario: Scenario, pieces: Iterable[Geometry], bits_per_s: RateFunction
) -> Iterator[_Piece]:
    for piece in pieces:
        yield piece.orbit_label, [_clear_sky_keys(scenario, track, bits_per_s) for track in piece.tracks]


def _clear_sky_keys(scenario: Scenario, track: Track, bits_per_s: RateFunction) -> _ClearSkyKeys:
    horizon, slot_s = scenario.horizon, scenario.horizon.slot_s
    # Only slots that lie wholly inside the horizon can be scheduled.
    first_s, last_s = -(-horizon.start_s // slot_s) * slot_s, horizon.end_s // slot_s * slot_s
    has_windows, track = len(track.starts_s) > 0, track.between(first_s, max(first_s, last_s))
    times_s = track.times_s
    bits = bits_per_s(track.elevation_deg.astype(np.float64), track.range_km.astype(np.float64))
    slots = times_s // slot_s
    firsts = run_starts(slots, slots)
    return _ClearSkyKeys(
        track.station, has_windows, times_s, bits / scenario.link.key_bits, slots[firsts] * slot_s, firsts
    )


def _assemble(
    scenario: Scenario, pieces: Iterable[_Piece], weather: Weather, no_windows: dict[str, str]
) -> Instance:
    """`no_windows` caches `why_no_windows`."""
    horizon = scenario.horizon
    with_windows, with_keys_if_clear = set(), set()
    parts: dict[str, list[tuple[Ints, Floats]]] = {site.name: [] for site in scenario.sites}
    orbit_note, slot_count = "", 0
    for orbit_label, stations in pieces:
        orbit_note = f"Orbit: {orbit_label}"
        for seconds in stations:
            parts[seconds.station].append(seconds.slots(weather))
            slot_count += len(parts[seconds.station][-1][0])
            if seconds.has_windows:
                with_windows.add(seconds.station)
            if seconds.keys.any():
                with_keys_if_clear.add(seconds.station)
        if slot_count > MAX_SLOTS:
            raise _too_many_slots()
    windows: list[Window] = []
    for name, own in parts.items():
        starts_s, keys = map(np.concatenate, zip(*own, strict=True))
        windows += slot_windows(name, starts_s, keys, horizon.slot_s)

    served = {window.station for window in windows}
    # A station without weight cannot hold the index down, so it is named only if no station gets anything.
    unserved = [site for site in scenario.sites if site.name not in served and (site.weight or not served)]
    unexplained = [site for site in unserved if site.name not in with_windows and site.name not in no_windows]
    no_windows |= why_no_windows(scenario, unexplained)
    reasons = {
        site.name: ALL_CLOUD if site.name in with_keys_if_clear else no_windows.get(site.name, NO_KEY)
        for site in unserved
    }
    caveats = [*nothing_on_offer(scenario, reasons), *daylight_caveats(scenario)]
    return Instance(
        start_s=horizon.start_s,
        end_s=horizon.end_s,
        slot_s=horizon.slot_s,
        switch_s=horizon.switch_s,
        reserve_keys=scenario.reserve_keys,
        checkpoints_s=horizon.checkpoints_s,
        stations=tuple(Station(site.name, site.weight, site.initial_keys) for site in scenario.sites),
        windows=tuple(sorted(windows, key=lambda window: window.start_s)),
        name=scenario.name,
        notes=(f"Weather: {weather.label}", *getattr(weather, "notes", ()), orbit_note, *caveats),
    )


def slot_windows(station: str, starts_s: Ints, keys: Floats, slot_s: int) -> Iterator[Window]:
    """A window for each run of consecutive slots."""
    firsts = run_starts(starts_s, starts_s + slot_s).tolist()
    for first, last in zip(firsts, [*firsts[1:], len(keys)], strict=False):
        yield Window(station, int(starts_s[first]), keys[first:last])
