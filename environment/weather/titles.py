"""What the titles of a weather table mean. Keys are titles as `title_key` gives them."""

import re
from collections.abc import Collection

from ...common.errors import InputError, unknown_name
from ...common.tables.table import InputTable, name_key, title_key, title_unit
from .units import UNIT_SUFFIX

NAMING_ADVICE = "to say which columns to read, set `time_column`, `place_column` or `cloud_column`"

# Each in order of preference.
STAMP = (
    "dt", "timeutc", "datetimeutc", "timestamputc", "utctime", "utctimestamp", "utc", "dtiso", "obtime",
    "validtime", "validitytime", "valid", "datetime", "timestamp", "messdatum",
    "observationtime", "validdate", "aaaammjjhh",
)  # fmt: skip
DATE = ("date", "dateutc", "day", "yyyymmdd", "datum", "fecha")
CLOCK = ("timeutc", "time", "hour", "hourutc", "hr", "hh", "uhrzeit", "zeit", "tid", "heure", "hora")
LOCAL = ("localtime", "timelocal", "localdatetime", "datetimelocal", "timestamplocal")
PARTS = (("year", "yr"), ("month", "mo"), ("day", "dy"), ("hour", "hr"), ("minute", "min"))
DAY_OF_YEAR = ("doy", "dayofyear")
STATION = (
    "series", "station", "stationname", "site", "cityname", "city", "name", "location", "locationid",
    "sitename", "stationid", "stationsid", "stn", "siteid", "cityid", "place", "region", "id",
    "stationcode", "observationstation", "icaoid", "navn", "stasjon",
)  # fmt: skip
VARIABLE = ("variable", "parameter", "element", "elementid", "quantity")
UNIT = ("unit", "units", "cloudunit", "cloudunits", "cloudcoverunit", "einheit")

_TIME_KEYS = frozenset(sum(PARTS, STAMP + DATE + CLOCK + LOCAL + DAY_OF_YEAR))
_TIME_WORDS = re.compile(
    r"(?:date|time|stamp|epoch|unix|posix|utc|gmt|local|iso|ts){1,4}(?:m?s|sec(?:ond)?s?)?"
)

_CLOUD = (
    r"(?:total[ _]?)?cloud(?:s|iness)?"
    r"(?:[ _]?(?:cover(?:age)?|amount|amt|frac(?:tion)?|area(?:[ _]?fraction)?))?"
)
_TOTAL = re.compile(
    rf"{_CLOUD}(total|all)?|(total)?(sky)?cover|tcc|tcdc|clt|cldtot|cc|(gesamt)?(bewolkung|bedeckung)(sgrad)?"
    r"|wolkenbedeckung|nebulosite(totale)?|nubosidad|nuvolosita|bewolking|skydekke"
)
_ABOUT_CLOUD = re.compile(r"(?i)cloud|cld|cover|o[kc]ta|w[oö]lk|bedeck|n[eé]bul|nub[eo]|nuag|nuvol|moln|skyd")
_NAMED = re.compile(rf"(?i)(?>{_CLOUD})[ _:.-]+(.+)|(.+?)[ _:.-]+{_CLOUD}(?:[ _]total)?(?: \[sfc\])?")


def _any_word(*choices: str) -> re.Pattern[str]:
    return re.compile(rf"(?i)(?<![^\W\d_])(?:{'|'.join(choices)})(?![^\W\d_])")


