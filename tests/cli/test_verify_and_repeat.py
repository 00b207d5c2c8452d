"""`verify`, `--certify` and `repeat`, as a referee would use them."""

import json
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import satqkd
from satqkd.solvers.index import tree_record
from support.paths import ROOT
from support.tiny import make_instance

QUICK = ("--gap", 0, "--no-report", "--out", "run")


def stored(**changes):
    result = json.loads(Path("run/result.json").read_text()) | changes
    Path("run/result.json").write_text(json.dumps(result))
    return result


def bound_of(outcome):
    return float(outcome.out.split()[-1])


@pytest.mark.parametrize("name", ["uk10-2days", "eu20-week-finite", "uk10-month-train3"])
def test_the_station_bound_is_confirmed_with_its_caps_and_tree(cli, name):
    instance = satqkd.load_instance(name)
    if "month" in name:  # Across a checkpoint.
        middle_s = instance.checkpoints_s[0]
        instance = instance.between(middle_s - 86400, middle_s + 86400)
    satqkd.write_instance(instance, "own.json")
    solved = cli("solve", "own.json", "--certify", "--work-limit", 1.5, "--set", "bound_share=0.9", *QUICK)
    assert "station bound, and `satqkd verify` can confirm it" in solved.out
    result, outcome = stored(), cli("verify", "own.json", "run")
    assert outcome.status == 0, outcome.err
    assert result["bound"] == result["certified_bound"] == pytest.approx(bound_of(outcome), rel=1e-9)
    assert result["bound"] < 0.995 * result["root_bound"]


def test_the_script_stands_alone_and_says_the_same(cli):
    satqkd.write_instance("capitals8-month-draw-limits", "own.json.gz")
    assert cli("solve", "own.json.gz", "--solver", "lagrangian", "--work-limit", 20, *QUICK).status == 0
    assert cli("verify", "--script", "check.py").status == cli("verify", "--script", "check.py").status == 0
    without = "import sys, runpy; sys.modules['satqkd'] = None; runpy.run_path('check.py', None, '__main__')"
    alone = subprocess.run(
        [sys.executable, "-c", without, "own.json.gz", "run"], capture_output=True, text=True
    )
    assert (alone.returncode, alone.stdout) == (0, cli("verify", "own.json.gz", "run").out)
    assert stored()["objective"] < float(alone.stdout.split()[-1]) <= stored()["bound"] * (1 + 1e-9)
    Path("mine.py").write_text("mine")
    assert cli("verify", "--script", "mine.py").status == 2 and Path("mine.py").read_text() == "mine"
    assert cli("verify", "own.json.gz").status == 2


def test_a_false_claim_fails(cli):
    cli("solve", "uk10-2days", "--solver", "lagrangian", "--work-limit", 20, *QUICK)
    true, proven = stored(), bound_of(cli("verify", "uk10-2days", "run"))
    for claim in ({"certified_bound": proven * (1 - 1e-8)}, {"objective": true["objective"] * 1.001}):
        stored(**true | claim)
        outcome = cli("verify", "uk10-2days", "run")
        assert (outcome.status, bound_of(outcome)) == (1, proven) and "claims" in outcome.err
    stored(**true)
    assert cli("verify", "eu20-2days", "run").status == 1
    instance = satqkd.load_instance("uk10-2days")
    used = {own.station for own in satqkd.read_result("run").schedule}
    extra = [satqkd.Window(name, instance.start_s + 43_200, [1e3]) for name in used]
    satqkd.write_instance(replace(instance, windows=(*instance.windows, *extra)), "richer.json")
    outcome = cli("verify", "richer.json", "run")
    assert outcome.status == 1 and bound_of(outcome) > proven and "schedule" not in outcome.err
    lines = Path("run/schedule.csv").read_text().splitlines()
    Path("run/schedule.csv").write_text("\n".join([*lines, lines[-1]]))
    outcome = cli("verify", "uk10-2days", "run")
    assert outcome.status == 1 and "too soon" in outcome.err


def test_a_bound_without_a_certificate_says_so_and_is_left_out_on_request(cli):
    satqkd.write_instance(make_instance([[10.0] * 7] * 2, switch_s=30), "own.json")
    assert "proves only 35" in cli("solve", "own.json", "--solver", "colgen", *QUICK).out
    assert (stored()["bound_argument"], stored()["bound"]) == ("branch-and-price", pytest.approx(20))
    assert bound_of(cli("verify", "own.json", "run")) == pytest.approx(35)
    cli("solve", "own.json", "--solver", "colgen", "--certify", *QUICK)
    assert (stored()["bound_argument"], stored()["bound"]) == ("pass bound", pytest.approx(35))
    assert "has no certificate" in cli("solve", "own.json", "--solver", "milp", *QUICK).out
    assert not Path("run/certificate.npz").exists()
    assert cli("verify", "own.json", "run")[:2] == (0, "confirmed, proven bound none\n")
    assert "No bound is given" in cli("solve", "own.json", "--solver", "milp", "--certify", *QUICK).out
    assert stored()["bound"] is None
    stored(certified_bound=20.0)
    assert cli("verify", "own.json", "run").status == 1
    assert "has no certificate" in cli("site", "own.json", "--build", 2, "--no-report", "--out", "sites").out
    assert cli("verify", "own.json", "sites")[:2] == (0, "confirmed, proven bound none\n")


