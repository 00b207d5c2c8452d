import csv
import runpy
import subprocess
import tomllib
from dataclasses import replace
from itertools import pairwise
from typing import Annotated, Literal

import numpy as np
import optuna
import pytest
from scipy import stats

from satqkd.common.errors import InputError
from satqkd.common.times import DAY_S, WEEK_S, to_datetime
from satqkd.environment.inputs import load_instance
from satqkd.experiments.comparison.paired import is_losing, paired_difference
from satqkd.experiments.jobs import JobError, Runner
from satqkd.experiments.tuning.cases import choose_cases, excerpts_of
from satqkd.experiments.tuning.space import describe, holds, search_space
from satqkd.experiments.tuning.storage import open_storage
from satqkd.experiments.tuning.tune import tune
from satqkd.formulation.files.params_file import read_params
from satqkd.solvers.core import defaults
from satqkd.solvers.core.choice import read_choice
from satqkd.solvers.core.interface import Params, Solver, Tune
from satqkd.solvers.core.registry import BUILT_IN, find_solver
from satqkd.solvers.core.run import WrongBoundError
from satqkd.solvers.core.solve import solve
from support.paths import ROOT
from support.tiny import make_instance
from support.toy_jobs import start_script, wait_until
from support.toy_solvers import DIAL, dial_with, ramp, turn_dial

RAMPS = [ramp(k) for k in range(8)]


def tune_dial(solver=DIAL, **options):
    return tune(
        RAMPS,
        solver,
        **{"trials": 5, "test_seeds": 2, "test_instances": 6, "jobs": 1, "reference_s": 0} | options,
    )


def stored_trials(folder):
    return optuna.load_study(study_name="satqkd", storage=open_storage(None, folder)).trials


@pytest.fixture(scope="module")
def tuned(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tuned")
    return tune_dial(trials=25, out=folder), folder


def test_tuning_starts_from_the_defaults_prunes_and_finds_the_known_best(tuned):
    tuning, folder = tuned
    first = tuning.trials[0]
    assert first.values == {"dial": 0.1, "idle": 5}
    assert (first.mean("shortfall"), first.mean_root_gap) == pytest.approx((0.6, 1.5))
    assert tuning.params["dial"] == pytest.approx(0.7, abs=0.05)
    assert {len(trial.scores) for trial in tuning.trials if trial.state == "pruned"} <= {1, 2, 3}
    assert sum(trial.state == "pruned" for trial in tuning.trials) > 12
    assert tuning.difference.better and "The gain is real" in tuning.verdict
    assert tuning.holdout.differences["shortfall_from_best"].tuned == 0
    assert max(tuning.importances, key=tuning.importances.get) == "dial"
    assert read_params(folder / "best.toml").params == tuning.params
    with (folder / "trials.csv").open() as file:
        assert [int(row["trial"]) for row in csv.DictReader(file)] == list(range(25))


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"time_limit_s": 2}, "time limit was 1.0, and is now 2.0"),
        ({"params": {"claim": 2}}, "the fixed claim was not set, and is now 2.0"),
        ({"goal": "tradeoff"}, "goal was shortfall, and is now tradeoff"),
        ({"train_instances": 2}, "the training instances differ"),
    ],
)
def test_resuming_with_other_settings_is_refused_by_name(tuned, change, named):
    with pytest.raises(InputError, match=named):
        tune_dial(out=tuned[1], **change)


def test_only_a_real_win_is_shipped_and_untuned_ignores_it(tuned, tmp_path, monkeypatch):
    script = runpy.run_path(str(ROOT / "benchmarks/tune_defaults.py"))
    win = tuned[0]
    noise = replace(
        win.holdout, means={**win.holdout.means, "shortfall_from_best": ([0.5, 0.1, 0.3], [0.1, 0.3, 0.2])}
    )
    weaker = replace(win.holdout, means={**win.holdout.means, "gap": ([0.1] * 3, [0.1001] * 3)})
    loose = tuple(pair._replace(tuned=pair.tuned._replace(bound=1e4)) for pair in win.holdout.pairs)
    holdouts = (win.holdout, noise, weaker, replace(win.holdout, pairs=loose), None)
    entries = [script["entry_of"](replace(win, holdout=own), 3, lambda: win.holdout) for own in holdouts]
    assert ["params" in entry for entry in entries] == [True, False, False, False, False]
    assert "within noise" in entries[1]["evidence"]

    studies = {"greedy": {"7d": {"evidence": 'a "b"', "params": {"patience": 9.0}}, "1y": entries[1]}}
    monkeypatch.setattr(defaults, "DEFAULTS_FILE", tmp_path / "defaults.toml")
    defaults.DEFAULTS_FILE.write_text(script["defaults_text"](studies))
    week = replace(ramp(), end_s=8 * DAY_S)
    assert solve(week, "greedy").params["patience"] == 9
    assert solve(week, "greedy", params={"patience": 2}).params["patience"] == 2
    assert solve(week, "greedy", params=read_choice("greedy:untuned").params).params["patience"] == 4
    assert defaults.horizon_defaults(find_solver("greedy"), replace(week, end_s=300 * DAY_S)) == {}


