"""A scenario's instance without windows and limits. It needs no geometry, so its faults show at once."""

import re

from ..common.errors import InputError, joined, refuse_all, unknown_name
from ..common.times import DAY_S, to_seconds
from ..formulation.instance import Instance
from ..formulation.instance_fields import Station, Store
from .scenario.scenario import Scenario

_KEYS = {"draw_start": "demand.start", "key_life_s": "demand.key_life_days"}


def instance_frame(scenario: Scenario) -> Instance:
    horizon, demand = scenario.horizon, scenario.demand
    satellites = tuple(satellite.name for satellite in scenario.fleet if satellite.name)
    station_switch_s = horizon.station_switch_s
    if station_switch_s is None:
        station_switch_s = horizon.switch_s if satellites else 0
    stores = [(s.name, s.counted_weight, s.initial_keys, s.capacity_keys) for s in scenario.all_stores]
    filling = tuple(Station(site.name, store=site.store) for site in scenario.sites if site.store)
    names = [site.name for site in scenario.sites]
    refuse_all(
        InputError(unknown_name("station", limit.station, names), scenario.file, f"limits[{k}].station")
        for k, limit in enumerate(scenario.limits)
        if limit.station is not None and limit.station not in names
    )
    try:
        return Instance(
            start_s=horizon.start_s,
            end_s=horizon.end_s,
            slot_s=horizon.slot_s,
            switch_s=horizon.switch_s,
            reserve_keys=scenario.reserve_keys,
            checkpoints_s=horizon.checkpoints_s,
            stations=filling or tuple(Station(*own) for own in stores),
            windows=(),
            name=scenario.name,
            min_transfer_s=horizon.min_transfer_s,
            satellites=satellites,
            station_switch_s=station_switch_s,
            objective=scenario.objective,
            stores=tuple(Store(*own) for own in stores if filling),
            draw_start_s=to_seconds(demand.start) if demand.start else None,
            key_life_s=demand.key_life_days and round(demand.key_life_days * DAY_S, 3),
        )
    except InputError as error:
        raise joined(_as_written(fault, scenario) for fault in error.faults) from None


def _as_written(fault: InputError, scenario: Scenario) -> InputError:
    """A fault of the instance, at the scenario's own key."""
    place = fault.place or ""
    if not (entry := re.fullmatch(r"(?:stores|stations)\[(\d+)]", place)):
        return InputError(fault.cause, scenario.file, _KEYS.get(place, place))
    k = int(entry[1])
    if k < len(scenario.stores):
        return fault.in_file(scenario.file)
    name = scenario.all_stores[k].name
    n = next(n for n, site in enumerate(scenario.sites) if (site.store or site.name) == name)
    if scenario.stations is None:
        return InputError(fault.cause, scenario.network.file or scenario.file, name)
    return InputError(fault.cause, scenario.file, f"stations[{n}]")
