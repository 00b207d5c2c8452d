"""Scenario keys in words, for the labels of reports."""

import re
from collections.abc import Mapping

_UNITS = {"deg": "°", "km": "km", "m": "m", "s": "s", "h": "h", "db": "dB", "hz": "Hz", "urad": "µrad"}
_UNITS |= {"nm": "nm", "days": "days", "keys": "keys", "percent": "%", "bits": "bits"}
_WORDS = {
    "left_out": "station to leave out",
    "added": "station to add",
    "weight_draw": "sample of the weights",
    "satellites.count": "number of satellites",
    "satellites.planes": "number of planes",
    "satellites.spacing_deg": "spacing in a plane (°)",
    "satellites.plane_spacing_deg": "angle between planes (°)",
    "demand.start": "start of the draw",
    "raan_deg": "right ascension of the node (°)",
    "ltan": "local time of the node",
    "latitude_argument_deg": "argument of latitude (°)",
    "key_bits": "key length (bits)",
    "initial_keys": "initial stock (keys)",
    "demand_keys_per_day": "demand (keys a day)",
    "require_umbra": "satellite must be in shadow",
    "switch_s": "switching time (s)",
    "max_s": "most seconds of transfer",
    "max_transfers": "most transfers",
    "slant_cloud": "more cloud on a slant path",
    "min_transfer_s": "least length of a transfer (s)",
    "station_switch_s": "least pause of a station (s)",
    "max_sun_elevation_deg": "greatest elevation of the Sun (°)",
}
_SECTIONS_SAID = ("weather", "horizon", "limits")


def in_words(key: str) -> str:
    """Such as "receiver aperture (m)" for `link.receiver_aperture_m`."""
    section, _, rest = key.partition(".")
    owner, _, name = (rest or section).rpartition(".")
    stem, _, unit = name.rpartition("_")
    text = f"{stem} ({_UNITS[unit]})" if stem and unit in _UNITS else name
    text = " ".join({"min": "least", "max": "greatest"}.get(word, word) for word in text.split("_"))
    text = _WORDS.get(key) or _WORDS.get(name) or text
    if rest and not stem and key not in _WORDS and (section in _SECTIONS_SAID or name in ("file", "table")):
        text = f"{section} {text}"
    if entry := re.fullmatch(r"(\w+)s\[(\d+)]", section):
        owner = f"{entry[1]} {int(entry[2]) + 1}"
    return f"{text} of {owner}" if owner else text


def title_of(key: str) -> str:
    words = in_words(key)
    return words[:1].upper() + words[1:]


def describe(values: Mapping[str, object]) -> str:
    return ", ".join(f"{in_words(key)} = {value}" for key, value in values.items())
