"""The files and the report of a tuning run."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import accumulate
from os import PathLike
from statistics import fmean

from optuna.distributions import CategoricalDistribution

from ...common.output import rows_text
from ...common.times import DAY_S
from ...formulation.files.folder import Output
from ...formulation.files.params_file import ParamsFile, params_text
from ...reports import Axis, Figure, Page, Section, Series, Table, percent, show
from ...reports.colours import BLUE, GREY, INK, ORANGE
from .holdout import MEASURE_TITLES
from .results import TEST_HEADER, Tuning, renamed_gap
from .scores import GOAL_TITLES, TIME_LIMIT
from .space import describe
from .trials import estimates, pareto_front

_COLOURS = {"Pruned": GREY, "Complete": BLUE, "Defaults": ORANGE}
_PRUNED = (
    "A pruned trial is drawn at its round's best, plus what it lost to that on the instances that it ran. "
    "Each round has its own instances, and is shifted so that its first trial, a repeat of the best so far, "
    "keeps its height. That flatters later rounds, so judge by the test."
)
_MOST_ROWS = 24


def write(tuning: Tuning, folder: str | PathLike[str], report: bool) -> None:
    task, files = tuning.task, {"trials.csv": rows_text(tuning.rows())}
    if tuning.best is not None:
        first = f"Trial {0 if tuning.is_worse else tuning.best.number}. {tuning.verdict}"
        comment = "\n".join([first, *tuning.notes[:2]])
        files["best.toml"] = params_text(ParamsFile(solver=task.solver.name, params=tuning.params), comment)
    for trial in tuning._front:
        comment = (
            f"Shortfall {percent(trial.mean(task.goal))} in {trial.mean_seconds:.3g} s on the training set"
        )
        comment += f", with --time-limit {trial.values[TIME_LIMIT]:.3g}" if TIME_LIMIT in trial.values else ""
        content = ParamsFile(solver=task.solver.name, params=task.params(trial.values))
        files[f"front/trial-{trial.number}.toml"] = params_text(content, comment)
    if tuning.holdout is not None:
        records = [
            {"instance": pair.instance, "seed": pair.seed, "parameters": side, **score._asdict()}
            | {"best_known": tuning.holdout.best_known.get(pair.instance)}
            for pair in tuning.holdout.pairs
            for side, score in (("default", pair.default), ("tuned", pair.tuned))
        ]
        files["holdout.csv"] = rows_text([renamed_gap(record) for record in records])
    Output(folder, "tune", tuning.inputs, report).write(files, partial(page, tuning))


def page(tuning: Tuning) -> Page:
    task = tuning.task
    sections = [
        Section("Tuned against default", list(_test(tuning))),
        Section("Parameters", list(_parameters(tuning))),
        Section("Race", list(_race(tuning))),
        Section("History", list(_history(tuning))),
        Section("Slices", list(_slices(tuning))),
        Section("Instances", [_instances(tuning)]),
    ]
    headlines: dict[str, object] = {"Trials": len(tuning.trials)}
    headlines["Best trial"] = tuning.best and tuning.best.number
    if tuning.holdout is not None:
        change = tuning.holdout.differences[task.verdict_measure]
        measure = MEASURE_TITLES[task.verdict_measure]
        headlines |= {
            f"{measure}, by default": percent(change.default),
            f"{measure}, tuned": percent(change.tuned),
        }
        headlines["Finding"] = change.finding
    return Page(
        f"Tuning {task.solver.name}",
        [section for section in sections if section.blocks],
        subtitle=f"Goal: {GOAL_TITLES[task.goal].lower()}{', against time' * (task.goal == 'tradeoff')}",
        question=_question(tuning),
        answer=[_advice(tuning), tuning.verdict],
        headlines=headlines,
        notes=[
            *tuning.notes,
            *(
                f"The first instance's notes: {' · '.join(case.instance.notes)}"
                for case in tuning.cases.train[:1]
                if case.instance.notes
            ),
        ],
    )


def _question(tuning: Tuning) -> str:
    days = sorted({(case.instance.end_s - case.instance.start_s) / DAY_S for case in tuning.cases.train}) or [
        0
    ]
    horizon = " to ".join(dict.fromkeys(f"{own:.4g}" for own in (days[0], days[-1])))
    return (
        f"Which parameters beat those of {tuning.baseline or tuning.solver.name}, on horizons of {horizon} "
        f"day{'s' * (horizon != '1')} and with {tuning.task.terms.describe()} for each solve?"
    )


def _advice(tuning: Tuning) -> str:
    task, best = tuning.task, tuning.best
    limit = f" with --time-limit {best.values[TIME_LIMIT]:.3g}" if best and TIME_LIMIT in best.values else ""
    changes = ", ".join(f"{k} = {show(own)}" for k, own in tuning.params.items() if own != task.params({})[k])
    if not changes:
        return f"Keep the default parameters{limit}."
    if tuning.holdout is not None and tuning.holdout.differences[task.verdict_measure].better:
        return f"Use best.toml{limit}, which sets {changes}."
    return f"No gain is shown for the best trial, which sets {changes}{limit}; the defaults will do."


def _test(tuning: Tuning) -> Iterator[Table | Figure]:
    if tuning.holdout is None:
        return
    seeds = len(tuning.holdout.pairs) // len(tuning.cases.test)
    caption = f"Means over the test instances, with {seeds} seed{'s' * (seeds > 1)} each. Lower is better."
    yield Table(TEST_HEADER, tuning.test_rows(), caption)
    measure = tuning.task.verdict_measure
    default, tuned = ([100 * mean for mean in means] for means in tuning.holdout.means[measure])
    names, title = [case.instance.name for case in tuning.cases.test], f"{MEASURE_TITLES[measure]} (%)"
    if len(names) <= _MOST_ROWS:
        bars = [Series("Default", default, names, "bars", GREY), Series("Tuned", tuned, names, "bars", BLUE)]
        yield Figure("test", "Each test instance", Axis(title), Axis("Instance"), bars)
    else:
        ends = [0, max(*default, *tuned)]
        series = [
            Series("", ends, ends, "dashed", GREY),
            Series("", default, tuned, "points", BLUE, labels=names),
        ]
        caption = f"{title}. Tuning helped on the instances below the line."
        yield Figure("test", "Each test instance", Axis("Default (%)"), Axis("Tuned (%)"), series, caption)


def _race(tuning: Tuning) -> Iterator[Table]:
    if (race := tuning.race) is not None:
        goal, winner = tuning.task.goal, race.scores[race.winner]
        rows = [
            (
                number,
                len(own),
                *(percent(fmean(s.on(goal) for s in side[: len(own)])) for side in (own, winner)),
            )
            for number, own in race.scores.items()
        ]
        header = ("Trial", "Instances", GOAL_TITLES[goal], "The winner's on the same")
        yield Table(header, rows, f"Trial 0 is the defaults, and trial {race.winner} won.")


def _parameters(tuning: Tuning) -> Iterator[Table | Figure | str]:
    task, best = tuning.task, tuning.task.params(tuning.best.values if tuning.best else {})
    rows = [(name, describe(task.space[name]), value, best[name]) for name, value in task.defaults.items()]
    rows += [(name, "fixed", value, value) for name, value in task.fixed.items()]
    yield Table(("Parameter", "Range", "Default", "Best trial"), rows, text_columns=2)
    if not tuning.importances:
        yield "Importances need at least five trials whose scores differ."
        return
    shares = Series(
        "", [100 * share for share in tuning.importances.values()], list(tuning.importances), "bars"
    )
    caption = "By PED-ANOVA: how much each parameter sets the best trials apart from the rest."
    caption += " With a few dozen trials this is rough, so read it beside the slices."
    yield Figure("importances", "Importances", Axis("Importance (%)"), Axis("Parameter"), [shares], caption)


def _points(tuning: Tuning, x_of: Sequence[float | str | None]) -> list[Series]:
    """The trials by their state. `x_of` has an entry for each; None leaves it out."""
    groups: dict[str, list[tuple[float | str, float, str]]] = {name: [] for name in _COLOURS}
    estimate = estimates(tuning.trials, tuning.task.goal)
    for x, trial in zip(x_of, tuning.trials, strict=True):
        name = "Defaults" if trial.state == "complete" and trial.number == 0 else trial.state.title()
        if x is not None and trial.number in estimate:
            groups[name].append((x, 100 * estimate[trial.number], f"trial {trial.number}"))
    columns = {name: tuple(zip(*points, strict=True)) for name, points in groups.items() if points}
    return [Series(name, x, y, "points", _COLOURS[name], labels=on) for name, (x, y, on) in columns.items()]


def _score_axis(tuning: Tuning) -> Axis:
    return Axis(f"{GOAL_TITLES[tuning.task.goal]} (%)")


def _history(tuning: Tuning) -> Iterator[Figure]:
    goal, y = tuning.task.goal, _score_axis(tuning)
    if not (estimate := estimates(tuning.trials, goal)):
        return
    complete = [trial for trial in tuning.trials if trial.state == "complete" and trial.number in estimate]
    lowest = list(accumulate((100 * estimate[trial.number] for trial in complete), min))
    numbers = [*(trial.number for trial in complete), tuning.trials[-1].number]
    record = Series("Best so far", numbers, [*lowest, lowest[-1]], "step", INK)
    points = _points(tuning, [trial.number for trial in tuning.trials])
    yield Figure("history", "Trials on the training instances", Axis("Trial"), y, [record, *points], _PRUNED)
    if goal == "tradeoff":
        unbeaten = pareto_front(tuning.trials, goal)
        line = Series(
            "Front", [t.mean_seconds for t in unbeaten], [100 * t.mean(goal) for t in unbeaten], "step", INK
        )
        points = _points(tuning, [trial.mean_seconds if trial.scores else None for trial in tuning.trials])
        yield Figure("front", "Quality against time", Axis("Mean time (s)", "log"), y, [line, *points])
    rooted = [(trial.number, gap) for trial in complete if (gap := trial.mean_root_gap) is not None]
    if rooted:
        gaps = Series("", [number for number, _ in rooted], [100 * gap for _, gap in rooted], "points", BLUE)
        yield Figure(
            "root-gaps", "Root gaps of the complete trials", Axis("Trial"), Axis("Mean root gap (%)"), [gaps]
        )


def _slices(tuning: Tuning) -> Iterator[Figure]:
    for k, (name, allowed) in enumerate(tuning.task.space.items() if tuning.best else (), 1):
        values = [trial.values.get(name) for trial in tuning.trials]
        title = "Time limit (s)" if name == TIME_LIMIT else name
        if isinstance(allowed, CategoricalDistribution):
            x, values = Axis(title), [None if value is None else str(value) for value in values]
        else:
            x = Axis(title, "log" if allowed.log else "linear")
        if points := _points(tuning, values):
            yield Figure(f"slice-{k}", title, x, _score_axis(tuning), points, wide=False)


def _instances(tuning: Tuning) -> Table:
    uses = (("train", tuning.cases.train), ("test", tuning.cases.test))
    rows = [(case.instance.name, use, case.base, case.bound) for use, cases in uses for case in cases]
    return Table(("Instance", "Use", "Empty schedule", "Pass bound"), sorted(rows), text_columns=2)