def test_a_tree_that_outgrows_its_certificate_keeps_what_it_had(cli, monkeypatch):
    monkeypatch.setattr(tree_record, "_MOST_BYTES", 12_000)
    cli("solve", "uk10-2days", "--work-limit", 3, "--set", "bound_share=0.9", *QUICK)
    result = stored()
    assert result["bound"] < result["certified_bound"] < result["root_bound"]
    assert cli("verify", "uk10-2days", "run").status == 0


@pytest.mark.parametrize("version", ["v1", "v2", "v3"])
def test_stored_runs_are_confirmed_as_far_as_they_stored_their_proof(cli, version):
    folder = ROOT / "tests/stored" / version
    result, outcome = (
        satqkd.read_result(folder / "run"),
        cli("verify", folder / "instance.json", folder / "run"),
    )
    assert outcome.status == 0
    if result.certificate is None:
        priced = satqkd.price(satqkd.Grid.of(satqkd.load_instance(folder / "instance.json")), result.prices)
    assert bound_of(outcome) == pytest.approx(result.certified_bound or priced.bound, rel=1e-9)


def test_a_stored_tree_is_confirmed(cli):
    outcome = cli("verify", "uk10-2days", ROOT / "tests/stored/v3/tree")
    assert outcome.status == 0 and 1126 < bound_of(outcome) < 1127


def test_a_result_keeps_its_certificate_and_opens_without_it(cli):
    cli("solve", "uk10-2days", "--solver", "lagrangian", "--work-limit", 5, *QUICK)
    satqkd.write_result(satqkd.read_result("run"), "copy")
    for name in ("result.json", "certificate.npz"):
        assert Path("copy", name).read_bytes() == Path("run", name).read_bytes()
    Path("run/certificate.npz").write_text("damaged")
    with pytest.warns(satqkd.InputWarning, match="without its certificate"):
        assert satqkd.read_result("run").certificate is None
    assert cli("verify", "uk10-2days", "run").status == 2


def test_a_run_repeats_from_its_own_warm_start_and_names_what_changed(cli):
    cli("solve", "uk10-2days", "--solver", "lagrangian", "--work-limit", 30, *QUICK)
    cli("solve", "uk10-2days", "--work-limit", 0.05, "--seed", 4, "--warm-start", "run/schedule.csv", *QUICK)
    assert cli("repeat", "uk10-2days", "run").out.startswith("repeated exactly")
    assert stored()["warm_start"] and stored()["work"] >= 0.05
    stored(platform=stored()["platform"] | {"numba": "0.1"})
    assert "although numba is " in cli("repeat", "uk10-2days", "run").err
    instance = satqkd.load_instance("uk10-2days")
    windows = [replace(own, keys=own.keys * 1.001) for own in instance.windows]
    satqkd.write_instance(replace(instance, windows=windows), "other.json")
    outcome = cli("repeat", "other.json", "run")
    assert outcome.status == 1 and "the instance has changed" in outcome.out and "and was 0.1" in outcome.out
    cli("solve", "uk10-2days", "--time-limit", 0.05, *QUICK)
    outcome = cli("repeat", "uk10-2days", "run")
    assert outcome.status == 2 and "--work-limit" in outcome.err


def test_a_plug_in_must_be_given_again_and_a_change_to_its_helper_is_named(cli, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path])
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    Path("effort_of_mine.py").write_text("WORK = 1\n")
    Path("mine.py").write_text(
        "import satqkd, effort_of_mine\n"
        "def search(run, params): run.work += effort_of_mine.WORK\n"
        "SOLVER = satqkd.Solver('mine', '', satqkd.Params, search)\n"
    )
    cli("solve", "uk10-2days", "--solver", "mine.py", "--work-limit", 1, *QUICK)
    outcome = cli("repeat", "uk10-2days", "run")
    assert outcome.status == 2 and "--solver mine.py" in outcome.err
    assert cli("repeat", "uk10-2days", "run", "--solver", "mine.py").status == 0
    Path("effort_of_mine.py").write_text("WORK = 2\n")
    del sys.modules["effort_of_mine"]
    outcome = cli("repeat", "uk10-2days", "run", "--solver", "mine.py")
    assert (
        outcome.status == 1
        and "the work is 2.0" in outcome.out
        and "plug-in solver has changed" in outcome.out
    )


def test_an_earlier_release_recorded_too_little_to_say_what_changed(cli):
    shutil.copytree(ROOT / "tests/stored/v1/run", "run")
    stored(limits={"time_limit_s": None, "gap": 0.0, "work_limit": 0.01}, objective=1.0)
    outcome = cli("repeat", ROOT / "tests/stored/v1/instance.json", "run")
    assert outcome.status == 1 and "earlier release" in outcome.out


@pytest.mark.parametrize("claim", [{"solver": "theirs.py"}, {"params": {"window_solver": "theirs.py"}}])
def test_a_result_cannot_make_repeat_run_a_file(cli, claim):
    Path("theirs.py").write_text("open('ran', 'w')")
    cli("solve", "uk10-2days", "--solver", "rolling", "--work-limit", 0.01, *QUICK)
    stored(**claim)
    outcome = cli("repeat", "uk10-2days", "run")
    assert outcome.status == 2 and "--solver theirs.py" in outcome.err and not Path("ran").exists()
