"""The counterparts of the paper's Figures 1 and 6 to 13, which need no schedule."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...common.arrays import Floats, Ints
from ...common.times import DAY_S, HOUR_S
from ...environment.build import build_instance
from ...environment.geometry.earth import length, to_earth_fixed, zenith
from ...environment.geometry.sun import sun_position_km
from ...environment.geometry.tracks import Track, build_geometry
from ...environment.link.rates import rate_curve
from ...environment.scenario.scenario import Scenario
from ...environment.stations.site import Site
from ...environment.weather.source import load_weather
from ...formulation.instance import Instance
from ...reports import TIME_AXIS, Axis, Figure, Heatmap, Section, Series, colours_of
from ...reports.colours import BLUE, GREY
from ...reports.maps import on_a_map
from ...reports.network import store_series
from . import published
from .reproduction import LONDON

_NIGHTS_SHOWN = 1096
"""The paper shows the last three years of cloud and keys."""

_STATION = Axis("Station")


@dataclass(frozen=True, eq=False)
class NightlyData:
    """The chosen orbit's instance, and its nights. A night runs from noon to noon, UTC."""

    scenario: Scenario
    instance: Instance
    london: Track
    midnights_s: Ints
    window_s: Floats
    """Nights × stations, as are the next two."""
    cover_percent: Floats
    """The mean over the night's windows; NaN without one."""
    offered_keys: Floats
    hourly_cover_percent: Floats
    """Hours × stations."""

    @classmethod
    def of(cls, scenario: Scenario) -> "NightlyData":
        start_s, end_s = scenario.horizon.start_s, scenario.horizon.end_s
        geometry = build_geometry(scenario)
        weather = load_weather(scenario.weather, scenario.sites, start_s, end_s)
        instance = build_instance(scenario, geometry, weather)
        first_s, last_s = _midnight_s(np.array([start_s, end_s])).tolist()
        midnights_s = np.arange(first_s, last_s + 1, DAY_S)

        def by_night(times_s: Ints, values: Floats | None = None) -> Floats:
            nights = (_midnight_s(times_s) - midnights_s[0]) // DAY_S
            return np.bincount(nights, values, len(midnights_s)).astype(np.float64)

        tracks, names = geometry.tracks, instance.station_names
        window_s = np.array([by_night(track.times_s) for track in tracks]).T
        cover = np.array([by_night(t.times_s, weather.cover_percent(t.station, t.times_s)) for t in tracks]).T
        offered = np.array([by_night(offer.slot_start_s, offer.keys) for offer in instance.offers]).T
        hourly = np.array([weather.hourly_percent(name, start_s, end_s)[1] for name in names]).T
        mean_cover = cover / np.where(window_s > 0, window_s, np.nan)
        # The horizon cuts its first and last nights short.
        whole = slice(1, -1) if len(midnights_s) > 2 else slice(None)
        nightly = midnights_s[whole], window_s[whole], mean_cover[whole], offered[whole]
        return cls(scenario, instance, tracks[names.index(LONDON)], *nightly, hourly)

    @property
    def colours(self) -> Mapping[str, str]:
        return colours_of(self.instance.station_names)


