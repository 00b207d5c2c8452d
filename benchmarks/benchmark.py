"""Measure the tables of docs/benchmark.md, and rewrite them. Run it on an idle machine.

    python benchmarks/benchmark.py
    python benchmarks/benchmark.py --only default-solver short-limits

Each part is written as soon as it is measured. The same command resumes, unless the code has changed.
"""

import argparse
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import tables
from page import DOCS, rewrite_section

import satqkd
from satqkd.cli.progress import job_progress
from satqkd.experiments.comparison.summary import cautions
from satqkd.solvers.core.registry import BUILT_IN

REAL_WEATHER = "real-weather"


@dataclass(frozen=True)
class Part:
    """One comparison, and the sections of the page that it fills."""

    inputs: Sequence[str]
    solvers: Sequence[str]
    time_limit_s: float
    sections: Mapping[str, Callable[[satqkd.Comparison], str]]
    threads: int = 1
    seeds: int = 1
    gap: float = 0.0


_HEADLINE = (
    "uk10-week-b",
    "uk10-month-a",
    "uk10-year-a",
    "eu40-year",
    "uk10-year-finite",
    "uk10-month-train3",
)
_REAL = ("uk-2021", "uk-2022", "uk-2023", "uk-month-winter", "uk-week-spring")
_SIDE_BY_SIDE = {
    "proven-gaps": tables.proven_gaps,
    "schedules": tables.schedules,
    "root-bounds": tables.root_bound_gaps,
}
_PROVING = ("hybrid", "lagrangian", "colgen", "flow", "milp")
PARTS = {
    "default-solver": Part(
        _HEADLINE, ["hybrid"], 10, {"default-solver": tables.one_solver}, threads=2, seeds=3
    ),
    "demand": Part(["library:v3"], ["hybrid"], 10, {"demand": tables.one_solver}, threads=2),
    "side-by-side": Part(_HEADLINE, list(BUILT_IN), 10, _SIDE_BY_SIDE),
    "same-gaps": Part(["uk10-year-a"], _PROVING, 60, {"same-gaps": tables.times_to_gaps}, gap=0.01),
    "short-limits": Part(["library:v1+v2:week+month"], ["hybrid"], 0.2, {"short-limits": tables.schedules}),
    "largest": Part(["eu100-year"], ["hybrid"], 30, {"largest": tables.one_solver}, threads=2),
    REAL_WEATHER: Part(_REAL, ["hybrid"], 10, {REAL_WEATHER: tables.one_solver}, threads=2),
}


def run_part(name: str, part: Part, options: argparse.Namespace) -> None:
    inputs = (
        [options.real_weather / f"{own}.json.gz" for own in part.inputs]
        if name == REAL_WEATHER
        else part.inputs
    )
    with job_progress(f"runs of {name}") as progress:
        comparison = satqkd.compare(
            inputs,
            part.solvers,
            seeds=part.seeds,
            time_limit_s=options.time_factor * part.time_limit_s,
            gap=part.gap,
            threads=part.threads,
            out=options.out / name,
            progress=progress,
        )
    print(*comparison.records, *cautions(comparison), sep="\n")
    if comparison.interrupted:
        raise SystemExit(130)
    if comparison.wrong_bounds or any(run.result is None for run in comparison.runs):
        raise SystemExit(f"{name} has a wrong bound or a failed run, so its tables are left as they were")
    for section, table in part.sections.items():
        print(text := table(comparison))
        for page in options.pages:
            if f"<!-- {section} -->" in page.read_text(encoding="utf-8"):
                rewrite_section(page, section, text)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--only", nargs="+", choices=PARTS, help="default: all")
    parser.add_argument(
        "--real-weather", type=Path, help="the folder of those instances; without it, their table stays"
    )
    parser.add_argument("--time-factor", type=float, default=1, help="multiplies every time limit")
    parser.add_argument(
        "--pages", nargs="+", type=Path, default=[DOCS / "benchmark.md", DOCS.parent / "README.md"]
    )
    parser.add_argument("--out", type=Path, default=Path("runs/benchmark"))
    options = parser.parse_args(arguments)
    if REAL_WEATHER in (options.only or ()) and options.real_weather is None:
        parser.error("that part needs --real-weather")
    try:
        for name in options.only or PARTS:
            if name != REAL_WEATHER or options.real_weather is not None:
                run_part(name, PARTS[name], options)
    except (satqkd.InputError, OSError) as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
