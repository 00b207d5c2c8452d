"""Two-line elements, alone or among prose. The sgp4 library's parser accepts damaged lines."""

import re
from collections.abc import Iterator

from ...common.errors import InputError
from ...common.times import DAY_S, parse_time
from .catalogue import Entry, attempt
from .elements import Elements, check_ephemeris_type

_LINE_LENGTH = 69
LINE_START = re.compile(r"[12]\s+[A-Z]?\d{1,5}(?:[A-Z]?\s+\d{1,5}[A-Z.]|[UCS]\b|\s+\d{5}\.)")
_EPOCH_OR_ECCENTRICITY = re.compile(r"\d{5}[.,]\d{8}\s+[-+0]?[.,]\d{8}|\d[.,]\d{4}\s+\d{7}\s")
# In the Alpha-5 scheme, a first letter stands for 10 to 33 ten-thousands. I and O are not used.
_ALPHA_5 = "0123456789ABCDEFGHJKLMNPQRSTUVWXYZ"
_CATALOGUE = rf"[{_ALPHA_5} ] *\d+"
_ANGLE = r" *\d+\.\d{4}"
_EXPONENTIAL = r"[ +-][ \d]{4}\d[ +-]\d|\d{5}-\d\d"  # A second digit in the exponent displaces the sign.

# Each field's first and last column, counted from 1, and its form. All other columns are blank.
_LAYOUTS = {
    "1": {
        "catalogue number": (3, 7, _CATALOGUE),
        "classification": (8, 8, "[A-Z ]"),
        "designator": (10, 17, "[ -~]*"),
        "epoch": (19, 32, r"\d\d *\d+\.\d{8}"),
        "first derivative of the mean motion": (34, 43, r"[ +0-]\.\d{8}"),
        "second derivative of the mean motion": (45, 52, _EXPONENTIAL + "| *"),
        "drag term": (54, 61, _EXPONENTIAL),
        "ephemeris type": (63, 63, r"[ \d]"),
        "element set number": (65, 68, r" *\d*"),
    },
    "2": {
        "catalogue number": (3, 7, _CATALOGUE),
        "inclination": (9, 16, _ANGLE),
        "right ascension of the node": (18, 25, _ANGLE),
        "eccentricity": (27, 33, r" *\d+"),
        "argument of perigee": (35, 42, _ANGLE),
        "mean anomaly": (44, 51, _ANGLE),
        "mean motion": (53, 63, r" *\d+\.\d{8}"),
        "revolution number": (64, 68, r" *\d*"),
    },
}
_BLANK_COLUMNS = {
    kind: sorted(set(range(2, _LINE_LENGTH)).difference(*(range(a, b + 1) for a, b, _ in layout.values())))
    for kind, layout in _LAYOUTS.items()
}


def has_element_lines(text: str) -> bool:
    return any(LINE_START.match(line) for _, line in _lines(text))


def is_element_line(line: str) -> bool:
    """Also a damaged one."""
    return bool(LINE_START.match(line) or _EPOCH_OR_ECCENTRICITY.search(line))


def parse_tle(text: str) -> Iterator[Entry[Elements]]:
    """The line above a set is its name. Other text is skipped, unless it looks like damaged elements."""
    lines, name, names = _lines(text)[::-1], "", set()
    while lines:
        place, line = lines.pop()
        if is_element_line(line):
            below = lines[-1][1] if lines else ""
            is_pair = below.startswith("2 ") or (is_element_line(below) and not below.startswith("1 "))
            yield entry(name, [(place, line), lines.pop()] if is_pair else [(place, line)])
            names.add(name)
            name = ""
            continue
        name = line.removeprefix("0 ").strip()
        # A last line is prose, unless it is marked as a name, repeats one, or is the start of a line 1.
        if not lines and (re.fullmatch(r"0 .*|1( [A-Z]?\d*)?", line) or name in names):
            cause = f"no elements follow {name!r:.40}; is the file cut short?"
            yield Entry(name, "", InputError(cause, place=place))


