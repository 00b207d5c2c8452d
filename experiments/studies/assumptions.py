"""The table of what a study, a sweep or a choice of sites assumes."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence

from ...common.errors import first_few
from ...common.settings import Settings
from ...common.times import DAY_S
from ...environment.caveats import ORBIT, STATED_DEMAND, WEATHER, notes_on, states_demand
from ...environment.link.decoy import LOSS_KEYS
from ...environment.scenario.scenario import Scenario
from ...formulation.instance import Instance
from ...reports import Section, Table, show
from ...reports.answer import date_words, draw_start_s, span_words
from .daily import consumes
from .weather_years import Years
from .words import title_of

_OBJECTIVES = {
    "index": "The traffic index: the least stock for each unit of weight, with nothing consumed",
    "draw": "The greatest steady draw at which no store runs dry",
    "served": "The keys given, of the stated demand",
}
_FORESIGHT = "Each schedule knows its weather in advance, so forecasts achieve less; see `satqkd replay`."
_TOPICS = ("Aim", "Orbit", "Link", "Visibility", "Weather", "Limits")
_MOST_VALUES = 4

_Row = tuple[str, str, str]
"""Topic, label and value."""


def assumptions(designs: Iterable[tuple[Instance, Scenario | None]], years: Years | None = None) -> Section:
    """The instances need no windows. A setting in which the designs differ has its values listed."""
    values: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
    for instance, scenario in designs:
        for topic, label, value in _assumed(instance, scenario):
            values[topic, label][value] = None
    if years is not None:
        values["Weather", "Repeated under"] = {first_few(years.names, 5 * _MOST_VALUES): None}
    rows = sorted(
        ((*key, _listed(list(own))) for key, own in values.items()), key=lambda r: _TOPICS.index(r[0])
    )
    return Section("Assumptions", [Table(("Topic", "Setting", "Value"), rows, _FORESIGHT, text_columns=3)])


def other_notes(notes: Iterable[str]) -> list[str]:
    """Without those that only repeat the table. The weather's stays, as every figure rests on it."""
    return [note for note in notes if not note.startswith((ORBIT, STATED_DEMAND, "Limits:"))]


def _listed(values: Sequence[str]) -> str:
    if len(values) > _MOST_VALUES:
        return f"varied: {values[0]}; …; {values[-1]}"
    return "varied: " * (len(values) > 1) + "; ".join(values)


def _assumed(instance: Instance, scenario: Scenario | None) -> Iterator[_Row]:
    objective = instance.objective
    yield "Aim", "Objective", _OBJECTIVES[objective] if isinstance(objective, str) else objective.name
    yield "Aim", "Horizon", span_words(instance.start_s, instance.end_s)
    if states_demand(instance):
        yield "Aim", "Demand (keys a day)", show(float(instance.weights.sum()))
    if consumes(instance):
        yield "Aim", "Start of the draw", date_words(draw_start_s(instance))
        yield (
            "Aim",
            "Key life",
            f"{instance.key_life_s / DAY_S:g} days" if instance.key_life_s else "unlimited",
        )
    yield "Orbit", "Number of satellites", str(len(instance.satellites) or 1)
    orbits = [note.partition(": ") for note in notes_on(ORBIT, instance.notes)]
    if len({value for *_, value in orbits}) > 1:
        yield from (("Orbit", label, value) for label, _, value in orbits)
    else:
        yield "Orbit", "Orbit", orbits[0][2] if orbits else "as in the instance"
    for note in notes_on(WEATHER, instance.notes) or ["as in the instance"]:
        yield "Weather", "Cloud cover", note.removeprefix(WEATHER).strip()
    if scenario is None:
        yield "Link", "Link", "as in the instance, which holds only keys"
    else:
        yield "Link", "Key model", scenario.key_model
        yield from _settings("Link", scenario.link)
        if own := [site.name for site in scenario.sites if site.receiver]:
            yield "Link", "Stations with a receiver of their own", first_few(own, 2 * _MOST_VALUES)
        yield from _settings("Visibility", scenario.visibility)
    for name in ("switch_s", "station_switch_s", "min_transfer_s"):
        if name == "switch_s" or getattr(instance, name):
            yield "Limits", title_of(name), show(getattr(instance, name))
    yield "Limits", "Reserve of each store (keys)", show(instance.reserve_keys)
    if full := [
        f"{s.name} {show(s.capacity_keys)}" for s in instance.all_stores if s.capacity_keys is not None
    ]:
        yield "Limits", "Capacities (keys)", first_few(full, 2 * _MOST_VALUES)
    limits = [limit.label for limit in scenario.limits] if scenario else _kinds_of_limit(instance)
    listed = f"at most {first_few(limits, 2 * _MOST_VALUES)}" if limits else "none"
    yield "Limits", "Operating limits", listed


def _settings(topic: str, settings: Settings) -> Iterator[_Row]:
    values = {name: value for name, value in settings if value is not None}
    unused = set(LOSS_KEYS) if "loss_table" in values else set()
    if "table" in values:  # The physical parameters then have no effect.
        unused = values.keys() - {"table", "key_bits", "slant_cloud"}
    if values.get("divergence_urad") != "diffraction":
        unused.add("wavelength_nm")
    for name, value in values.items():
        if name not in unused:
            yield topic, title_of(f"{topic.lower()}.{name}"), show(getattr(value, "name", value))


def _kinds_of_limit(instance: Instance) -> list[str]:
    kinds: Counter[str] = Counter()
    for limit in instance.limits:
        count = limit.max_transfers
        most = [f"{count:g} transfer{'s' * (count != 1)}"] if count is not None else []
        most += [f"{limit.max_s:g} s of transfer"] if limit.max_s is not None else []
        kinds[" and ".join(most) + (f" to {limit.station}" if limit.station else "")] += 1
    return [f"{kind} in each of {count:,} spans" for kind, count in kinds.items()]
