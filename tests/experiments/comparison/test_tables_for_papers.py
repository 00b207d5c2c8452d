"""The summary across instances, and the tables and figures that go into a paper."""

import os
import shutil
import subprocess
from dataclasses import replace
from itertools import combinations

import matplotlib
import pytest

from satqkd.experiments.comparison.measure import Measurement, RunLimits
from satqkd.experiments.comparison.ranking import holm, rank_biserial
from satqkd.experiments.comparison.result import Comparison
from satqkd.experiments.comparison.standings import ComparedRun
from satqkd.experiments.comparison.summary import conditions, summary_rows, summary_table
from satqkd.formulation.result import TracePoint
from satqkd.reports import printing
from satqkd.reports.figure_files import read_figures
from satqkd.solvers.core.solve import solve
from support.toy_solvers import DIAL, ramp

NAMES = [f"random-n10-7d-s0-{k:03}" for k in range(8)]


def comparison_of(names=NAMES):
    """On a base of 100, `good` gains 100, `poor` 50, and `close` ties twice and then trails."""
    template, runs = solve(ramp(), DIAL), []
    for k, name in enumerate(names):
        objectives = {"poor": (150, 101), "good": (200, 190), "close": (200 - max(0, k - 1), 120)}
        for entrant, (objective, root_objective) in objectives.items():
            bounds = {"bound": None if (entrant, k) == ("poor", 0) else 205.0, "root_bound": 210.0}
            trace = (TracePoint(0.2, root_objective, 210.0), TracePoint(0.4, objective, bounds["bound"]))
            figures = {
                "objective": objective,
                "root_objective": root_objective,
                "trace": trace,
                "seconds": 1.0,
            }
            result = replace(template, base=100.0, **bounds, **figures)
            runs.append(ComparedRun(name, entrant, entrant, 0, Measurement(result, 0.5, 0.5, 1, "a PC", {})))
    return Comparison(tuple(runs), tuple(names), tuple(objectives), 1, RunLimits(time_limit_s=1), {})


def test_equal_root_bounds_have_one_root_bound_gap_whatever_the_first_schedule():
    rows = comparison_of().rows()[:3]
    assert [row["root_bound_gap"] for row in rows] == pytest.approx([0.1] * 3)
    assert [row["root_gap"] for row in rows] == pytest.approx([109, 20 / 90, 4.5])


def test_solvers_are_ranked_across_instances_with_a_paired_test():
    comparison = comparison_of()
    good, close, poor = comparison.ranking()
    assert [(row["entrant"], row["wins"]) for row in (good, close, poor)] == [
        ("good", 8),
        ("close", 2),
        ("poor", 0),
    ]
    assert close["mean_shortfall_from_best"] == pytest.approx(0.21 / 8)
    assert (good["mean_gap"], poor["mean_gap"]) == (pytest.approx(0.05), None)
    # n losses in a row have a chance of 2 / 2**n. The smaller of two such chances is doubled.
    assert [row["p_value"] for row in (good, close, poor)] == [
        None,
        pytest.approx(2 / 64),
        pytest.approx(4 / 256),
    ]
    marked = [row[1] for row in summary_table(comparison).rows]
    assert (marked[:3], marked[-3:]) == (["poor", "good*", "close*"], ["poor", "good*", "close"])


def test_a_failed_run_gains_nothing_and_an_unfinished_instance_is_left_out():
    whole = comparison_of(NAMES[:2])
    poor, good, close, *later = whole.runs
    cut = replace(whole, runs=(poor, replace(good, measurement=None, reason="crash"), close, later[0]))
    ranked = [(row["entrant"], row["instances"], row["mean_shortfall_from_best"]) for row in cut.ranking()]
    assert ranked == [("close", 1, 0), ("poor", 1, 0.5), ("good", 1, 1)]


def test_holms_correction_keeps_the_order():
    assert holm([0.04, 0.01, 0.03, 0.9]) == pytest.approx([0.09, 0.04, 0.09, 0.9])


def with_a_second_seed(comparison):
    """It gains 10 less, and certifies 220."""
    results = (
        replace(r.result, objective=r.result.objective - 10, certified_bound=220.0) for r in comparison.runs
    )
    pairs = zip(comparison.runs, results, strict=True)
    runs = [replace(run, seed=1, measurement=replace(run.measurement, result=own)) for run, own in pairs]
    return replace(comparison, runs=(*comparison.runs, *runs), seeds=2)


