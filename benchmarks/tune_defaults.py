"""Tune each solver for each horizon, and rewrite solvers/core/defaults.toml with the real wins.

    python benchmarks/tune_defaults.py --minutes 90

The instances are fresh draws of random sites, in mixed numbers. None is in the library.
"""

import argparse
import json
import math
import tomllib
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from statistics import fmean
from typing import Any

from satqkd.cli.progress import job_progress
from satqkd.common.output import write_file
from satqkd.common.times import DAY_S
from satqkd.experiments.jobs import Runner
from satqkd.experiments.tuning.holdout import Holdout, hold_out
from satqkd.experiments.tuning.request import Goal
from satqkd.experiments.tuning.results import Tuning
from satqkd.experiments.tuning.scores import TIME_LIMIT
from satqkd.experiments.tuning.tune import tune
from satqkd.reports import percent
from satqkd.solvers.core.defaults import DEFAULTS_FILE, HORIZONS

HEADER = "# Written by benchmarks/tune_defaults.py. An entry without params keeps the solver's own defaults."
SOLVERS = ("rolling", "lagrangian", "colgen", "flow", "hybrid")
"""`greedy` is left out, since it is the fixed baseline and every search's start. So is `maxweight`, whose
best softness differs tenfold between networks of one size, so that a winner on average loses on many."""
GOALS: dict[str, Goal] = {"lagrangian": "gap"}
"""Tuned for its shortfall alone, `lagrangian` skips the steps that prove its bound."""
SEED = 2020
SEARCH_SHARE = 0.55
"""Of a study's time. The race and the tests take about the rest."""
LOSS_ALLOWED = 0.001
"""In the schedules or in the bound, as a share of the pass bound's gain."""


def parse_arguments(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    parser.add_argument("--minutes", type=float, default=90, help="for all the studies together, roughly")
    parser.add_argument("--solvers", nargs="+", default=SOLVERS, help="to tune")
    parser.add_argument(
        "--horizons", nargs="+", default=["2d", "7d", "30d"], choices=HORIZONS, help="to tune for"
    )
    parser.add_argument("--stations", nargs="+", type=int, default=[10, 20, 40, 80], help="sizes to mix")
    parser.add_argument("--time-limit", type=float, default=0.2, help="seconds for each solve")
    parser.add_argument("--long-limit", type=float, default=10, help="seconds for each solve of a retest")
    parser.add_argument("--long-instances", type=int, default=24, help="in the retest of a winner")
    parser.add_argument("--trials", type=int, default=400, help="the most in one study")
    parser.add_argument("--test-instances", type=int, default=100, help="in each study")
    parser.add_argument(
        "--out", type=Path, default=Path("runs/defaults"), help="studies, which a rerun extends"
    )
    parser.add_argument("--file", type=Path, default=DEFAULTS_FILE, help="its other entries are kept")
    return parser.parse_args(arguments)


def retest(tuning: Tuning, limit_s: float, count: int, out: Path | None) -> Holdout:
    """Shipped defaults serve every time limit, so a winner meets the defaults again at a longer one."""
    task = replace(tuning.task, terms=tuning.task.terms.model_copy(update={TIME_LIMIT: limit_s}))
    with Runner(out) as runner:
        return hold_out(task, tuning.cases.test[:count], tuning.params, 1, 0, runner)


def objection(tuning: Tuning, holdout: Holdout) -> str | None:
    """Why the winner is not worth having. Users come for the proof as well as for the schedule."""
    shortfall, gap = holdout.differences["shortfall"], holdout.differences["gap"]
    gains = {case.instance.name: case.bound - case.base for case in tuning.cases.test}
    loosening = fmean(
        ((pair.tuned.bound or math.inf) - pair.default.bound) / gains[pair.instance]
        if pair.default.bound
        else 0
        for pair in holdout.pairs
    )
    faults = {
        "a test solve failed": any(pair.failure for pair in holdout.pairs),
        "the schedules were worse": shortfall.tuned > shortfall.default + LOSS_ALLOWED,
        "the proven gap was wider": gap.tuned > gap.default,
        "the bound was looser": loosening > LOSS_ALLOWED,
    }
    return next((reason for reason, found in faults.items() if found), None)


def entry_of(tuning: Tuning, long_limit_s: float, test_longer: Callable[[], Holdout]) -> dict[str, Any]:
    evidence = f"{len(tuning.trials)} trials at {tuning.task.terms.describe()}. {tuning.verdict}"
    if tuning.holdout is None or not tuning.holdout.differences[tuning.task.verdict_measure].better:
        return {"evidence": evidence}
    if not (reason := objection(tuning, tuning.holdout)):
        longer = test_longer()
        change, reason = longer.differences["shortfall"], objection(tuning, longer)
        evidence += (
            f" Shortfall from the pass bound at {long_limit_s:g} s, on {len(longer.pairs)} of them: "
            f"{percent(change.default)} by default and {percent(change.tuned)} tuned."
        )
    if reason:
        return {"evidence": f"{evidence} Not kept, as {reason}."}
    return {"evidence": evidence, "params": tested_params(tuning)}


def tested_params(tuning: Tuning) -> dict[str, Any]:
    """A window that covers the horizon never rolls, so the other values of `rolling` are then arbitrary."""
    params = {name: tuning.params[name] for name in tuning.task.space}
    horizon_s = max(case.instance.end_s - case.instance.start_s for case in tuning.cases.test)
    covers = params.get("window_days", 0) * DAY_S >= horizon_s
    return {"window_days": params["window_days"]} if covers else params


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
    studies = tomllib.loads(options.file.read_text(encoding="utf-8")) if options.file.exists() else {}
    planned = list(product(options.horizons, options.solvers))
    # The same for all, so that a study which overruns leaves no later one without trials.
    budget_s = max(options.time_limit, SEARCH_SHARE * 60 * options.minutes / len(planned))
    try:
        for horizon, solver in planned:
            folder = options.out / f"{solver}-{horizon}"
            with job_progress(f"solves of {solver} at {horizon}") as progress:
                tuning = tune(
                    solver=f"{solver}:untuned",
                    horizon=horizon,
                    goal=GOALS.get(solver, "shortfall"),
                    stations=options.stations,
                    trials=options.trials,
                    budget_s=budget_s,
                    time_limit_s=options.time_limit,
                    test_instances=options.test_instances,
                    seed=SEED,
                    out=folder,
                    progress=progress,
                )
            if tuning.interrupted:
                raise SystemExit(130)
            longer = partial(retest, tuning, options.long_limit, options.long_instances, folder)
            entry = studies.setdefault(solver, {})[horizon] = entry_of(tuning, options.long_limit, longer)
            print(f"{solver} {horizon}: {'KEPT. ' * ('params' in entry)}{entry['evidence']}", flush=True)
    finally:
        # Only now: the file is part of the code's digest, so writing it voids the solves kept so far.
        write_file(options.file, defaults_text(studies))


if __name__ == "__main__":
    main()
