"""Tune each solver for each horizon, and rewrite solvers/defaults.toml with the real wins.

    python benchmarks/tune_defaults.py --minutes 60

The instances are the UK network under synthetic weather, with a seed that no built-in scenario uses.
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
from satqkd.common.machine import usable_cores
from satqkd.common.output import write_file
from satqkd.common.times import parse_duration, parse_time
from satqkd.environment.build import build_instance
from satqkd.environment.scenario import Scenario
from satqkd.experiments.tuning.holdout import Holdout
from satqkd.experiments.tuning.results import Tuning
from satqkd.experiments.tuning.tune import tune
from satqkd.solvers.defaults import DEFAULTS_FILE, HORIZONS

HEADER = "# Written by benchmarks/tune_defaults.py. An entry without params keeps the solver's own defaults."
START_S = parse_time("2013-01-01")
WEATHER_SEED = 2020
WRITING_UP_S = 1
LOOSENING_ALLOWED = 0.001
"""As a share of the pass bound's gain."""


def parse_arguments(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    parser.add_argument("--minutes", type=float, default=60, help="for all the studies together")
    parser.add_argument(
        "--solvers", nargs="+", default=["lagrangian", "colgen", "flow", "hybrid"], help="to tune"
    )
    parser.add_argument("--horizons", nargs="+", default=list(HORIZONS), choices=HORIZONS, help="to tune for")
    parser.add_argument("--time-limit", type=float, default=1, help="seconds for each solve")
    parser.add_argument("--trials", type=int, default=200, help="the most in one study")
    parser.add_argument("--train-instances", type=int, default=6, help="in each study")
    parser.add_argument("--test-instances", type=int, default=10, help="in each study")
    parser.add_argument("--test-seeds", type=int, default=1, help="on each test instance")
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
    if tuning.holdout is None or not tuning.holdout.differences["shortfall"].better:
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
    wanted = options.train_instances + options.test_instances
    spans_s = {h: max(parse_duration("3y"), wanted * parse_duration(h)) for h in options.horizons}
    scenario = Scenario(name="uk").with_values({"weather.seed": WEATHER_SEED})
    instances = {s: build_instance(scenario.between(START_S, START_S + s)) for s in set(spans_s.values())}
    # Besides the search, a study has to finish its last trials, test, and write its report.
    solves = 2 * options.test_instances * options.test_seeds / usable_cores() + options.train_instances / 2
    overhead_s = WRITING_UP_S + solves * options.time_limit

    studies = tomllib.loads(options.file.read_text(encoding="utf-8")) if options.file.exists() else {}
    # Long horizons are the likeliest to overrun, so they go first and the others make up for it.
    planned = list(product(sorted(options.horizons, key=parse_duration, reverse=True), options.solvers))
    try:
        for k, (horizon, solver) in enumerate(planned):
            share_s = (end_s - time.monotonic()) / (len(planned) - k)
            with job_progress(f"solves of {solver} at {horizon}") as progress:
                tuning = tune(
                    instances[spans_s[horizon]],
                    f"{solver}:untuned",
                    horizon=horizon,
                    trials=options.trials,
                    budget_s=max(options.time_limit, share_s - overhead_s),
                    time_limit_s=options.time_limit,
                    train_instances=options.train_instances,
                    test_instances=options.test_instances,
                    test_seeds=options.test_seeds,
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
