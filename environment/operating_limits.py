"""From a scenario's `[[limits]]` to an instance's, which have one for each pass, orbit or night."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ..common.arrays import Ints
from ..common.times import DAY_S
from ..formulation.instance_fields import Limit, Window
from .geometry.sun import solar_noon_s, sun_position_km
from .orbits.interface import Orbit
from .scenario.scenario import Scenario

PASS_PAUSE_S = 600
"""A satellite's windows belong to one pass until they pause for this long."""
_NOON_STEP_S = 300  # A parabola through samples this close finds a low orbit's noon to about a second.


def build_limits(
    scenario: Scenario, in_view_s: Mapping[str | None, Sequence[Ints]], windows: Sequence[Window]
) -> Iterator[Limit]:
    """`in_view_s` has the starts and ends of each satellite's windows whatever the weather, so that cloud
    never splits a pass. A span in which none of `windows` lets a transfer start gets no limit."""
    horizon, slot_s = scenario.horizon, scenario.horizon.slot_s
    starts_s: dict[tuple[str | None, str | None], list[tuple[int, int]]] = defaultdict(list)
    for window in windows:
        first_and_last_s = window.start_s, window.start_s + (len(window.keys) - 1) * slot_s
        for station in (None, window.station):
            starts_s[window.satellite, station].append(first_and_last_s)
    orbits = scenario.load_orbits() if any(rule.per == "orbit" for rule in scenario.limits) else []
    for s, satellite in enumerate(scenario.fleet):
        for rule in scenario.limits:
            if not (own_s := starts_s[satellite.name, rule.station]):
                continue
            if rule.per == "pass":
                spans_s = _passes_s(np.hstack(in_view_s[satellite.name]), slot_s)
            else:
                noons_s = _nights_s(scenario) if rule.per == "night" else _noons_s(scenario, orbits[s])
                edges_s = np.unique(np.r_[horizon.start_s, noons_s, horizon.end_s])
                spans_s = np.array([edges_s[:-1], edges_s[1:]])
            spans_s = spans_s.clip(horizon.start_s, horizon.end_s)
            firsts_s, lasts_s = np.sort(np.array(own_s).T)
            is_used = np.searchsorted(firsts_s, spans_s[1]) > np.searchsorted(lasts_s, spans_s[0])
            for start_s, end_s in spans_s.T[is_used].tolist():
                yield Limit(start_s, end_s, satellite.name, rule.station, rule.max_transfers, rule.max_s)


def _passes_s(in_view_s: Ints, slot_s: int) -> Ints:
    """Starts and ends, in whole slots."""
    starts_s, ends_s = np.sort(in_view_s)
    starts_s, ends_s = starts_s // slot_s * slot_s, -(-ends_s // slot_s) * slot_s
    pauses = starts_s[1:] - ends_s[:-1] >= PASS_PAUSE_S
    return np.array([starts_s[np.append(True, pauses)], ends_s[np.append(pauses, True)]])


def _nights_s(scenario: Scenario) -> Ints:
    start_s = scenario.horizon.start_s
    return np.arange(
        start_s + (solar_noon_s(scenario.sites) - start_s) % DAY_S, scenario.horizon.end_s, DAY_S
    )


def _noons_s(scenario: Scenario, orbit: Orbit) -> Ints:
    """When the satellite is furthest towards the Sun. An ephemeris may reach no further than the horizon."""
    horizon = scenario.horizon
    times_s = np.arange(horizon.start_s + -horizon.start_s % _NOON_STEP_S, horizon.end_s, _NOON_STEP_S)
    if len(times_s) < 3:
        return times_s[:0]
    sun_km = sun_position_km(times_s)
    rise_km = np.diff((orbit.position_km(times_s) * sun_km).sum(axis=0) / np.linalg.norm(sun_km, axis=0))
    k = np.flatnonzero((rise_km[:-1] > 0) & (rise_km[1:] <= 0))
    steps = 0.5 + rise_km[k] / (rise_km[k] - rise_km[k + 1])
    return np.asarray(times_s[k] + np.rint(steps * _NOON_STEP_S), np.int64)
