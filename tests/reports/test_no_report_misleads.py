"""Reports whose first lines, warnings or figures once said something other than their tables."""

import re
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import satqkd
from satqkd.common.times import DAY_S, parse_time
from satqkd.reports import Axis, Heatmap, Page, Section, Series
from satqkd.reports.figure_files import read_figures
from satqkd.reports.maps import on_a_map
from satqkd.reports.network import deliveries_figure
from support.orbits import MICIUS


def figure(folder, name):
    return next(own for own in read_figures(Path(folder, "report.html")) if own["name"] == name)


def test_a_design_that_misses_the_demand_is_never_the_best(tmp_path):
    swept = satqkd.sweep(
        "uk-month", {"weather.seed": [1], "orbit.raan_deg": [100, 105, 110, 115]}, solver="greedy"
    )
    rows = sorted(swept.rows, key=lambda row: row.merit)
    steady = max(rows[:-1], key=lambda row: row.service_level_index)
    assert steady.service_level_index > rows[-1].service_level_index
    vary = {
        "weather.seed": [1],
        "orbit.raan_deg": [row.values["orbit.raan_deg"] for row in (steady, rows[-1])],
    }
    swept = satqkd.sweep("uk-month", vary, solver="greedy", demand=steady.service_level_index)
    assert swept.best.value == steady.value
    assert re.search(
        r"<strong>The weekly draw of [\d,.]+ per unit weight .* is met by 1 of the 2", swept._repr_html_()
    )
    assert [(row["weekly_demand"], row["verdict"] == "met") for row in swept.rows()] == [
        (swept.demand, True),
        (swept.demand, False),
    ]


def test_a_replay_shows_the_gap_of_foresight_and_the_reason_for_a_zero():
    scenario = satqkd.load_scenario("uk-week").with_values({"key_model": "finite"})
    scenario = scenario.between(scenario.horizon.start_s, scenario.horizon.start_s + DAY_S)
    with pytest.warns(satqkd.InputWarning, match="foresight's schedule"):
        html = satqkd.replay(scenario, policies=["foresight", "myopic"], solver="greedy")._repr_html_()
    assert "Gap of foresight" in html and "myopic gets no key to" in html and "Warning:" in html


def test_a_plan_judges_its_elements_at_the_passes_that_it_commits(cli):
    Path("micius.tle").write_text(MICIUS)
    epoch = pd.Timestamp(2000 + int(MICIUS.splitlines()[-2][18:20]), 1, 1) + pd.Timedelta(
        days=int(MICIUS.splitlines()[-2][20:23])
    )
    days = [(epoch + pd.Timedelta(days=k)).date() for k in (0, 30, 60)]
    Path("own.toml").write_text(
        f'horizon = {{start = {days[0]}, end = {days[2]}}}\norbit.file = "micius.tle"'
    )
    fresh = cli("plan", "own.toml", "--no-report")
    assert "stale" not in fresh.err and re.search(r"used up to \d\.\d days", fresh.out)
    assert re.search(
        r"stale elements.* up to 3\d\.\d days", cli("plan", "own.toml", "--no-report", "--at", days[1]).err
    )


def test_a_plan_counts_as_finite_keys_does_wherever_the_forecast_reaches():
    scenario = satqkd.Scenario(key_model="finite", horizon={"start": "2022-01-17", "end": "2022-01-24"})
    hours, rng = pd.date_range("2022-01-16", "2022-01-18 12:00", freq="h"), np.random.default_rng(1)
    cloud = pd.DataFrame(
        {f"{s.name} cloud_percent": rng.choice([30, 60], len(hours)) for s in scenario.sites}, hours
    )
    with pytest.warns(satqkd.InputWarning, match="covers only part"):
        plan = satqkd.plan(scenario, forecast_files=cloud, nights=3)
    covered = [t for t in plan.schedule if t.end_s < parse_time("2022-01-18T12:00")]
    counted = satqkd.count_finite_keys(scenario, covered, forecast_files=cloud).finite["transfer"].block_keys
    assert (
        covered
        and [t.keys for t in covered] == pytest.approx(counted)
        and "covers only part" in plan._repr_html_()
    )


