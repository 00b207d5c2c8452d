"""Every kind of report, opened in Chromium: plots drawn, nothing out of place, no errors or requests."""

import numpy as np
import pytest
import typer

from satqkd import write_report
from satqkd.cli.main import app
from satqkd.common.output import write_file
from satqkd.environment.inputs import load_instance
from satqkd.reports import Axis, Figure, Heatmap, Page, Section, Series, Table
from satqkd.reports.figure_files import read_figures, save_figures
from satqkd.reports.maps import on_a_map
from satqkd.solvers.core.solve import solve
from support.browser import assert_fits_laptop_and_phone, assert_plots_drawn, chromium, layout_faults, opened
from support.cities import cities
from support.demand import scenario_text
from support.schedules import write_schedule
from support.showcase import AWKWARD, write_showcase
from support.tiny import make_instance

COMMANDS = [
    "solve train.toml --time-limit 0.5",
    "site cities.toml --build 2:3 --weather-years 2 --time-limit 1",
    "study uk-month --window 2w --time-limit 0.3 --jobs 1",
    "sweep uk-week --vary orbit.raan_deg=99,109 --perturb-weights 1 --time-limit 0.1 --jobs 1",
    "paper uk-week --solver greedy --jobs 1",
    "compare uk-week --solvers greedy,lagrangian --time-limit 0.3",
    "tune uk-month --solver greedy --horizon 2d --trials 8 --train-instances 2 --test-instances 6"
    " --reference-time 0.05",
    "plan train.toml",
    "replay uk-week --policies seasonal,myopic",
    "spread uk-week week.csv --samples 5",
    "finite-keys uk-week week.csv",
    "pairs uk-week week.csv",
    "timetable uk-week week.csv",
]
TRAIN = "[horizon]\nstart = 2022-01-17\nend = 2022-01-26\n[[satellites]]\ncount = 2\nspacing_deg = 8\n"


def page_of(blocks, **more):
    return str(Page("All", [Section("All", blocks)], question="Which?", answer=["These."], **more))


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command.split()[0])
def test_each_kind_of_report_is_drawn_and_fits(browser, cli, tmp_path, command):
    (tmp_path / "train.toml").write_text(TRAIN)
    cities(tmp_path)
    if "week.csv" in command:
        write_schedule(solve(load_instance("uk-week"), "greedy").schedule, tmp_path / "week.csv")
    status, _, err = cli(*command.split(), "--out", "out")
    assert status == 0, err
    (report,) = (tmp_path / "out").glob("*.html")
    with opened(browser, report) as page:
        if report.name == "report.html":
            assert_plots_drawn(page)
        assert_fits_laptop_and_phone(page)


@pytest.mark.parametrize("objective", ["served", "index"])
def test_a_report_with_stores_and_limits_is_drawn_and_fits(browser, cli, tmp_path, objective):
    (tmp_path / "own.toml").write_text(scenario_text(objective))
    assert cli("solve", "own.toml", "--solver", "lagrangian", "--work-limit", 30, "--out", "out").status == 0
    with opened(browser, tmp_path / "out/report.html") as page:
        assert_plots_drawn(page)
        assert_fits_laptop_and_phone(page)


def test_every_command_that_writes_a_report_can_skip_it():
    commands = typer.main.get_command(app).commands
    flags = {
        name: {flag for own in command.params for flag in own.opts} for name, command in commands.items()
    }
    assert {name for name in flags if "--no-report" in flags[name]} == {own.split()[0] for own in COMMANDS}


@pytest.mark.parametrize(
    "command",
    [
        "compare uk-week --solvers greedy",
        "tune uk-month --solver greedy --horizon 2d --trials 1 --test-seeds 1",
    ],
    ids=["compare", "tune"],
)
def test_a_skipped_report_leaves_no_earlier_one(cli, tmp_path, command):
    assert cli(*command.split(), "--jobs", "1", "--out", ".").status == 0
    assert (tmp_path / "report.html").exists()
    outcome = cli(*command.split(), "--jobs", "1", "--no-report", "--out", ".")
    assert outcome.status == 0 and "report.html" not in outcome.out
    assert list(tmp_path.glob("*.csv")) and not (tmp_path / "report.html").exists()


def test_planted_faults_of_layout_are_noticed(browser, tmp_path):
    write_showcase(tmp_path / "report.html")
    planted = {
        "h3 { width: 1em; overflow-wrap: anywhere }": "broken across lines",
        ".table div { max-height: 9px; overflow: auto }": "hides in a scroll box",
        "table { min-width: 2000px }": "overflows its card",
        "header { width: 2000px }": "wider than the window",
        ".ytick text { font-size: 90px !important }": "overlaps",
    }
    with opened(browser, tmp_path / "report.html") as page:
        assert layout_faults(page) == []
        for style, fault in planted.items():
            tag = page.add_style_tag(content=style)
            assert fault in " ".join(layout_faults(page))
            tag.evaluate("tag => tag.remove()")


