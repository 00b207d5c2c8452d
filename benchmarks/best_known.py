"""Improve the library's best known objectives and bounds.

    python benchmarks/best_known.py
    python benchmarks/best_known.py library:week --solvers hybrid --time-limit 60
    python benchmarks/best_known.py --take runs/mine

Each solver first runs from scratch. Then `hybrid` recombines all schedules, and last improves the best.
The table is saved after each instance, and the same command resumes. Each objective is the evaluator's,
for the schedule that is kept in benchmarks/best_schedules/.
"""

import argparse
import csv
import gzip
import subprocess
from collections.abc import Iterable
from dataclasses import replace
from itertools import groupby
from pathlib import Path

from page import DOCS, markdown, rewrite_section

import satqkd
from satqkd.common.output import write_file
from satqkd.common.version import VERSION
from satqkd.environment.library.catalogue import Entry, group_names, read_catalogue, write_catalogue
from satqkd.experiments.comparison.compare import listed
from satqkd.experiments.comparison.metrics import exceeds
from satqkd.formulation import checker
from satqkd.formulation.files.instance_file import instance_to_json
from satqkd.formulation.files.schedule_file import schedule_text
from satqkd.formulation.schedule import Schedule, without_keys
from satqkd.reports import percent, show
from satqkd.solvers.core.registry import BUILT_IN

SCHEDULES = Path(__file__).with_name("best_schedules")
PAGE = DOCS / "benchmark.md"


def revision() -> str:
    """Between releases, the version would name other code than that which ran."""
    found = subprocess.run(["git", "rev-parse", "--short", "HEAD"], cwd=DOCS, capture_output=True, text=True)
    return found.stdout.strip() or VERSION


def schedule_path(name: str) -> Path:
    return SCHEDULES / f"{name}.csv.gz"


def improve(name: str, results: Iterable[satqkd.Result]) -> None:
    """Take what is better. Bounds come only from the built-in solvers, whose proofs the tests hold."""
    instance, old = satqkd.load_instance(name), read_catalogue()[name]
    entry, schedule = old, None
    # Gurobi's pip licence forbids publishing results.
    results = [result for result in results if result.params.get("backend") != "gurobi"]
    for result in results:
        source = f"{result.solver} at {revision()}, {result.seconds:.0f} s, seed {result.seed}"
        objective = satqkd.evaluate(instance, result.schedule).objective
        if entry.objective is None or exceeds(objective, entry.objective, entry.base):
            entry = entry.model_copy(update={"objective": objective, "objective_from": source})
            schedule = result.schedule
        proven = result.bound is not None and result.solver in BUILT_IN
        if proven and (entry.bound is None or exceeds(entry.bound, result.bound, entry.base)):
            entry = entry.model_copy(update={"bound": result.bound, "bound_from": source})
    certified = [own for own in results if own.certificate and own.certified_bound]
    lowest = min(certified, key=lambda own: own.certified_bound, default=None)
    if lowest and (
        entry.certified_bound is None or exceeds(entry.certified_bound, lowest.certified_bound, entry.base)
    ):
        confirmed = checker.proven_bound(checker.Problem(instance_to_json(instance)), lowest.certificate)
        if exceeds(confirmed, lowest.certified_bound, entry.base):
            raise SystemExit(
                f"UNCONFIRMED on {name}: the checker proves {confirmed}, not {lowest.certified_bound}."
            )
        confirmed = max(confirmed, lowest.certified_bound)
        entry = entry.model_copy(
            update={"certified_bound": confirmed, "bound": min(entry.bound or confirmed, confirmed)}
        )
    if entry.bound is not None and exceeds(entry.objective, entry.bound, entry.base):
        raise SystemExit(
            f"WRONG BOUND on {name}: {entry.bound} from {entry.bound_from} is below "
            f"{entry.objective} from {entry.objective_from}. Its row is left as it was."
        )
    if entry.bound is not None:  # Rounding alone must not give a gap below 0.
        entry = entry.model_copy(update={"bound": max(entry.bound, entry.objective)})
    if schedule is not None:
        text = schedule_text(without_keys(schedule))
        write_file(schedule_path(name), gzip.compress(text.encode(), mtime=0))
    write_catalogue((read_catalogue() | {name: entry}).values())
    rewrite_section(PAGE, "library", table(read_catalogue().values()))
    changed = [key for key in ("objective", "bound") if getattr(entry, key) != getattr(old, key)]
    print(
        f"{name}: {'better ' + ' and '.join(changed) if changed else 'no change'}, gap {percent(entry.gap)}"
    )


