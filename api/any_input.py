"""Functions of the lower layers, made to take a name, a path or a scenario as the commands do."""

from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .common.output import protect_inputs, write_file
from .environment.inputs import Source, input_files, load_instance, scenario_behind
from .environment.scenario.scenario import Scenario
from .formulation import evaluator
from .formulation.files import instance_file
from .formulation.instance import Instance
from .formulation.result import Result
from .formulation.schedule import Schedule, Transfer
from .operations.warm_start import usable_part
from .solvers import export
from .solvers.core import solve as solving
from .solvers.core.interface import Solver
from .solvers.core.plugin_file import ObjectiveChoice, with_objective
from .solvers.core.run import Progress

if TYPE_CHECKING:
    import networkx as nx

    from .reports import Section

Input = Source | Scenario | Instance


def solve(
    instance: Input,
    solver: str | Solver[Any] = "hybrid",
    *,
    objective: ObjectiveChoice = None,
    params: Mapping[str, object] | None = None,
    time_limit_s: float | None = None,
    gap: float = solving.DEFAULT_GAP,
    work_limit: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    warm_start: Schedule | None = None,
    progress: Callable[[Progress], None] | None = None,
    certify: bool = False,
) -> Result:
    """Find a schedule, until the proven gap, the time limit or the work limit is reached.

    `objective` is an `Objective`, or a file that defines one, in place of the instance's own.
    With a work limit and no time limit, one seed gives one schedule. Ctrl-C returns the best so far.
    With `certify`, the bound is only what the result's certificate proves.
    """
    instance = with_objective(load_instance(instance), objective)
    del objective
    warm_start = None if warm_start is None else usable_part(instance, warm_start)
    return solving.solve(**locals())  # It has the other parameters.


def evaluate(
    instance: Input, schedule: Sequence[Transfer], *, objective: ObjectiveChoice = None
) -> evaluator.Evaluation:
    """Score a schedule, or raise `ScheduleError` naming the rule and the transfer that breaks it."""
    return evaluator.evaluate(with_objective(load_instance(instance), objective), schedule)


def export_model(
    instance: Input, path: str | PathLike[str], *, model: str | None = None, pass_number: int | None = None
) -> None:
    """Write the model milp or flow (.mps, .lp), the flow network (.graphml) or a pass (.svg, .pdf, .png)."""
    export.export_model(_loaded(instance, path), Path(path), model=model, pass_number=pass_number)


def flow_graph(instance: Input, pass_number: int | None = None) -> "nx.DiGraph":
    """The flow network of one pass, counted from 1, or of them all."""
    from .formulation.models import graph

    return graph.flow_graph(load_instance(instance), pass_number)


def write_instance(instance: Input, path: str | PathLike[str]) -> None:
    """Write .json or .json.gz, from which `load_instance` gives back exactly this instance."""
    instance_file.write_instance(_loaded(instance, path), path)


def write_report(
    instance: Input, result: Result, path: str | PathLike[str], extra_sections: "Sequence[Section]" = ()
) -> None:
    """Write the report of one solve, as an HTML file."""
    from .reports.run_report import run_page

    scenario = scenario_behind(instance)
    write_file(path, run_page(_loaded(scenario or instance, path), result, scenario, extra_sections))


def _loaded(instance: Input, output: str | PathLike[str]) -> Instance:
    given = scenario_behind(instance) or instance
    protect_inputs([Path(output)], input_files(given))
    return load_instance(given)
