"""Signs, in titles, cells and remarks, that times without a zone are not UTC."""

import re
from functools import cache
from zoneinfo import available_timezones

_AREAS = "africa|america|asia|atlantic|australia|europe|indian|pacific"
ZONE_WORDS = re.compile(
    r"(?i)(?<![a-z])((utc|gmt)( ?[-+−]\d\d?(:?\d\d)?)?|(?<!\d)[-+−]\d\d:\d\d"
    rf"|({_AREAS})(/[\w-]+)+"
    r"|local|locale|ortszeit|lokal|lt|[acemnp][sd]t|[ce]es?t|mes?z|[bghijkl]st|(a[cekw]|nz)[sd]t"
    r"|(sg|hk|ph|ic|my|pk|np|br|cl|tr)t|sast|msk|wib|wita)(?![a-z])"
)
_ZONE_TITLE = re.compile(
    r"zone|offset|(is)?dst|tz(id|name|info|offset)?|.*(time|zeit|tijd|tids)zone?.*|(utc|gmt).*offset.*"
    r"|fuseau(horaire)?|zonahoraria|[fh]uso(h?orario)?"
)
# Abbreviations are left out: IST and MST are airports too.
_ZONE_CELL = re.compile(rf"(?:UTC|GMT) ?[-+−]\d\d?(?::?\d\d)?|(?i:{_AREAS})/[A-Z][\w/-]+")
_UTC_NAMES = re.compile(r"(?i)((etc/)?(utc|gmt|ut|z))? ?([-+]?0+([:.]0+)?)?|false|no")
_REGIONS = ("eastern", "central", "mountain", "pacific", "beijing")
_LOCAL_HINT = re.compile(
    r"(?i)(?:local|standard|daylight|summer|solar)[ _](?:\w+ )?time"
    rf"|(?:{'|'.join(_REGIONS)}) time\b|times? (?:is |are )?(?:in )?(?:local|{'|'.join(_REGIONS)})"
    r"|ortszeit|heure locale"
    r"|(?:time.?zone|zeitzone|\btz|(?:utc|gmt).?(?:time)?offset)\w*(?:[\s:=>,]|-+>)+(?:is )?([^\s,]+)"
)
_USUAL_WORDS = frozenset(("time", "date", "datetime", "timestamp", "start", "end", "valid", "hour"))


def is_zone_title(key: str) -> bool:
    """Whether a column with this `title_key` gives a zone, an offset from UTC or summer time."""
    return bool(_ZONE_TITLE.fullmatch(key))


def is_zone_cell(text: str) -> bool:
    return bool(_ZONE_CELL.fullmatch(text)) and (text[-1].isdigit() or text in known_zones())


def means_utc(text: str) -> bool:
    return bool(_UTC_NAMES.fullmatch(text))


def local_time_hints(remarks: str) -> list[str]:
    """The words in a free text that name a zone other than UTC."""
    # In a sentence, only capitals make a zone of words such as "est" and "ist".
    hints = [m[0] for m in ZONE_WORDS.finditer(remarks) if m[0].isupper() or not m[0].isalpha()]
    hints += [(match[1] or match[0]).strip(".,;()") for match in _LOCAL_HINT.finditer(remarks)]
    return [hint for hint in hints if not means_utc(hint)]


def place_in_title(title: str) -> str | None:
    """`Tokyo` for `Tokyo time`, and `new york` for `time_new_york`."""
    words = " ".join(word for word in re.findall("[A-Za-z]+", title) if word.lower() not in _USUAL_WORDS)
    if not words:
        return None
    cities = {zone.rpartition("/")[2].replace("_", " ").lower() for zone in known_zones() if "/" in zone}
    return words if words.lower() in {*cities, *_REGIONS} - {"zulu", "universal", "greenwich"} else None


@cache
def known_zones() -> set[str]:
    return available_timezones()
