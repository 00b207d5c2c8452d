"""The part of a report that gives a design's spread over years of weather."""

from ...reports import Axis, Figure, Section, Series, Table
from ...reports.answer import at_least, at_most
from ...reports.colours import BLUE, INK
from .weather_years import Years


def risk_sentence(years: Years, unit: str = " keys a day") -> str:
    low, high, count = at_least(min(years.values)), at_least(max(years.values)), len(years.values)
    text = (
        f"Over {count} years of weather it gives {low} to {high}{unit}, with a mean of "
        f"{at_least(years.mean)}. At least {share_name(years)} of them reach {at_least(years.reached)}"
    )
    if years.reached_bound is not None:
        text += f", and no schedules raise that above {at_most(years.reached_bound)}"
    few = years.share < 1 and years.needed == count
    return f"{text}." + " That is the worst of so few years, and another may well be worse." * few


def share_name(years: Years) -> str:
    return f"{100 * years.share:g}%"


def risk_section(years: Years, title: str) -> Section:
    """`title` names the figure and its unit."""
    names, bounded = list(years.names), any(bound is not None for bound in years.bounds)
    series = [Series("Schedule", years.values, names, "bars", BLUE)]
    series += [Series("Bound", years.bounds, names, "points", INK)] * bounded
    caption = (
        "Each year has a schedule of its own. The dates and the passes stay, and only the cloud changes."
    )
    axes = Axis(title), Axis("Weather")
    figure = Figure("weather-years", "Each year of weather", *axes, series, caption, stacked=True)
    rows = [row[: 2 + bounded] for row in zip(names, years.values, years.bounds, strict=True)]
    return Section("Weather as risk", [figure, Table(("Weather", title, *["Bound"] * bounded), rows)])