def table(entries: Iterable[Entry]) -> str:
    rows = (
        (
            f"`{e.name}`",
            e.stations,
            e.satellites,
            e.days,
            *map(show, (e.objective, e.bound, e.certified_bound)),
            percent(e.gap),
        )
        for e in entries
    )
    return markdown(
        ("Name", "Stations", "Satellites", "Days", "Best objective", "Best bound", "Certified", "Gap"), rows
    )


def take(folder: Path) -> None:
    """The runs of a comparison. Only those that it matched to the library by content count."""
    with (folder / "runs.csv").open(encoding="utf-8", newline="") as file:
        runs = [run for run in csv.DictReader(file) if run.get("library_name")]
    for name in dict.fromkeys(run["library_name"] for run in runs):
        improve(name, (satqkd.read_result(folder / r["folder"]) for r in runs if r["library_name"] == name))


def recombined(instance: satqkd.Instance, schedules: list[Schedule]) -> satqkd.Instance:
    """With only the slots that some schedule gives to each station. Its bounds say nothing of the whole."""
    used = {
        (own.satellite, own.station, time_s)
        for schedule in schedules
        for own in schedule
        for time_s in range(own.start_s, own.end_s, instance.slot_s)
    }
    windows = []
    for window in instance.windows:
        times_s = range(window.start_s, window.start_s + len(window.keys) * instance.slot_s, instance.slot_s)
        for kept, span_s in groupby(times_s, lambda s, own=window: (own.satellite, own.station, s) in used):
            if kept:
                starts_s = list(span_s)
                windows.append(window.part(starts_s[0], starts_s[-1] + instance.slot_s, instance.slot_s))
    return replace(instance, windows=windows)


def renew(name: str, options: argparse.Namespace) -> None:
    """A run that `out` holds is not repeated."""
    instance, out = satqkd.load_instance(name), options.out / name
    comparison = satqkd.compare(
        name,
        options.solvers,
        seeds=options.seeds,
        time_limit_s=options.time_limit,
        out=out / "cold",
        report=False,
    )
    for run in comparison.runs:
        if run.reason:
            print(f"{run} failed: {run.reason}")
    results = [run.result for run in comparison.runs if run.result]
    known = [satqkd.read_schedule(path)] if (path := schedule_path(name)).exists() else []
    schedules, interrupted = known + [result.schedule for result in results], comparison.interrupted
    for stage in ("recombined", "warm"):
        if not interrupted and not (out / stage).exists():
            best = max(schedules, key=lambda schedule: satqkd.evaluate(instance, schedule).objective)
            problem = instance if stage == "warm" else recombined(instance, schedules)
            limit_s = options.time_limit * (1 if stage == "warm" else 0.5)
            result = satqkd.solve(
                problem, warm_start=without_keys(best), time_limit_s=limit_s, gap=0, certify=True
            )
            if stage == "recombined":  # A transfer may span slots that were left out, and so yield more.
                result = replace(result, schedule=without_keys(result.schedule))
                result = replace(
                    result, solver="recombination", bound=None, certified_bound=None, certificate=None
                )
            if not (interrupted := result.status == "interrupted"):
                satqkd.write_result(result, out / stage)
        if (out / stage).exists():
            results.append(satqkd.read_result(out / stage))
            schedules.append(results[-1].schedule)
    improve(name, results)
    if interrupted:
        raise SystemExit(130)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("inputs", nargs="*", default=["library"], help="names or groups; default: all")
    parser.add_argument("--solvers", nargs="+", default=["hybrid", "lagrangian"])
    parser.add_argument("--time-limit", type=float, default=30, help="seconds a run; default: 30")
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--take", nargs="+", type=Path, help="solve nothing, and read these comparisons")
    parser.add_argument("--out", type=Path, default=Path("runs/best-known"))
    options = parser.parse_args(arguments)
    try:
        names = listed(options.inputs)
        if strangers := set(names).difference(group_names("library")):
            parser.error(f"{min(strangers)} is not in the library")
        for folder in options.take or ():
            take(folder)
        for name in () if options.take else names:
            renew(name, options)
    except (satqkd.InputError, OSError) as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
