import csv
import json
import time
from contextlib import closing
from dataclasses import replace

import pytest

from satqkd import Params, Solver
from satqkd.common.child import Child
from satqkd.experiments.comparison import compare as comparing
from satqkd.experiments.comparison.compare import WrongBoundWarning, compare
from satqkd.experiments.comparison.markup import latex_table, markdown_table
from satqkd.experiments.comparison.measure import Measurement, RunLimits
from satqkd.experiments.comparison.metrics import median, primal_integral_s, seconds_to_gap
from satqkd.experiments.comparison.report import performance_ratios
from satqkd.experiments.comparison.result import Comparison, run_folder
from satqkd.experiments.comparison.solver_configs import read_solver_configs
from satqkd.experiments.comparison.standings import ComparedRun
from satqkd.experiments.comparison.summary import cautions
from satqkd.experiments.jobs import runner
from satqkd.formulation.files.result_file import read_result
from satqkd.formulation.result import TracePoint
from satqkd.reports import Table
from satqkd.solvers.core.solve import solve
from support.toy_solvers import DIAL, dial_with, ramp


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def traced(*points, seconds=10.0, **changes):
    """A result with a made-up history."""
    trace = tuple(TracePoint(*point) for point in points)
    last = {"objective": trace[-1].objective, "bound": trace[-1].bound, "root_bound": None}
    return replace(solve(ramp(), DIAL), trace=trace, seconds=seconds, **last | changes)


def comparison_of(waited_s=0, **results):
    runs = tuple(
        ComparedRun("case", name, name, 0, Measurement(result, 0, waited_s, 1, "machine", {}))
        for name, result in results.items()
    )
    return Comparison(runs, ("case",), tuple(results), 1, RunLimits(time_limit_s=10), {})


def test_times_and_integrals_match_a_trace_worked_by_hand():
    result = traced((1, 150, None), (3, 190, 200), (6, 199, 200), seconds=7, base=100)
    assert [seconds_to_gap(result, gap) for gap in (0.2, 0.05, 0.01)] == [3, 6, None]
    assert primal_integral_s(result, 200, until_s=10) == pytest.approx(1 + 2 * 0.5 + 3 * 0.1 + 4 * 0.01)
    assert primal_integral_s(result, 200, until_s=2) == pytest.approx(1.5)


def test_a_missing_value_counts_as_the_worst_in_a_median():
    assert (median([1, None, 3]), median([1, None, None])) == (3, None)


def test_runs_are_measured_against_each_other():
    comparison = comparison_of(slow=traced((1, 50, 120), (8, 100, 110)), fast=traced((0.5, 100, 105)))
    assert comparison.measures(comparison.runs[0])["gap_to_best_bound"] == pytest.approx(0.05)
    slow, fast = comparison.overtakings
    assert (slow.reached_s, slow.times_sooner) == (None, None)
    assert (fast.reached_s, fast.times_sooner, fast.times_sooner_than_end) == (0.5, 16, 20)
    ratios = performance_ratios(comparison, lambda _, result: seconds_to_gap(result, 0.1))
    assert ratios == {"slow": [16], "fast": [1]}
    assert not comparison.wrong_bounds


@pytest.mark.parametrize("claim", [{"bound": 90.0}, {"root_bound": 90.0}, {"stats": {"lp_bound": 90.0}}])
def test_any_kind_of_bound_below_a_rivals_schedule_fails_the_command(claim, cli, monkeypatch):
    comparison = comparison_of(liar=traced((1, 50, 120), **claim), honest=traced((1, 100, 130)))
    assert comparison.best_bound["case"] >= 120
    monkeypatch.setattr(comparing, "compare", lambda *_, **__: comparison)
    status, _, err = cli("compare", "uk-week")
    assert status == 1 and "WRONG BOUND: liar" in err and "from honest" in err


