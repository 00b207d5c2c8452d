"""The parameters of `tune`, for the function and the command alike. `--help` loads this, so it is light."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from functools import partial
from os import PathLike
from typing import TYPE_CHECKING, Annotated, Literal, NamedTuple, get_args, get_origin

from ...common.progress import ShowProgress

if TYPE_CHECKING:
    from ...solvers.core.choice import SolverChoice
    from ...solvers.core.plugin_file import ObjectiveChoice
    from ..comparison.compare import Input

Goal = Literal["shortfall", "gap", "integral", "tradeoff"]
SOLVES, INSTANCES, SEARCH, TEST, RUNNING = "Solving", "Instances", "Search", "Test", "Running and resuming"


class Option(NamedTuple):
    """Marks a parameter that the command takes just as the function does."""

    panel: str
    help: str
    least: int | None = None
    flag: str | None = None
    """If it is not the parameter's name."""


_solves, _instances, _search, _test, _running = (
    partial(Option, panel) for panel in (SOLVES, INSTANCES, SEARCH, TEST, RUNNING)
)


@dataclass(frozen=True)
class Request:
    inputs: "Input | Sequence[Input] | None" = None
    solver: "SolverChoice" = "hybrid"
    _: KW_ONLY
    objective: "ObjectiveChoice" = None
    params: Mapping[str, object] | None = None
    time_limit_s: Annotated[float | None, _solves("Seconds. Default: 1.", flag="--time-limit")] = None
    work_limit: Annotated[float | None, _solves("Work, in the solver's unit. Repeatable.")] = None
    threads: Annotated[int, _solves("Threads.", 1)] = 1
    horizon: Annotated[str | None, _instances("Their length, such as 7d. Default: each input whole.")] = None
    stations: int | Sequence[int] | None = None
    stock_days: Annotated[float | None, _instances("A span's opening stock, in days of demand.", 0)] = None
    train_instances: Annotated[int, _instances("Instances in each round of trials.", 1)] = 12
    goal: Annotated[Goal, _search("shortfall, gap, integral, or tradeoff with time.")] = "shortfall"
    trials: Annotated[int, _search("The study's total, earlier runs included.", 1)] = 40
    budget_s: Annotated[float | None, _search("Start no trial after so many seconds.", 0, "--budget")] = None
    round_trials: Annotated[int, _search("Trials until the instances are renewed.", 2)] = 16
    race_stages: Annotated[int, _search("Rounds of new instances for the best trials.", 0)] = 3
    seed: Annotated[int, _search("For the instances, the sampler and the solves.", 0)] = 0
    test: "Input | Sequence[Input] | None" = None
    test_instances: Annotated[int | None, _test("Test on at most so many. Default: 100.", 1)] = None
    test_seeds: Annotated[int, _test("Seeds on each test instance.", 1)] = 1
    reference_s: Annotated[
        float | None, _test("Seconds for each solve that seeks the best known.", 0, "--reference-time")
    ] = None
    jobs: Annotated[int | None, _running("Solves at a time.", 1)] = None
    scheduler: Annotated[str | None, _running("Run on the Dask scheduler at this address.")] = None
    storage: Annotated[str | None, _running("A database's URL. Default: a journal in --out.")] = None
    study: Annotated[str, _running("The study's name in its storage.")] = "satqkd"
    keep_trials: Annotated[bool, _running("Resume a study although the solver's code has changed.")] = False
    out: str | PathLike[str] | None = None
    report: bool = True
    progress: ShowProgress = None


OPTIONS = {own.name: get_args(own.type) for own in fields(Request) if get_origin(own.type) is Annotated}
"""The type and the `Option` of each parameter that has one."""
