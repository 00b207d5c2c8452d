"""Scenarios that need no files: the paper's orbit over UK stations, under synthetic weather."""

import tomllib
from pathlib import Path

from ..stations.site import UK_SITES
from .scenario import Scenario

_WEEK, _YEAR = ("2022-01-17", "2022-01-24"), ("2022-01-01", "2023-01-01")
BUILT_IN_HORIZONS = {
    "uk-week": _WEEK,
    "uk-month": ("2022-01-03", "2022-01-31"),
    "uk-year": _YEAR,
    "uk-week-finite": _WEEK,
    "uk-year-finite": _YEAR,
    "uk-year-draw": _YEAR,
    "uk-year-served": _YEAR,
}
_KEY_LIFE_DAYS = {"draw": 120, "served": 30}
_DEMAND_KEYS_PER_DAY = {"Birmingham": 180, "Bristol": 60, "Glasgow": 100, "London": 450, "Manchester": 110}
_CITIES = "".join(
    f'\n[[stations]]\nname = "{s.name}"\nlatitude_deg = {s.latitude_deg}\nlongitude_deg = {s.longitude_deg}\n'
    f"height_m = {s.height_m:g}\ndemand_keys_per_day = {_DEMAND_KEYS_PER_DAY[s.name]}\n"
    for s in UK_SITES
    if s.name in _DEMAND_KEYS_PER_DAY
)
_TRAIN = """## Several satellites go under [[satellites]], in place of [orbit] and with the same keys:
## [[satellites]]
## name = "Q"
## count = 3                        # Q1, Q2 and Q3; `satqkd init --satellites 3` writes this out
"""
_PATTERN = """[[satellites]]                      # repeat this for other orbits
count = {count}
# planes = 1                        # count, planes and phasing are a Walker pattern's t, p and f
# phasing = 0
## spacing_deg = 8                  # within a plane, for a train; by default they are spread evenly
## plane_spacing_deg = 15           # between nodes; by default they are spread evenly
"""


def built_in_scenario(name: str) -> Scenario:
    stated = {key: value for key, value in tomllib.loads(scenario_text(name)).items() if value}
    return Scenario(name=name, **stated)


def scenario_text(name: str, satellites: int = 1) -> str:
    """A commented scenario file that describes a built-in, for a user to edit."""
    start, end = BUILT_IN_HORIZONS[name]
    template = Path(__file__).with_name("template.toml").read_text(encoding="utf-8")
    variant = name.rpartition("-")[2]
    has_demand = variant in _KEY_LIFE_DAYS
    return template.format(
        start=start,
        end=end,
        key_model='key_model = "finite"      ' if variant == "finite" else '# key_model = "asymptotic"',
        objective=f'objective = "{variant}"'.ljust(23) if has_demand else '# objective = "index"  ',
        demand="" if has_demand else "## ",
        draw_start="2022-01-31" if has_demand else "2022-01-10",
        life_days=_KEY_LIFE_DAYS.get(variant, 90),
        stations=_CITIES if has_demand else "",
        orbit=_PATTERN.format(count=satellites) if satellites > 1 else f"{_TRAIN}\n[orbit]\n",
    )
