"""The files and the report of `site`."""

import json
from collections.abc import Iterator
from dataclasses import asdict
from functools import partial
from os import PathLike

import numpy as np

from ...common.output import rows_text
from ...environment.caveats import states_demand
from ...environment.geometry.earth import side_by_side
from ...formulation.evaluator import evaluate
from ...formulation.files.folder import Output
from ...formulation.files.result_file import result_files
from ...formulation.instance import with_windows_at
from ...reports import Axis, Figure, Page, Section, Series, Table, percent, show
from ...reports.answer import answer, at_least, at_most, certificate_note, meets
from ...reports.colours import BLUE, GREY, INK, ORANGE
from ...reports.demand import Supply
from ...reports.figure import Style
from ...reports.maps import on_a_map
from ..studies.assumptions import assumptions, other_notes
from ..studies.daily import consumes, daily_factor, daily_title, daily_unit
from ..studies.risk_report import risk_section, risk_sentence
from .result import Answer, Choice, Siting

_MOST_LABELS = 20
_RIVAL = "allowed choice of sites"
_WORTH = (
    "Both figures are proven, and are for that one site, with all others as chosen. "
    "They allow for the gap, so a site that adds nothing may still show a little."
)
_ENDINGS = {
    "time_limit": "The time limit ended the search, so a better choice may lie within the gap.",
    "interrupted": "The search was interrupted, and this is the best choice that it had found.",
}


def write(siting: Siting, folder: str | PathLike[str], report: bool) -> None:
    extra = {"built": siting.built, "question": siting.question, "answers": list(map(asdict, siting.answers))}
    choices = [_row(siting, "best", own) | {"size": own.size} for own in siting.answers]
    choices += [
        _row(siting, "runner-up", own) | {"size": siting.answers[-1].size} for own in siting.runners_up
    ]
    files = {
        **result_files(siting.result, extra),
        **(supply.files() if (supply := _supply(siting)) else {}),
        "sites.csv": rows_text(siting.rows()),
        "choices.csv": rows_text(choices),
        **({"years.csv": rows_text(siting.years.rows())} if siting.years else {}),
    }
    Output(folder, "site", siting.inputs, report).write(files, partial(page, siting))


def _supply(siting: Siting) -> Supply | None:
    instance, schedule = with_windows_at(siting.instance, siting.built), siting.result.schedule
    return Supply(instance, schedule, evaluate(instance, schedule)) if consumes(instance) else None


def _row(siting: Siting, kind: str, choice: Choice) -> dict[str, object]:
    return {
        "kind": kind,
        "sites": len(choice.built),
        "cost": choice.cost,
        "objective": choice.objective,
        "bound": choice.bound,
        "keys_per_day": _daily(siting, choice.objective) if daily_unit(siting.instance) else None,
        "built": json.dumps(choice.built, ensure_ascii=False),
    }


def _daily(siting: Siting, objective: float | None) -> float | None:
    return None if objective is None else objective * daily_factor(siting.instance)


def lead(siting: Siting) -> list[str]:
    instance, (*first, last) = siting.instance, siting.built
    found = answer(instance, siting.objective, siting.bound, _RIVAL)
    if instance.objective == "index":
        growth, most = _daily(siting, siting.objective) or 0, _daily(siting, siting.bound) or 0
        found = (
            f"builds up stocks as a steady {at_least(growth)} keys a day would; "
            f"no {_RIVAL} reaches more than {at_most(most)}."
        )
    mean = f"In the mean of {len(siting.years.names)} years of weather, that" if siting.years else "That"
    names = f"{', '.join(first)}{' and ' * bool(first)}{last}"
    risk = [risk_sentence(siting.years, daily_unit(instance))] if siting.years else []
    return [f"Build {names}. {mean} network {found[0].lower()}{found[1:]}", *risk, *_enough(siting)]


