"""A station's transfers as an iCalendar file (RFC 5545)."""

import re
import time
from collections.abc import Sequence
from datetime import UTC, datetime
from uuid import NAMESPACE_OID, uuid5

from ...common.times import parse_time, to_datetime
from ...environment.stations.site import Site
from .pointing import Pointing

_PRODUCT = "-//satqkd//timetable//EN"
_DEVICES = re.compile(r"(?i)con|prn|aux|nul|(com|lpt)\d")  # Windows has no files of these names.
_SEQUENCE_EPOCH_S = parse_time("2020-01-01")
"""A sequence number has 31 bits, which then last until 2088."""
_sequence = 0


def next_sequence() -> int:
    """A calendar takes a changed event only under a higher number. The clock gives one in any folder."""
    global _sequence
    _sequence = max(_sequence + 1, int(time.time()) - _SEQUENCE_EPOCH_S)
    return _sequence


def calendar_files(station_names: Sequence[str]) -> dict[str, str]:
    """A file name for each station. They differ even where letter case does not count."""
    files: dict[str, str] = {}
    taken: set[str] = set()
    for name in station_names:
        stem = re.sub(r"[^\w-]+", "-", name)[:50].strip("-") or "station"
        free, number = stem, 1
        while free.casefold() in taken or _DEVICES.fullmatch(free):
            free = f"{stem}-{(number := number + 1)}"
        taken.add(free.casefold())
        files[name] = f"{free}.ics"
    return files


def calendar(scenario_name: str, site: Site, pointings: Sequence[Pointing], sequence: int) -> bytes:
    from icalendar import Calendar, Event, Timezone
    from icalendar.prop import vInline

    book = Calendar()
    book.add("prodid", _PRODUCT)
    book.add("version", "2.0")
    for pointing in pointings:
        transfer, event = pointing.transfer, Event()
        # The same transfer keeps its identity, so that importing a newer timetable does not double it.
        identity = repr((scenario_name, site.name, pointing.satellite, transfer.start_s))
        azimuth_deg, elevation_deg = pointing.azimuth_deg, pointing.elevation_deg
        for key, value in {
            "uid": str(uuid5(NAMESPACE_OID, identity)),
            "sequence": sequence,
            "dtstamp": datetime.now(UTC),
            "dtstart": to_datetime(transfer.start_s),
            "dtend": to_datetime(transfer.end_s),
            "summary": f"Key transfer: {pointing.satellite} to {site.name}",
            "location": site.name,
            "description": f"Starts at azimuth {azimuth_deg[0]:.1f}°, elevation {elevation_deg[0]:.1f}°. "
            f"Highest at {elevation_deg.max():.1f}°. "
            f"Ends at azimuth {azimuth_deg[-1]:.1f}°, elevation {elevation_deg[-1]:.1f}°.",
        }.items():
            event.add(key, value)
        # icalendar would write a small angle with an exponent, which the standard's floats do not have.
        event["geo"] = vInline(f"{site.latitude_deg:.6f};{(site.longitude_deg + 180) % 360 - 180:.6f}")
        book.add_component(event)
    if not pointings:  # A calendar must have some component.
        book.add_component(Timezone.from_tzid("UTC"))
    return bytes(book.to_ical())
