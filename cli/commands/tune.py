"""`satqkd tune`."""

from collections.abc import Callable
from inspect import Parameter, Signature, signature
from typing import Annotated, Any

import typer
from typer import Option

from ...common.errors import InputError
from ...experiments.tuning.request import INSTANCES, OPTIONS, SOLVES, TEST, Request
from ..options import NoReport, ObjectiveFile, OutFolder, default_folder, parse_assignments
from ..progress import job_progress
from ..terminal import EXIT_INTERRUPTED, METHODS_PANEL, say, show_table

app = typer.Typer()

_EXAMPLE = """Tune for weeks at 0.3 s a solve, and then use the winner:

satqkd tune uk-year --solver lagrangian --horizon 7d --time-limit 0.3 --out runs/weekly

satqkd solve uk-week --params runs/weekly/best.toml --time-limit 0.3"""


def _with_options_of_request(command: Callable[..., None]) -> Callable[..., None]:
    """Typer sees them in place of the command's last parameter."""
    parameters = list(signature(command).parameters.values())[:-1]
    for name, (kind, own) in OPTIONS.items():
        flag, default = own.flag or f"--{name.replace('_', '-')}", getattr(Request, name)
        option = Option(flag, help=own.help, min=own.least, rich_help_panel=own.panel)
        annotation = Annotated[str if isinstance(default, str) else kind, option]  # type: ignore[valid-type]
        parameters.append(Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation))
    command.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {own.name: own.annotation for own in parameters}
    return command


@app.command(rich_help_panel=METHODS_PANEL, epilog=_EXAMPLE)
@_with_options_of_request
def tune(
    inputs: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[INPUT...]", help="Scenarios or instances. Default: random sites across Europe."
        ),
    ] = None,
    solver: Annotated[str, Option(help="The defaults to beat, named as for `solve --solver`.")] = "hybrid",
    objective: ObjectiveFile = None,
    assignments: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="Hold a parameter fixed.", rich_help_panel=SOLVES),
    ] = None,
    stations: Annotated[
        str | None,
        Option("--network-sizes", "--stations", help="To mix, such as 10,40,80.", rich_help_panel=INSTANCES),
    ] = None,
    test: Annotated[
        list[str] | None,
        Option(metavar="INPUT", help="Test on this, not on a share of the inputs.", rich_help_panel=TEST),
    ] = None,
    out: OutFolder = None,
    no_report: NoReport = False,
    **options: Any,
) -> None:
    """Tune a solver's parameters for a horizon, and test them on unseen instances. A rerun resumes."""
    from ...experiments.tuning import tune as tuner
    from ...experiments.tuning.results import TEST_HEADER

    out = out or default_folder("tune", inputs[0] if inputs else "random", solver, options["horizon"])
    options.update(params=parse_assignments(assignments), stations=_sizes(stations), test=test)
    options.update(out=out, report=not no_report)
    with job_progress("solves") as progress:
        tuning = tuner.tune(inputs or None, solver, objective=objective, progress=progress, **options)
    say("\n".join(tuning.notes))
    if tuning.holdout is not None:
        show_table(TEST_HEADER, tuning.test_rows())
    say(tuning.verdict)
    if tuning.best is not None:
        files = "best.toml and trials.csv" if no_report else "best.toml, trials.csv and the report"
        say(f"{files} are in {out}")
    if tuning.interrupted:
        raise typer.Exit(EXIT_INTERRUPTED)


def _sizes(text: str | None) -> list[int] | None:
    try:
        return None if text is None else [int(size) for size in text.split(",")]
    except ValueError:
        raise InputError(
            f"{text!r} should be whole numbers, such as 10,40", place="--network-sizes"
        ) from None
