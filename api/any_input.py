"""Functions of the lower layers, made to take a name, a path or a scenario as the commands do."""

from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from .common.calls import attach, entry_point, keeping_warnings
from .common.errors import InputError, refuse_all
from .common.output import protect_inputs, write_file
from .environment.inputs import Source, input_files, load_instance, scenario_behind
from .environment.scenario.scenario import Scenario
from .formulation import evaluator
from .formulation.files import instance_file
from .formulation.files.result_file import verify_folder, write_result
from .formulation.instance import Instance
from .formulation.result import Result
from .operations.schedules import GivenSchedule, ScheduleSource
from .operations.warm_start import usable_part
from .solvers import export
from .solvers.core import solve as solving
from .solvers.core.choice import SolverChoice, read_choice
from .solvers.core.plugin_file import ObjectiveChoice, with_objective
from .solvers.core.run import Progress

if TYPE_CHECKING:
    import networkx as nx

    from .reports import Section

Input = Source | Scenario | Instance


@entry_point
def solve(
    instance: Input,
    solver: SolverChoice = "hybrid",
    *,
    objective: ObjectiveChoice = None,
    params: Mapping[str, object] | None = None,
    time_limit_s: float | None = None,
    gap: float = solving.DEFAULT_GAP,
    work_limit: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    warm_start: ScheduleSource | None = None,
    progress: Callable[[Progress], None] | bool | None = None,
    certify: bool = False,
) -> Result:
    """Find a schedule, until the proven gap, the time limit or the work limit is reached.

    `solver` is a name or a .py file, perhaps with `:untuned` or `:KEY=VALUE` after it; a .toml file; a
    `Solver`; a `Tuning`; or a pair of any of these and a dictionary of parameters.
    `objective` is an `Objective`, or a file that defines one, in place of the instance's own.
    With a work limit and no time limit, one seed gives one schedule. Ctrl-C returns the best so far.
    With `certify`, the bound is only what the result's certificate proves.
    """
    chosen, scenario = read_choice(solver, params), scenario_behind(instance)
    instance = with_objective(load_instance(scenario or instance), objective)
    result = solving.solve(
        instance,
        chosen.solver,
        params=chosen.params,
        time_limit_s=time_limit_s,
        gap=gap,
        work_limit=work_limit,
        seed=seed,
        threads=threads,
        warm_start=None
        if warm_start is None
        else usable_part(instance, GivenSchedule.read(warm_start).stated),
        progress=progress if callable(progress) else None,
        certify=certify,
    )
    return attach(result, _instance=instance, _scenario=scenario)


def evaluate(
    instance: Input, schedule: ScheduleSource, *, objective: ObjectiveChoice = None
) -> evaluator.Evaluation:
    """Score transfers, a table of them or a result. Raises `ScheduleError` if a transfer breaks a rule."""
    given = GivenSchedule.read(schedule, check_keys=True)
    return evaluator.evaluate(with_objective(load_instance(instance), objective), given.stated)


def verify(instance: Input, result: Result | str | PathLike[str]) -> float | None:
    """The bound that the certificate of a result, or of its folder, proves. None if it has none.

    Raises `InputError` if the schedule is invalid, or if the result claims more than is proven.
    """
    with TemporaryDirectory() as scratch:
        if isinstance(result, Result):
            write_result(result, result := scratch)
        verdict, faults, _ = verify_folder(load_instance(instance), Path(result))
    refuse_all(map(InputError, faults))
    return None if (bound := verdict.split()[-1]) == "none" else float(bound)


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
    with keeping_warnings(result.warnings):
        write_file(path, str(run_page(_loaded(scenario or instance, path), result, scenario, extra_sections)))


def _loaded(instance: Input, output: str | PathLike[str]) -> Instance:
    given = scenario_behind(instance) or instance
    protect_inputs([Path(output)], input_files(given))
    return load_instance(given)