def test_each_test_is_against_the_chosen_reference_with_an_interval_and_an_effect_size(tmp_path):
    comparison = replace(comparison_of(), reference="close")
    good, close, poor = comparison.ranking()
    assert (close["p_value"], close["difference"], close["effect_size"]) == (None, None, None)
    assert (good["effect_size"], poor["effect_size"]) == (-1, 1)
    # The differences are 0, 0, 1, …, 6 points: a mean of 2.625, a deviation of 2.2638, and t = 2.3646.
    found = [good[name] for name in ("difference", "difference_low", "difference_high")]
    assert found == pytest.approx([-0.02625, -0.045176, -0.007324], abs=1e-6)
    assert rank_biserial([1, 0, 5, 7], [0, 2, 2, 7]) == pytest.approx((1 - 2 + 3) / 6)
    comparison.write(tmp_path, report=False)
    assert "less that of close" in (latex := (tmp_path / "ranking.tex").read_text())
    assert r"-4.52\% to -0.73\% & -1.00 & 0.031" in latex


def test_the_summary_has_the_spread_over_seeds_and_the_certified_gap():
    once, twice = summary_rows(comparison_of())[1], with_a_second_seed(comparison_of())
    assert (once["shortfall_spread"], once["gap_spread"], once["certified_gap"]) == (None, None, None)
    row = summary_rows(twice)[1]
    assert (row["shortfall_spread"], row["gap_spread"]) == pytest.approx((0.1, 15 / 90 - 0.05))
    assert summary_rows(replace(twice, runs=twice.runs[24:]))[1]["certified_gap"] == pytest.approx(30 / 90)


def test_latex_has_the_chosen_columns_and_warns_of_a_loaded_machine(tmp_path):
    comparison_of().write(tmp_path, columns=["objective", "gap"])
    latex = (tmp_path / "summary.tex").read_text()
    assert r"Instance & Solver & Objective & Gap \\" in latex and r"good{*} & 200 & 5.00\% \\" in latex
    printed = "".join(line for line in latex.splitlines() if not line.startswith("%"))
    for remark in ("compiling", "a PC"):
        assert remark in (tmp_path / "summary.md").read_text() and remark not in printed
    assert "other work" in printed and "other work" in (tmp_path / "ranking.tex").read_text()


@pytest.mark.skipif(not (shutil.which("pdflatex") or os.environ.get("CI")), reason="needs pdflatex")
@pytest.mark.parametrize(
    "names", [NAMES, [*"abcdefghijklmnopqrst", "[a]_b & 5% #$^~", r"\x{<|>}", "Zürich Łódź", "東ą"]]
)
def test_the_tables_compile_and_fit_the_page(tmp_path, names):
    with_a_second_seed(comparison_of(names)).write(tmp_path, report=False)
    package = r"\usepackage{longtable}" * (len(names) > 13)
    body = r"\noindent\input{summary}\par\noindent\input{ranking}"
    (tmp_path / "paper.tex").write_text(
        rf"\documentclass{{article}}{package}\begin{{document}}{body}\end{{document}}"
    )
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0 and "Overfull" not in done.stdout, done.stdout


def test_figures_need_no_colour_and_print_no_label_over_another(tmp_path):
    comparison_of().write(tmp_path)
    figures = {figure["name"]: figure for figure in read_figures(tmp_path / "report.html")}
    for name in ("root_bound_gap", "gap-2", "profile-schedule"):
        with matplotlib.rc_context(printing._STYLE):
            canvas = printing._draw(figures[name])
            canvas.draw_without_rendering()
        (axes,) = canvas.axes
        assert len({line.get_marker() for line in axes.lines}) == 3
        for axis in (axes.xaxis, axes.yaxis):
            low, high = sorted(axis.get_view_interval())
            ticks = [
                t for t in (*axis.get_major_ticks(), *axis.get_minor_ticks()) if low <= t.get_loc() <= high
            ]
            boxes = [tick.label1.get_window_extent() for tick in ticks if tick.label1.get_text()]
            assert len(boxes) > 1 and not any(a.overlaps(b) for a, b in combinations(boxes, 2))
        if name == "root_bound_gap":
            assert len({row for line in axes.lines for row in line.get_ydata()}) == 3 * len(NAMES)


def test_the_tables_show_the_start_and_what_levelling_added():
    whole = comparison_of(NAMES[:1])

    def changed(run):
        own = {
            "params": {"greedy_start": run.entrant != "poor"},
            "stats": {"objective_before_levelling": 110.0, "moves": {"kept": [1, None]}},
        }
        return replace(run, measurement=replace(run.measurement, result=replace(run.result, **own)))

    comparison = replace(whole, runs=tuple(map(changed, whole.runs)))
    assert [row["levelling_share"] for row in comparison.rows()] == pytest.approx([0.8, 0.9, 0.9])
    assert comparison.rows()[0]["stats.moves"] == '{"kept": [1, null]}'
    assert "started from the greedy schedule, except poor;" in conditions(comparison)
