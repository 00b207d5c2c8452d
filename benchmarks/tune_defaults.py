"""Tune each solver for each horizon, and rewrite solvers/defaults.toml with the real wins.

    python benchmarks/tune_defaults.py --minutes 60

The instances are fresh draws of random sites, in mixed numbers. None is in the library.
"""

import argparse
import json
import math
import time
import tomllib
from itertools import product
from pathlib import Path
from statistics import fmean
from typing import Any

from satqkd.cli.progress import job_progress
from satqkd.common.output import write_file
from satqkd.common.times import parse_duration
from satqkd.experiments.tuning.holdout import Holdout
from satqkd.experiments.tuning.results import Tuning
from satqkd.experiments.tuning.tune import tune
from satqkd.solvers.defaults import DEFAULTS_FILE, HORIZONS

HEADER = "# Written by benchmarks/tune_defaults.py. An entry without params keeps the solver's own defaults."
SEED = 2020
SEARCH_SHARE = 0.55
"""Of a study's time. The race and the test take about the rest."""
LOOSENING_ALLOWED = 0.001
"""As a share of the pass bound's gain."""


def parse_arguments(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    parser.add_argument("--minutes", type=float, default=60, help="for all the studies together")
    parser.add_argument(
        "--solvers", nargs="+", default=["maxweight", "rolling", "lagrangian", "hybrid"], help="to tune"
    )
    parser.add_argument(
        "--horizons", nargs="+", default=["2d", "7d", "30d"], choices=HORIZONS, help="to tune for"
    )
    parser.add_argument("--stations", nargs="+", type=int, default=[10, 20, 40, 80], help="sizes to mix")
    parser.add_argument("--time-limit", type=float, default=0.2, help="seconds for each solve")
    parser.add_argument("--trials", type=int, default=400, help="the most in one study")
    parser.add_argument("--test-instances", type=int, default=100, help="in each study")
    parser.add_argument(
        "--out", type=Path, default=Path("runs/defaults"), help="studies, which a rerun extends"
    )
    parser.add_argument("--file", type=Path, default=DEFAULTS_FILE, help="its other entries are kept")
    return parser.parse_args(arguments)


def objection(tuning: Tuning, holdout: Holdout) -> str | None:
    """Why better schedules are not worth having: users come for the proof as well."""
    gap = holdout.differences["gap"]
    gains = {case.instance.name: case.bound - case.base for case in tuning.cases.test}
    loosening = fmean(
        ((pair.tuned.bound or math.inf) - pair.default.bound) / gains[pair.instance]
        if pair.default.bound
        else 0
        for pair in holdout.pairs
    )
    if any(pair.failure for pair in holdout.pairs):
        return "a test solve failed"
    if gap.tuned > gap.default:
        return "the proven gap was wider"
    return "the bound was looser" if loosening > LOOSENING_ALLOWED else None


def entry_of(tuning: Tuning) -> dict[str, Any]:
    evidence = f"{len(tuning.trials)} trials at {tuning.task.terms.describe()}. {tuning.verdict}"
    if tuning.holdout is None or not tuning.holdout.differences["shortfall_from_best"].better:
        return {"evidence": evidence}
    if reason := objection(tuning, tuning.holdout):
        return {"evidence": f"{evidence} Not kept, as {reason}."}
    return {"evidence": evidence, "params": {name: tuning.params[name] for name in tuning.task.space}}


def defaults_text(studies: dict[str, dict[str, Any]]) -> str:
    lines = [HEADER]
    for solver, horizon in product(sorted(studies), HORIZONS):
        if entry := studies[solver].get(horizon):
            lines += ["", f"[{json.dumps(solver)}.{horizon}]", f"evidence = {json.dumps(entry['evidence'])}"]
            params = entry.get("params", {})
            lines += [
                f"params.{key} = {json.dumps(value)}" for key, value in params.items() if value is not None
            ]
    return "\n".join(lines) + "\n"


def main(arguments: list[str] | None = None) -> None:
    options = parse_arguments(arguments)
    end_s = time.monotonic() + 60 * options.minutes
    studies = tomllib.loads(options.file.read_text(encoding="utf-8")) if options.file.exists() else {}
    # Long horizons are the likeliest to overrun, so they go first and the others make up for it.
    planned = list(product(sorted(options.horizons, key=parse_duration, reverse=True), options.solvers))
    try:
        for k, (horizon, solver) in enumerate(planned):
            share_s = (end_s - time.monotonic()) / (len(planned) - k)
            with job_progress(f"solves of {solver} at {horizon}") as progress:
                tuning = tune(
                    solver=f"{solver}:untuned",
                    horizon=horizon,
                    stations=options.stations,
                    trials=options.trials,
                    budget_s=max(options.time_limit, SEARCH_SHARE * share_s),
                    time_limit_s=options.time_limit,
                    test_instances=options.test_instances,
                    seed=SEED,
                    out=options.out / f"{solver}-{horizon}",
                    progress=progress,
                )
            if tuning.interrupted:
                raise SystemExit(130)
            entry = studies.setdefault(solver, {})[horizon] = entry_of(tuning)
            print(f"{solver} {horizon}: {'KEPT. ' * ('params' in entry)}{entry['evidence']}", flush=True)
    finally:
        # Only now: the file is part of the code's digest, so writing it voids the solves kept so far.
        write_file(options.file, defaults_text(studies))


if __name__ == "__main__":
    main()
