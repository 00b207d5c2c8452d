"""`satqkd check`."""

import math
from itertools import compress

import typer

from .. import options
from ..operating import ForecastFiles, ScheduleFile
from ..terminal import SCHEDULE_PANEL, note, say

app = typer.Typer()


@app.command(rich_help_panel=SCHEDULE_PANEL)
def check(
    source: options.Input,
    schedule: ScheduleFile,
    forecast: ForecastFiles = None,
    objective: options.ObjectiveFile = None,
) -> None:
    """Print a schedule's objective, or the rule that it breaks and the row."""
    from ...environment.inputs import load_instance
    from ...formulation.evaluator import evaluate
    from ...operations.schedules import score_schedule
    from ...reports.diagnosis import assumptions, explain_objective
    from ...solvers.core.plugin_file import find_objective, with_objective

    plugin, scored = (
        find_objective(objective),
        score_schedule(source, schedule, forecast or (), checking=True),
    )
    instance, found = scored.instance, scored.evaluation
    remarks = (
        [] if plugin or scored.is_plan else explain_objective(instance, found.objective, found.station_keys)
    )
    if scored.is_plan:
        finding = f"valid plan, transfers {len(scored.schedule):,}, keys {found.station_keys.sum():,.1f}"
    else:
        if plugin:  # Its score may read any window, and only those that the schedule spans have been built.
            whole = (
                load_instance(scored.scenario)
                if scored.scenario and scored.has_weather and not forecast
                else instance
            )
            found = evaluate(
                with_objective(whole, plugin), list(compress(scored.schedule, found.transfer_keys))
            )
        # Six decimals, and more where those would hold fewer than seven significant digits.
        decimals = 6 - math.floor(math.log10(abs(found.objective))) if 0 < abs(found.objective) < 1 else 6
        finding = f"valid, objective {found.objective:.{decimals}f}"
    say(finding + ("" if scored.has_weather else " under a clear sky"))
    if found is scored.evaluation and instance.rules & {"draw", "served"} and not scored.is_plan:
        from ...reports.answer import answer
        from ...reports.demand import Supply

        supply = Supply(instance, scored.schedule, found, has_all_windows=scored.scenario is None)
        remarks = [
            answer(instance, found.objective, None),
            f"Limited by {supply.limit()[1]}",
            *supply.verdict(),
        ]
    sources = [remark for remark in instance.notes if scored.scenario and remark.startswith("Weather")]
    for remark in (*sources, *assumptions(instance, sources), *remarks):
        note(remark)
