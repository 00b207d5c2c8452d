"""The sentence that a summary and a report lead with. What is achieved is rounded down, and a bound up."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

from ..common.times import DAY_S, to_datetime
from ..environment.caveats import states_demand
from ..formulation.instance import Instance
from ..formulation.result import Result

_DIGITS = 4
_TRUSTED = Context(prec=13)
"""Further digits are the noise of floating point, by which 1,200 would be rounded down to 1,199."""
_MONTHS = "January February March April May June July August September October November December"
_QUESTIONS = {
    "index": "How high can the worst-off stock be kept, for its weight and summed over the checkpoints?",
    "draw": "What is the greatest steady draw at which no store runs dry?",
    "served": "How much of the stated demand can be served?",
}
_ARGUMENTS = {
    "MIP": "a MIP solver",
    "LP": "the duals of the MILP's relaxation",
    "maximum flow": "a maximum flow",
    "branch-and-price": "branch-and-price",
    "least gain": "the least gain that a schedule can have",
    "sites": "a search over the choices of sites",
    "plug-in": "the plug-in's own argument",
}


def answer(instance: Instance, objective: float, bound: float | None, rival: str = "schedule") -> str:
    """Such as "Sustains 1,460 keys a day from …; no schedule sustains more than 1,490."

    `rival` names what the bound holds for. The instance needs no windows.
    """
    when, demand = span_words(draw_start_s(instance), instance.checkpoints_s[-1]), instance.weights.sum()
    if instance.objective == "draw":
        verb, most = "sustains", at_most((bound or 0) * demand) + " keys a day" * (not objective)
        found = f"Sustains {at_least(objective * demand)} keys a day {when}"
        if not objective:
            found = f"Sustains no steady draw {when}"
        elif states_demand(instance):
            found += f", {at_least(objective, 3)} times the demand"
    elif instance.objective == "served":
        whole = f"demand of {at_least(demand, 6)} keys a day {when}"
        if served_share(instance, objective) >= 1:
            return f"Meets the whole {whole}."
        verb, most = "serves", f"{at_most(100 * served_share(instance, bound or 0))}%"
        share = at_least(100 * served_share(instance, objective))
        found = f"Serves {share}% of the {whole}, {at_least(objective)} keys in all"
        if most == "100%":
            return f"{found}; it is not proven that no {rival} serves it all."
    else:
        return plain_answer(objective, bound, rival)
    return _with_bound(found, objective, bound, rival, verb, most)


def plain_answer(objective: float, bound: float | None, rival: str = "schedule") -> str:
    """For an objective that has no unit that users think in."""
    found = f"Reaches an objective of {at_least(objective)}"
    return _with_bound(found, objective, bound, rival, "reaches", at_most(bound or 0))


def question(objective: object) -> str:
    """What a solve under this objective is asked."""
    name = getattr(objective, "name", objective)
    return _QUESTIONS.get(str(name), f"Which schedule scores the most under the objective {name!r}?")


def _with_bound(found: str, objective: float, bound: float | None, rival: str, verb: str, most: str) -> str:
    if bound is None:
        return f"{found}; no bound is proven."
    if bound <= objective:
        return f"{found}; no {rival} {verb} {'more' if objective else 'any'}."
    return f"{found}; no {rival} {verb} more than {most}."


def certificate_note(result: Result) -> str:
    """Which argument gave the bound, and how much of it anyone can check. It may be empty."""
    if result.bound is None or result.bound_argument is None:
        return "No bound is given, as none of this run's has a certificate." * result.certify
    source = f"The bound comes from {_ARGUMENTS.get(result.bound_argument, f'the {result.bound_argument}')}"
    if result.certified_bound is None:
        return f"{source}, and has no certificate."
    if result.certified_bound - result.bound <= 1e-6 * (result.bound - result.base):
        return f"{source}, and `satqkd verify` can confirm it."
    return f"{source}. The certificate proves only {at_most(result.certified_bound)}; see --certify."


def in_own_unit(instance: Instance) -> tuple[str, float] | None:
    """What users call an objective that meets a demand, and the factor that takes it there."""
    units = {"draw": ("keys a day", float(instance.weights.sum())), "served": ("keys served", 1.0)}
    return units.get(str(instance.objective))


def draw_start_s(instance: Instance) -> int:
    return max(instance.start_s, instance.start_s if instance.draw_start_s is None else instance.draw_start_s)


def served_share(instance: Instance, keys: float) -> float:
    """Of all the keys that `served` asks for."""
    asked = instance.weights.sum() * (instance.checkpoints_s[-1] - draw_start_s(instance)) / DAY_S
    return 1.0 if keys >= asked * (1 - 1e-12) else float(keys / asked)


def meets(instance: Instance, objective: float) -> bool:
    """Whether that value of `draw` or `served` is the whole stated demand."""
    return (served_share(instance, objective) if instance.objective == "served" else objective) >= 1 - 1e-13


def at_least(value: float, digits: int = _DIGITS) -> str:
    """Rounded down, to so many significant digits or to a whole number."""
    return _rounded(value, digits, ROUND_FLOOR)


def at_most(value: float, digits: int = _DIGITS) -> str:
    """Rounded up likewise."""
    return _rounded(value, digits, ROUND_CEILING)


def _rounded(value: float, digits: int, rounding: str) -> str:
    exact = _TRUSTED.create_decimal(Decimal(float(value)))
    context = Context(max(digits, exact.adjusted() + 1), rounding)
    return f"{context.normalize(exact):,f}"


def span_words(start_s: int, end_s: int) -> str:
    """Such as "from 31 January to 3 July 2022". Both days are included."""
    last = to_datetime(end_s - 1)
    end = date_words(end_s if end_s % DAY_S else end_s - DAY_S)
    start = date_words(start_s)
    if start == end:
        return f"on {start}"
    if to_datetime(end_s).year > last.year:
        end = f"the end of {last.year}"
    return f"from {start.replace(f' {last.year}', '')} to {end}"


def date_words(time_s: int) -> str:
    """In English whatever the locale, and with the time of day unless that is midnight."""
    moment = to_datetime(time_s)
    clock = f"{moment:%H:%M:%S}".removesuffix(":00")
    day = f"{moment.day} {_MONTHS.split()[moment.month - 1]} {moment.year}"
    return f"{day} at {clock} UTC" if time_s % DAY_S else day
