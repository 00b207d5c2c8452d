"""Arguments and options that several commands take."""

import os
import re
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from ..common.errors import InputError
from ..experiments.tuning.request import RUNNING, SOLVES

_NAME_BYTES = 200

solving = partial(typer.Option, rich_help_panel=SOLVES)
running = partial(typer.Option, rich_help_panel=RUNNING)
_weather = partial(typer.Option, rich_help_panel="Weather as risk")

Input = Annotated[
    str, typer.Argument(metavar="INPUT", help="A scenario, an instance, or a built-in name such as uk-year.")
]
ScenarioInput = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A scenario (.toml), or a built-in one such as uk-year.")
]
OutFolder = Annotated[
    Path | None, typer.Option("--out", help="Folder for the results. Default: under runs/.")
]
ObjectiveFile = Annotated[
    Path | None, typer.Option(metavar="FILE.py", help="A file that defines OBJECTIVE, in place of the index.")
]
SolverName = Annotated[
    str | None, solving(help="NAME, NAME:untuned, NAME:KEY=VALUE, or a .py or .toml file. Default: hybrid.")
]
Gap = Annotated[float, solving(min=0, help="Stop at this proven gap; 0.01 is 1%.")]
Seed = Annotated[int, solving(min=0, help="Seed of the random search.")]
WorkLimit = Annotated[
    float | None, solving(help="Stop after this much work, in the solver's unit. Repeatable, unlike time.")
]
Certify = Annotated[bool, solving("--certify", help="Prove only what `satqkd verify` can confirm.")]
Assignments = Annotated[
    list[str] | None, solving("--set", metavar="KEY=VALUE", help="A solver parameter. May be repeated.")
]
ParamsFile = Annotated[Path | None, solving(help="Solver parameters, such as a tuned best.toml.")]
NoReport = Annotated[bool, typer.Option("--no-report", help="Skip report.html.")]
WeatherYears = Annotated[
    int, _weather(metavar="N", help="Repeat over so many years: of the weather files, or synthetic ones.")
]
ShareOfYears = Annotated[float, _weather(help="Give the figure that this share of those years reach.")]
Jobs = Annotated[int | None, running(min=1, help="Solves at a time.")]
Scheduler = Annotated[str | None, running(metavar="ADDRESS", help="Run on this Dask scheduler, not locally.")]


def input_name(source: str) -> str:
    """The name that an input lends to its default output, under runs/."""
    return file_name(re.sub(r"(?i)(?<=.)\.(toml|json|py)(\.txt)?(\.gz)?$", "", Path(source).name))


def file_name(name: str) -> str:
    """A user's text as one part of a path, which cannot lead out of its folder."""
    safe = "".join(c if c.isprintable() and c not in "/\\:" else "-" for c in name)
    return safe.encode()[:_NAME_BYTES].decode(errors="ignore").strip(". ") or "unnamed"


def default_folder(command: str, *sources: str | None) -> Path:
    """Such as runs/study-uk-year."""
    return Path("runs", "-".join([command, *(input_name(s) for s in sources if s)]))


def file_to_write(out: Path | None, default_name: str, start: str, *inputs: object) -> Path:
    """`--out` may name any file but an input. Its default replaces only one that begins like `start`."""
    from ..common.output import protect_inputs, try_folder
    from ..environment.inputs import input_files
    from ..formulation.files.own_files import refuse_a_strangers

    path = out or Path("runs", default_name)
    protect_inputs([path], input_files(*inputs))
    if path.suffix.lower() == ".toml":
        raise InputError("would pass for a scenario; choose another name", path, "--out")
    if out is None:
        refuse_a_strangers(path, start)
    if not os.path.lexists(path):
        try_folder(path.parent)
    return path


def as_keywords(context: typer.Context, *but: str) -> dict[str, Any]:
    """A command's options, but for those named, to hand to a Python function that has the same names."""
    return {name: value for name, value in context.params.items() if name not in but}


def parse_assignments(assignments: list[str] | None) -> dict[str, object]:
    """Split `--set` options. The solver's parameters give the values their types."""
    values: dict[str, object] = {}
    for assignment in assignments or ():
        key, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"{assignment!r} should be KEY=VALUE", place="--set")
        values[key.strip()] = value.strip()
    return values


def solver_and_params(solver: str | None, path: Path | None) -> tuple[str, dict[str, object]]:
    """The method and parameters that `--solver` and `--params` ask for together."""
    from ..common.settings import validate
    from ..formulation.files.params_file import read_params
    from ..solvers.core.choice import read_choice

    if path is None:
        return solver or "hybrid", {}
    stored = read_params(path)
    chosen = read_choice(solver or stored.solver or "hybrid")
    if solver and stored.solver not in (None, chosen.source, chosen.solver.name):
        raise InputError(f"holds parameters of {stored.solver}, but --solver is {solver}", path, "solver")
    validate(chosen.solver.params, stored.params, path)
    return solver or chosen.source, dict(stored.params)
