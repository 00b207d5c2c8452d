"""What the titles of a station table mean. A column that might change where a station is, what it can see
or what it is owed is either used or refused."""

import re
from dataclasses import dataclass, field
from difflib import get_close_matches

from ...common.errors import InputError, refuse_all, warn
from ...common.tables.table import InputTable, name_key, title_key

NAME = (
    "name", "stationname", "sitename", "station", "site", "groundstation", "ogs", "city", "location", "id",
)  # fmt: skip
METRES = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0),
    **dict.fromkeys(("km", "kilometres", "kilometers"), 1e3),
    "cm": 0.01,
    "mm": 0.001,
    **dict.fromkeys(("ft", "feet"), 0.3048),
}
# These lie within about 2 m of WGS-84. The numbers are EPSG codes.
WGS84_NAMES = re.compile(
    r"wgs(19)?84|(urnogcdef.*|ogc)?crs84h?|(urnogcdefcrs)?(epsg)?(4326|4979|4258|4269)"
    r"|itrf\d*|etrs(19)?89|nad83|gda(94|2020)|grs80"
)

_OWNER = "(?:groundstation|station|site|gs|ogs|point|geo|geodetic|ellipsoidal|decimal|wgs84)*"
_DEGREES = "(?:in|decimal|dec|degrees?|deg|dd|dms|wgs84|epsg4326)*"
_LEVEL = "(?:a?m?sl|above(?:mean)?sealevel|aboveellipsoid|ellipsoidal|hae|wgs84)?"
_ELEVATION = "(?:elevation|elev|el|horizon)(?:angle)?"
_MASK = "(?:mask|cutoff)(?:angle)?"
_LENGTH = f"(?P<unit>{'|'.join(METRES)})"
_PERCENT = "(?P<unit>percent|pct)?"
# Each is matched against the `name_key` of a whole title, so a unit counts with or without brackets.
_FIELDS = {
    "latitude_deg": f"{_OWNER}(?:latitude|lat){_DEGREES}(?:n|north|ns|(?P<reverse>s|south))?{_DEGREES}",
    "longitude_deg": f"{_OWNER}(?:longitude|long?|lng){_DEGREES}(?:e|east|ew|(?P<reverse>w|west))?{_DEGREES}",
    "height_m": f"{_OWNER}(?:height|altitude|alt|elevation|elev){_LEVEL}(?:in)?{_LENGTH}?{_LEVEL}",
    "min_elevation_deg": (
        f"(?:min(?:imum)?{_ELEVATION}(?:{_MASK})?|(?:{_ELEVATION})?{_MASK}|{_ELEVATION}(?:min|limit))"
        + _DEGREES
    ),
    "store": "(?:key)?store(?:name)?",
    "cost": "(?:station|site|build)?cost",
    "initial_keys": "(?:store)?(?:initial)?(?:keys|stock)(?:keys)?",
    "demand_keys_per_day": "(?:store)?(?:(?:demand)?(?:in)?keys(?:per|a)?day|dailydemand(?:keys)?)",
    "capacity_keys": "(?:store)?capacity(?:in)?keys",
    "weight": f"(?:station|store|transfer|traffic)?(?:weights?|share){_PERCENT}",
    "receiver_aperture_m": (
        f"(?:(?:receiver|rx|telescope)?aperture(?:diameter)?|(?:receiver|telescope)diameter){_LENGTH}"
    ),
    "efficiency": f"(?:total|system)?efficiency{_PERCENT}",
    "zenith_loss_db": "zenith(?:loss|attenuation)(?P<unit>db)?",
    "background_yield": "backgroundyield(?:perpulse)?",
    "mean_cloud_percent": "(?:mean|average|avg)?cloud(?:cover|iness)?(?:mean)?(?P<unit>percent|pct)",
}
# Of a title such as `lon (+E, -W)` or `lat (-90 to 90)`, which only restates the convention.
_CONVENTION = re.compile(
    r"(?i)\+ ?(?:[NE]|north|east)\b|(?<![a-z])-(?:[SW]|south|west)\b|\b[NE]\+|\b[SW]-|º"
    r"|(?:-90|-180|\b0)(?: to |\.\.|-)\+?(?:90|180|360)"
    r"|\b(?:[NE]|north|east)[ _]positive|positive[ _](?:north|east)|\b(?:[SW]|south|west)[ _]negative"
)
_UNITS = "|".join((*METRES, "percent", "pct", "db"))
_UNIT_TWICE = re.compile(
    rf"(?:(?<![a-zA-Z])|(?<=[a-z])(?=[A-Z]))(?i:({_UNITS}) *[(\[] *(?:in )?({_UNITS})(?![a-z]))"
)
_MINUS_NORTH_OR_EAST = re.compile(r"(?i)(?<![a-z])-(?:[NE]|north|east)\b|\b[NE]-(?![SW])")
_HEMISPHERE = re.compile(
    r"(lat|latitude|long?|longitude|lng)?(ns|ew|northsouth|eastwest|hem|hemi|hemisphere|dir|direction|ref|)"
)
_DATUM = re.compile(
    r"(horizontal|geodetic|map)?(datum|crs|srs|srid|epsg|ellipsoid|projection"
    r"|(coordinate|reference)(system|frame))(name|code)?"
)
_REMARK = re.compile(
    r"(note|comment|remark|description).*|.*(name|hardlimit)|country.*|region|state|province|continent"
    r"|address|owner|operator|provider|code|url|type|altitudemode"
)
_TELLING_WORD = re.compile(
    "lat|lon|long|lng|height|hgt|alt|a?m?sl|elev|el|horizon|cutoff|zenith|az|azimuth|angle|hemisphere|sign"
    "|units?|datum|geoid|weights?|share|priority|demand|traffic|stock|keys|outages?|aperture|diameter"
    "|efficiency|loss|background|clouds?|cloudiness"
    "|deg|degrees|min|minutes|sec|seconds|rad|radians|m|km|ft|feet|met(er|re)s"
)
_MISSPELT = (
    "latitude",
    "longitude",
    "height",
    "altitude",
    "elevation",
    "weight",
    "initialkeys",
    "aperture",
    "efficiency",
    "demandkeysperday",
    "capacitykeys",
)
# Heights, weights and masks under titles that are not read.
_OTHER_TITLE = re.compile(
    r"(h|z|(see|stations)?(hohe|hoehe)|altura|hauteur|quota|hoogte|gewicht|poids|peso|horizont|obstruction)"
    rf"{_LENGTH}?"
)
_SWITCHES = ("active", "enabled", "include", "included", "use", "used")
_OFF = frozenset(("no", "n", "false", "0", "off"))
_COMPASS = frozenset(("n", "s", "e", "w", "north", "south", "east", "west", "ne", "nw", "se", "sw"))


