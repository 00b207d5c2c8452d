"""An instance's notes: what it assumes, what is in doubt, and why a station can receive nothing."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product

from ..common.errors import first_few
from ..formulation.instance import Instance
from .geometry.tracks import piece_spans_s
from .geometry.visibility import Visibility, usable_seconds
from .link.decoy import Link
from .orbits.interface import Orbit
from .orbits.local_time import clock_text, ltan_h
from .scenario.scenario import Scenario
from .stations.site import Site

ALL_CLOUD = "the cloud cover is 100% in every window"
NO_KEY = "the link gives no key in any whole slot of the windows; `satqkd rates` shows its rate by elevation"
NO_FINITE_KEY = (
    "no window is long and clear enough for a finite key; `satqkd protocol` may find a better protocol"
)
TOO_SHORT = "every window that has keys is shorter than horizon.min_transfer_s"
NOTHING_ON_OFFER, WEATHER, ORBIT = "Nothing is on offer", "Weather:", "Orbit"
"""A note starts with its topic. It stays plain text, as that is how instance files hold it."""
STATED_DEMAND = "Demand: each weight is a stated demand, in keys a day."
RELAYING = "which assumes that they can pass keys to one another, by crosslinks or a trusted station."
_MOST_NAMES_LISTED = 10
_MOST_ORBITS_LISTED = 4
_LTAN_DRIFT_H = 0.25  # About the width of the range of local times in which passes are at their best.


def notes_on(topic: str, notes: Sequence[str]) -> tuple[str, ...]:
    return tuple(note for note in notes if note.startswith(topic))


def notes_without(topic: str, notes: Sequence[str]) -> tuple[str, ...]:
    return tuple(note for note in notes if not note.startswith(topic))


def states_demand(instance: Instance) -> bool:
    """Whether the weights are keys a day, and not mere shares."""
    return instance.objective == "served" or STATED_DEMAND in instance.notes


def has_demand(scenario: Scenario) -> bool:
    return any(store.demand_keys_per_day is not None for store in scenario.all_stores)


def assumptions(scenario: Scenario, orbit_labels: Sequence[str]) -> Iterator[str]:
    fleet = scenario.fleet
    for satellite, label in zip(fleet[:_MOST_ORBITS_LISTED], orbit_labels, strict=False):
        yield f"{ORBIT} of {satellite.name}: {label}" if satellite.name else f"{ORBIT}: {label}"
    if len(fleet) > 1:
        yield f"Stock is summed over {len(fleet):,} satellites, {RELAYING}"
    if has_demand(scenario):
        yield STATED_DEMAND
    if scenario.limits:
        yield f"Limits: a satellite makes at most {'; '.join(limit.label for limit in scenario.limits)}."
    if (table := scenario.link.loss_table) is not None:
        yield f"Link: the loss is that of {table.name}, and the efficiency comes on top of it."
    if scenario.link.slant_cloud:
        yield "Cloud: a slant path meets more of it, so the clear share is (1 − cover)^(1 / sin elevation)."
    if scenario.key_model == "finite":
        yield "Keys: finite, with each transfer as one block."
    elif scenario.link.table is None:
        yield 'Keys: asymptotic, as in the paper. Finite keys are fewer; key_model = "finite" plans for them.'


def doubts(scenario: Scenario) -> Iterator[str]:
    """What deserves a warning as well as a note."""
    link, start_s = scenario.link, scenario.horizon.start_s
    darkest = min(site.receiver.get("background_yield", link.background_yield) for site in scenario.sites)
    if (
        link.table is None
        and darkest <= Link().background_yield
        and scenario.visibility.max_sun_elevation_deg > 0
    ):
        yield (
            "Daylight is allowed by visibility.max_sun_elevation_deg, but background_yield is a "
            "night-time value, so the keys of daytime passes are overstated."
        )
    if len({s.orbit.altitude_km for s in scenario.fleet if not s.orbit.file}) > 1:
        if link.table is not None:
            yield "The satellites fly at different altitudes, but link.table gives them all the same rates."
        if link.loss_table is not None:
            yield "The satellites fly at different altitudes, but link.loss_table gives all the same loss."
    if scenario.objective == "served" and not has_demand(scenario):
        yield 'No demand_keys_per_day is given, so "served" takes each weight as a demand in keys a day.'
    for entry in scenario.satellites or [scenario.orbit]:
        if entry.ltan is None or (hours := ltan_h(entry.load(start_s, start_s), start_s)) is None:
            continue
        if abs((hours - entry.ltan + 12) % 24 - 12) > _LTAN_DRIFT_H:
            yield (
                f"The ltan of {clock_text(entry.ltan)} holds at the epoch, {entry.epoch:%Y-%m-%d}, and is "
                f"{clock_text(hours)} at the start: the orbit is not sun-synchronous. Set its epoch."
            )


def nothing_on_offer(scenario: Scenario, reasons: Mapping[str, str]) -> Iterator[str]:
    """A sentence for each reason, given by station, why weighted stations can receive no key."""
    for reason in dict.fromkeys(reasons.values()):
        names = [name for name, own in reasons.items() if own == reason]
        who = "any station" if len(names) == len(scenario.sites) else first_few(names, _MOST_NAMES_LISTED)
        yield f"{NOTHING_ON_OFFER} to {who}: {reason}."


def why_no_windows(scenario: Scenario, sites: Sequence[Site]) -> dict[str, str]:
    """For stations without any window, by name: the condition that takes away the last of their passes."""
    if not sites:
        return {}
    orbits = scenario.load_orbits()
    local_time = f"the orbit's local time{_node_remark(scenario, orbits)} and the season put every pass"
    by_day = "in daylight or " if scenario.visibility.max_sun_elevation_deg < 90 else ""
    reasons = {site.name: "the satellite never rises above the elevation mask" for site in sites}
    left = [site.model_copy(update={"outages": ()}) for site in sites]
    # The conditions come back one at a time. A station that still has a window loses it to a later one.
    for relaxed, later in (
        ({"require_umbra": False, "max_sun_elevation_deg": 90}, f"{local_time} in daylight"),
        ({"require_umbra": False}, f"{local_time} {by_day}outside the Earth's shadow"),
        ({}, "every window falls in an outage"),
    ):
        left = _with_windows(scenario, orbits, left, scenario.visibility.model_copy(update=relaxed))
        reasons |= {site.name: later for site in left}
    return reasons


def _with_windows(
    scenario: Scenario, orbits: list[Orbit], sites: list[Site], visibility: Visibility
) -> list[Site]:
    without = sites
    for span_s, orbit in product(piece_spans_s(scenario), orbits):
        if not without:
            break
        found = usable_seconds(orbit, without, visibility, *span_s)
        without = [site for site, (times_s, _, _) in zip(without, found, strict=True) if not len(times_s)]
    names = {site.name for site in without}
    return [site for site in sites if site.name not in names]


def _node_remark(scenario: Scenario, orbits: list[Orbit]) -> str:
    hours = ltan_h(orbits[0], scenario.horizon.start_s)
    if hours is None or len(orbits) > 1:
        return ""
    keys = "" if scenario.fleet[0].orbit.file else ", set by ltan, or by raan_deg and epoch"
    return f" (ascending node at {clock_text(hours)}{keys})"


def with_spares_explained(instance: Instance) -> Instance:
    """A generated network's notes may name sites that it then left out, since nothing was on offer there."""
    if {w.station for w in instance.windows if w.keys.any()} < set(instance.station_names):
        return instance
    dropped = "Spare sites were dropped from the network, as nothing was on offer"
    notes = tuple(note.replace(NOTHING_ON_OFFER, dropped, 1) for note in instance.notes)
    return instance if notes == instance.notes else replace(instance, notes=notes)
