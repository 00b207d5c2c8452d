"""What each provider's tables leave unsaid. A new provider needs an entry here, not a parser."""

import re
from dataclasses import dataclass

from ...common.tables.table import ZONE_WORDS, InputTable
from .settings import Unit


@dataclass(frozen=True)
class Provider:
    """Column titles are written as keys: lower-case letters and digits only."""

    name: str
    titles: tuple[str, ...] = ()
    """A table with all of these is this provider's."""
    banner: str | None = None
    """So is one with this pattern above its header, where cells are parted by commas."""
    cloud: tuple[str, ...] = ()
    layers: tuple[str, ...] = ()
    """Columns of METAR sky conditions, in place of `cloud`."""
    unit: Unit | None = None
    station: tuple[str, ...] | None = None
    name_pattern: str | None = None
    place_pattern: str | None = None
    local_unless: str | None = None
    """Times are local, in a zone that is not stated, unless this pattern stands above the header."""
    corrections: bool = False
    """An observation may be issued again with another value."""
    credit: str = ""
    """What the provider's licence asks to have shown with its data."""


OPEN_METEO_CREDIT = (
    "Weather data by Open-Meteo.com (https://open-meteo.com/) "
    "under CC BY 4.0 (https://creativecommons.org/licenses/by/4.0/)"
)
_NEVER = r"(?!)"
_NUMBER = r"(-?\d+(?:[.,]\d+)?)"

PROVIDERS = (
    Provider("OpenWeatherMap", titles=("dt", "cloudsall"), unit="percent", corrections=True),
    Provider(
        "Open-Meteo", banner=r"utc.?offset.?seconds|by Open-Meteo", unit="percent", credit=OPEN_METEO_CREDIT
    ),
    Provider(
        "Iowa Mesonet METAR",
        titles=("station", "skyc1"),
        layers=("skyc1", "skyc2", "skyc3", "skyc4"),
        corrections=True,
    ),
    Provider(
        "Met Office MIDAS",
        titles=("obtime", "cldttlamtid"),
        cloud=("cldttlamtid",),
        unit="oktas",
        station=("srcid",),
        name_pattern=r"^observation_station,G,([^,\n]+)",
        place_pattern=rf"^location,G,{_NUMBER},{_NUMBER}",
        corrections=True,
    ),
    Provider(
        "Renewables.ninja",
        banner=r"renewables\.ninja",
        unit="fraction",
        place_pattern=rf"Point API\) - {_NUMBER}, ?{_NUMBER}",
    ),
    Provider(
        "NASA POWER",
        banner=r"NASA/POWER",
        cloud=("cloudamt",),
        unit="percent",
        place_pattern=rf"Latitude +{_NUMBER} +Longitude +{_NUMBER}",
        local_unless=r"\bin UTC\b",
    ),
    *(
        Provider("Visual Crossing", ("datetime", "cloudcover", mark), unit="percent", local_unless=_NEVER)
        for mark in ("feelslike", "conditions", "sealevelpressure", "resolvedaddress", "precipprob")
    ),
)
PLAIN = Provider("plain table")


def recognise(table: InputTable) -> Provider:
    for provider in PROVIDERS:
        if (provider.titles and set(provider.titles) <= set(table.keys)) or search(provider.banner, table):
            return provider
    return PLAIN


def has_local_times(table: InputTable, provider: Provider) -> bool:
    """Whether a time without a zone must not be taken for UTC."""
    if provider is not PLAIN:
        return provider.local_unless is not None and not search(provider.local_unless, table)
    above = " ".join(cell for row in table.preamble for cell in row)
    # In a sentence, only capitals make a zone of words such as "est" and "ist".
    hints = [match[0] for match in ZONE_WORDS.finditer(above) if match[0].isupper()]
    hints += re.findall(r"(?i)local time|times? (?:is |are )?local", above)
    if (column := table.find(("timezone", "tz", "utcoffset"))) is not None:
        hints += table.distinct(column)[0]
    return any(hint.upper() not in ("UTC", "GMT", "Z", "0", "") for hint in hints)


def search(pattern: str | None, table: InputTable) -> re.Match[str] | None:
    """Look for a pattern above the header."""
    above = "\n".join(",".join(row) for row in table.preamble)
    return re.search(pattern, above, re.IGNORECASE | re.MULTILINE) if pattern else None
