"""What each provider's tables leave unsaid. A new provider needs an entry here, not a parser."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import nan
from typing import Literal

from .settings import Unit


@dataclass(frozen=True)
class Provider:
    """Titles are written as keys: lower-case letters and digits only.

    Patterns see the header and the lines above it, with commas between cells and points in decimals.
    """

    name: str
    titles: tuple[str, ...] = ()
    """A table is this provider's if it has all these titles, and `banner` too. `a|b` is either."""
    banner: str = ""
    cells: Mapping[str, str] = field(default_factory=dict)
    """Patterns that every cell of a column must also match."""
    first_row: str = ""
    """For a format without a header: a pattern for a row of data."""
    fields: Mapping[int, str] = field(default_factory=dict)
    """For a format without a header: the titles of the fields that matter, counted from 1."""
    time: tuple[str, ...] = ()
    """The parts of the time, where their titles would mean something else in another table."""
    cloud: tuple[str, ...] = ()
    layers: tuple[str, ...] = ()
    """Columns of METAR sky conditions, in place of `cloud`."""
    unit: Unit | None = None
    codes: Mapping[float, float] = field(default_factory=dict)
    """Values with a meaning of their own, and the cover in `unit` that each stands for."""
    spellings: Mapping[str, str] = field(default_factory=dict)
    """Patterns for cells that are no bare numbers, and the text to read in their place."""
    station: tuple[str, ...] = ()
    metadata: tuple[str, ...] = ()
    """Patterns with groups `name`, `lat`, `lon`, `zone` or `solar`. `id` ties a match to one station."""
    clock: Literal["utc", "local", "often local", "unknown"] = "utc"
    """What times are in where the file names no zone. "Often local" goes with a provider that is a guess."""
    corrections: bool = False
    """An observation may be issued again with another value."""
    credit: str = ""
    """What the provider's licence asks to have shown with its data."""

    def has_titles(self, keys: set[str]) -> bool:
        return not any(keys.isdisjoint(title.split("|")) for title in self.titles)


OPEN_METEO_CREDIT = (
    "Weather data by Open-Meteo.com (https://open-meteo.com/) "
    "under CC BY 4.0 (https://creativecommons.org/licenses/by/4.0/)"
)
_NUMBER = r"[-+]?\d+(?:\.\d+)?"
_LAT, _LON, _OFFSET_H = (rf"(?P<{group}>{_NUMBER})" for group in ("lat", "lon", "zone"))
_DATE_AND_HOUR = {1: "year", 2: "month", 3: "day", 4: "hour"}
_OBSCURED_PERCENT = {113.0: 100.0}  # Nine oktas, converted like any other number of them.
_METEO_FRANCE = Provider(
    "Météo-France", ("numposte", "aaaammjjhh"), cloud=("n",), unit="oktas", station=("nomusuel", "numposte")
)