def _enough(siting: Siting) -> Iterator[str]:
    """Of a range of sizes, the least that meets a stated demand, and the greatest that cannot."""
    instance = siting.instance
    if len(siting.answers) == 1 or not (consumes(instance) and states_demand(instance)):
        return

    def size(own: Answer) -> str:
        sites = f"{show(own.size)} site{'s' * (own.size != 1)}"
        return sites if siting.question["budget"] is None else f"a budget of {show(own.size)}"

    mean = ", in the mean of the years," * bool(siting.years)
    if met := [own for own in siting.answers if meets(instance, own.objective)]:
        yield f"The demand is met{mean} with {size(met[0])}: {', '.join(met[0].built)}."
    if short := [own for own in siting.answers if own.bound is not None and not meets(instance, own.bound)]:
        yield f"No allowed choice meets the demand{mean} with {size(short[-1])}."


def question_words(siting: Siting) -> str:
    size = " to ".join(dict.fromkeys(show(siting.answers[k].size) for k in (0, -1)))
    count, keep = len(siting.instance.stations), siting.question["keep"]
    asked = (
        f"{size} of {count} sites"
        if siting.question["budget"] is None
        else f"of {count} sites, for at most {size},"
    )
    kept = f", keeping {', '.join(keep)}" if isinstance(keep, list) and keep else ""
    return f"Which {asked} should be built{kept}?"


def remarks(siting: Siting) -> list[str]:
    notes = [_ENDINGS[siting.status]] if siting.status in _ENDINGS else []
    filled = {s.store or s.name for s in siting.instance.stations if s.name in siting.built}
    if empty := [s.name for s in siting.instance.all_stores if s.weight and s.name not in filled]:
        notes.append(f"No site is built for {', '.join(empty)}.")
    if siting.bound == 0:
        notes.append("No choice achieves anything, so this one is arbitrary. `satqkd solve` says why.")
    if siting.years:
        notes.append(f"The schedule, and the objective in result.json, are those of {siting.years.names[0]}.")
    return [*notes, *filter(None, [certificate_note(siting.result)]), *siting.instance.notes]


def sites_table(siting: Siting) -> Table:
    loses, gains = (
        [
            _daily(siting, siting.worth[name]) if (name in siting.built) == built else None
            for name in siting.worth
        ]
        for built in (True, False)
    )
    stations, unit = siting.instance.stations, " (keys a day)" * bool(daily_unit(siting.instance))
    columns: dict[str, list[object]] = {
        "Site": [s.name for s in stations],
        **({"Store": [s.store for s in stations]} if siting.instance.stores else {}),
        "Built": [s.name in siting.built for s in stations],
        **({"Cost": [siting.costs.get(s.name) for s in stations]} if siting.costs else {}),
        "Keys received": [
            siting.result.station_keys[s.name] if s.name in siting.built else None for s in stations
        ],
        f"Closing it loses at least{unit}": [*loses],
        f"Adding it gains at most{unit}": [*gains],
    }
    rows = list(zip(*columns.values(), strict=True))
    order = sorted(
        range(len(rows)), key=lambda n: (stations[n].name not in siting.built, -(loses[n] or gains[n] or 0))
    )
    return Table(tuple(columns), [rows[n] for n in order], _WORTH, 2 + bool(siting.instance.stores))


def answers_table(siting: Siting) -> Table:
    size = "Number of sites" if siting.question["budget"] is None else "Budget"
    rows = [(show(a.size), ", ".join(a.built), *_figures(siting, a), percent(a.gap)) for a in siting.answers]
    caption = "Each bound holds for every choice of that size."
    return Table((size, "Sites", *_titles(siting), "Gap"), rows, caption, text_columns=2)


def runners_up_table(siting: Siting) -> Table:
    def only_in(some: tuple[str, ...], others: tuple[str, ...]) -> str:
        return ", ".join(name for name in some if name not in others)

    rows = [
        (only_in(own.built, siting.built), only_in(siting.built, own.built), *_figures(siting, own))
        for own in siting.runners_up
    ]
    caption = (
        "The next best choices that were scheduled. They had less time, so each may reach its own bound. "
        "Where choices tie, the one that serves the other stores best is chosen."
    )
    return Table(("With", "In place of", *_titles(siting)), rows, caption, text_columns=2)


