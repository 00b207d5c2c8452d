"""What the model leaves out of a varied key. A sweep over such a key would still give a plausible table."""

from collections.abc import Collection, Iterator

from ...common.errors import InputError
from ...environment.scenario import Scenario
from ...environment.visibility import Visibility

_ORBIT_SECTIONS = ("orbit", "satellites")
_WEATHER_FILE_KEYS = (
    "series",
    "max_distance_km",
    "unit",
    "time_zone",
    "date_order",
    "max_gap_h",
    "long_gaps",
)


def check_effects(scenario: Scenario, keys: Collection[str]) -> Iterator[str]:
    """For one design: refuse a varied key whose main effect is missing, and yield doubts about the rest."""
    for key in keys:
        if cause := _refusal(scenario, key):
            raise InputError(cause, scenario.file, key)
        if doubt := _doubt(scenario, key, keys):
            yield f"{key}: {doubt}"


def _refusal(scenario: Scenario, key: str) -> str | None:
    section, name = key.partition(".")[0], key.rpartition(".")[2]
    weather = scenario.weather
    moves_satellite = section in _ORBIT_SECTIONS and name in ("altitude_km", "file", "name")
    if scenario.link.table is not None and (moves_satellite or name == "height_m"):
        return (
            "changes the range, but link.table gives the rate by elevation alone; "
            "describe the link by its physical parameters"
        )
    if key == "weather.seed" and (weather.files or weather.source == "clear"):
        return "has an effect only on synthetic weather"
    if section == "weather" and name in _WEATHER_FILE_KEYS and not weather.files:
        return "has an effect only on weather from a file"
    if section == "finite_key" and getattr(scenario, "key_model", None) != "finite":
        return "has no effect on asymptotic keys"
    if section in ("forecast", "name", "version"):
        return "has no effect on a study"
    return None


def _doubt(scenario: Scenario, key: str, keys: Collection[str]) -> str | None:
    visibility, fixed_beam = scenario.visibility, not isinstance(scenario.link.divergence_urad, str)
    fixed_plane = not isinstance(scenario.orbit.inclination_deg, str) and "orbit.inclination_deg" not in keys
    by_day = visibility.max_sun_elevation_deg > Visibility().max_sun_elevation_deg
    match key.partition(".")[0], key.rpartition(".")[2]:
        case "orbit", "altitude_km" if fixed_plane:
            return "the scenario fixes the inclination; remove it to stay sun-synchronous at each altitude"
        case "link", "transmitter_aperture_m" if fixed_beam:
            return (
                "the divergence stays fixed, so the smaller telescope wins; "
                'set link.divergence_urad = "diffraction" to let it follow the aperture'
            )
        case "link", "divergence_urad":
            return "pointing error is not modelled, so the narrower beam always wins"
        case "link", "pulse_rate_hz":
            return "the detectors' dead time is not modelled, so the faster source always wins"
        case "link", "key_bits":
            return "the index counts keys, so the shorter key wins with no more bits"
        case "visibility", "max_sun_elevation_deg" if by_day:
            return "the background stays that of the night, so daylight costs nothing"
        case "visibility", "require_umbra":
            return "the background does not rise with a sunlit satellite, so false always wins"
        case "stations", "height_m":
            return "the air above a station does not thin with its height; only the geometry changes"
        case "stations", "latitude_deg" | "longitude_deg" if scenario.weather.source != "clear":
            return (
                "a station is no cloudier for being moved, unless a weather file has a series for each place"
            )
        case "stations", "weight":
            return "the index is in keys per unit weight, so the lower weight wins; compare stations.csv"
    return None