PROVIDERS = (
    Provider("OpenWeatherMap", ("dt", "cloudsall"), unit="percent", corrections=True),
    Provider(
        "Open-Meteo",
        banner=r"utc.?offset.?seconds.*\n|by Open-Meteo",
        unit="percent",
        credit=OPEN_METEO_CREDIT,
    ),
    Provider(
        "Iowa Mesonet METAR",
        ("valid|station", "valid|skyc1", "skyc1|metar"),
        layers=("skyc1", "skyc2", "skyc3", "skyc4"),
        clock="unknown",
        corrections=True,
    ),
    Provider(
        "Aviation Weather Center METAR",
        ("stationid|icaoid", "observationtime|obstime", "skycover|rawob"),
        time=("obstime",),
        layers=("skycover",),
        corrections=True,
    ),
    Provider(
        "Met Office MIDAS",
        ("obtime", "cldttlamtid"),
        cloud=("cldttlamtid",),
        unit="oktas",
        station=("srcid",),
        metadata=(r"^observation_station,G,(?P<name>[^,\n]+)", rf"^location,G,{_LAT},{_LON}"),
        corrections=True,
    ),
    Provider(
        "Renewables.ninja",
        banner=r"renewables\.ninja",
        unit="fraction",
        metadata=(rf"Point API\) - {_LAT}, ?{_LON}",),
    ),
    Provider(
        "NASA POWER",
        banner=r"NASA/POWER",
        cloud=("cloudamt",),
        unit="percent",
        metadata=(
            rf"Latitude +{_LAT} +Longitude +{_LON}",
            r"(\bin |time_standard,)((?P<zone>UTC)|(?P<solar>LST))\b",
        ),
        clock="local",
    ),
    Provider(
        "Visual Crossing",
        ("datetime", "cloudcover", "feelslike|conditions|sealevelpressure|resolvedaddress|precipprob"),
        unit="percent",
        clock="local",
    ),
    Provider(
        "WeatherAPI.com",
        ("time", "cloud", "isday|chanceofrain|feelslikec|windkph"),
        unit="percent",
        clock="local",
    ),
    Provider("World Weather Online", ("cloudcover", "feelslikec"), unit="percent", clock="local"),
    Provider("Meteomatics", ("validdate", "totalcloudcoverp"), cloud=("totalcloudcoverp",), unit="percent"),
    Provider(
        "meteoblue",
        ("timestamp",),
        banner=r"^variable,.*\nunit,",
        unit="percent",
        # Each column has its own coordinates, so these match only a file of one place.
        metadata=(rf"^lat,{_LAT}(?:,(?P=lat))*\nlon,{_LON}(?:,(?P=lon))*$",),
        clock="local",
    ),
    Provider(
        "MET Norway",
        ("time", "datainstantdetailscloudareafraction"),
        cloud=("datainstantdetailscloudareafraction",),
        unit="percent",
    ),
    Provider("Meteostat", ("cldc",), cloud=("cldc",), unit="oktas"),
    Provider(
        "DWD Climate Data Center",
        ("messdatum", "stationsid|vn"),
        cloud=("vn", "nm", "nter"),
        unit="oktas",
        codes={-1: 8},  # The sky cannot be seen.
    ),
    Provider(
        "DWD POI",
        ("datum", "wolkenbedeckung"),
        banner=r"cloud_cover_total",
        unit="percent",
        codes=_OBSCURED_PERCENT,
    ),
    Provider(
        "KNMI",
        ("stn", "yyyymmdd"),
        time=("yyyymmdd", "h"),
        cloud=("n", "ng"),
        unit="oktas",
        metadata=(rf"^# *(?P<id>\d+):? +{_LON} +{_LAT} +{_NUMBER} +(?P<name>.+)",),
    ),
    Provider("KNMI", ("stationcode", "date", "hour", "n"), cloud=("n",), unit="oktas"),
    # A station's number starts with its department's. Those overseas, from 97 on, keep local time.
    replace(_METEO_FRANCE, cells={"numposte": r"([0-8]?\d|9[0-5])\d{6}"}),
    replace(_METEO_FRANCE, clock="local"),
    Provider(
        "Météo-France SYNOP",
        ("numersta|geoidwmo", "date|validitytime"),
        cloud=("n",),
        unit="percent",
        spellings={"mq": ""},
        station=("numersta", "name", "geoidwmo"),
    ),
    Provider("FMI", ("year", "m", "d", "time", "timezone"), time=("year", "m", "d", "time")),
    Provider("FMI", ("observationstation", "year", "time"), spellings={r"[\w ]+\((\d)/8\)": r"\1"}),
    Provider(
        "Met Éireann",
        ("date", "clamt"),
        cloud=("clamt",),
        unit="oktas",
        metadata=(r"^Station Name: *(?P<name>.+)", rf"^Latitude: *{_LAT} *, *Longitude: *{_LON}"),
    ),
    Provider(
        "SMHI",
        ("datum", "tid", "kvalitet"),
        cloud=("totalmolnmangd",),
        unit="percent",
        codes=_OBSCURED_PERCENT,
        metadata=(r"^Stationsnamn,.*\n(?P<name>[^,\n]+)", rf"^\d.*:\d\d.*,{_NUMBER},{_LAT},{_LON}$"),
    ),
    Provider("SMHI", ("time", "intervalparametersstarttime"), cloud=("datacloudareafraction",), unit="oktas"),
    Provider(
        "NOAA ISD-Lite",
        first_row=r"\d{4}(,\d\d?){3}(,-?\d+){2},(-9999|\d{4,5})(,-?\d+){5}",
        fields=_DATE_AND_HOUR | {10: "sky condition total coverage code"},
        cloud=("skyconditiontotalcoveragecode",),
        unit="oktas",
        # 10 is a partly obscured sky. Then come three kinds each of scattered, broken and overcast.
        codes={10: nan} | {code: (3.5, 6, 8)[(code - 11) // 3] for code in range(11, 20)},
    ),
    Provider(
        "TMY3",
        ("date", "time", "totcld"),
        cloud=("totcld",),
        unit="tenths",
        codes={-9900: nan},
        metadata=(rf"^\d+,(?P<name>.+?),\w*,{_OFFSET_H},{_LAT},{_LON},{_NUMBER}(,|$)",),
        clock="local",
    ),
    Provider(
        "EnergyPlus EPW",
        first_row=r"\d{4}(,\d\d?){4},(?![-\d.]{1,6},)[^,]*(,[^,]*){20,29}",
        fields=_DATE_AND_HOUR | {23: "total sky cover (field 23)"},
        cloud=("totalskycover",),
        unit="tenths",
        codes={99: nan},
        metadata=(
            rf"^LOCATION,(?P<name>[^,\n]*)(,[^,\n]*){{4,}}?,(?!\d{{3}}){_LAT},{_LON},{_OFFSET_H},{_NUMBER}(,|$)",
        ),
        clock="local",
    ),
    # With their banners or other columns cut away, only the spelling of these titles is left to go by.
    Provider("NASA POWER", ("year", "mo", "dy", "cloudamt"), unit="percent", clock="often local"),
    Provider("WeatherAPI.com", ("time", "cloud", "tempc"), banner=r"(?-i:\btemp_c\b)", clock="often local"),
    Provider(
        "Visual Crossing",
        banner=r"^(?=(.*,)?datetime(,|$))(.*,)?cloudcover(,.*)?\Z",
        clock="often local",
    ),
)
PLAIN = Provider("plain table", clock="unknown")