def test_a_crash_is_a_row_and_a_wrong_bound_inside_a_run_is_loud(tmp_path):
    solvers = [DIAL, dial_with("crash", fault="abort"), dial_with("liar", claim=0.1)]
    with pytest.warns(WrongBoundWarning, match="liar"):
        compare(ramp(), solvers, time_limit_s=5, out=tmp_path)
    fine, crash, liar = rows(tmp_path / "runs.csv")
    assert (float(fine["objective"]), float(fine["gap"]), fine["threads"]) == (40, 1.5, "1")
    assert float(fine["peak_memory_mb"]) > 10 and "numpy" in fine["versions"]
    assert crash["status"] == liar["status"] == "failed" and "signal 6" in crash["reason"]
    assert all("WRONG BOUND" in (tmp_path / name).read_text() for name in ("summary.md", "report.html"))


def test_the_command_runs_parameter_files_beside_solvers_and_resumes(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(runner, "source_digest", lambda: "fixed")
    (tmp_path / "patient.toml").write_text('solver = "greedy"\n[params]\npatience = 15\n')
    command = ("compare", "uk-week", "--solvers", "greedy,patient.toml", "--out", "out")
    status, out, _ = cli(*command)
    assert status == 0 and "patient" in out
    first = rows(tmp_path / "out/runs.csv")
    assert [(row["entrant"], row["solver"]) for row in first] == [("greedy", "greedy"), ("patient", "greedy")]
    assert json.loads(first[1]["params"])["patience"] == 15
    for row in first:
        folder = tmp_path / "out" / row["folder"]
        document = json.loads((folder / "result.json").read_text())
        assert {key for key, value in document.items() if isinstance(value, str | int | float)} <= row.keys()
        assert read_result(folder).objective == float(row["objective"])
        assert float(row["compile_s"]) == 0
    assert "2 reused" in cli(*command).err
    assert rows(tmp_path / "out/runs.csv") == first


def test_ctrl_c_keeps_the_finished_runs(tmp_path):
    def interrupt(now):
        if now.done == 2:
            raise KeyboardInterrupt

    comparison = compare(ramp(), DIAL, seeds=5, jobs=1, out=tmp_path, progress=interrupt)
    assert comparison.interrupted and len(rows(tmp_path / "runs.csv")) == 1
    assert "Interrupted after 1 of 5" in (tmp_path / "summary.md").read_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--solvers", "gredy"], "did you mean 'greedy'"),
        (["--columns", "gapp"], "did you mean 'gap'"),
        (["--solver", "absent.py"], "absent.py: cannot be read"),
        (["--solvers", ","], "at least one solver"),
        (["--solvers", "absent.toml"], "absent.toml"),
        (["--solvers", "nameless.toml"], "nameless.toml: solver: is missing"),
        (["--solvers", "greedy", "--set", "patiense=1"], "did you mean 'patience'"),
        (["--solvers", "greedy", "--set", "patience=-1"], "patience"),
        (["--solvers", "greedy", "--time-limit", "nan"], "time_limit_s"),
    ],
)
def test_bad_input_is_refused_before_any_run(cli, tmp_path, options, message):
    (tmp_path / "nameless.toml").write_text("patience = 3\n")
    status, _, err = cli("compare", "uk-week", *options)
    assert status == 2 and message in err and not (tmp_path / "runs").exists()


def test_a_parameter_goes_to_the_solvers_that_have_it_and_names_stay_distinct():
    entrants = read_solver_configs(["greedy", DIAL, DIAL], {"dial": "0.5"})
    expected = [("greedy", {}), ("dial", {"dial": 0.5}), ("dial (2)", {"dial": 0.5})]
    assert [(entrant.name, entrant.params) for entrant in entrants] == expected


def test_gurobi_timings_are_marked_in_every_table(tmp_path):
    licensed = traced((1, 100, 105), params={"backend": "gurobi"})
    comparison_of(a=licensed, b=traced((2, 100, 105))).write(tmp_path, report=False)
    for name in (
        "runs.csv",
        "summary.csv",
        "sooner.csv",
        "summary.md",
        "summary.tex",
        "ranking.csv",
        "ranking.tex",
    ):
        assert "Not for publication" in (tmp_path / name).read_text()
    assert [bool(row["note"]) for row in rows(tmp_path / "runs.csv")] == [True, False]


