"""Every kind of report, opened in Chromium: plots drawn, nothing out of place, no errors or requests."""

import re

import numpy as np
import pytest

from satqkd import write_report
from satqkd.common.output import write_file
from satqkd.formulation.files import own_files
from satqkd.reports import Axis, Figure, Heatmap, Page, Section, Series, Table
from satqkd.reports.figure_files import read_figures, save_figures
from satqkd.reports.maps import on_a_map
from satqkd.solvers.core.solve import solve
from support.browser import (
    assert_fits_laptop_and_phone,
    assert_plots_drawn,
    chromium,
    idle_controls,
    layout_faults,
    opened,
)
from support.demand import scenario_text
from support.examples import EXAMPLES, INPUTS, commands, write_inputs
from support.showcase import AWKWARD, write_showcase
from support.tiny import make_instance

REPORTING = [name for name, own in commands().items() if any("--no-report" in p.opts for p in own.params)]
QUICK = {
    "solve": "--solver lagrangian --work-limit 5 --params all.toml",
    "paper": "--warm-up 1h",
    "compare": "--solvers plain.toml,greedy:patience=0",
    "replay": "--policies foresight,myopic --time-limit 0.1",
    "site": "--budget 50 --time-limit 0.3",
}
"""Added to a command's example, for a report with more in it, or one that comes sooner."""
LONG = "Observatoire de Haute-Provence, Saint-Michel"
CASES = {
    "crowded": (38, f"{LONG} station {{}}", "end"),
    "one-period": (0, "", "end"),
    "long-names": (3, "Königliche-Sternwarte-{} " + LONG[:32], "daily"),
    "demand": (2, "Site {}", "daily"),
}
"""How many stations join London and York, their names, and the checkpoints."""


def write_case(folder, case):
    """The inputs of every command's example, for another network."""
    more, name, checkpoints = CASES[case]
    write_inputs(folder)
    (folder / "report.html").unlink()
    places = np.random.default_rng(0).normal([53, -1], 1.5, (more, 2)).round(4)
    names = [f'"{name.format(n)}"' for n in range(more)]
    rows = {
        "stations.csv": [f"{own},{lat},{lon},0.5" for own, (lat, lon) in zip(names, places, strict=True)],
        "stock.csv": [f"{own},{100 + n}" for n, own in enumerate(names)],
        "costs.csv": [f"{own},1" for own in names],
        "pairs.csv": [f"London,{own},1" for own in names],
    }
    for file, lines in rows.items():
        (folder / file).write_text(INPUTS[file] + "".join(f"{line}\n" for line in lines), encoding="utf-8")
    text = f'horizon = {{start = 2022-01-17, end = 2022-01-19, checkpoints = "{checkpoints}"}}\n'
    text += 'network.file = "stations.csv"\nweather.source = "clear"\n'
    if case == "demand":
        stations = (folder / "stations.csv").read_text().replace("weight", "demand_keys_per_day")
        (folder / "stations.csv").write_text(stations.replace(",0.5\n", ",900\n"))
        text += (
            'objective = "served"\ndemand.key_life_days = 9\nlimits = [{per = "pass", max_transfers = 2}]\n'
        )
        text += "satellites = [{count = 2, spacing_deg = 8}]\n"
        schedule = INPUTS["schedule.csv"].replace("keys\n", "keys,satellite\n").replace("Z,\n", "Z,,S1\n")
        (folder / "schedule.csv").write_text(schedule)
    for file in ("m.toml", "p.toml"):
        (folder / file).write_text(text)
    (folder / "all.toml").write_text("levelling = true")
    (folder / "forecast.csv").write_text(
        "time,"
        + ",".join(f'"{own.strip(chr(34))} cloud_percent"' for own in ["London", "York", *names])
        + "\n"
        + "".join(f"2022-01-{d}T{h:02}:00Z{',20' * (more + 2)}\n" for d in (16, 17, 18) for h in range(24)),
        encoding="utf-8",
    )


def page_of(blocks, **more):
    return str(Page("All", [Section("All", blocks)], question="Which?", answer=["These."], **more))


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.mark.parametrize("command", REPORTING)
@pytest.mark.parametrize("case", CASES)
def test_each_kind_of_report_is_drawn_fits_and_works(browser, cli, tmp_path, case, command):
    """A command joins as soon as it can write a report, since every command must have an example."""
    if command == "paper" and case != "one-period":
        pytest.skip("the paper's network is always its own")
    write_case(tmp_path, case)
    status, _, err = cli(command, *EXAMPLES[command].split(), *QUICK.get(command, "").split(), "--out", "out")
    assert status == 0, err
    (report,) = (tmp_path / "out").glob("*.html")
    with opened(browser, report) as page:
        question, answer = (page.locator(f".answer {part}").inner_text() for part in (".question", "strong"))
        assert question.endswith("?") and answer.endswith(".")
        shown = page.locator("ul.warnings li").all_text_contents()
        for warning in re.findall("(?m)^warning: (.*)", err):
            assert any(warning in own for own in shown), warning
        if report.name == "report.html":
            assert_plots_drawn(page)
        assert_fits_laptop_and_phone(page)
        assert idle_controls(page) == []