@dataclass(frozen=True)
class Column:
    index: int
    unit: str = ""
    reverse: bool = False
    """The title says that south or west is positive."""


@dataclass(frozen=True)
class Layout:
    name: int
    fields: dict[str, list[Column]] = field(default_factory=dict)
    """By the key of `Site` that they give. Several columns for one key must agree."""
    hemispheres: list[int] = field(default_factory=list)


def field_of(title: str) -> tuple[str, re.Match[str]] | None:
    """The key of `Site` that a title names, and the match, which holds its unit."""
    if _MINUS_NORTH_OR_EAST.search(title):
        return None
    key = name_key(_UNIT_TWICE.sub(_unit_once, _CONVENTION.sub("", title).replace("%", "percent")))
    if title_key(title) in ("weight", "share", "cost") and "percent" not in key:
        key = title_key(title)  # These are relative, so any unit will do.
    for name, pattern in _FIELDS.items():
        if (match := re.fullmatch(pattern, key)) and not (name == "height_m" and "°" in title):
            return name, match
    return None


def _unit_once(match: re.Match[str]) -> str:
    """`height_m (m)` is in metres, though its letters run together as mm. Two units match no field."""
    sizes = {METRES.get(unit, unit.replace("pct", "percent")) for unit in map(str.lower, match.groups())}
    return match[1] if len(sizes) == 1 else f"{match[1]} or {match[2]}"


def may_change_meaning(title: str) -> bool:
    """Whether a column with this title must not be ignored."""
    key = title_key(title)
    if _DATUM.fullmatch(key) or _OTHER_TITLE.fullmatch(key) or field_of(title):
        return True
    words = re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", title).lower())
    telling = any(map(_TELLING_WORD.fullmatch, words)) or re.search("itude|elevation|mask|°", key + title)
    return not _REMARK.fullmatch(key) and bool(telling or get_close_matches(key, _MISSPELT, 1, 0.8))


def hemisphere_columns(table: InputTable) -> list[int]:
    """The columns, such as `N/S`, that give a coordinate its sign."""
    return [k for k, key in enumerate(table.keys) if _HEMISPHERE.fullmatch(key) and _is_compass(table, k)]


def _is_compass(table: InputTable, column: int) -> bool:
    texts = list(filter(None, table.distinct(column)[0]))
    return bool(texts) and all(name_key(text) in _COMPASS for text in texts)


def read_layout(table: InputTable) -> Layout:
    if not any("lat" in key or "lon" in key for key in table.keys):
        raise table.lacks("needs a row of titles, such as name,latitude,longitude")
    layout = Layout(table.require("name", NAME), hemispheres=hemisphere_columns(table))
    refused, ignored = [], []
    for k, (title, key) in enumerate(zip(table.header, table.keys, strict=True)):
        cells = {name_key(text) for text in table.distinct(k)[0] if text}
        signs = _is_compass(table, k) or (key and _HEMISPHERE.fullmatch(key))
        if k == layout.name or k in layout.hemispheres:
            continue
        if found := field_of(title):
            name, match = found
            unit, reverse = (match.groupdict().get(group) or "" for group in ("unit", "reverse"))
            layout.fields.setdefault(name, []).append(Column(k, unit, bool(reverse)))
        elif _DATUM.fullmatch(key):
            _check_datum(table, k)
        elif cells and key in NAME and key != "id":  # It might have been meant as the name.
            ignored.append(title)
        elif not cells or key == "id" or _REMARK.fullmatch(key):
            continue
        elif may_change_meaning(title) or signs or (key in _SWITCHES and cells & _OFF):
            refused.append(title)
        else:
            ignored.append(title)
    known = ", ".join(_FIELDS)
    cause = (
        f"is not understood, and might change the stations; the titles read are {known}. "
        "Rename it, or start its title with 'note' if it is only a remark"
    )
    refuse_all(InputError(cause, table.path, f"column {title!r:.60}") for title in refused)
    for name in ("latitude", "longitude"):
        if f"{name}_deg" not in layout.fields:
            raise table.lacks(f"has no {name} column")
    if ignored:
        read = f"{table.header[layout.name]!r}, as the name, and {known}"
        warn(table.path, f"ignored the columns {', '.join(map(repr, ignored))}; those read are {read}")
    return layout


def _check_datum(table: InputTable, column: int) -> None:
    for row, text in enumerate(table.texts(column)):
        if text and not WGS84_NAMES.fullmatch(name_key(text)):
            raise table.fault(row, column, f"{text!r:.60} is not WGS-84; convert the coordinates to it")
