"""Rounds on fresh instances, the race, the best known, and studies of earlier releases."""

import csv
import shutil
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import numpy as np
import pytest

import satqkd
from satqkd.common.times import DAY_S
from satqkd.experiments.comparison.paired import paired_difference
from satqkd.experiments.jobs import Runner, fingerprint
from satqkd.experiments.tuning.cases import Case, base_and_bound
from satqkd.experiments.tuning.race import finalists, run_race
from satqkd.experiments.tuning.scores import Score
from satqkd.experiments.tuning.supply import Pool, Sources, Supply
from satqkd.experiments.tuning.trials import Trial, best_trial, estimates
from support.paths import ROOT
from support.toy_solvers import DIAL, DialParams, ramp

RAMPS = [ramp(k) for k in range(6)]


def trial(number, round_number, *shortfalls, state="complete", dial=0.0):
    scores = tuple(Score(share, 1, 1, 0, 0, None, None) for share in shortfalls)
    return Trial(number, state, {"dial": dial, "idle": 5}, scores, None, round_number)


@pytest.fixture(scope="module")
def short():
    """Two trials, which both stop far short of the optimum."""
    options = {"trials": 2, "race_stages": 0, "reference_s": 0.1, "jobs": 1, "seed": 1}
    return satqkd.tune(RAMPS, DIAL, **options)


def test_rounds_race_and_test_each_have_instances_of_their_own_in_mixed_sizes():
    with Runner(jobs=1) as runner:
        supply = Sources([], [], 2 * DAY_S, [3, 6], 2, 2, 0).supply(runner, on_cluster=False)
        cases = [*supply.for_round(0), *supply.for_round(1), *supply.for_race(0), *supply.for_test()]
    assert [len(case.instance.stations) for case in cases] == [3, 6] * 4
    assert len({fingerprint(case.instance.windows) for case in cases}) == 8


def test_the_command_needs_no_input_and_renews_its_instances(cli, tmp_path):
    options = "--solver greedy --horizon 2d --stations 3,4 --trials 3 --round-trials 2 --train-instances 2"
    status, out, _ = cli("tune", *options.split(), "--test-instances", 2, "--reference-time", 0, "--jobs", 1)
    assert status == 0 and "4 to train on" in out
    with (tmp_path / "runs/tune-random-greedy-2d/trials.csv").open() as file:
        assert [row["round"] for row in csv.DictReader(file)] == ["0", "0", "1"]


def test_a_round_of_harder_instances_does_not_make_its_trials_look_worse():
    trials = [trial(0, 0, 0.3, 0.3), trial(1, 0, 0.2, 0.2), trial(2, 1, 0.6, 0.8), trial(3, 1, 0.55, 0.75)]
    trials.append(trial(4, 1, 0.65, state="pruned"))
    assert estimates(trials, "shortfall") == pytest.approx({0: 0.3, 1: 0.2, 2: 0.2, 3: 0.15, 4: 0.25})
    assert best_trial(trials, "shortfall").number == 3


def test_the_race_unseats_a_trial_that_was_only_lucky(short):
    claims = [(0.6, 0.1), (0.01, 0.5), (0.1, 0.7), (0.1, 0.7), (0.9, 0.69)]
    trials = [trial(k, 0, share, dial=dial) for k, (share, dial) in enumerate(claims)]
    chosen = finalists(short.task, trials)
    pool = Pool([Case(own, *base_and_bound(own)) for own in RAMPS], 0)
    with Runner(jobs=1) as runner:
        race = run_race(short.task, chosen, Supply(pool, pool, 3, 3), 5, runner)
    assert [own.number for own in chosen] == [0, 1, 2] and race.winner == 2
    assert len(race.cases) == 6  # Three losses could be chance, and six could not.
    assert replace(short, trials=tuple(trials), race=race).params["dial"] == 0.7


def test_the_best_known_comes_from_longer_solves_and_not_from_the_winner(short):
    missed = short.holdout.differences["shortfall_from_best"]
    assert missed.tuned == pytest.approx(abs(short.params["dial"] - 0.7), abs=0.01) and missed.tuned > 0.02
    assert missed.default == pytest.approx(0.6) and "best known" in short.verdict