_NOT_TOTAL = _any_word(
    r"(low|mid|middle|medium|high)(clouds?|(?-i:(?! [A-Z][a-z])|(?= Cloud)))",  # But High Wycombe is a place.
    r"(cloud)?(base|top|height|ceiling|type|free)|level|layer|flag|opacity|opaque|optical|min|max|\d+hpa",
    r"probability|mask|water|ice|source|quality|index|uncertainty|std",
)
_OTHER_WORD = _any_word(
    r"(air|soil|dry)?temp(eratur[ea]?|érature)?|t2m|dew(point)?|feels?(_?like)?|pressure|visibility",
    r"(rel(ative)?)?hum(id(ity|it[ée])?)?|rh|moisture|vapou?r|precip(itation)?|rain(fall)?|snow(fall|depth)?",
    r"wind(speed|spd|gusts?|dir(ection)?|geschwindigkeit|richtung)?|gusts?|[lmh]cc|uv(index)?|clear(ness|sky)?",
    r"(solar)?radiation|irradiance|sunshine|ghi|dni|dhi|seeing|transmi(ssion|ttance)|ozone|aerosol",
    r"(luft)?(feuchte|feuchtigkeit|druck|temperatur|fuktighe[dt])|niederschlag|vind(hastighet)?|humedad|viento",
    r"umi(dità|dade)|vento|(lucht)?vochtigheid|windsnelheid",
    r"влажность|ветер|ветра|температура|давление|осадки|[相对対]*[湿濕]度|[风風][速向]|[气気氣][温溫压圧]|降水量|습도|풍속|기온",
    r"availability|p?cflos|allsky|clrsky|aqi",
)
_LANDMARK = re.compile(
    r"(?i)\b[a-z]+ (hill|river|lake|creek|mountain|peak|bay|island|valley|ridge|park|coast|city|beach)s?\b"
)
"""Snow Hill and Wind River are places."""
# Providers' codes are too short to be looked for inside a title.
_OTHER_CODE = re.compile(
    r"rhum|relh|hurs|wspd|wdsp|wdir|wpgt|pres|prcp|dwpt|tsun|coco|snwd|t(avg|min|max|mp[fc]?)|dwp[fc]|sknt"
    r"|drct|vsby|m?slp|msl|ssrd|(ws|wd|qv)\d+m?|[uvtd]\d+m|[uv]100?|aod|pwv|pm(10|25)|weathercode|isday"
    r"|low|mid|high"
)
_OTHER_INITIALS = re.compile(r"[uvtp]|t[adtp]|sp|ws|wd|f[fhx]|dd|rr|vv|rf|vis|pop")
_OTHER_UNIT = re.compile(
    r"(?i)[°º] ?[cf]?|deg\w*|k|[ckm]?m|ft|m/s|km/?h|mph|kn|kt|knots|[hk]?pa|mb(ar)?|mm/h|w/m.*"
)


def is_time(key: str) -> bool:
    return key in _TIME_KEYS or bool(_TIME_WORDS.fullmatch(key))


def spaced(title: str) -> str:
    """`wind Speed` for `windSpeed`, so that its words can be found."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title[:200])


def without_unit(title: str) -> str:
    return UNIT_SUFFIX.sub("", title).strip()


def is_about_cloud(text: str) -> bool:
    return bool(_ABOUT_CLOUD.search(text))


def is_total_cloud(title: str) -> bool:
    """A title that is only a unit of cover, such as `oktas`, counts too."""
    bare = without_unit(title)
    return (not bare or bool(_TOTAL.fullmatch(title_key(bare)))) and not is_other_cloud(title)


def has_cloud_word(title: str) -> bool:
    """As `mean cloud` has, and the towns Cloudcroft and St Cloud have not."""
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?i)\b(st|saint)\W+cloud", "", spaced(title)))
    return any(is_about_cloud(word) and _TOTAL.fullmatch(name_key(word)) for word in words)


def place_of_cloud(title: str) -> str | None:
    """`York` for `cloud_York` or `York cloud cover`."""
    match = _NAMED.fullmatch(without_unit(title)[:200])
    return match and (match[1] or match[2])


def is_other_cloud(title: str) -> bool:
    """Whether a title about cloud is of a layer, a height or the like, and so not of total cover."""
    return bool(_NOT_TOTAL.search(spaced(title))) or names_other_variable(title)


def names_other_variable(text: str) -> bool:
    """Whether a title or a remark speaks of humidity, wind or the like."""
    words = _LANDMARK.sub("", spaced(text))
    return bool(_OTHER_WORD.search(words) or _OTHER_UNIT.fullmatch(title_unit(text)))


def are_places(titles: Collection[str]) -> bool:
    """Whether titles may all be places. Initials such as T or SP count against that only as half or more."""
    keys = [title_key(without_unit(title)) for title in titles]
    if any(map(_OTHER_CODE.fullmatch, keys)) or any(map(names_other_variable, titles)):
        return False
    if any("cloud" in title.lower() and is_other_cloud(title) for title in titles):
        return False
    return 2 * sum(bool(_OTHER_INITIALS.fullmatch(key)) for key in keys) < max(len(keys), 1)


def named_column(table: InputTable, title: str, setting: str) -> int:
    """The column that the user names. The unit in its title may be left out."""
    for spelling in (str.strip, name_key, title_key):
        found = [k for k, own in enumerate(table.header) if spelling(own) == spelling(title) != ""]
        if len(found) > 1:
            raise InputError(f"has two columns called {title!r}", table.path)
        if found:
            return found[0]
    raise InputError(
        f"{unknown_name('column', title, filter(None, table.header))} (in `{setting}`)", table.path
    )


def filled_column(table: InputTable, keys: tuple[str, ...]) -> int | None:
    """Like `InputTable.find`, but an empty column does not count."""
    columns = (table.find([key]) for key in keys)
    return next((k for k in columns if k is not None and table.codes[:, k].any()), None)