def entry(name: str, lines: list[tuple[str, str]]) -> Entry[Elements]:
    """From the lines of one set, each with its place."""
    numbers = (catalogue_number(line[2:7].replace(" ", "0")) for _, line in lines)
    number = next((str(number) for number in numbers if number is not None), "")
    places = " and ".join(dict.fromkeys(place for place, _ in lines))
    return Entry(name, number, attempt(places, _elements, name, lines))


def catalogue_number(text: str) -> int | None:
    """From digits or the Alpha-5 form, in which T0042 is 270042. None for any other text."""
    text = text.strip().upper()
    if re.fullmatch(rf"[{_ALPHA_5}][0-9]{{4}}", text):
        return _ALPHA_5.index(text[0]) * 10_000 + int(text[1:])
    return int(text) if re.fullmatch("[0-9]{1,9}", text) else None


def _lines(text: str) -> list[tuple[str, str]]:
    """With their places, and without an e-mail's quoting or the quotes and separators of a spreadsheet."""
    lines = (line.strip().lstrip('>" \t').rstrip('",; \t') for line in text.split("\n"))
    return [(f"line {n}", line) for n, line in enumerate(lines, 1) if line and not line.startswith("#")]


def checksum(line: str) -> int:
    body = line[: _LINE_LENGTH - 1]
    return (sum(digit * body.count(str(digit)) for digit in range(10)) + body.count("-")) % 10


def _fields(line: str, kind: str, place: str) -> dict[str, str]:
    if not line.startswith(kind):
        raise InputError(f"should be line {kind} of a set of elements, and start with {kind}", place=place)
    if len(line) != _LINE_LENGTH:
        hint = "; was it cut, or were spaces lost in a paste?" if len(line) < _LINE_LENGTH else ""
        raise InputError(
            f"has {len(line)} characters, where a TLE line has {_LINE_LENGTH}{hint}", place=place
        )
    fields = {}
    for what, (first, last, form) in _LAYOUTS[kind].items():
        fields[what] = line[first - 1 : last]
        if not re.fullmatch(form, fields[what], re.ASCII):
            cause = f"columns {first} to {last} should hold the {what}, not {fields[what]!r}"
            raise InputError(cause, place=place)
    for column in _BLANK_COLUMNS[kind]:
        if line[column - 1] != " ":
            raise InputError(f"column {column} should be blank, not {line[column - 1]!r}", place=place)
    if line[-1] != str(checksum(line)):
        cause = f"its checksum is {line[-1]!r}, but its digits give {checksum(line)}; the line was changed"
        raise InputError(cause, place=place)
    return fields


def _elements(name: str, lines: list[tuple[str, str]]) -> Elements:
    fields = [_fields(line, kind, place) for (place, line), kind in zip(lines, "12", strict=False)]
    if len(fields) != 2:
        raise InputError("line 2 of these elements is missing")
    first, second = fields
    number, other = (catalogue_number(f["catalogue number"].replace(" ", "0")) for f in (first, second))
    if number != other:
        raise InputError(f"belong to different satellites, {number} and {other}")
    check_ephemeris_type(first["ephemeris type"])
    # Two-digit years run from 1957 to 2056.
    year, day = 1957 + (int(first["epoch"][:2]) - 57) % 100, float(first["epoch"][2:])
    if day >= 368:
        raise InputError(f"the epoch is on day {day:g} of its year")
    drag = first["drag term"].replace(" ", "0")
    drag = f"+{drag}" if drag[5] == "-" else drag
    return Elements(
        name=name,
        catalogue_number=number,
        epoch_s=parse_time(f"{year}-01-01") + (day - 1) * DAY_S,
        revolutions_per_day=float(second["mean motion"]),
        eccentricity=int(second["eccentricity"]) / 1e7,
        inclination_deg=float(second["inclination"]),
        raan_deg=float(second["right ascension of the node"]),
        perigee_argument_deg=float(second["argument of perigee"]),
        mean_anomaly_deg=float(second["mean anomaly"]),
        bstar=float(f"{drag[0]}.{drag[1:6]}e{drag[6:]}"),
    )