def test_a_winner_that_loses_at_a_longer_limit_is_not_shipped(tuned):
    script = runpy.run_path(str(ROOT / "benchmarks/tune_defaults.py"))

    def search(run, params):
        patient = run.stop.time_limit_s == 30
        turn_dial(run, params.model_copy(update={"dial": 0.8 - params.dial}) if patient else params)

    hasty = replace(tuned[0], task=replace(tuned[0].task, solver=replace(DIAL, search=search)))
    entry = script["entry_of"](hasty, 30, lambda: script["retest"](hasty, 30, 2, None))
    assert "params" not in entry
    assert "at 30 s, on 2 of them: 0.00% by default" in entry["evidence"]
    assert entry["evidence"].endswith("Not kept, as the schedules were worse.")


def test_a_window_that_covers_the_horizon_ships_alone(tuned):
    script = runpy.run_path(str(ROOT / "benchmarks/tune_defaults.py"))
    for days, names in ((9.0, {"window_days"}), (1e-9, {"window_days", "step_share"})):
        values = {"window_days": days, "step_share": 0.3}
        task = replace(tuned[0].task, space=dict.fromkeys(values), defaults=values, fixed={})
        assert script["tested_params"](replace(tuned[0], task=task)).keys() == names


def test_the_shipped_defaults_are_valid():
    for name, horizons in tomllib.loads(defaults.DEFAULTS_FILE.read_text()).items():
        assert horizons.keys() <= set(defaults.HORIZONS)
        for entry in horizons.values():
            find_solver(name).params(**entry.get("params", {}))


@pytest.mark.parametrize("name", sorted(BUILT_IN.keys() - {"milp"}))
def test_each_heuristic_is_tunable_over_a_range_that_it_accepts(name):
    solver = find_solver(name)
    space = search_space(solver)
    assert space
    for key, allowed in space.items():
        default = solver.params.model_fields[key].default
        assert default is None or holds(allowed, default)
        for value in getattr(allowed, "choices", None) or (allowed.low, allowed.high):
            solver.params(**{key: value})


def test_the_space_is_read_from_every_kind_of_mark():
    class Marked(Params):
        a: Annotated[float | None, Tune(1, 9, log=True)] = None
        b: Annotated[int, Tune(1, 3)] | None = None
        c: Annotated[Literal["x", "y"], Tune()] = "x"
        d: Annotated[bool, Tune()] = True

    class Rangeless(Params):
        e: Annotated[float, Tune()] = 1.0

    space = search_space(Solver("s", "", Marked, print))
    assert [describe(allowed) for allowed in space.values()] == [
        "1 to 9, log",
        "1 to 3",
        "x, y",
        "False, True",
    ]
    with pytest.raises(InputError, match="e: Tune needs"):
        search_space(Solver("s", "", Rangeless, print))


def test_the_interval_is_scipys_paired_one():
    default, tuned = np.random.default_rng(0).random((2, 9))
    expected = stats.ttest_rel(tuned, default).confidence_interval()
    assert paired_difference(default, tuned).interval == pytest.approx(tuple(expected))
    assert paired_difference([0.5], [0.1]).finding == "too few instances to tell"
    assert paired_difference(default, default).finding == "within noise"


def test_a_trial_is_pruned_on_three_losses_or_when_it_cannot_catch_up():
    rival = [0.2] * 4
    assert is_losing([0.21, 0.22, 0.35], rival) and is_losing([0.9], rival)
    assert not any(is_losing(own, rival) for own in ([0.2] * 3, [0.3, 0.3], [0.3, 0.3, 0.1]))