@pytest.mark.parametrize("objective", ["served", "index"])
def test_a_report_with_stores_and_limits_is_drawn_and_fits(browser, cli, tmp_path, objective):
    (tmp_path / "own.toml").write_text(scenario_text(objective))
    assert cli("solve", "own.toml", "--solver", "lagrangian", "--work-limit", 30, "--out", "out").status == 0
    with opened(browser, tmp_path / "out/report.html") as page:
        assert_plots_drawn(page)
        assert_fits_laptop_and_phone(page)


def test_every_command_that_has_a_report_can_skip_it():
    assert set(REPORTING) == set(own_files._TITLES)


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
        assert idle_controls(page) == []
        page.get_by_title("Zoom in").first.evaluate("button => { button.onclick = () => {} }")
        page.evaluate("() => { document.getElementById('highlight').onchange = () => {} }")
        faults = " ".join(idle_controls(page))
        assert '"+" changes nothing' in faults and "The list of stations changes nothing" in faults
        page.evaluate("document.querySelector('.barlayer .point').closest('.barlayer').remove()")
        with pytest.raises(AssertionError, match="nothing is drawn"):
            assert_plots_drawn(page)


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
        for place in (
            "h1",
            "h2",
            "h3",
            "td",
            "dd",
            ".notes li",
            ".answer p",
            ".key button",
            ".ytitle",
            ".annotation text",
        ):
            assert set(page.locator(place).all_text_contents()) - {"B", "Band", ""} == {AWKWARD}, place
        spans = page.locator("figure").nth(3)
        assert spans.locator(".ytick text").all_text_contents() == [AWKWARD]
        assert spans.locator(".xtick text").first.text_content().startswith("23:5")

        spans.locator(".plot").evaluate("plot => Plotly.Fx.hover(plot, [{curveNumber: 0, pointNumber: 0}])")
        assert AWKWARD in spans.locator(".hovertext").text_content()


def test_the_timeline_keeps_its_pass_and_a_figure_its_view(browser, tmp_path):
    instance = make_instance([[5] + [0] * 30 + [1], [1] + [0] * 30 + [5]])
    write_report(instance, solve(instance, "greedy"), tmp_path / "report.html")
    with opened(browser, tmp_path / "report.html") as page:
        timeline = page.locator("figure", has_text="Windows and transfers")
        stock = page.locator("figure", has_text="Stock at each station")

        def view(figure):
            page.wait_for_timeout(150)
            return figure.locator(".plot").evaluate("p => p.layout.xaxis.range")

        timeline.get_by_text("Next").click()
        second = view(timeline)
        assert second[0] == "1970-01-01 00:04:10" and timeline.locator("output").inner_text() == "Pass 2 of 2"
        area = timeline.locator(".nsewdrag").bounding_box()
        page.mouse.move(area["x"] + area["width"] / 2, area["y"] + 0.75 * area["height"], steps=3)
        assert "keys sent" in timeline.locator(".hovertext").text_content()
        timeline.locator(".plot").press("+")
        assert view(timeline) != second
        page.mouse.dblclick(area["x"] + 20, area["y"] + 20, delay=30)
        assert view(timeline) == second

        stock.get_by_role("button", name="S0").click()
        stock.get_by_title("Zoom in").click()
        zoomed = view(stock)
        assert_fits_laptop_and_phone(page)
        assert (view(timeline), view(stock), stock.locator(".js-line").count()) == (second, zoomed, 1)


def test_a_constellations_timelines_show_the_same_pass(browser, cli, tmp_path):
    write_case(tmp_path, "demand")
    assert cli("solve", "m.toml", "--solver", "greedy", "--out", "out").status == 0
    with opened(browser, tmp_path / "out/report.html") as page:
        both = page.locator("figure:has(output)")
        both.first.get_by_text("All", exact=True).click()
        page.wait_for_timeout(300)
        first, second = both.locator(".plot").evaluate_all("all => all.map(p => p.layout.xaxis.range)")
        assert first == second and first[0][:10] != first[1][:10]


def test_saved_files_are_whole_on_a_phone_and_the_page_stays_light(browser, tmp_path):
    lines = [Series(f"{LONG} {n}", [0, 1], [0, n]) for n in range(40)]
    write_file(tmp_path / "report.html", page_of([Figure("lines", "Lines", Axis("x"), Axis("y"), lines)]))
    with opened(browser, tmp_path / "report.html") as page:
        assert_fits_laptop_and_phone(page)
        saved = {}
        for kind in ("CSV (all data)", "SVG"):
            with page.expect_download() as download:
                page.get_by_text(kind, exact=True).click()
            saved[kind] = download.value.path().read_text(encoding="utf-8")
        assert saved["CSV (all data)"] == read_figures(tmp_path / "report.html")[0]["csv"]
        # Only this scheme tells a browser not to darken the page, which would leave the axes dark on black.
        assert page.locator("meta[name=color-scheme]").get_attribute("content") == "only light"
        page.set_content(saved["SVG"])
        legend = page.locator(".legend .bg").bounding_box()
        boxes = [name.bounding_box() for name in page.locator(".legendtext").all()]
        assert len(boxes) == 40 and max(box["y"] for box in boxes) < legend["y"] + legend["height"]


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
