"""Sentences that explain a result of 0, or one that is too good, for an instance's notes and warnings."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ..common.times import DAY_S
from .earth import to_earth_fixed
from .geometry import piece_spans_s
from .link import Link
from .orbits.interface import Orbit
from .scenario import Scenario
from .stations.site import Site
from .visibility import Visibility, usable_seconds

ALL_CLOUD = "the cloud cover is 100% in every window"
NO_KEY = "the link gives no key in any whole slot of the windows; `satqkd rates` shows its rate by elevation"
_MOST_NAMES_LISTED = 10


def daylight_caveats(scenario: Scenario) -> Iterator[str]:
    link = scenario.link
    at_night = link.table is None and link.background_yield <= Link().background_yield
    if at_night and scenario.visibility.max_sun_elevation_deg > 0:
        yield (
            "Daylight is allowed by visibility.max_sun_elevation_deg, but link.background_yield is a "
            "night-time value, so the keys of daytime passes are overstated."
        )


def nothing_on_offer(scenario: Scenario, reasons: Mapping[str, str]) -> Iterator[str]:
    """A sentence for each reason, given by station, why weighted stations can receive no key."""
    for reason in dict.fromkeys(reasons.values()):
        names = [name for name, own in reasons.items() if own == reason]
        who = ", ".join(names[:_MOST_NAMES_LISTED])
        if len(names) == len(scenario.sites):
            who = "any station"
        elif len(names) > _MOST_NAMES_LISTED:
            who += f" and {len(names) - _MOST_NAMES_LISTED:,} more"
        yield f"Nothing is on offer to {who}: {reason}."


def why_no_windows(scenario: Scenario, sites: Sequence[Site]) -> dict[str, str]:
    """For stations without any window, by name: the condition that takes away the last of their passes."""
    if not sites:
        return {}
    orbit = scenario.orbit.load(scenario.horizon.start_s, scenario.horizon.end_s)
    local_time = f"the orbit's local time{_node_remark(scenario, orbit)} and the season put every pass"
    by_day = "in daylight or " if scenario.visibility.max_sun_elevation_deg < 90 else ""
    reasons = {site.name: "the satellite never rises above the elevation mask" for site in sites}
    left = [site.model_copy(update={"outages": ()}) for site in sites]
    # The conditions come back one at a time. A station that still has a window loses it to a later one.
    for relaxed, later in (
        ({"require_umbra": False, "max_sun_elevation_deg": 90}, f"{local_time} in daylight"),
        ({"require_umbra": False}, f"{local_time} {by_day}outside the Earth's shadow"),
        ({}, "every window falls in an outage"),
    ):
        left = _with_windows(scenario, orbit, left, scenario.visibility.model_copy(update=relaxed))
        reasons |= {site.name: later for site in left}
    return reasons


def _with_windows(scenario: Scenario, orbit: Orbit, sites: list[Site], visibility: Visibility) -> list[Site]:
    without = sites
    for span_s in piece_spans_s(scenario):
        if not without:
            break
        found = usable_seconds(orbit, without, visibility, *span_s)
        without = [site for site, (times_s, _, _) in zip(without, found, strict=True) if not len(times_s)]
    names = {site.name for site in without}
    return [site for site in sites if site.name not in names]


def _node_remark(scenario: Scenario, orbit: Orbit) -> str:
    """The mean local time of the ascending node at the start, and the keys that set it."""
    times_s = scenario.horizon.start_s + np.arange(2)
    normal = np.cross(*orbit.position_km(times_s).T)
    if np.hypot(*normal[:2]) < 0.01 * abs(normal[2]):  # An equatorial orbit has no node.
        return ""
    ((x, y, _),) = to_earth_fixed(times_s[:1], np.cross([0, 0, 1], normal)[:, None])
    minutes = round((times_s[0] + np.arctan2(y[0], x[0]) / (2 * np.pi) * DAY_S) / 60) % (DAY_S // 60)
    keys = "" if scenario.orbit.file else ", set by orbit.raan_deg and orbit.epoch"
    return f" (ascending node at {minutes // 60:02}:{minutes % 60:02}{keys})"
