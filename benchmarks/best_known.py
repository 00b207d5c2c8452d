"""Improve the library's best known objectives and bounds.

    python benchmarks/best_known.py library:week --solvers hybrid lagrangian --time-limit 30
    python benchmarks/best_known.py --warm --seeds 2
    python benchmarks/best_known.py --take runs/mine

The table is saved after each instance, and the same command resumes. Each objective is the evaluator's,
for the schedule that is kept in benchmarks/best_schedules/.
"""

import argparse
import csv
import gzip
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from page import DOCS, markdown, rewrite_section

import satqkd
from satqkd.common.output import write_file
from satqkd.common.version import VERSION
from satqkd.environment.library.catalogue import Entry, group_names, read_catalogue, write_catalogue
from satqkd.experiments.comparison.compare import listed
from satqkd.experiments.comparison.metrics import exceeds
from satqkd.formulation.files.schedule_file import schedule_text
from satqkd.reports import percent, show
from satqkd.solvers.core.registry import BUILT_IN

SCHEDULES = Path(__file__).with_name("best_schedules")
PAGE = DOCS / "library.md"


def schedule_path(name: str) -> Path:
    return SCHEDULES / f"{name}.csv.gz"


def improve(name: str, results: Iterable[satqkd.Result]) -> None:
    """Take what is better. Bounds come only from the built-in solvers, whose proofs the tests hold."""
    instance, old = satqkd.load_instance(name), read_catalogue()[name]
    entry, schedule = old, None
    for result in results:
        if result.params.get("backend") == "gurobi":
            continue  # Its pip licence forbids publishing results.
        source = f"{result.solver} {VERSION}, {result.seconds:.0f} s, seed {result.seed}"
        objective = satqkd.evaluate(instance, result.schedule).objective
        if entry.objective is None or exceeds(objective, entry.objective, entry.base):
            entry = entry.model_copy(update={"objective": objective, "objective_from": source})
            schedule = result.schedule
        proven = result.bound is not None and result.solver in BUILT_IN
        if proven and (entry.bound is None or exceeds(entry.bound, result.bound, entry.base)):
            entry = entry.model_copy(update={"bound": result.bound, "bound_from": source})
    if entry.bound is not None and exceeds(entry.objective, entry.bound, entry.base):
        raise SystemExit(
            f"WRONG BOUND on {name}: {entry.bound} from {entry.bound_from} is below "
            f"{entry.objective} from {entry.objective_from}. Its row is left as it was."
        )
    if entry.bound is not None:  # Rounding alone must not give a gap below 0.
        entry = entry.model_copy(update={"bound": max(entry.bound, entry.objective)})
    if schedule is not None:
        text = schedule_text(tuple(replace(transfer, keys=None) for transfer in schedule))
        write_file(schedule_path(name), gzip.compress(text.encode(), mtime=0))
    write_catalogue((read_catalogue() | {name: entry}).values())
    rewrite_section(PAGE, "library", table(read_catalogue().values()))
    changed = [key for key in ("objective", "bound") if getattr(entry, key) != getattr(old, key)]
    print(
        f"{name}: {'better ' + ' and '.join(changed) if changed else 'no change'}, gap {percent(entry.gap)}"
    )


def table(entries: Iterable[Entry]) -> str:
    rows = (
        (f"`{e.name}`", e.stations, e.satellites, e.days, show(e.objective), show(e.bound), percent(e.gap))
        for e in entries
    )
    return markdown(("Name", "Stations", "Satellites", "Days", "Best objective", "Best bound", "Gap"), rows)


def take(folder: Path) -> None:
    """The runs of a comparison. Only those that it matched to the library by content count."""
    with (folder / "runs.csv").open(encoding="utf-8", newline="") as file:
        runs = [run for run in csv.DictReader(file) if run.get("library_name")]
    for name in dict.fromkeys(run["library_name"] for run in runs):
        improve(name, (satqkd.read_result(folder / r["folder"]) for r in runs if r["library_name"] == name))


def solve_cold(name: str, options: argparse.Namespace) -> None:
    limits = {"seeds": options.seeds, "time_limit_s": options.time_limit, "threads": options.threads}
    comparison = satqkd.compare(name, options.solvers, out=options.out / name, **limits)
    for run in comparison.runs:
        if run.reason:
            print(f"{run} failed: {run.reason}")
    improve(name, filter(None, (run.result for run in comparison.runs)))
    if comparison.interrupted:
        raise SystemExit(130)


def solve_warm(name: str, options: argparse.Namespace) -> None:
    """Each run starts from the best schedule so far, and a run whose result is in `out` is not repeated."""
    limits = {"time_limit_s": options.time_limit, "threads": options.threads, "gap": 0}
    for solver in options.solvers:
        for seed in range(options.seeds):
            folder = options.out / name / f"warm-{solver}-{options.time_limit:g}s-{seed}"
            if not (folder / "result.json").exists():
                start = satqkd.read_schedule(path) if (path := schedule_path(name)).exists() else None
                result = satqkd.solve(name, solver, warm_start=start, seed=seed, **limits)
                improve(name, [result])
                if result.status == "interrupted":
                    raise SystemExit(130)
                satqkd.write_result(result, folder)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("inputs", nargs="*", default=["library"], help="names or groups; default: all")
    parser.add_argument("--solvers", nargs="+", default=["hybrid"])
    parser.add_argument("--time-limit", type=float, default=30, help="seconds a run; default: 30")
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--warm", action="store_true", help="start from the best known schedule")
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
            if read_catalogue()[name].gap != 0:
                (solve_warm if options.warm else solve_cold)(name, options)
    except (satqkd.InputError, OSError) as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