def test_crowded_figures_fit_also_after_a_zoom(browser, tmp_path):
    names, rng = [f"Station {n}" for n in range(40)], np.random.default_rng(0)
    places = Series("Stations", *rng.normal([[10], [50]], 4, (2, 40)), "labelled", labels=names)
    logs = [
        Figure("log", "Log", Axis("x", "log"), Axis("y", "log"), [Series("", ends, ends)], wide=False)
        for ends in ([7, 12], [0.8, 30], [0.0004, 0.5], [1e-9, 1e12])
    ]
    matrix = Heatmap("all", "All", *[Axis("Station")] * 3, names, names, rng.random((40, 40)))
    table = Table(names[:14], [[123_456_789] * 14] * 30)
    blocks = [on_a_map("map", "Map", [places]), *logs, matrix, table]
    write_file(tmp_path / "report.html", page_of(blocks, headlines={"Keys": 10**14}))
    with opened(browser, tmp_path / "report.html") as page:
        plots = page.locator(".plot")
        assert plots.first.locator(".annotation").count() >= 30
        assert all(plots.nth(k).locator(".xtick").count() >= 3 for k in range(1, 5))
        plots.first.evaluate("p => Plotly.relayout(p, {'xaxis.range': [8, 12], 'yaxis.range': [48, 52]})")
        page.wait_for_function("() => document.querySelectorAll('.annotation').length < 20")
        assert_fits_laptop_and_phone(page)


def test_text_stays_text_and_times_stay_utc(browser, tmp_path):
    write_showcase(tmp_path / "report.html")
    with opened(browser, tmp_path / "report.html") as page:
        assert_plots_drawn(page)
        assert page.title() == AWKWARD
        for place in ("h1", "h2", "h3", "td", "dd", "li", ".key button", ".ytitle", ".annotation text"):
            assert set(page.locator(place).all_text_contents()) - {"B", "Band", ""} == {AWKWARD}, place
        spans = page.locator("figure").nth(3)
        assert spans.locator(".ytick text").all_text_contents() == [AWKWARD]
        assert spans.locator(".xtick text").first.text_content().startswith("23:5")

        spans.locator(".plot").evaluate("plot => Plotly.Fx.hover(plot, [{curveNumber: 0, pointNumber: 0}])")
        assert AWKWARD in spans.locator(".hovertext").text_content()


def test_the_controls_work(browser, tmp_path):
    instance = make_instance([[5] + [0] * 30 + [1], [1] + [0] * 30 + [5]])
    write_report(instance, solve(instance, "greedy"), tmp_path / "report.html")
    with opened(browser, tmp_path / "report.html") as page:
        timeline = page.locator("figure", has_text="Windows and transfers")
        timeline.get_by_text("Next").click()
        assert timeline.locator(".plot").evaluate("p => p.layout.xaxis.range[0]") == "1970-01-01 00:04:10"

        page.locator("#highlight").select_option("S1")
        assert timeline.locator(".plot").evaluate("p => p.data.map(trace => trace.opacity)") == [1, 0.12, 1]

        stock = page.locator("figure", has_text="Stock at each station")
        stock.get_by_role("button", name="S0").click()
        assert stock.locator(".js-line").count() == 1

        saved = {}
        for kind in ("CSV", "SVG"):
            with page.expect_download() as download:
                timeline.get_by_text(kind, exact=True).click()
            saved[kind] = download.value.path().read_text(encoding="utf-8")
        assert saved["CSV"] in [figure["csv"] for figure in read_figures(tmp_path / "report.html")]
        assert saved["SVG"].startswith("<svg")


def test_counts_have_whole_ticks_and_cells_their_values(browser, tmp_path):
    counts = Figure(
        "counts", "Counts", Axis("Satellites"), Axis("Keys"), [Series("", [1, 2, 3], [4.0, 5, 7])]
    )
    names, axis = ["family-of-instances-001", "B"], Axis("Station")
    cells = Heatmap("cells", "Cells", *[axis] * 3, ["A", "B"], names, [[None, 1234.4], [7, 0]], decimals=0)
    write_file(tmp_path / "report.html", page_of([counts, cells]))
    with opened(browser, tmp_path / "report.html") as page:
        plots = page.locator(".plot")
        assert plots.first.locator(".xtick text").all_text_contents() == ["1", "2", "3"]
        assert sorted(plots.last.locator(".heatmap-label").all_text_contents()) == ["0", "1,234", "7"]
        assert_fits_laptop_and_phone(page)
        *broken, _ = plots.last.locator(".ytick tspan.line").all_text_contents()
        assert broken and all(line.endswith("-") for line in broken)
    printed = save_figures(tmp_path / "report.html", tmp_path, file_format="svg")[0].read_text("utf-8")
    assert "<!-- 2 -->" in printed and "<!-- 1.5" not in printed
