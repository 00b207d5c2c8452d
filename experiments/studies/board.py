"""What the reports of `study`, `sweep` and `site` share: words for keys, assumptions, and weather as risk."""

from collections.abc import Collection, Iterator

from ...common.settings import Settings
from ...common.times import DAY_S
from ...environment.caveats import ORBIT, WEATHER, notes_on
from ...environment.scenario.scenario import Scenario
from ...formulation.instance import Instance
from ...reports import Axis, Figure, Section, Series, Table, show
from ...reports.answer import at_least, at_most, date_words, draw_start_s, span_words
from ...reports.colours import BLUE, ORANGE
from .daily import daily_title, daily_unit
from .weather_years import Years

_UNITS = {"deg": "°", "km": "km", "m": "m", "s": "s", "h": "h", "db": "dB", "hz": "Hz", "urad": "µrad"}
_UNITS |= {"nm": "nm", "days": "days", "keys": "keys", "percent": "%", "bits": "bits"}
_WORDS = {
    "left_out": "station left out",
    "added": "station added",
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
}
_SECTIONS_SAID = ("weather", "horizon", "limits")
_OBJECTIVES = {
    "index": "The traffic index: the least stock for each unit of weight, with nothing consumed",
    "draw": "The greatest steady draw at which no store runs dry",
    "served": "The keys given, of the stated demand",
}
_FORESIGHT = "Each schedule knows its weather in advance, so operations on forecasts will achieve less."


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
    return f"{text} of {owner}" if owner else text


def title_of(key: str) -> str:
    words = in_words(key)
    return words[:1].upper() + words[1:]


def assumptions(instance: Instance, scenario: Scenario | None, varied: Collection[str] = ()) -> Section:
    """The instance needs no windows. What is `varied` is named as that."""
    rows = [
        (topic, what, "varied" if _is_varied(key, varied) else value)
        for topic, key, what, value in _assumed(instance, scenario)
    ]
    return Section("Assumptions", [Table(("Topic", "Setting", "Value"), rows, _FORESIGHT, text_columns=3)])


def _is_varied(key: str, varied: Collection[str]) -> bool:
    fleet = (
        key.startswith(("orbit", "link")) and key.replace(key.partition(".")[0], "satellites", 1) in varied
    )
    return bool(fleet) or any(own == key or own.startswith(f"{key}.") for own in varied)


def _assumed(instance: Instance, scenario: Scenario | None) -> Iterator[tuple[str, str, str, str]]:
    """Topic, scenario key, label and value."""
    objective = instance.objective
    aim = _OBJECTIVES[objective] if isinstance(objective, str) else objective.name
    yield "Aim", "objective", "Objective", aim
    yield "Aim", "horizon.end", "Horizon", span_words(instance.start_s, instance.end_s)
    if objective in ("draw", "served"):
        life = f"{instance.key_life_s / DAY_S:g} days" if instance.key_life_s else "unlimited"
        yield "Aim", "demand.start", "Start of the draw", date_words(draw_start_s(instance))
        yield "Aim", "demand.key_life_days", "Key life", life
    yield "Orbit", "satellites.count", "Number of satellites", str(len(instance.satellites) or 1)
    for note in notes_on(ORBIT, instance.notes):
        what, _, value = note.partition(": ")
        yield "Orbit", "satellites" if instance.satellites else "orbit", what, value
    if scenario is None:
        yield "Link", "", "Link", "as in the instance, which holds only keys"
    else:
        yield "Link", "key_model", "Key model", scenario.key_model
        yield from _settings("Link", "link", scenario.link)
        yield from _settings("Visibility", "visibility", scenario.visibility)
    for note in notes_on(WEATHER, instance.notes) or ("as in the instance",):
        yield "Weather", "weather", "Cloud cover", note.removeprefix(WEATHER).strip()
    for name in ("switch_s", "station_switch_s", "min_transfer_s"):
        if name == "switch_s" or getattr(instance, name):
            yield "Limits", f"horizon.{name}", title_of(name), show(getattr(instance, name))
    yield "Limits", "reserve_keys", "Reserve of each store (keys)", show(instance.reserve_keys)
    for store in instance.all_stores:
        if store.capacity_keys is not None:
            yield (
                "Limits",
                "stores.capacity_keys",
                f"Capacity of {store.name} (keys)",
                show(store.capacity_keys),
            )
    yield "Limits", "limits", "Operating limits", _limits(instance)


def _settings(topic: str, section: str, settings: Settings) -> Iterator[tuple[str, str, str, str]]:
    values = {name: value for name, value in settings if value is not None}
    if "table" in values:  # The physical parameters then have no effect.
        values = {name: values[name] for name in settings.model_fields_set | {"key_bits"} if name in values}
    if values.get("divergence_urad") != "diffraction":
        values.pop("wavelength_nm", None)
    for name, value in sorted(values.items()):
        yield topic, f"{section}.{name}", title_of(f"{section}.{name}"), show(getattr(value, "name", value))


def _limits(instance: Instance) -> str:
    kinds: dict[str, int] = {}
    for limit in instance.limits:
        most = [f"{limit.max_transfers:g} transfers"] if limit.max_transfers is not None else []
        most += [f"{limit.max_s:g} s"] if limit.max_s is not None else []
        kind = " and ".join(most) + (f" to {limit.station}" if limit.station else "")
        kinds[kind] = kinds.get(kind, 0) + 1
    listed = [f"at most {kind} in each of {count:,} spans" for kind, count in list(kinds.items())[:5]]
    return "; ".join(listed) + "; and others" * (len(kinds) > 5) or "none"


def risk_sentence(instance: Instance, years: Years) -> str:
    count, unit = len(years.values), daily_unit(instance)
    low, high = at_least(min(years.values)), at_least(max(years.values))
    text = (
        f"Over {count} years of weather it gives {low} to {high}{unit}, "
        f"with a mean of {at_least(years.mean)}. At least {100 * years.share:g}% of those years "
        f"reach {at_least(years.reached)}"
    )
    text += (
        "."
        if years.reached_bound is None
        else f", and no schedules raise that above {at_most(years.reached_bound)}."
    )
    return text + too_few_years(years)


def too_few_years(years: Years) -> str:
    few = years.share < 1 and years.needed == len(years.values)
    return " That is the worst of so few years, and another may well be worse." * few


def risk_section(instance: Instance, years: Years) -> Section:
    title, names = daily_title(instance), list(years.names)
    series = [
        Series("Schedule", years.values, names, "bars", BLUE),
        Series("Bound", years.bounds, names, "points", ORANGE),
    ]
    figure = Figure(
        "weather-years", "Each year of weather", Axis(title), Axis("Weather"), series, stacked=True
    )
    table = Table(("Weather", title, "Bound"), list(zip(names, years.values, years.bounds, strict=True)))
    return Section("Weather as risk", [risk_sentence(instance, years), figure, table])
