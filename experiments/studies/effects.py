"""What the model leaves out of a varied key. A sweep over such a key would still give a plausible table."""

from collections.abc import Collection, Iterator, Sequence

from ...common.errors import InputError
from ...environment.geometry.visibility import Visibility
from ...environment.scenario.satellites import TRANSMITTER_KEYS
from ...environment.scenario.scenario import Scenario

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


def check_patterns(scenarios: Sequence[Scenario], keys: Collection[str]) -> None:
    """Refuse a varied key of a pattern that moves no satellite in any of the designs."""
    entries = [entry for scenario in scenarios for entry in scenario.satellites or ()]
    for key in keys:
        name = key.rpartition(".")[2] if key.startswith("satellites") else ""
        if name == "spacing_deg" and all(entry.count == entry.planes for entry in entries):
            cause = "has no effect with one satellite in each plane; set or vary satellites.count"
            raise InputError(cause, scenarios[0].file, key)
        if name in ("phasing", "plane_spacing_deg") and all(entry.planes == 1 for entry in entries):
            raise InputError(
                "has no effect with one plane; set or vary satellites.planes", scenarios[0].file, key
            )


def _refusal(scenario: Scenario, key: str) -> str | None:
    section, name = _section_and_name(key)
    weather = scenario.weather
    moves_satellite = section == "orbit" and name in ("altitude_km", "file", "name")
    if (scenario.link.table or scenario.link.loss_table) and (moves_satellite or name == "height_m"):
        table = "link.table gives the rate" if scenario.link.table else "link.loss_table gives the loss"
        return (
            f"changes the range, but {table} by elevation alone; describe the link by its physical parameters"
        )
    if key == "weather.seed" and (weather.files or weather.source == "clear"):
        return "has an effect only on synthetic weather"
    if section == "weather" and name in _WEATHER_FILE_KEYS and not weather.files:
        return "has an effect only on weather from a file"
    if section == "finite_key" and scenario.key_model != "finite":
        return "has no effect on asymptotic keys"
    if key == "objective":
        return "changes the measure by which designs are ranked; run a sweep for each objective"
    if section in ("forecast", "name", "version") or name == "cost":
        return "has no effect on a study"
    return None


def _doubt(scenario: Scenario, key: str, keys: Collection[str]) -> str | None:
    visibility, fleet = scenario.visibility, scenario.fleet
    fixed_beam = any(not isinstance(satellite.link.divergence_urad, str) for satellite in fleet)
    fixed_plane = any(not isinstance(satellite.orbit.inclination_deg, str) for satellite in fleet)
    fixed_plane &= ("orbit", "inclination_deg") not in map(_section_and_name, keys)
    by_day = visibility.max_sun_elevation_deg > Visibility().max_sun_elevation_deg
    match _section_and_name(key):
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
            return "the objective counts keys, so the shorter key wins with no more bits"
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
        case "stations" | "stores", "weight" | "demand_keys_per_day" if scenario.objective == "draw":
            return "the draw is a multiple of the demand, so the lower demand wins; compare the keys a day"
        case "stations" | "stores", "weight" | "demand_keys_per_day" if scenario.objective == "served":
            return "the keys served are counted, so the higher demand wins; compare the verdicts"
        case "stations" | "stores", "weight" | "demand_keys_per_day":
            return "the index is in keys per unit weight, so the lower weight wins; compare stations.csv"
    return None


def _section_and_name(key: str) -> tuple[str, str]:
    """A key of `[[satellites]]` counts as that of `[orbit]` or `[link]` for which it stands."""
    section, name = key.partition(".")[0], key.rpartition(".")[2]
    if section.startswith("satellites"):
        section = "link" if name in TRANSMITTER_KEYS else "orbit"
    return section, name
