"""Weather as risk: the years over which a design is repeated, and the figure that most of them reach."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from ...common.arrays import Floats, Ints
from ...common.errors import InputError, in_file
from ...common.times import DAY_S, to_datetime
from ...environment.scenario.scenario import Scenario
from ...environment.weather.base import Weather
from ...environment.weather.source import load_weather

DEFAULT_SHARE = 0.9
MOST_YEARS = 200
_YEAR_DAYS = 365.2425
_PLACE = "weather-years"


class _OtherYear(Weather):
    """A record, read a whole number of days later, so that night stays night."""

    def __init__(self, record: Weather, later_s: int, name: str) -> None:
        self.record, self.later_s = record, later_s
        self.label, self.notes = f"{record.label}, as in {name}", record.notes

    def cover_percent(self, station_name: str, times_s: Ints) -> Floats:
        return self.record.cover_percent(station_name, times_s + self.later_s)


def check_years(scenario: Scenario | None, count: int, share: float) -> None:
    if not (isinstance(count, int) and 1 <= count <= MOST_YEARS):
        raise InputError(f"should be a whole number from 1 to {MOST_YEARS}, not {count}", place=_PLACE)
    if not 0 < share <= 1:
        raise InputError(
            f"should be above 0 and at most 1 (0.9 is 90%), not {share:g}", place="share-of-years"
        )
    if count > 1 and scenario is None:
        raise InputError("needs a scenario, as an instance has no weather left in it", place=_PLACE)
    if count > 1 and scenario is not None and scenario.weather.source == "clear":
        raise InputError("has no effect under a clear sky", scenario.file, _PLACE)


def weathers_of(scenario: Scenario, count: int) -> dict[str, Weather]:
    """By name, with the scenario's own first: the next seeds, or the nearest other years of its record."""
    settings, start_s, end_s = scenario.weather, scenario.horizon.start_s, scenario.horizon.end_s
    with in_file(scenario.file):
        if not settings.files:
            seeds = (settings.model_copy(update={"seed": settings.seed + k}) for k in range(count))
            return {f"seed {own.seed}": load_weather(own, scenario.sites, start_s, end_s) for own in seeds}
        record = load_weather(settings, scenario.sites, start_s, end_s)
    if count == 1:
        return {"": record}
    first_s, last_s = record.span_s or (start_s, end_s)
    year, stride = to_datetime(start_s).year, math.ceil((end_s - start_s) / DAY_S / _YEAR_DAYS - 0.01) or 1
    found: dict[str, Weather] = {str(year): record}
    for years in sorted(range(-MOST_YEARS * stride, MOST_YEARS * stride + 1, stride), key=abs)[1:]:
        later_s = DAY_S * round(years * _YEAR_DAYS)
        # Leap days can put a span that fills the record's first or last year one day outside it.
        fitted_s = min(
            max(later_s, -((start_s - first_s) // DAY_S) * DAY_S), (last_s - end_s) // DAY_S * DAY_S
        )
        if abs(fitted_s - later_s) <= DAY_S and len(found) < count:
            found[str(year + years)] = _OtherYear(record, fitted_s, str(year + years))
    if len(found) < count:
        cause = f"the weather files cover the horizon's dates only in {', '.join(sorted(found))}"
        raise InputError(f"asks for {count} years, but {cause}", scenario.file, _PLACE)
    return found


@dataclass(frozen=True)
class Years:
    """One figure of a design under each year's weather. Each year has its own schedule."""

    names: Sequence[str]
    values: Sequence[float]
    bounds: Sequence[float | None]
    share: float = DEFAULT_SHARE

    @property
    def mean(self) -> float:
        return fmean(self.values)

    @property
    def mean_bound(self) -> float | None:
        known = [bound for bound in self.bounds if bound is not None]
        return fmean(known) if len(known) == len(self.bounds) else None

    @property
    def needed(self) -> int:
        """The fewest years that make up the share."""
        return max(1, math.ceil(self.share * len(self.values) - 1e-9))

    @property
    def reached(self) -> float:
        """The most that at least the share of the years reach."""
        return sorted(self.values)[-self.needed]

    @property
    def reached_bound(self) -> float | None:
        bound = sorted(math.inf if own is None else own for own in self.bounds)[-self.needed]
        return bound if bound < math.inf else None

    def rows(self) -> list[dict[str, object]]:
        columns = zip(self.names, self.values, self.bounds, strict=True)
        return [
            {"weather": name, "keys_per_day": value, "keys_per_day_bound": bound}
            for name, value, bound in columns
        ]
