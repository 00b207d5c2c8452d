import json
import subprocess
import sys
from pathlib import Path

import pytest

import satqkd
from satqkd.common.compiled import compiled, on_first_compile
from support.tiny import make_instance


def test_a_run_leaves_its_files_and_a_summary(cli):
    outcome = cli("solve", "uk-week", "--work-limit", 0.2)
    assert outcome.status == 0
    assert {path.name for path in Path("runs/uk-week").iterdir()} == {
        "result.json",
        "schedule.csv",
        "certificate.npz",
        "report.html",
        "satqkd-files.txt",
    }
    result = satqkd.read_result("runs/uk-week")
    for shown in (f"{result.objective:,.1f}", f"{result.bound:,.1f}", f"{result.gap:.2%}", "runs/uk-week"):
        assert shown in outcome.out
    dearest = list(result.station_keys)[result.prices.mean(axis=0).argmax()]
    assert f"Limited by {dearest}, where a key has the highest price" in outcome.out
    assert "synthetic" in outcome.out
    assert "objective" in outcome.err

    assert cli("solve", "uk-week", "--solver", "greedy", "--no-report").status == 0
    assert not Path("runs/uk-week/report.html").exists()


def test_the_independent_checker_accepts_a_year_from_orbit_and_weather(cli, shared):
    scenario = shared / "benchmark/uk-2022.toml"
    assert cli("build", scenario, "--out", "year.json.gz").status == 0
    assert (
        cli("solve", scenario, "--gap", 0.016, "--work-limit", 5, "--no-report", "--out", "run").status == 0
    )
    subprocess.run([sys.executable, shared / "check_schedule.py", "year.json.gz", "run"], check=True)
    assert json.loads(Path("run/result.json").read_text())["status"] == "gap_reached"


def test_set_overrides_a_parameter_file_which_names_the_solver(cli):
    Path("mine.toml").write_text('solver = "greedy"\n[params]\npatience = 1\ndecent_share = 0.3\n')
    cli("solve", "uk-week", "--params", "mine.toml", "--set", "patience=7", "--no-report", "--out", "run")
    result = satqkd.read_result("run")
    assert (result.solver, result.params["patience"], result.params["decent_share"]) == ("greedy", 7, 0.3)


def test_a_warm_start_is_never_lost(cli):
    cli("solve", "uk-week", "--work-limit", 0.2, "--no-report", "--out", "good")
    cli(
        "solve",
        "uk-week",
        "--solver",
        "greedy",
        "--warm-start",
        "good/schedule.csv",
        "--no-report",
        "--out",
        "next",
    )
    assert satqkd.read_result("next").objective >= satqkd.read_result("good").objective


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--solver", "hybird"], "did you mean 'hybrid'"),
        (["--set", "pair_shar=0.1"], "did you mean 'pair_share'"),
        (["--set", "pair_share=2"], "pair_share: should be less than or equal to 1"),
        (["--set", "pair_share"], "KEY=VALUE"),
        (["--time-limit", "0"], "greater than 0"),
        (["--gap", "nan"], "gap"),
    ],
)
def test_bad_options_are_named(cli, options, cause):
    outcome = cli("solve", "uk-week", *options)
    assert outcome.status == 2
    assert cause in outcome.err


def test_compiling_is_announced_once():
    namespace, announcements = {"__name__": __name__}, []
    exec("def double(x): return 2 * x", namespace)  # With no source file, it can have no cache.
    double = compiled(namespace["double"])
    with on_first_compile(lambda: announcements.append("compiling")):
        assert (double(2), double(2.5)) == (4, 5.0)
    assert announcements == ["compiling"]


def test_a_bound_below_a_schedule_is_never_returned():
    def search(run, params):
        run.prove(1.0)

    with pytest.raises(RuntimeError, match="below a schedule"):
        satqkd.solve(make_instance([[5.0, 5.0]]), satqkd.Solver("liar", "", satqkd.Params, search))
