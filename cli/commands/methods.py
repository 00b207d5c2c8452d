"""`solvers` and `export`: the methods on offer, and their models."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...common.errors import InputError
from ..options import Input, ObjectiveFile, file_to_write, input_name
from ..terminal import METHODS_PANEL, note, say, show_table

if TYPE_CHECKING:
    from ...solvers.core.interface import Solver

app = typer.Typer()


@app.command(rich_help_panel=METHODS_PANEL)
def solvers(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="Show only this solver.")] = None,
) -> None:
    """List the solvers, with the parameters that --set takes."""
    from ...solvers.core.registry import find_solver, solver_names

    if name is not None:
        _describe(name, find_solver(name))
        return
    for each in solver_names():
        try:
            _describe(each, find_solver(each))
        except InputError as error:  # One broken plug-in should not hide the rest.
            note(f"warning: {error}")


@app.command(rich_help_panel=METHODS_PANEL)
def export(
    source: Input,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="A model (.mps, .lp), the network (.graphml) or a drawing of a pass (.svg, .pdf, .png). "
            "Default: MPS under runs/.",
        ),
    ] = None,
    model: Annotated[str | None, typer.Option(help="milp (the paper's, and the default) or flow.")] = None,
    pass_number: Annotated[
        int | None, typer.Option("--pass", help="The one pass of a graph or drawing, counted from 1.")
    ] = None,
    objective: ObjectiveFile = None,
) -> None:
    """Write the MILP or the flow model for other tools."""
    from ...environment.inputs import load_instance, scenario_behind
    from ...solvers.core.plugin_file import with_objective
    from ...solvers.export import export_model

    given = scenario_behind(source) or source
    path = file_to_write(
        out, f"{input_name(source)}-{model or 'milp'}.mps", r"NAME +satqkd\n", given, objective
    )
    export_model(with_objective(load_instance(given), objective), path, model=model, pass_number=pass_number)
    say(f"Wrote {path}")


def _describe(name: str, solver: "Solver[Any]") -> None:
    from ...solvers.core.choice import list_solvers

    limits = f"--time-limit is {solver.default_time_limit_s:g} s by default, and --work-limit counts"
    say(f"{name}: {solver.summary} {limits} {solver.work_unit}.\n")
    rows = list_solvers(solver)
    cells = ((row["parameter"], _shown(row["default"]), row["values"], row["meaning"]) for row in rows)
    show_table(("Parameter", "Default", "Values", "Meaning"), cells, text_columns=4)
    for horizon in dict.fromkeys(own for row in rows for own in row["tuned_defaults"]):
        values = ((row["parameter"], row["tuned_defaults"].get(horizon)) for row in rows)
        tuned = (f"{key}={_shown(value)}" for key, value in values if value is not None)
        say(f"Tuned defaults near {horizon}: {' '.join(tuned)}")
    say()


def _shown(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)
