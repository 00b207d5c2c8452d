"""Scenarios that need no files: the paper's network and orbit under synthetic weather."""

from pathlib import Path

from .scenario import Scenario

_WEEK, _YEAR = ("2022-01-17", "2022-01-24"), ("2022-01-01", "2023-01-01")
BUILT_IN_HORIZONS = {
    "uk-week": _WEEK,
    "uk-month": ("2022-01-03", "2022-01-31"),
    "uk-year": _YEAR,
    "uk-week-finite": _WEEK,
    "uk-year-finite": _YEAR,
}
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
    start, end = BUILT_IN_HORIZONS[name]
    key_model = {"key_model": "finite"} if name.endswith("-finite") else {}
    return Scenario(name=name).with_values({"horizon.start": start, "horizon.end": end} | key_model)


def scenario_text(name: str, satellites: int = 1) -> str:
    """A commented scenario file that describes a built-in, for a user to edit."""
    start, end = BUILT_IN_HORIZONS[name]
    template = Path(__file__).with_name("template.toml").read_text(encoding="utf-8")
    return template.format(
        start=start,
        end=end,
        key_model='key_model = "finite"      ' if name.endswith("-finite") else '# key_model = "asymptotic"',
        orbit=_PATTERN.format(count=satellites) if satellites > 1 else f"{_TRAIN}\n[orbit]\n",
    )
