"""Building only the part of a scenario that a plan or a schedule touches."""

from dataclasses import replace

import numpy as np

from ..environment.build import build_instance
from ..environment.caveats import NOTHING_ON_OFFER, notes_without
from ..environment.frame import instance_frame
from ..environment.geometry.tracks import Geometry
from ..environment.scenario.satellites import Satellite
from ..environment.scenario.scenario import Scenario
from ..environment.weather.base import Weather
from ..formulation.instance import Instance
from ..formulation.instance_fields import Window
from ..formulation.schedule import Schedule, Transfer


def schedule_span(scenario: Scenario, schedule: Schedule) -> Scenario:
    """The scenario over the whole slots that a schedule reaches, as far as its horizon goes."""
    horizon, slot_s = scenario.horizon, scenario.horizon.slot_s
    first_s = min((t.start_s for t in schedule), default=horizon.start_s) // slot_s * slot_s
    last_s = -(-max((t.end_s for t in schedule), default=horizon.start_s) // slot_s) * slot_s
    start_s = max(horizon.start_s, min(first_s, horizon.end_s - slot_s))
    return scenario.between(start_s, min(horizon.end_s, max(last_s, start_s + slot_s)))


def build_part(
    scenario: Scenario, part: Scenario, weather: Weather, geometry: Geometry | None = None
) -> Instance:
    """An instance with the horizon and demand of `scenario`, and only the windows and limits of `part`."""
    built = build_instance(part, geometry, weather)
    # In a short span it is normal that a station has no window.
    notes = notes_without(NOTHING_ON_OFFER, built.notes)
    return replace(instance_frame(scenario), windows=built.windows, limits=built.limits, notes=notes)


def with_windows_of(cloudy: Instance, frame: Instance, has_tables: bool) -> Instance:
    """`cloudy`, widened to the windows and limits of `frame`. Each of those holds at most one of its own.

    Cloud removes a window, or shortens one that has a table, and a transfer under cloud must still be valid.
    """
    slot_s, windows = cloudy.slot_s, []
    own = {(w.station, w.satellite, w.start_s): w for w in cloudy.windows}
    for window in frame.windows:
        slots, link = np.arange(len(window.keys)), (window.station, window.satellite)
        keys, table = np.zeros(len(slots)), np.zeros((len(slots) * has_tables,) * 2)
        for offset in slots.tolist():
            if inner := own.get((*link, window.start_s + offset * slot_s)):
                keys[offset : offset + len(inner.keys)] = inner.keys
            if inner and inner.transfer_keys is not None:
                first = np.maximum(slots[:, None] - offset, 0).repeat(len(slots), axis=1)
                last = np.minimum(slots[:, None] + slots - offset, len(inner.keys) - 1)
                inside = (first <= last) & (slots[:, None] + slots < len(slots))
                table[inside] = inner.transfer_keys[first[inside], (last - first)[inside]]
        windows.append(
            Window(window.station, window.start_s, keys, table if has_tables else None, window.satellite)
        )
    return replace(cloudy, windows=tuple(windows), limits=frame.limits)


def satellite_of(scenario: Scenario, transfer: Transfer) -> Satellite:
    """A satellite that flies alone has no name, so a schedule may call it anything."""
    return scenario.satellite(transfer.satellite if len(scenario.fleet) > 1 else None)
