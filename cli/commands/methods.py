"""`solvers` and `export`: the methods on offer, and their models."""

import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_args, get_origin

import typer

from ...common.errors import InputError
from ..options import Input, ObjectiveFile, file_to_write, input_name
from ..terminal import METHODS_PANEL, note, say, show_table

if TYPE_CHECKING:
    from pydantic.fields import FieldInfo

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
    from ...solvers.core.defaults import DEFAULTS_FILE
    from ...solvers.core.registry import is_built_in

    limits = f"--time-limit is {solver.default_time_limit_s:g} s by default, and --work-limit counts"
    say(f"{name}: {solver.summary} {limits} {solver.work_unit}.\n")
    show_table(
        ("Parameter", "Default", "Values", "Meaning"),
        (
            (key, _shown(field.get_default(call_default_factory=True)), _values(field), field.description)
            for key, field in solver.params.model_fields.items()
        ),
        text_columns=4,
    )
    for horizon, study in (
        tomllib.loads(DEFAULTS_FILE.read_text(encoding="utf-8")).get(solver.name, {}).items()
    ):
        if is_built_in(solver) and (values := study.get("params")):
            say(f"Tuned defaults near {horizon}: " + " ".join(f"{k}={_shown(v)}" for k, v in values.items()))
    say()


def _values(field: "FieldInfo") -> str:
    if field.annotation is bool:
        return "true, false"
    if get_origin(field.annotation) is Literal:
        return ", ".join(map(str, get_args(field.annotation)))
    signs = {"ge": ">=", "gt": ">", "le": "<=", "lt": "<"}
    return ", ".join(
        f"{sign} {getattr(limit, key):g}"
        for limit in field.metadata
        for key, sign in signs.items()
        if getattr(limit, key, None) is not None
    )


def _shown(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)
