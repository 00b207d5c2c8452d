"""The sentences that a sweep's summary and report lead with."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from statistics import fmean

from ...common.errors import first_few
from ...formulation.result import Scalar
from ...reports import show
from ...reports.answer import answer, at_least, at_most
from .daily import consumes, daily_factor, daily_title, weekly_as_daily
from .designs import ADDED, DRAW
from .increments import Increment, station_increments
from .increments_report import demand_sentences, demand_words
from .risk_report import risk_sentence
from .study_report import weekly_words
from .sweep import Sweep
from .sweep_row import SweepRow
from .words import describe, in_words

SAMPLES = {"weather.seed": "weather seeds", DRAW: "draws of the weights"}
"""Nobody chooses these, so they have a spread and no best."""
_MOST_NAMES = 5


def lead(sweep: Sweep) -> list[str]:
    chosen, rows = _best_group(sweep)
    found, samples = _achieved(sweep, rows), _samples(sweep)
    if rows[0].by_year:
        samples = " and ".join(filter(None, (samples, "years of weather")))
    count = sum(len(row.by_year) or 1 for row in rows)
    mean = f"in the mean of {count} {samples}, " if samples else ""
    meets = sweep.has_verdicts and all(row.verdict(sweep.demand) == "met" for row in rows)
    best = "The best design that meets the demand" if meets else "The best design tried"
    first, then = f"{best} has {describe(chosen)}. ", f"{mean}it {found}"
    if list(chosen) == [ADDED]:
        first, then = "", f"{mean}with {chosen[ADDED]} added, the network {found}"
    elif not chosen:
        first, then = "", f"{mean}the network {found}"
    sentences = [f"{first}{then[0].upper()}{then[1:]}"]
    if len(rows) == 1 and rows[0].by_year:
        sentences.append(risk_sentence(rows[0].years))
    fleets = demand_sentences(sweep)
    if len(fleets) == 1:  # The number of satellites is the question that was asked.
        sentences = [*fleets, *sentences]
    elif sweep.has_verdicts:
        sentences = [_verdicts(sweep), *sentences, *fleets]
    return [*_gains(sweep), *sentences, *_customers(sweep)]


def ranking(sweep: Sweep) -> tuple[dict[str, str], dict[str, object]]:
    """As headlines: the best of the values that can be chosen, and what it is ranked by."""
    chosen, rows = _best_group(sweep)
    title = f"Best {' / '.join(map(in_words, chosen))}"
    if sweep.has_verdicts:
        title += " that meets the demand" if _meeting(sweep) else " (none is shown to meet the demand)"
    winner = {title: " / ".join(map(str, chosen.values()))} if chosen else {}
    label, values = "Its mean weekly index" if chosen else "Mean weekly index", [row.merit for row in rows]
    if consumes(rows[0].frame):
        label, values = daily_title(rows[0].frame), [row.keys_per_day for row in rows]
    if not (samples := _samples(sweep)):
        return winner, {label: at_least(values[0]) if consumes(rows[0].frame) else values[0]}
    spread = f"{show(min(values))} to {show(max(values))}, mean {show(fmean(values))}"
    return winner, {f"{label} over {len(values)} {samples}": spread}


def ranking_lines(sweep: Sweep) -> list[str]:
    """Under a demand, the lead has said it all."""
    if consumes(sweep.rows[0].frame):
        return []
    winner, index = ranking(sweep)
    lines = [f"{title}, by the mean weekly index: {value}" for title, value in winner.items()]
    return lines + [f"{label}: {show(value)}" for label, value in index.items()]


def _samples(sweep: Sweep) -> str:
    return " and ".join(SAMPLES[key] for key in sweep.keys if key in SAMPLES)


def _best_group(sweep: Sweep) -> tuple[dict[str, Scalar], list[SweepRow]]:
    """The best of the values that can be chosen, by the mean over any samples, and its designs."""
    groups: dict[tuple[tuple[str, Scalar], ...], list[SweepRow]] = defaultdict(list)
    for row in sweep.rows:
        groups[tuple(pair for pair in row.values.items() if pair[0] not in SAMPLES)].append(row)
    best = max(groups, key=lambda k: (min(map(sweep.standing, groups[k])), fmean(r.merit for r in groups[k])))
    return dict(best), groups[best]


def _achieved(sweep: Sweep, rows: Sequence[SweepRow]) -> str:
    frame, estimate = rows[0].frame, " These are estimates." * sweep.bound_only
    if not consumes(frame):
        service = fmean(row.mean_service_index for row in rows)
        return f"{weekly_words(frame, fmean(row.merit for row in rows), service, sweep.level)}.{estimate}"
    daily, bounds = fmean(row.keys_per_day for row in rows), [r.bound for r in rows if r.bound is not None]
    if sweep.bound_only:
        return f"gives at most {at_most(daily)} keys a day."
    found = answer(frame, daily / daily_factor(frame), fmean(bounds) if len(bounds) == len(rows) else None)
    return found[0].lower() + found[1:]


def sweep_question(sweep: Sweep) -> str:
    varied = " and the ".join(map(in_words, sweep.keys))
    if sweep.has_verdicts:
        return f"As the {varied} varies, which designs meet a {demand_words(sweep, sweep.rows[0])}?"
    return f"How do the keys a day change with the {varied}?"


def _meeting(sweep: Sweep) -> list[str]:
    return [str(row.value) for row in sweep.rows if row.verdict(sweep.demand) == "met"]


def _verdicts(sweep: Sweep) -> str:
    counts = Counter(row.verdict(sweep.demand) for row in sweep.rows)
    demand, met = demand_words(sweep, sweep.rows[0]), first_few(_meeting(sweep), _MOST_NAMES)
    if counts["out of reach"] == len(sweep.rows):
        return f"No design tried can meet the {demand}."
    text = f"The {demand} is met by {counts['met']} of the {len(sweep.rows)} designs ({met})"
    text = text if met else f"No design is shown to meet the {demand}"
    rest = [
        f"{verdict} for {counts[verdict]}" for verdict in ("out of reach", "undecided") if counts[verdict]
    ]
    return f"{text}; it is {' and '.join(rest)}." if rest else f"{text}."


def _gains(sweep: Sweep) -> Iterator[str]:
    """A site is recommended only for a gain that is proven."""
    filling = [step for step in station_increments(sweep.rows) if not step.adds_a_customer]
    gaining = [step for step in filling if (step.at_least or 0) > 0]
    if gaining and sweep.keys == (ADDED,):
        yield f"Adding {(best := max(gaining, key=lambda s: s.after.merit)).after.value} gains {_gain(best)}."
        if idle := [str(step.after.value) for step in filling if step not in gaining]:
            yield f"No gain is proven for {first_few(idle, _MOST_NAMES)}."
    elif filling and not gaining:
        yield "No candidate is proven to add any keys."


def _customers(sweep: Sweep) -> Iterator[str]:
    stores = {store.name for store in sweep.scenario.all_stores}
    if ADDED in sweep.keys and (
        new := [*dict.fromkeys(name for row in sweep.rows for name in row.weights if name not in stores)]
    ):
        yield (
            f"A candidate that names no store counts as a new customer: {first_few(new, _MOST_NAMES)}. "
            "To give a customer a further site, name its store in a column `store`."
        )


def _gain(step: Increment) -> str:
    frame = step.before.frame
    scale = 1.0 if consumes(frame) else weekly_as_daily(frame, 1.0)
    least = at_least(scale * (step.at_least or 0), 3)
    between = (
        f"at least {least}" if step.at_most is None else f"{least} to {at_most(scale * step.at_most, 3)}"
    )
    return f"{between} keys a day"
