"""`--objective` and `objective=`, from the file to the report."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import satqkd
from satqkd.environment.library.catalogue import find_entry
from satqkd.formulation.files.instance_file import instance_to_json
from support.examples import INPUTS, write_inputs
from support.objectives import documented, quota
from support.paths import ROOT

CAVEAT = "and every bound rests on its rows."
OWN = ("--objective", "quota.py")


@pytest.fixture(autouse=True)
def inputs(cli):
    write_inputs(".")
    Path("quota.py").write_text(documented("quota.py"), encoding="utf-8")


def edit_quota():
    Path("quota.py").write_text(documented("quota.py").replace("= 2000", "= 100"), encoding="utf-8")


def test_a_solve_is_stored_checked_and_reported_under_the_objective(cli):
    status, out, _ = cli("solve", "uk-week", *OWN, "--solver", "colgen", "--time-limit", 1, "--out", "run")
    result = satqkd.read_result("run")
    assert status == 0 and CAVEAT in out and "index" not in out
    assert (result.objective_name, result.prices, result.key_values.shape) == ("quota", None, (1, 10))
    assert result.objective == pytest.approx(
        satqkd.evaluate("uk-week", result.schedule, objective=quota(2000)).objective
    )
    assert result.objective != pytest.approx(satqkd.evaluate("uk-week", result.schedule).objective)
    checked = cli("check", "uk-week", "run/schedule.csv", *OWN).out
    assert float(checked.split()[-1]) == pytest.approx(result.objective)
    satqkd.write_report("uk-week", result, "again.html")
    for page in ("run/report.html", "again.html"):
        text = Path(page).read_text(encoding="utf-8")
        assert CAVEAT in text and "Price of a key at each station" in text
        assert not re.search("[Tt]raffic index|(the|mean) index|unit weight|Times lowest", text)


def test_check_shows_the_score_all_windows_and_not_only_those_flown(cli):
    Path("all.py").write_text(INPUTS["all.py"].replace("deliveries.sum()", "len(_.windows)"))
    out = cli("check", "m.toml", "schedule.csv", "--objective", "all.py").out
    assert float(out.split()[-1]) == len(satqkd.load_instance("m.toml").windows) > 2


def test_the_exported_model_has_the_objectives_optimum(cli):
    import highspy

    assert cli("export", "m.toml", *OWN, "--out", "m.mps").status == 0
    model = highspy.Highs()
    model.silent()
    model.readModel("m.mps")
    model.run()
    result = satqkd.solve("m.toml", "milp", objective="quota.py", gap=0)
    assert model.getObjectiveValue() == pytest.approx(result.objective, rel=1e-3)


def test_a_result_of_an_earlier_release_has_key_values_from_its_prices(tmp_path):
    result = satqkd.solve("uk-month", "lagrangian", work_limit=5)
    result.write("run")
    record = json.loads(Path("run/result.json").read_text())
    del record["objective_name"], record["key_values"]
    Path("run/result.json").write_text(json.dumps(record))
    assert np.allclose(satqkd.read_result("run").key_values, result.key_values)
    assert satqkd.read_result(ROOT / "tests/stored/v1/run").objective_name == "index"


def test_an_instance_with_the_objective_is_neither_written_nor_taken_for_the_librarys():
    plain = satqkd.load_instance("uk10-2days")
    valued = replace(plain, objective=quota(2000))
    assert find_entry(plain) and not find_entry(valued) and instance_to_json(valued)["version"] == 1
    with pytest.raises(satqkd.InputError, match="cannot hold a plug-in objective"):
        satqkd.write_instance(valued, "valued.json")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        *(
            ((name, "--solver", "greedy", *OWN), "'greedy' does not support")
            for name in ("solve", "compare", "tune")
        ),
        (("solve", "--objective", "absent.py"), "absent.py: "),
        (("solve", "--objective", "best.toml"), "should be a .py file"),
        (("compare", "--objective", "empty.py"), "should define OBJECTIVE = satqkd.Objective"),
        (("solve", "--objective", "index.py"), "needs a name of its own"),
        (("solve", "--objective", "wrong.py"), "they must agree"),
        (("tune", "--test", "r.toml", "--objective", "wrong.py"), "they must agree"),
    ],
)
def test_what_cannot_be_used_is_refused_in_one_line(cli, arguments, words):
    Path("empty.py").touch()
    Path("index.py").write_text(INPUTS["all.py"].replace("all keys", "index"))
    Path("wrong.py").write_text(INPUTS["all.py"].replace(".sum()", ".sum() / 2"))
    status, _, err = cli(*arguments, "m.toml")
    assert status == 2 and words in err.splitlines()[-1]


def test_a_comparison_takes_the_solvers_that_support_it(cli):
    status, out, _ = cli("compare", "uk10-2days", *OWN, "--time-limit", 0.2, "--out", "out")
    assert status == 0 and CAVEAT in out and "best known" not in out
    solved = {path.name for path in Path("out/runs/uk10-2days").iterdir()}
    assert solved == {"hybrid", "milp", "lagrangian", "colgen", "flow"}
    assert "key_values" not in Path("out/runs.csv").read_text()


def test_a_job_is_reused_only_under_the_same_objective():
    def run(objective):
        counts = []
        found = satqkd.compare(
            "m.toml",
            "lagrangian",
            objective=objective,
            work_limit=3,
            out="out",
            report=False,
            progress=counts.append,
        )
        return found.runs[0].result.objective_name, counts[-1].reused

    assert [run(None), run("quota.py"), run("quota.py")] == [("index", 0), ("quota", 0), ("quota", 1)]
    edit_quota()
    assert run("quota.py") == ("quota", 0)


@pytest.mark.parametrize("source", ["uk-month", "uk10-month-a"], ids=["sampled", "cut"])
def test_a_study_is_tuned_and_resumed_only_under_the_same_objective(source):
    def run(objective, **more):
        sizes = {
            "trials": 4,
            "train_instances": 2,
            "test_instances": 2,
            "race_stages": 0,
            "reference_s": 0.1,
        } | more
        return satqkd.tune(
            source, "lagrangian", objective=objective, horizon="2d", work_limit=3, out="out", jobs=1, **sizes
        )

    first = run("quota.py")
    assert CAVEAT in first.notes[-1] and all(trial.state != "fail" for trial in first.trials)
    assert all(case.bound <= 2 * 2000 * 1.5001 for case in first.cases.train)
    assert run("quota.py").trials == first.trials
    with pytest.raises(satqkd.InputError, match="objective was quota, and is now not set"):
        run(None, keep_trials=True)
    edit_quota()
    with pytest.warns(satqkd.InputWarning, match="trials are not used"):
        assert all(case.bound <= 2 * 100 * 1.5001 for case in run("quota.py", trials=1).cases.train)


def test_the_reference_solves_run_under_the_objective():
    Path("dial.py").write_text(
        "import satqkd, typing\n"
        "class Own(satqkd.Params):\n"
        "    idle: typing.Annotated[bool, satqkd.Tune()] = True\n"
        "def search(run, params):\n"
        "    run.offer(run.grid.idle() if params.idle else 0 * run.grid.idle())\n"
        "SOLVER = satqkd.Solver('dial', '', Own, search, rules=frozenset({'plugin_objective'}))\n"
    )
    options = {"params": {"levelling": False}, "trials": 5, "race_stages": 0, "reference_s": 0.2, "jobs": 1}
    with pytest.warns(satqkd.InputWarning, match="1 instance"):
        tuning = satqkd.tune("m.toml", "dial.py", objective=quota(100), test="r.toml", **options)
    assert not tuning.holdout.reference_failures
    assert 0 < tuning.holdout.best_known["r"] <= tuning.cases.test[0].bound <= 2 * 100 * 1.5001