def test_the_interval_of_the_cut_covers_the_truth_about_nineteen_times_in_twenty():
    rng, covered = np.random.default_rng(0), 0
    for _ in range(100):
        default = rng.exponential(0.05, 100)
        low, high = paired_difference(default, default * rng.uniform(0.2, 1.0, 100)).cut_interval
        covered += low <= 0.4 <= high
    assert 88 <= covered < 100


@pytest.mark.parametrize(
    ("version", "options"),
    [
        ("v1/tuning-of-instance", "v1/instance.json --horizon 1d --train-instances 2 --test-instances 2"),
        ("v2/tuning", "v1/instance.json --horizon 1d --train-instances 2 --round-trials 2"),
    ],
)
def test_a_stored_study_resumes_with_its_trials(version, options, cli):
    shutil.copytree(ROOT / "tests/stored", Path.cwd(), dirs_exist_ok=True)
    common = f"--solver greedy --trials 4 --keep-trials --reference-time 0 --jobs 1 --out {version}"
    before = Path(version, "study.journal").read_text()
    status, out, err = cli("tune", *options.split(), *common.split())
    assert status == 0 and "4 trials of greedy" in out, err
    added = Path(version, "study.journal").read_text().removeprefix(before)
    assert added.count('"op_code":4') == 1  # One trial is new.
    assert "cannot be matched" not in err


def resume_scenario_study(cli, version, change):
    """Releases 0.1.0 and 0.2.0 made those of versions 1 and 2, each with three trials."""
    stored = ROOT / "tests/stored"
    shutil.copytree(stored / f"v{version}/tuning-of-scenario", "out")
    link = f"[link]\nzenith_loss_db = {1.6 + change!r}"  # 1.6 is the default.
    Path("own.toml").write_text((stored / "v1/scenario.toml").read_text().replace("[link]", link))
    options = (
        "--solver greedy --horizon 1d --train-instances 2 --test-instances 2 --round-trials 2 --trials 4"
    )
    return cli("tune", "own.toml", *f"{options} --keep-trials --reference-time 0 --jobs 1 --out out".split())


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_stored_study_resumes_where_its_keys_differ_in_their_last_places(version, cli):
    status, out, err = resume_scenario_study(cli, version, 1e-14)
    assert status == 0 and "4 trials of greedy" in out, err
    assert ("cannot be matched" in err) == (version < 3)
    before = (ROOT / f"tests/stored/v{version}/tuning-of-scenario/study.journal").read_text()
    assert Path("out/study.journal").read_text().removeprefix(before).count('"op_code":4') == 1


def test_a_small_but_real_change_of_the_scenario_is_refused(cli):
    status, _, err = resume_scenario_study(cli, 3, 1e-4)
    assert status == 2 and "the training instances differ" in err


def test_too_few_test_instances_are_said_before_the_first_trial():
    def progress(now):
        assert not now.label.startswith("trial")

    with warnings.catch_warnings():
        warnings.simplefilter("error", satqkd.InputWarning)
        with pytest.raises(satqkd.InputWarning, match="1 instance of the 2 asked for, and so cannot tell"):
            satqkd.tune(RAMPS[:4], DIAL, test_instances=2, jobs=1, progress=progress)


def test_kept_trials_outlive_a_change_of_the_solvers_parameters(tmp_path):
    class Later(DialParams):
        dial: Annotated[float, satqkd.Tune(0.5, 0.9)] = 0.6
        added: bool = True

    def tune(solver, trials, **fixed):
        options = {"keep_trials": True, "reference_s": 0, "race_stages": 1, "jobs": 1, "out": tmp_path}
        return satqkd.tune(RAMPS[:2], solver, trials=trials, params=fixed, **options)

    first, later = tune(DIAL, 3).trials, replace(DIAL, params=Later)
    assert tune(later, 5, added=True).trials[:3] == first
    with pytest.raises(satqkd.InputError, match="the fixed added"):
        tune(later, 5, added=False)