def test_each_stations_page_has_its_name_and_its_warnings(tmp_path):
    with pytest.warns(satqkd.InputWarning):
        table = satqkd.timetable("uk-week", satqkd.solve("uk-week", "greedy"), slew_rate_deg_s=0.01)
    table.write(tmp_path)
    pages = {
        re.search("<h2>(.*?)<", own)[1]: own
        for own in (tmp_path / "timetable.html").read_text("utf-8").split("<section>")[1:]
    }
    for switch in (own for own in table.switches if own.too_slow):
        assert (
            f"from {switch.leaves} to {switch.joins}"
            in pages[switch.name if switch.turning == "station" else switch.joins]
        )
    assert all(own.count("<h3>") == own.count(f"<h3>{name}: ") for name, own in pages.items())
    assert "has no transfer" in satqkd.timetable("uk-week", [])._repr_html_()


def test_a_short_week_has_its_own_length_and_stock_rises_in_steps(tmp_path):
    scenario = satqkd.Scenario(horizon={"start": "2022-01-03", "end": "2022-01-28"})
    result = satqkd.solve(scenario, "greedy")
    result.write(tmp_path)
    bars, line = (figure(tmp_path, name)["series"][0] for name in ("deliveries", "stock"))
    assert (bars["x"][-1], bars["end"][-1]) == (parse_time("2022-01-24"), parse_time("2022-01-28"))
    assert line["style"] == "step" and line["x"][1:-1] == [
        t.end_s for t in result.schedule if t.station == line["name"]
    ]


def test_a_study_whose_second_week_binds_suggests_a_warm_up():
    keys = [[40, 1, 90, 90, 90, 90]]
    windows = [satqkd.Window("A", (4 + 7 * k) * DAY_S, [own]) for k, own in enumerate(keys[0])]
    ends_s = [(11 + 7 * k) * DAY_S for k in range(6)]
    instance = satqkd.Instance(4 * DAY_S, ends_s[-1], 15, 30, 0, ends_s, [satqkd.Station("A", 1)], windows)
    assert satqkd.study(instance, solver="greedy").after_warm_up.warm_up_s == 14 * DAY_S


def test_notes_say_that_spare_sites_were_dropped():
    for instance in (satqkd.load_instance("eu40-week"), *satqkd.generate(horizon="1d", stations=30, count=1)):
        assert not any(note.startswith("Nothing is on offer") for note in instance.notes)
        assert any("dropped" in note for note in instance.notes)


def test_the_network_of_pairs_has_them_in_its_data(tmp_path):
    satqkd.share_between_pairs("uk-week", satqkd.solve("uk-week", "greedy")).write(tmp_path)
    assert "Belfast – London: " in figure(tmp_path, "pair-network")["csv"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("stations", "periods"), [(2, 1), (40, 1), (13, 366)])
def test_printed_figures_keep_long_names_apart(stations, periods):
    names, rng = (
        [f"Observatoire de Haute-Provence, Saint-Michel, station {n}" for n in range(stations)],
        np.random.default_rng(0),
    )
    blocks = [
        deliveries_figure(names, DAY_S * np.arange(periods + 1), rng.random((periods, stations)), "day"),
        Heatmap("pairs", "Pairs", *[Axis("Station")] * 3, names, names, rng.random((stations, stations))),
        on_a_map(
            "map", "Map", [Series("", *rng.normal([[10], [50]], 4, (2, 2)), "labelled", labels=names[:2])]
        ),
    ]
    for picture in Page("", [Section("", blocks)], question="", answer=[]).figures().values():
        picture.draw_without_rendering()
        axes = picture.axes[0]
        assert min(axes.bbox.size) > 100
        for labels in (axes.get_xticklabels(), axes.get_yticklabels()):
            boxes = [label.get_window_extent().padded(-0.5) for label in labels]
            assert not any(a.overlaps(b) for a, b in pairwise(boxes))
