"""Orbit Ephemeris Messages (CCSDS OEM) in KVN and XML, as segments of states in TAI and TEME."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from ...common.arrays import Bools, Floats
from ...common.errors import InputError
from ...common.xml_text import parse_xml
from ..geometry.earth import LOWEST_ORBIT_KM, MAX_SPEED_KM_S, RADIUS_KM, length
from . import ccsds
from .catalogue import Entry, Satellites, attempt
from .frames import frame_conversion, tai_to_utc_s, to_tai_s

_COMPONENTS = {"X": "km", "Y": "km", "Z": "km", "X_DOT": "km/s", "Y_DOT": "km/s", "Z_DOT": "km/s"}
_FARTHEST_KM = 1.5e6  # The radius of the Earth's Hill sphere, beyond which nothing orbits it.


@dataclass(frozen=True, eq=False)
class Segment:
    """States between which one may interpolate, a row for each, in time order."""

    name: str
    places: list[str]
    """Where each state stands in the file."""
    tai_s: Floats
    position_km: Floats
    velocity_km_s: Floats
    first_s: int
    last_s: int
    """The first and last whole second of UTC in which the segment may be used."""


@dataclass(frozen=True)
class _Block:
    """A segment as text."""

    place: str
    metadata: dict[str, str] = field(default_factory=dict)
    states: list[tuple[str, list[str]]] = field(default_factory=list)
    """The place of each state, and its epoch and components."""


def parse_oem(text: str) -> Satellites[Segment]:
    satellites: dict[str, list[Entry[Segment]]] = {}
    for block in _xml_blocks(text) if text.lstrip().startswith("<") else _kvn_blocks(text):
        name, identifier = (block.metadata.get(keyword, "") for keyword in ("OBJECT_NAME", "OBJECT_ID"))
        entry = Entry(name, identifier, attempt(block.place, _segment, block))
        satellites.setdefault(entry.title.casefold(), []).append(entry)
    if not satellites:
        raise InputError("is an OEM without any segment of states")
    return list(satellites.values())


def _kvn_blocks(text: str) -> list[_Block]:
    blocks: list[_Block] = []
    section = "header"
    next_section = {"META_STOP": "data", "COVARIANCE_START": "covariance", "COVARIANCE_STOP": "data"}
    for number, line in ccsds.kvn_lines(text):
        place = f"line {number}"
        keyword, equals, value = (part.strip() for part in line.partition("="))
        if line.upper() == "META_START":
            section = "metadata"
            blocks.append(_Block(f"the segment from {place}"))
        elif blocks and line.upper() in next_section:
            section = next_section[line.upper()]
        elif keyword.upper() == "CCSDS_OEM_VERS":  # Messages may be joined end to end.
            section = "header"
        elif section == "data":
            blocks[-1].states.append((place, line.split()))
        elif section == "metadata" and equals:
            if blocks[-1].metadata.setdefault(keyword.upper(), value) != value:
                raise InputError(f"gives {keyword!r:.40} a second value", place=place)
        elif section == "metadata" or (section == "header" and blocks and not equals):
            raise InputError(f"should be KEYWORD = value, not {line!r:.40}", place=place)
    return blocks


def _xml_blocks(text: str) -> Iterator[_Block]:
    for n, segment in enumerate(parse_xml(text).iterfind(".//segment"), 1):
        block = _Block(f"segment {n}")
        for metadata in segment.iterfind("metadata"):
            block.metadata.update(ccsds.xml_keywords(metadata))
        for k, state in enumerate(map(ccsds.xml_keywords, segment.iterfind(".//stateVector")), 1):
            words = [state.get(keyword, "") for keyword in ("EPOCH", *_COMPONENTS)]
            block.states.append((f"segment {n}, state {k}", words))
        yield block


def _segment(block: _Block) -> Segment:
    metadata = block.metadata
    if (centre := ccsds.required(metadata, "CENTER_NAME")).upper() != "EARTH":
        raise InputError(f"CENTER_NAME is {centre!r:.40}, but the states must be relative to the EARTH")
    to_teme = frame_conversion(ccsds.required(metadata, "REF_FRAME"), bool(metadata.get("REF_FRAME_EPOCH")))
    for place, words in block.states:
        if len(words) not in (7, 10):  # The last three are accelerations, which are optional.
            raise InputError(f"should be a time and 6 or 9 numbers, not {' '.join(words)!r:.60}", place=place)
    every_tai_s = _tai_s(metadata, [(place, words[0]) for place, words in block.states])
    every_state = np.array([_components(place, words[1:7]) for place, words in block.states]).reshape(-1, 6)
    every_place = [place for place, _ in block.states]

    def refuse(bad: Bools, cause: str) -> None:
        if bad.any():
            raise InputError(cause, place=every_place[bad.argmax()])

    with np.errstate(over="ignore"):
        radius_km, speed_km_s = length(every_state[:, :3].T), length(every_state[:, 3:].T)
    in_orbit = (radius_km > RADIUS_KM + LOWEST_ORBIT_KM) & (radius_km < _FARTHEST_KM)
    refuse(~(in_orbit & (speed_km_s < MAX_SPEED_KM_S)), "is no state of an Earth orbit in km and km/s")
    tai_s, kept, which = np.unique(every_tai_s, return_index=True, return_inverse=True)
    states = every_state[kept]
    refuse((every_state != states[which]).any(axis=1), "repeats a time of its segment with another state")
    if len(tai_s) < 2:
        raise InputError("needs at least two states")

    start_tai_s = max(tai_s[0], _limit_tai_s(metadata, "USEABLE_START_TIME", -np.inf))
    stop_tai_s = min(tai_s[-1], _limit_tai_s(metadata, "USEABLE_STOP_TIME", np.inf))
    # Rounded to the millisecond, so that a whole second stays one after the conversions.
    start_s, stop_s = tai_to_utc_s(np.array([start_tai_s, stop_tai_s])).round(3)
    return Segment(
        metadata.get("OBJECT_NAME", ""),
        [every_place[k] for k in kept],
        tai_s,
        *to_teme(tai_to_utc_s(tai_s), states[:, :3], states[:, 3:]),
        first_s=int(np.ceil(start_s)),
        last_s=int(np.floor(stop_s)),
    )


def _components(place: str, texts: list[str]) -> list[float]:
    try:
        return [ccsds.number(text, *kind) for text, kind in zip(texts, _COMPONENTS.items(), strict=True)]
    except InputError as error:
        raise InputError(error.cause, place=place) from None


def _limit_tai_s(metadata: Mapping[str, str], keyword: str, default: float) -> float:
    return float(_tai_s(metadata, [(keyword, metadata[keyword])])[0]) if metadata.get(keyword) else default


def _tai_s(metadata: Mapping[str, str], placed_texts: list[tuple[str, str]]) -> Floats:
    time_system = ccsds.required(metadata, "TIME_SYSTEM")
    epochs = []
    for place, text in placed_texts:
        if (epoch := ccsds.epoch(text)) is None:
            to_tai_s(time_system, np.zeros(0, np.int64), np.zeros(0))  # Elapsed times are refused by name.
            raise InputError(f"{text!r:.40} is not a time like 2026-04-27T08:40:14.575", place=place)
        epochs.append(epoch)
    midnights_s, seconds = np.array(epochs).reshape(-1, 2).T
    return to_tai_s(time_system, midnights_s.astype(np.int64), seconds)
