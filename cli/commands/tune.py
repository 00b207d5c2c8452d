"""`satqkd tune`."""

from typing import Annotated

import typer
from typer import Option

from ...common.errors import InputError
from ..options import (
    Jobs,
    NoReport,
    OutFolder,
    Scheduler,
    Seed,
    WorkLimit,
    as_keywords,
    default_folder,
    parse_assignments,
)
from ..progress import job_progress
from ..terminal import EXIT_INTERRUPTED, METHODS_PANEL, say, show_table

app = typer.Typer()


@app.command(rich_help_panel=METHODS_PANEL)
def tune(
    context: typer.Context,
    inputs: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[INPUT...]", help="Scenarios or instances. Default: random sites across Europe."
        ),
    ] = None,
    solver: Annotated[
        str, Option(help="The defaults to beat: a solver, NAME:untuned, or a .py or .toml file.")
    ] = "hybrid",
    horizon: Annotated[
        str | None, Option(help="Length of the instances, such as 2d or 7d. Default: each input whole.")
    ] = None,
    stations: Annotated[
        str | None,
        Option(metavar="A,B", help="Network sizes to mix, such as 10,40,80. Default: the scenario's."),
    ] = None,
    trials: Annotated[int, Option(min=1, help="The study's total, earlier runs included.")] = 40,
    budget_s: Annotated[
        float | None, Option("--budget", help="Start no trial after so many seconds.")
    ] = None,
    time_limit_s: Annotated[float | None, Option("--time-limit", help="Seconds a solve. Default: 1.")] = None,
    work_limit: WorkLimit = None,
    threads: Annotated[int, Option(min=1, help="Threads for each solve.")] = 1,
    goal: Annotated[str, Option(help="shortfall, gap, integral, or tradeoff with time.")] = "shortfall",
    assignments: Annotated[
        list[str] | None, Option("--set", metavar="KEY=VALUE", help="Hold a parameter fixed.")
    ] = None,
    test: Annotated[
        list[str] | None, Option(metavar="INPUT", help="Test on this, not on a share of the inputs.")
    ] = None,
    train_instances: Annotated[int, Option(min=1, help="Instances in each round of trials.")] = 12,
    round_trials: Annotated[int, Option(min=2, help="Trials until the instances are renewed.")] = 16,
    race_stages: Annotated[int, Option(min=0, help="Rounds of new instances for the best trials.")] = 3,
    test_instances: Annotated[
        int | None, Option(min=1, help="Test on at most so many. Default: 100.")
    ] = None,
    test_seeds: Annotated[int, Option(min=1, help="Seeds on each test instance.")] = 1,
    reference_s: Annotated[
        float | None,
        Option("--reference-time", min=0, help="Seconds for each solve that seeks the best known."),
    ] = None,
    seed: Seed = 0,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    storage: Annotated[
        str | None, Option(metavar="URL", help="A database for the study. Default: a journal in --out.")
    ] = None,
    study: Annotated[str, Option(help="The study's name in its storage.")] = "satqkd",
    keep_trials: Annotated[
        bool, Option("--keep-trials", help="Resume a study even though the solver's code has changed.")
    ] = False,
    out: OutFolder = None,
    no_report: NoReport = False,
) -> None:
    """Tune a solver's parameters for a horizon, and test them on unseen instances. A rerun resumes."""
    from ...experiments.tuning import tune as tuner
    from ...experiments.tuning.results import TEST_HEADER

    out = out or default_folder("tune", inputs[0] if inputs else "random", solver, horizon)
    with job_progress("solves") as progress:
        keywords = as_keywords(context, "assignments", "out", "no_report")
        keywords.update(inputs=inputs or None, stations=_sizes(stations))
        tuning = tuner.tune(
            params=parse_assignments(assignments),
            report=not no_report,
            out=out,
            progress=progress,
            **keywords,
        )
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
        raise InputError(f"{text!r} should be whole numbers, such as 10,40,80", place="--stations") from None
