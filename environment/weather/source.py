"""From the `[weather]` section to weather."""

from collections.abc import Sequence
from datetime import datetime

from ...common.times import as_seconds
from ..stations.site import Site
from .base import ClearSky, Weather
from .settings import WeatherSettings
from .synthetic import SyntheticWeather


def load_weather(
    settings: WeatherSettings, sites: Sequence[Site], start_s: int | datetime, end_s: int | datetime
) -> Weather:
    """The weather at `sites`. Files that do not cover `start_s` to `end_s` are refused."""
    if settings.files:
        from .recorded import load_recorded

        return load_recorded(settings, sites, as_seconds(start_s), as_seconds(end_s))
    return ClearSky() if settings.source == "clear" else SyntheticWeather(sites, settings.seed)
