"""`site`: choose the stations to build, with a bound on every choice."""

import math
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import repeat
from os import PathLike

from ...common.arrays import Floats
from ...common.calls import entry_point
from ...common.errors import InputError
from ...environment.build import build_instances
from ...environment.frame import instance_frame
from ...environment.inputs import Source, input_files, load_instance, scenario_behind
from ...environment.scenario.scenario import Scenario
from ...formulation.files.folder import Output
from ...formulation.instance import Instance
from ...formulation.result import Result, TracePoint, relative_gap
from ...solvers.core.choice import SolverChoice, read_choice
from ...solvers.core.plugin_file import ObjectiveChoice, find_objective, with_objective
from ...solvers.core.registry import check_support
from ...solvers.core.run import Progress
from ...solvers.core.solve import DEFAULT_GAP, solve
from ...solvers.core.warm_up import warm_up
from ..comparison.metrics import checked_bound
from ..studies.daily import daily_factor
from ..studies.rolling import Method
from ..studies.weather_years import DEFAULT_SHARE, Years, check_years, weathers_of
from .asking import Costs, names_of, questions, site_costs
from .prices import SitePrices
from .rents import find_rents
from .result import Answer, Choice, Siting
from .search import Search
from .tree import Node

DEFAULT_TIME_LIMIT_S = 60.0


@entry_point
def site(
    source: Source | Scenario | Instance,
    build: int | Iterable[int] | None = None,
    *,
    budget: float | Iterable[float] | None = None,
    keep: Sequence[str] = (),
    costs: Costs = None,
    objective: ObjectiveChoice = None,
    weather_years: int = 1,
    share_of_years: float = DEFAULT_SHARE,
    solver: SolverChoice = "hybrid",
    params: Mapping[str, object] | None = None,
    time_limit_s: float = DEFAULT_TIME_LIMIT_S,
    gap: float = DEFAULT_GAP,
    seed: int = 0,
    threads: int | None = None,
    out: str | PathLike[str] | None = None,
    report: bool = False,
    progress: Callable[[Progress], None] | bool | None = None,
) -> Siting:
    """Choose `build` of the stations, or those that fit a `budget`. Either may be a range.

    `keep` names stations that count as chosen. `costs` is a mapping or a table, in place of the scenario's.
    `time_limit_s` is for the whole search. Ctrl-C returns the best choice so far.
    """
    Method.of(
        {"solver": solver, "params": params or {}, "time_limit_s": time_limit_s, "gap": gap, "seed": seed}
    )
    if time_limit_s is None:
        raise InputError("should be a number of seconds", place="time_limit_s")
    scenario, plugin, keep = (
        scenario_behind(source),
        find_objective(objective),
        [keep] if isinstance(keep, str) else keep,
    )
    check_years(scenario, weather_years, share_of_years)
    frame = with_objective(instance_frame(scenario) if scenario else load_instance(source), plugin)
    own_costs = site_costs(frame, scenario, costs)
    asked = questions(frame, build, budget, keep, own_costs)
    inputs = input_files(scenario or source, costs, solver, objective)
    if out is not None:
        Output(out, "site", inputs, report).check()
    weathers = weathers_of(scenario, weather_years) if scenario and weather_years > 1 else {}
    built = (
        build_instances(scenario, weathers.values())
        if scenario and weathers
        else [load_instance(scenario or frame)]
    )
    years = [SitePrices(with_objective(instance, plugin)) for instance in built]
    grid, chosen = years[0].grid, read_choice(solver, params)
    method, params = chosen.solver, chosen.params
    check_support(method, grid.instance)
    warm_up(method, grid)
    find_rents([grid], asked[0], asked[0].kept, asked[0].everywhere, 1, lambda: True)  # Loads its kernel.

    def show(point: TracePoint) -> None:
        if callable(progress):
            own_gap = relative_gap(point.bound, point.objective, grid.valuation.base)
            progress(Progress(time.perf_counter() - started, point.objective, point.bound, own_gap))

    solve_choice = partial(solve, solver=method, params=params, gap=gap, seed=seed, threads=threads)
    searches: list[Search] = []
    started = time.perf_counter()
    for k, question in enumerate(asked):
        # The largest also finds the runners-up and each site's worth, so it has a double share.
        share = 1.0 if question is asked[-1] else 1 / (len(asked) - k + 1)
        limit_s = share * max(time_limit_s - (time.perf_counter() - started), 0.0)
        try:
            searches.append(search := Search(years, question, solve_choice, gap, limit_s, show))
        except KeyboardInterrupt:
            if not searches:
                raise
            search.interrupted = True
            break
        search.run(searches[-2].best if k else None, thorough=question is asked[-1])
        if search.interrupted:
            break
    sizes = [question.budget if build is None else int(question.budget) for question in asked]
    known_costs = {
        n: c for n, c in zip(frame.station_names, own_costs.tolist(), strict=True) if not math.isnan(c)
    }
    limits = {"time_limit_s": time_limit_s, "gap": gap, "work_limit": None}
    siting = Siting(
        instance=grid.instance,
        scenario=scenario,
        question={
            "build": None,
            "budget": None,
            "budget" if build is None else "build": sizes if len(sizes) > 1 else sizes[0],
            "keep": list(names_of(frame, asked[0].kept)),
            "costs": known_costs if build is None else None,
            "weather_years": weather_years,
            "share_of_years": share_of_years,
        },
        result=replace(_own_result(search), seconds=time.perf_counter() - started, limits=limits),
        answers=tuple(_answer(own, own_costs, size) for own, size in zip(searches, sizes, strict=False)),
        runners_up=tuple(_choice(search, node, own_costs) for node in search.runners_up),
        worth=dict(zip(frame.station_names, search.worth, strict=True)),
        costs=known_costs,
        years=_years(search, list(weathers), share_of_years) if weathers else None,
        inputs=inputs,
    )
    if out is not None:
        siting.write(out, report=report)
    return siting


