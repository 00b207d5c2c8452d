"""Every kind of report, opened in Chromium: plots drawn, no console errors, no network requests."""

import pytest

from satqkd.environment.inputs import load_instance
from satqkd.formulation.files.schedule_file import write_schedule
from satqkd.reports.printing import read_figures
from satqkd.reports.run_report import write_run_report
from satqkd.solvers.solve import solve
from support.browser import assert_plots_drawn, chromium, opened
from support.showcase import AWKWARD, write_showcase
from support.tiny import make_instance

COMMANDS = [
    "solve uk-month --time-limit 0.5",
    "study uk-month --window 2w --time-limit 0.3 --jobs 1",
    "sweep uk-week --vary orbit.raan_deg=99,109 --perturb-weights 1 --time-limit 0.1 --jobs 1",
    "paper uk-week --solver greedy --jobs 1",
    "compare uk-week --solvers greedy,lagrangian --time-limit 0.3",
    "tune uk-month --solver greedy --horizon 2d --trials 8",
    "plan uk-week",
    "replay uk-week --policies seasonal,myopic",
    "spread uk-week week.csv --samples 5",
    "finite-keys uk-week week.csv",
    "pairs uk-week week.csv",
]


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command.split()[0])
def test_each_kind_of_report_draws_its_plots(browser, cli, tmp_path, command):
    if "week.csv" in command:
        write_schedule(solve(load_instance("uk-week"), "greedy").schedule, tmp_path / "week.csv")
    status, _, err = cli(*command.split(), "--out", "out")
    assert status == 0, err
    with opened(browser, tmp_path / "out" / "report.html") as page:
        assert_plots_drawn(page)


def test_text_stays_text_and_times_stay_utc(browser, tmp_path):
    write_showcase(tmp_path / "report.html")
    with opened(browser, tmp_path / "report.html") as page:
        assert_plots_drawn(page)
        assert page.title() == AWKWARD
        for place in ("h1", "h2", "h3", "td", "dd", "li", ".legendtext", ".ytitle", ".textpoint text"):
            assert set(page.locator(place).all_text_contents()) - {"B", "Band", ""} == {AWKWARD}, place
        spans = page.locator("figure").nth(3)
        assert spans.locator(".ytick text").all_text_contents() == [AWKWARD]
        assert spans.locator(".xtick text").first.text_content().startswith("23:5")

        spans.locator(".plot").evaluate("plot => Plotly.Fx.hover(plot, [{curveNumber: 0, pointNumber: 0}])")
        assert AWKWARD in spans.locator(".hovertext").text_content()


def test_the_controls_work(browser, tmp_path):
    instance = make_instance([[5] + [0] * 30 + [1], [1] + [0] * 30 + [5]])
    write_run_report(instance, solve(instance, "greedy"), tmp_path / "report.html")
    with opened(browser, tmp_path / "report.html") as page:
        timeline = page.locator("figure", has_text="Windows and transfers")
        timeline.get_by_text("Next").click()
        assert timeline.locator(".plot").evaluate("p => p.layout.xaxis.range[0]") == "1970-01-01 00:04:10"

        page.locator("#highlight").select_option("S1")
        assert timeline.locator(".plot").evaluate("p => p.data.map(trace => trace.opacity)") == [1, 0.12, 1]

        saved = {}
        for kind in ("CSV", "SVG"):
            with page.expect_download() as download:
                timeline.get_by_text(kind, exact=True).click()
            saved[kind] = download.value.path().read_text(encoding="utf-8")
        assert saved["CSV"] in [figure["csv"] for figure in read_figures(tmp_path / "report.html")]
        assert saved["SVG"].startswith("<svg")
