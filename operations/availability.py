"""The rules that a scenario adds to those of its instance: outages, and what a station can see."""

import warnings
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from ..common.errors import InputWarning
from ..common.times import format_time
from ..environment.geometry.tracks import geometry_pieces
from ..environment.scenario.scenario import Scenario
from ..environment.stations.site import Outage
from ..formulation.evaluator import ScheduleError
from ..formulation.schedule import Transfer
from .spans import satellite_of, schedule_span


def check_availability(
    scenario: Scenario, transfers: Mapping[int, Transfer], keyless: Collection[int]
) -> None:
    """Refuse the first transfer that starts or ends in an outage, or that has no second in a window.

    A solver may use a slot that an outage only cuts, and may hold the link through an outage within a pass.
    `transfers` are by number, and only the `keyless` ones can lie outside the windows.
    """
    slot_s = scenario.horizon.slot_s
    of_station = {site.name: _spans_s(site.outages) for site in scenario.sites}
    of_satellite = {satellite.name: _spans_s(satellite.orbit.outages) for satellite in scenario.fleet}
    unseen = _outside_windows(scenario, {k: transfers[k] for k in keyless})
    for k, transfer in transfers.items():
        start_s, end_s, satellite = transfer.start_s, transfer.end_s, satellite_of(scenario, transfer).name
        span = f"{transfer.station} from {format_time(start_s)} to {format_time(end_s)}"
        outages = [("its", *own) for own in of_station[transfer.station]]
        outages += [(f"{satellite or 'the satellite'}'s", *own) for own in of_satellite[satellite]]
        for whose, first_s, last_s in outages:
            if last_s <= start_s or end_s <= first_s:
                continue
            outage = f"{whose} outage from {format_time(first_s)} to {format_time(last_s)}"
            if k in unseen or any(first_s <= t <= last_s - slot_s for t in (start_s, end_s - slot_s)):
                raise ScheduleError(f"{span} is during {outage}", k)
            if start_s < first_s and last_s < end_s:
                warnings.warn(f"{span} spans {outage}, and gets no keys in it", InputWarning, stacklevel=2)
        if k in unseen:
            cause = "the satellite is below the mask, or the sky or the satellite is too bright"
            raise ScheduleError(f"{span} is wholly outside the station's windows: {cause}", k)


def _spans_s(outages: Sequence[Outage]) -> list[tuple[int, int]]:
    """The starts and ends of outages, with those that touch or overlap joined."""
    spans: list[tuple[int, int]] = []
    for start_s, end_s in sorted((outage.start_s, outage.end_s) for outage in outages):
        first_s, last_s = spans.pop() if spans and start_s <= spans[-1][1] else (start_s, end_s)
        spans.append((first_s, max(last_s, end_s)))
    return spans


def _outside_windows(scenario: Scenario, transfers: dict[int, Transfer]) -> Collection[int]:
    """The numbers of the transfers that overlap no window of their station."""
    for piece in geometry_pieces(schedule_span(scenario, tuple(transfers.values()))) if transfers else ():
        spans_s = {(track.satellite, track.station): (track.starts_s, track.ends_s) for track in piece.tracks}
        transfers = {
            k: t
            for k, t in transfers.items()
            if (own_s := spans_s.get((satellite_of(scenario, t).name, t.station))) is None
            or not np.any((own_s[0] < t.end_s) & (t.start_s < own_s[1]))
        }
    return transfers