def test_weeks_are_disjoint_span_the_seasons_and_start_uneven():
    year = load_instance("uk-year")
    with Runner(jobs=1) as runner:
        cases = choose_cases(excerpts_of({"uk": year}, WEEK_S, 0), [], 8, 8, runner)
        barren = {"barren": make_instance([[1, 1], [0, 0]]), "a": ramp(0), "b": ramp(1)}
        assert choose_cases(excerpts_of(barren, None, 0), [], 8, 8, runner).left_out == 1
        with pytest.raises(InputError, match="cannot be held out"):
            choose_cases(
                excerpts_of({"a": ramp()}, None, 0), excerpts_of({"b": ramp()}, None, 0), 1, 1, runner
            )
    weeks = sorted((case.instance for case in cases.train + cases.test), key=lambda week: week.start_s)
    assert len(weeks) == 16 and all(one.end_s <= other.start_s for one, other in pairwise(weeks))
    assert all(week.checkpoints_s == (week.start_s + WEEK_S,) for week in weeks)
    assert all(np.ptp(week.usable_initial_keys / week.weights) > 1000 for week in weeks)
    for own in (cases.train, cases.test):
        assert len({to_datetime(case.instance.start_s).month % 12 // 3 for case in own}) == 4


def test_a_loose_bound_changes_the_gap_but_not_the_shortfall_and_a_crash_costs_one_trial(tmp_path):
    url = f"sqlite:///{tmp_path / 'study.db'}"
    tuning = tune_dial(params={"claim": 4, "fault": "high"}, goal="gap", trials=8, storage=url)
    assert (tuning.trials[0].mean("shortfall"), tuning.trials[0].mean("gap")) == pytest.approx((0.6, 0.9))
    failed = [trial for trial in tuning.trials if trial.state == "fail"]
    assert failed and all("on purpose" in trial.reason for trial in failed)
    stored = optuna.load_study(study_name="satqkd", storage=url).trials
    assert len(stored) == 8 and stored[0].value == pytest.approx(0.9)


def test_failing_defaults_or_a_wrong_bound_end_the_study():
    with pytest.raises(JobError, match="on purpose"):
        tune_dial(params={"fault": "raise"})
    with pytest.raises(WrongBoundError):
        tune_dial(params={"claim": 0.5}, trials=10)


def test_defaults_that_no_trial_beats_stay_and_a_spent_budget_starts_nothing():
    tuning = tune_dial(dial_with("flat", dial=0.7), budget_s=1e-6)
    assert len(tuning.trials) == 1 and tuning.holdout is None and "they stay" in tuning.verdict


def test_the_command_tunes_quality_against_time_and_solve_takes_its_winner(cli, tmp_path):
    options = ("--solver", "greedy", "--horizon", "2d", "--trials", 6, "--goal", "tradeoff", "--jobs", 1)
    options += ("--train-instances", 4, "--test-instances", 4, "--reference-time", 0)
    assert cli("tune", "uk-month", *options, "--out", "t").status == 0
    assert "Quality against time" in (tmp_path / "t/report.html").read_text()
    assert {len(trial.values) for trial in stored_trials(tmp_path / "t") if trial.values} == {2}
    assert list((tmp_path / "t/front").glob("trial-*.toml"))
    assert cli("solve", "uk-week", "--params", "t/best.toml", "--no-report").status == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--horizon", "soon"], "not a positive duration"),
        (["--horizon", "30d"], "less than the horizon"),
        ([], "another to test on"),
        (["--stations", "10,20"], "--network-sizes: needs --horizon"),
        (["--stations", "many", "--horizon", "2d"], "whole numbers"),
        (["--stations", "0", "--horizon", "2d"], "stations"),
        (["--goal", "speed"], "goal"),
        (["--set", "patience=1", "--set", "decent_share=0"], "no free parameter"),
        (["--storage", "nonsense"], "--storage"),
    ],
)
def test_bad_input_is_refused(cli, options, message):
    status, _, err = cli("tune", "uk-week", "--solver", "greedy", *options)
    assert status == 2 and message in err


SCRIPT = """
from satqkd.experiments.tuning.tune import tune
from support.toy_solvers import DIAL, ramp

ramps = [ramp(k) for k in range(6)]
options = {"trials": 16, "round_trials": 9, "race_stages": 0, "reference_s": 0, "jobs": 1}
tuning = tune(ramps, DIAL, params={"sleep_s": 0.05}, out=".", **options)
print(len(tuning.trials))
"""


def assert_whole(trials):
    """Trial 9 opens the second round with the first round's best."""
    assert all(trial.state.is_finished() and trial.state.name != "FAIL" for trial in trials[:16])
    assert not any(trial.params for trial in trials[16:])
    assert trials[0].params["dial"] == 0.1 and len({trial.params["dial"] for trial in trials[:16]}) == 15
    assert trials[9].params == min(trials[:9], key=lambda own: (own.state.name, own.value)).params


def test_four_processes_started_together_share_a_new_study(tmp_path):
    scripts = [start_script(tmp_path, SCRIPT, stdout=subprocess.PIPE) for _ in range(4)]
    assert [(script.communicate()[0], script.returncode) for script in scripts] == [("16\n", 0)] * 4
    assert_whole(stored_trials(tmp_path))


@pytest.mark.filterwarnings("ignore:4 threads will share")
def test_a_killed_study_resumes_without_losing_or_repeating_trials(tmp_path):
    journal = tmp_path / "study.journal"
    with start_script(tmp_path, SCRIPT) as script:
        try:
            wait_until(lambda: journal.exists() and journal.read_text().count('"scores"') >= 11)
        finally:
            script.kill()
    before = [trial for trial in stored_trials(tmp_path) if trial.state.is_finished()]
    assert 3 <= len(before) < 16
    with journal.open("a") as file:
        file.write('{"op_code":8,"wor')
    ramps = [ramp(k) for k in range(6)]
    tune(
        ramps, DIAL, params={"sleep_s": 0.05}, trials=16, round_trials=9, reference_s=0, jobs=4, out=tmp_path
    )
    after = stored_trials(tmp_path)
    assert len(after) == 16 and after[: len(before)] == before
    assert_whole(after)
