import csv
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from satqkd import write_report
from satqkd.formulation.supply.grid import Grid
from satqkd.reports.colours import palette
from satqkd.reports.figure_files import read_figures
from satqkd.reports.gap_split import split_gap
from satqkd.solvers.core.solve import solve
from satqkd.solvers.relax.pricing import price
from satqkd.solvers.search.greedy import greedy_assignment
from support.showcase import AWKWARD, write_showcase
from support.tiny import make_instance, plain_objective, tiny_instance, tiny_instances


@given(tiny_instances, st.integers(0, 1000))
def test_the_parts_of_the_gap_add_up_and_none_is_negative(instance, seed):
    grid = Grid.of(instance)
    prices = np.random.default_rng(seed).random((grid.num_checkpoints, grid.num_stations))
    assignment = greedy_assignment(grid)
    split = split_gap(grid, assignment, prices)

    gap = price(grid, prices).bound - plain_objective(instance, grid.schedule(assignment))
    assert split.reduced_costs.sum() + split.priced_surplus.sum() == pytest.approx(gap, abs=1e-8)
    assert min([*split.reduced_costs, *split.priced_surplus]) > -1e-8


def test_the_gap_splits_as_worked_by_hand():
    grid = Grid.of(make_instance([[6, 0, 0, 1], [2, 0, 0, 4]]))
    split = split_gap(grid, np.array([1, 1]), np.ones((1, 2)))
    assert (split.reduced_costs.tolist(), split.priced_surplus.tolist()) == ([2, 0], [3])


@pytest.mark.parametrize("seed", range(6))
def test_the_run_report_plots_the_keys_that_the_evaluator_counts(seed, tmp_path):
    instance = tiny_instance(seed) if seed else make_instance([[0, 0], [0, 0]])
    prices = np.ones((len(instance.checkpoints_s), len(instance.stations)))
    result = replace(solve(instance, "greedy"), prices=prices)
    write_report(instance, result, tmp_path / "report.html")

    figures = {figure["name"]: figure for figure in read_figures(tmp_path / "report.html")}
    assert {s["name"]: sum(s["y"]) for s in figures["deliveries"]["series"]} == pytest.approx(
        result.station_keys
    )
    assert figures["traffic-index"]["series"][0]["y"] == list(result.traffic_index)
    colours = {
        (s["name"], s["colour"])
        for figure in figures.values()
        for s in figure["series"]
        if s["name"] in instance.station_names
    }
    assert len(colours) == len(instance.stations)


def test_a_hundred_stations_have_a_colour_each_and_keep_it():
    assert len(set(palette(100))) == 100
    assert palette(100)[:40] == palette(40)
    channels = np.array([list(bytes.fromhex(colour[1:])) for colour in palette(40)])
    assert np.sort(np.linalg.norm(channels[:, None] - channels, axis=2))[:, 1].min() > 45


@pytest.mark.parametrize(("kind", "opening"), [("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_figures_are_saved_for_a_paper_with_their_data(cli, tmp_path, kind, opening):
    write_showcase(tmp_path / "report.html")
    assert cli("figures", tmp_path, "--format", kind).status == 0

    pictures = sorted((tmp_path / "figures").glob(f"*.{kind}"))
    assert [picture.stem for picture in pictures] == ["bars", "boxes", "heat", "lines", "spans"]
    assert all(picture.read_bytes().startswith(opening) for picture in pictures)
    rows = list(csv.reader((tmp_path / "figures" / "spans.csv").read_text(encoding="utf-8").splitlines()))
    assert rows[1] == [AWKWARD, "2022-01-10T23:58:15Z", AWKWARD, "2022-01-11T00:03:15Z", "'=1+1"]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('id="figures"', "", "not a whole report"),
        ('"version":1', '"version":2', "a later one"),
        ('"style":"band"', '"style":"pie"', "figure 1: is damaged"),
    ],
)
def test_a_page_that_cannot_be_drawn_is_refused(cli, tmp_path, old, new, cause):
    report = tmp_path / "report.html"
    write_showcase(report)
    report.write_text(report.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
    status, _, err = cli("figures", report)
    assert status == 2
    assert "report.html" in err
    assert cause in err
