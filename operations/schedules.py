"""Schedules that users hand in, as transfers or as a file."""

import warnings
from collections.abc import Collection, Sequence
from dataclasses import replace
from os import PathLike

import numpy as np

from ..common.arrays import Floats
from ..common.errors import InputError, InputWarning
from ..common.times import format_time
from ..environment.geometry import geometry_pieces
from ..environment.inputs import Source, is_scenario, load_instance, load_scenario
from ..environment.scenario import Scenario
from ..environment.stations.site import Site
from ..formulation.evaluator import Evaluation, ScheduleError, evaluate
from ..formulation.files.schedule_file import read_numbered_schedule
from ..formulation.instance import Instance
from ..formulation.schedule import Schedule, Transfer

ScheduleSource = Sequence[Transfer] | Source


def load_input(source: Source | Scenario | Instance) -> tuple[Scenario | None, Instance]:
    """The instance, and the scenario behind it if there is one."""
    if isinstance(source, Instance) or not (isinstance(source, Scenario) or is_scenario(source)):
        return None, load_instance(source)
    scenario = load_scenario(source)
    return scenario, load_instance(scenario)


def load_valid_schedule(
    instance: Instance, source: ScheduleSource, scenario: Scenario | None = None, *, check_keys: bool = True
) -> tuple[Schedule, Evaluation]:
    """Refuse a schedule that breaks a rule, naming the row if it comes from a file.

    `scenario` adds the rules that an instance no longer shows: outages and visibility. Without `check_keys`,
    the keys that the schedule states are dropped, since they may belong to other weather.
    """
    path = source if isinstance(source, str | PathLike) else None
    stated, lines = read_numbered_schedule(source) if isinstance(source, str | PathLike) else (source, ())
    schedule = tuple(replace(transfer, keys=None) for transfer in stated)
    try:
        evaluation = evaluate(instance, schedule)
        if scenario is not None:  # Before the stated keys, which an outage would also make wrong.
            _check_availability(scenario, schedule, evaluation.transfer_keys)
        return (tuple(stated), evaluate(instance, stated)) if check_keys else (schedule, evaluation)
    except ScheduleError as error:
        if path is None:
            raise
        raise InputError(error.cause, path, f"row {lines[error.transfer]}") from None


def _check_availability(scenario: Scenario, schedule: Schedule, transfer_keys: Floats) -> None:
    """Refuse the first transfer that starts or ends in an outage, or that has no second in a window.

    A solver may use a slot that an outage only cuts, and may hold the link through an outage within a pass.
    """
    slot_s, outages = scenario.horizon.slot_s, {site.name: _outages_s(site) for site in scenario.sites}
    unseen = _outside_windows(scenario, {k: schedule[k] for k in np.flatnonzero(transfer_keys == 0).tolist()})
    for k, transfer in enumerate(schedule):
        start_s, end_s = transfer.start_s, transfer.end_s
        span = f"{transfer.station} from {format_time(start_s)} to {format_time(end_s)}"
        for first_s, last_s in outages[transfer.station]:
            if last_s <= start_s or end_s <= first_s:
                continue
            outage = f"its outage from {format_time(first_s)} to {format_time(last_s)}"
            if k in unseen or any(first_s <= t <= last_s - slot_s for t in (start_s, end_s - slot_s)):
                raise ScheduleError(f"{span} is during {outage}", k)
            if start_s < first_s and last_s < end_s:
                warnings.warn(f"{span} spans {outage}, and gets no keys in it", InputWarning, stacklevel=2)
        if k in unseen:
            cause = "the satellite is below the mask, or the sky or the satellite is too bright"
            raise ScheduleError(f"{span} is wholly outside the station's windows: {cause}", k)


def _outages_s(site: Site) -> list[tuple[int, int]]:
    """The starts and ends of a station's outages, with those that touch or overlap joined."""
    spans: list[tuple[int, int]] = []
    for start_s, end_s in sorted((outage.start_s, outage.end_s) for outage in site.outages):
        first_s, last_s = spans.pop() if spans and start_s <= spans[-1][1] else (start_s, end_s)
        spans.append((first_s, max(last_s, end_s)))
    return spans


def _outside_windows(scenario: Scenario, transfers: dict[int, Transfer]) -> Collection[int]:
    """The numbers of the transfers that overlap no window of their station."""
    for piece in geometry_pieces(scenario) if transfers else ():
        tracks = {track.station: track for track in piece.tracks}
        transfers = {
            k: t
            for k, t in transfers.items()
            if scenario.satellite(t.satellite).name != tracks[t.station].satellite
            or not np.any((tracks[t.station].starts_s < t.end_s) & (t.start_s < tracks[t.station].ends_s))
        }
    return transfers