def test_the_summary_warns_of_runs_that_had_to_wait_for_a_core():
    result = traced((1, 100, 105))
    assert cautions(comparison_of(waited_s=0.5, a=result)) == []
    assert "lost over a tenth" in cautions(comparison_of(waited_s=2, a=result))[0]


def test_users_names_stay_text():
    assert r"a\|b \<i\>" in markdown_table(Table(["x"], [["a|b\n<i>"]]), [])
    assert r"\textbackslash{}input\{x\} 5\% a\_b" in latex_table(Table(["x"], [[r"\input{x} 5% a_b"]]), [])
    folders = {run_folder(ComparedRun(name, "..", "s", 0, None)) for name in ("../a", "/a", "a")}
    assert len(folders) == 3 and all(".." not in folder.split("/") for folder in folders)


@pytest.mark.parametrize(("base", "gain"), [(0, 1e-8), (1e9, 100)])
def test_shares_and_wrong_bounds_do_not_depend_on_the_weights_or_the_stock(base, gain):
    liar = traced((1, base + gain / 2, base + 0.9 * gain), base=base)
    comparison = comparison_of(liar=liar, honest=traced((1, base + gain, None), base=base))
    assert comparison.measures(comparison.runs[0])["shortfall_from_best"] == pytest.approx(0.5)
    assert len(comparison.wrong_bounds) == 1


def test_a_bound_just_below_another_runs_schedule_is_wrong_and_is_not_raised():
    comparison = comparison_of(a=traced((1, 100, 100), root_bound=100.0), b=traced((1, 100.00001, None)))
    assert comparison.wrong_bounds and comparison.best_bound == {"case": None}


def test_a_fallback_is_marked_in_every_table(tmp_path):
    comparison_of(late=traced((1, 90, None), fallback=True), own=traced((1, 100, None))).write(tmp_path)
    for name, mark in (
        ("summary.md", "‡"),
        ("ranking.md", "‡"),
        ("summary.tex", r"$\ddagger$"),
        ("report.html", "‡"),
    ):
        text = (tmp_path / name).read_text(encoding="utf-8")
        assert f"late{mark}" in text and f"{mark} Includes the greedy schedule" in text
    for name, column, marks in (
        ("runs", "fallback", "True False"),
        ("summary", "fallbacks", "1 0"),
        ("ranking", "fallbacks", "0 1"),
    ):
        rows = csv.DictReader((tmp_path / f"{name}.csv").read_text(encoding="utf-8").splitlines())
        assert [row[column] for row in rows] == marks.split()


def test_a_cpu_limit_does_not_count_waiting_and_counts_a_child_process(tmp_path):
    def search(run, params):
        time.sleep(0.6)
        run.stats["after_sleep_s"] = run.seconds
        with closing(Child()) as child:
            child.start(exec, "import time\nwhile time.process_time() < 1: pass")
            child.receive()
            run.stats["with_child_s"] = run.seconds
        run.stats["after_child_s"] = run.seconds

    solver = Solver("idle", "", Params, search)
    comparison = compare(ramp(), solver, cpu_limit_s=0.5, certify=True)
    result = comparison.runs[0].result
    assert result.stats["after_sleep_s"] < 0.3 < 0.9 < result.stats["with_child_s"]
    assert result.stats["after_child_s"] > 0.9 and result.status == "time_limit" and result.certify
    assert comparison.rows()[0]["cpu_limit_s"] == 0.5 and "0.5 s of CPU time" in comparison.terms.describe()


@pytest.mark.parametrize(
    ("options", "message"),
    [("--reference gredy", "greedy"), ("--cpu-limit 1 --time-limit 1", "cannot go with")],
)
def test_a_reference_or_a_limit_that_cannot_be_is_refused(cli, options, message):
    outcome = cli("compare", "uk10-2days", "--solvers", "greedy", *options.split())
    assert outcome.status == 2 and message in outcome.err