def _midnight_s(times_s: Ints) -> Ints:
    return (times_s + DAY_S // 2) // DAY_S * DAY_S


def map_figure(nights: NightlyData) -> Figure:
    series = [
        Series(
            s.name, [s.longitude_deg], [s.latitude_deg], "labelled", nights.colours[s.name], labels=[s.name]
        )
        for s in nights.scenario.sites
    ]
    return on_a_map("figure-01", "Figure 1. The ground stations", series, wide=False)


def rate_figure(nights: NightlyData) -> Figure:
    curve = rate_curve(nights.scenario)
    series = [Series("Clear sky", curve.elevation_deg, curve.bits_per_s, colour=BLUE)]
    axes = Axis("Elevation (°)"), Axis("Secret key rate (bit/s)")
    caption = "In the paper the rate rises from nothing at 15° to about 6,000 bit/s."
    return Figure("figure-06", "Figure 6. Key rate under a clear sky", *axes, series, caption, wide=False)


def window_section(nights: NightlyData) -> Section:
    instance, track = nights.instance, nights.london
    durations = Figure(
        "figure-07",
        "Figure 7. Time in windows each night",
        TIME_AXIS,
        Axis("Window time (s)"),
        store_series(instance, nights.midnights_s, nights.window_s),
        "In the paper Glasgow has no window from 7 June to 3 July, and Thurso none from 22 May to 21 July.",
    )
    uncut = (track.starts_s > instance.start_s) & (track.ends_s < instance.end_s)
    midnights_s = _midnight_s(track.starts_s[uncut])
    opens_s, closes_s = track.starts_s[uncut] - midnights_s, track.ends_s[uncut] - midnights_s
    colour = nights.colours[LONDON]
    sunset_h, sunrise_h = _night_h(nights, nights.scenario.sites[instance.station_names.index(LONDON)])
    london = Figure(
        "figure-08",
        "Figure 8. Night and windows in London",
        TIME_AXIS,
        Axis("Time from midnight UTC (h)"),
        [
            Series("Night", nights.midnights_s, sunset_h, "band", GREY, sunrise_h),
            Series("Window", midnights_s, opens_s / HOUR_S, "points", colour),
        ],
    )
    near = np.abs(opens_s) < HOUR_S
    lengths_s = (closes_s - opens_s)[near]
    caption = "In the paper it lasts from {} to {} s".format(*published.LONDON_WINDOW_S)
    zoomed = Figure(
        "figure-09",
        "Figure 9. London's midnight window",
        TIME_AXIS,
        Axis("Time from midnight UTC (s)"),
        [
            Series("Window", midnights_s[near], opens_s[near], "band", colour, closes_s[near]),
            Series("Opens", midnights_s[near], opens_s[near], colour=colour),
        ],
        caption + (f"; here, from {lengths_s.min()} to {lengths_s.max()} s." if near.any() else "."),
    )
    return Section("Windows", ["These do not depend on the weather.", durations, london, zoomed])


def _night_h(nights: NightlyData, site: Site) -> tuple[Floats, Floats]:
    """Sunset and sunrise in hours from midnight, to two minutes."""
    offsets_s = np.arange(-DAY_S // 2, DAY_S // 2, 120)
    times_s = np.add.outer(nights.midnights_s, offsets_s).ravel()
    (sun_km,) = to_earth_fixed(times_s, sun_position_km(times_s))
    elevation_deg = np.degrees(
        np.arcsin(zenith(site.latitude_deg, site.longitude_deg) @ sun_km / length(sun_km))
    )
    dark = elevation_deg.reshape(-1, len(offsets_s)) < nights.scenario.visibility.max_sun_elevation_deg
    return offsets_s[dark.argmax(axis=1)] / HOUR_S, offsets_s[::-1][dark[:, ::-1].argmax(axis=1)] / HOUR_S


def weather_section(nights: NightlyData) -> Section:
    names = nights.instance.station_names

    def nightly(number: int, title: str, scale: Axis, values: Floats, caption: str) -> Heatmap:
        nights_s, shown = nights.midnights_s[-_NIGHTS_SHOWN:], values[-_NIGHTS_SHOWN:].T.round(1)
        heading = f"figure-{number}", f"Figure {number}. {title}"
        return Heatmap(*heading, TIME_AXIS, _STATION, scale, nights_s, names, shown, caption)

    def correlation(number: int, title: str, values: Floats, remark: str) -> Heatmap | str:
        known = values[np.isfinite(values).all(axis=1)]
        with np.errstate(invalid="ignore", divide="ignore"):  # A clear sky has no variance.
            matrix = np.atleast_2d(np.corrcoef(known.T)) if len(known) > 1 else np.eye(len(names))
        pairs = matrix[np.isfinite(matrix) & ~np.eye(len(names), dtype=bool)]
        caption = remark + (
            f" Here pairs range from {pairs.min():.2f} to {pairs.max():.2f}." if pairs.size else ""
        )
        if not np.isfinite(matrix).any():
            return f"Figure {number} is left out, since values that never vary have no correlation."
        heading, scale = (f"figure-{number}", f"Figure {number}. {title}"), Axis("Pearson's r", limits=(0, 1))
        return Heatmap(*heading, _STATION, _STATION, scale, names, names, matrix, caption, decimals=2)

    cover, keys = Axis("Cloud cover (%)", limits=(0, 100)), Axis("Keys per night")
    alone = "What a station would get with the satellite to itself."
    cloud_remark = (
        "In the paper London, Ipswich and Cambridge are above 0.5, and Thurso is below 0.3 with all."
    )
    keys_remark = "In the paper pairs range from {} to {}.".format(*published.KEY_CORRELATION)
    figures: list[Heatmap | str] = [
        nightly(
            10, "Cloud during windows", cover, nights.cover_percent, "Nights without a window are blank."
        ),
        nightly(12, "Keys on offer", keys, nights.offered_keys, alone),
        correlation(11, "Correlation of hourly cloud", nights.hourly_cover_percent, cloud_remark),
        correlation(13, "Correlation of keys on offer", nights.offered_keys, keys_remark),
    ]
    return Section("Weather", figures)
