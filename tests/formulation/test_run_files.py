"""Instances, schedules and results on disk, and `satqkd check`."""

import json
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import given

import satqkd
from satqkd.formulation.files.instance_file import instance_to_json
from satqkd.formulation.files.params_file import read_params
from satqkd.formulation.files.result_file import result_to_json
from satqkd.solvers.core.registry import find_solver
from support.tiny import make_instance, tiny_instances


@given(instance=tiny_instances)
def test_instance_and_result_come_back_exactly(instance, tmp_path):
    for name in ("tiny.json", "tiny.json.gz"):
        satqkd.write_instance(instance, tmp_path / name)
        assert instance_to_json(satqkd.load_instance(tmp_path / name)) == instance_to_json(instance)
    result = satqkd.solve(instance, "greedy")
    satqkd.write_result(result, tmp_path)
    again = satqkd.read_result(tmp_path)
    assert (result_to_json(again), again.schedule) == (result_to_json(result), result.schedule)
    assert satqkd.evaluate(tmp_path / "tiny.json", again.schedule).objective == result.objective


@pytest.mark.parametrize(
    ("station", "start", "end", "keys", "rule"),
    [
        ("S2", "00:40", "00:50", "", "unknown station 'S2'"),
        ("S1", "00:40", "00:40", "", "does not end after it starts"),
        ("S1", "00:40", "01:10", "", "reaches outside the horizon"),
        ("S1", "00:41", "00:50", "", "is off the 10 s slot grid"),
        ("S1", "00:10", "00:50", "", "starts before the one before it ends"),
        ("S1", "00:30", "00:50", "", "starts within the 15 s switch"),
        ("S1", "00:40", "00:50", "9", "claims 9.000 keys, but its slots hold 2.000"),
    ],
)
def test_check_names_the_broken_rule_and_its_row(cli, station, start, end, keys, rule):
    satqkd.write_instance(make_instance([[1] * 6, [2] * 6], switch_s=15), "tiny.json")
    hour = "1970-01-01T00"
    good, bad = f"S0,{hour}:00:00Z,{hour}:00:20Z,2\n", f"{station},{hour}:{start}Z,{hour}:{end}Z,{keys}\n"
    Path("good.csv").write_text(f"station,start,end,keys\n{good}S1,{hour}:00:40Z,{hour}:01:00Z,4\n")
    assert cli("check", "tiny.json", "good.csv") == (0, "valid, objective 2.000000\n", "")
    for rows, row in ((good + "\n" + bad, 4), (bad + good, 2)):
        Path("bad.csv").write_text(f"station,start,end,keys\n{rows}")
        outcome = cli("check", "tiny.json", "bad.csv")
        assert outcome.status == 2
        assert f"bad.csv: row {row}: " in outcome.err and rule in outcome.err


@pytest.mark.parametrize("name", ["uk-week-stocked", "uk-week-blackout", "uk-month-autumn"])
def test_the_independent_checker_agrees(cli, shared, name):
    instance = shared / "benchmark" / f"{name}.json.gz"
    assert cli("solve", instance, "--time-limit", 0.2, "--no-report", "--out", "run").status == 0
    theirs = subprocess.check_output(
        [sys.executable, shared / "check_schedule.py", instance, "run"], text=True
    )
    ours = cli("check", instance, "run/schedule.csv").out
    assert float(ours.split()[-1]) == pytest.approx(float(theirs.split()[-1]), abs=1e-6)


class TestVersion1StillOpens:
    """The files in tests/stored/ are never rewritten. A new version of a format gets a new folder."""

    @pytest.fixture(autouse=True)
    def stored(self, tmp_path, monkeypatch):
        shutil.copytree(Path(__file__).parents[1] / "stored/v1", tmp_path, dirs_exist_ok=True)
        monkeypatch.chdir(tmp_path)

    def test_the_scenario_and_its_instance(self):
        built, stored = satqkd.load_instance("scenario.toml"), satqkd.load_instance("instance.json")
        assert instance_to_json(stored).items() >= json.loads(Path("instance.json").read_bytes()).items()
        assert (built.stations, built.checkpoints_s) == (stored.stations, stored.checkpoints_s)
        for new, old in zip(built.offers, stored.offers, strict=True):
            assert new.keys.sum() == pytest.approx(old.keys.sum(), rel=0.005)

    def test_the_result(self):
        result, written = satqkd.read_result("run"), json.loads(Path("run/result.json").read_bytes())
        del written["satqkd_version"], written["version"]
        assert json.loads(json.dumps(result_to_json(result))).items() >= written.items()
        assert result.prices is not None
        assert satqkd.evaluate("instance.json", result.schedule).objective == pytest.approx(result.objective)

    def test_the_parameters(self, cli):
        assert cli("solve", "instance.json", "--params", "tuning/best.toml", "--no-report").status == 0
        stored, result = read_params(Path("tuning/best.toml")), satqkd.read_result("runs/instance")
        assert stored.params and result.solver == stored.solver
        assert result.params.items() >= stored.params.items()

    def test_the_tuning_study(self):
        from satqkd.experiments.tuning.storage import FORMAT, open_storage, open_study

        storage = open_storage(None, Path("tuning"))
        record = storage.get_study_user_attrs(storage.get_study_id_from_name("satqkd"))[FORMAT]
        task = SimpleNamespace(solver=find_solver(read_params(Path("tuning/best.toml")).solver), objectives=1)
        trials = open_study(storage, "satqkd", task, record["settings"], {}, keep_trials=True).trials
        assert [trial.state.name for trial in trials] == ["COMPLETE", "PRUNED", "PRUNED"]
        assert trials[0].params == read_params(Path("tuning/best.toml")).params


def test_a_result_has_a_short_repr_and_rows_for_pandas(tmp_path):
    import pandas as pd

    instance = satqkd.load_instance("uk-week")
    result = satqkd.solve(instance, "greedy")
    evaluation = satqkd.evaluate(instance, result.schedule)
    satqkd.write_result(result, tmp_path)
    pd.testing.assert_frame_equal(pd.DataFrame(result.rows()), pd.read_csv(tmp_path / "schedule.csv"))
    assert pd.DataFrame(evaluation.rows()).traffic_index.sum() == pytest.approx(result.objective)
    assert all(len(repr(value)) < 110 for value in (instance, result, evaluation))