def _choice(search: Search, node: Node, costs: Floats) -> Choice:
    cost, objective = float(costs[node.built].sum()), node.objective
    built = names_of(search.years[0].grid.instance, node.built)
    return Choice(built, None if math.isnan(cost) else cost, objective, search.proven(node.bound, objective))


def _answer(search: Search, costs: Floats, size: float) -> Answer:
    choice = replace(_choice(search, search.best, costs), bound=search.bound)
    gap = relative_gap(choice.bound, choice.objective, search.base)
    return Answer(**vars(choice), size=size, gap=gap, status=search.status)


def _own_result(search: Search) -> Result:
    """What the solver proved held for one choice, so none of it stays."""
    result, one_year = search.best.results[0], len(search.years) == 1
    bound = search.bound if one_year else search.proven(search.tree.first_year_bound(), result.objective)
    last = TracePoint(search.seconds, result.objective, bound)
    choices = search.tree.choices.values()
    return replace(
        result,
        status=search.status,
        bound=bound,
        bound_argument=None if bound is None else "sites",
        certified_bound=None,
        certificate=None,
        instance_digest=None,
        warm_start=None,
        work=None,
        root_bound=None,
        root_objective=None,
        prices=None,
        key_values=None,
        limit_values=None,
        trace=(*search.trace, last) if one_year else (last,),
        stats={
            "choices_priced": sum(bool(node.priced) for node in choices),
            "choices_scheduled": sum(bool(node.results) for node in choices),
            "relaxations": len(search.years[0].found),
        },
    )


def _years(search: Search, names: Sequence[str], share: float) -> Years:
    factor = daily_factor(search.years[0].grid.instance)
    objectives = [result.objective for result in search.best.results]
    bounds = map(checked_bound, (search.base + search.best.bounds).tolist(), objectives, repeat(search.base))
    return Years(
        names,
        [factor * own for own in objectives],
        [factor * b if b < math.inf else None for b in bounds],
        share,
    )