def _titles(siting: Siting) -> tuple[str, ...]:
    return *["Cost"] * bool(siting.costs), daily_title(siting.instance), "Bound"


def _figures(siting: Siting, choice: Choice) -> tuple[object, ...]:
    found, bound = _daily(siting, choice.objective) or 0, _daily(siting, choice.bound)
    return *[choice.cost] * bool(siting.costs), at_least(found), None if bound is None else at_most(bound)


def page(siting: Siting) -> Page:
    instance, result = siting.instance, siting.result
    cost = siting.answers[-1].cost
    return Page(
        f"Sites for {instance.name}" if instance.name else "Sites",
        [*_sections(siting), assumptions([(instance, siting.scenario)], siting.years)],
        question=question_words(siting),
        headlines={
            daily_title(instance): at_least(_daily(siting, siting.objective) or 0),
            "Bound on every choice": at_most(_daily(siting, siting.bound) or 0),
            "Gap": percent(siting.gap),
            **({} if cost is None else {"Cost": cost}),
            "Search time": f"{result.seconds:.1f} s",
        },
        answer=lead(siting),
        notes=other_notes(remarks(siting)),
    )


def _sections(siting: Siting) -> Iterator[Section]:
    yield Section("Sites", [_map(siting), *_worth_figure(siting), sites_table(siting)])
    if len(siting.answers) > 1:
        yield Section("How many to build", [_size_figure(siting), answers_table(siting)])
    if siting.runners_up:
        yield Section("Runners-up", [runners_up_table(siting)])
    if siting.years:
        yield risk_section(siting.years, daily_title(siting.instance))
    if supply := _supply(siting):
        yield supply.section()


def _map(siting: Siting) -> Figure | str:
    if siting.scenario is None:
        return "An instance holds no coordinates, so there is no map."
    sites, names = siting.scenario.sites, np.array(siting.instance.station_names)
    x, y = side_by_side([s.longitude_deg for s in sites]), np.array([s.latitude_deg for s in sites])
    built = np.isin(names, siting.built)
    style: Style = "labelled" if len(sites) <= _MOST_LABELS else "points"
    series = [
        Series("Not built", x[~built], y[~built], style, GREY, labels=names[~built].tolist()),
        Series("Built", x[built], y[built], "labelled", BLUE, labels=names[built].tolist()),
    ]
    return on_a_map("map", "The sites to build", [own for own in series if len(own.x)])


def _worth_figure(siting: Siting) -> Iterator[Figure]:
    known = sorted(((own, name) for name, own in siting.worth.items() if own is not None), reverse=True)
    series = []
    for label, built, colour in (
        ("Closing it loses at least", True, BLUE),
        ("Adding it gains at most", False, GREY),
    ):
        if own := [(_daily(siting, worth), name) for worth, name in known if (name in siting.built) == built]:
            series.append(Series(label, [x for x, _ in own], [name for _, name in own], "bars", colour))
    if known and known[0][0]:
        axis = Axis(daily_title(siting.instance))
        yield Figure("worth", "What each site is worth", axis, Axis("Site"), series, stacked=True)


def _size_figure(siting: Siting) -> Figure:
    sizes = [own.size for own in siting.answers]
    series = [
        Series(
            "Best choice found", sizes, [_daily(siting, a.objective) for a in siting.answers], "marked", BLUE
        ),
        Series(
            "Bound on every choice",
            sizes,
            [_daily(siting, a.bound) for a in siting.answers],
            "dashed",
            ORANGE,
        ),
    ]
    if consumes(siting.instance) and states_demand(siting.instance):
        demand = float(siting.instance.weights.sum())
        series.append(Series("Demand", [sizes[0], sizes[-1]], [demand] * 2, "line", INK))
    along = Axis("Sites built" if siting.question["budget"] is None else "Budget")
    return Figure("sizes", "What more sites buy", along, Axis(daily_title(siting.instance)), series)
