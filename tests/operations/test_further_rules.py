"""Finite keys, a least length and several satellites, from a solve through each command that follows it."""

import csv
from pathlib import Path

import highspy
import numpy as np
import pytest

import satqkd
from satqkd.formulation.supply.grid import Grid
from satqkd.operations.planning.choosing import choose
from satqkd.operations.scoring.finite_keys_report import finite_key_notes
from satqkd.reports.figure_files import read_figures
from support.exact import KINDS, exact_optimum, small_instance
from support.orbits import scenario
from support.values import index_value

STATIONS = [
    {"name": "London", "latitude_deg": 51.5, "longitude_deg": -0.1, "weight": 2, "receiver_aperture_m": 1.2},
    {"name": "York", "latitude_deg": 54.0, "longitude_deg": -1.1, "weight": 2},
    {"name": "Belfast", "latitude_deg": 54.6, "longitude_deg": -5.9, "weight": 1},
]
TRAIN = {"satellites": [{"name": "Q1"}, {"name": "Q2", "latitude_argument_deg": 40, "divergence_urad": 8}]}
FINITE = {"key_model": "finite"}
RULES = {
    "finite": FINITE,
    "finite-trimmed": FINITE | {"finite_key.trim_blocks": True, "horizon.checkpoints": "daily"},
    "least-length": {"horizon.min_transfer_s": 100},
    "train": TRAIN,
    "finite-train": FINITE | TRAIN | {"horizon.min_transfer_s": 60, "horizon.station_switch_s": 60},
}


@pytest.fixture(scope="module", params=RULES)
def solved(request):
    own = scenario("2022-01-17", "2022-01-22", {"stations": STATIONS} | RULES[request.param])
    return own, satqkd.solve(own, "greedy")


def test_every_transfer_yields_keys_and_finite_keys_are_no_fewer_than_claimed(solved):
    own, result = solved
    claimed, count = (
        np.array([t.keys for t in result.schedule]),
        satqkd.count_finite_keys(own, result.schedule),
    )
    assert (
        claimed.min() > 0
        and count.model.objective == pytest.approx(result.objective)
        and result.objective > 0
    )
    notes = " ".join(finite_key_notes(count))
    # Trimmed blocks can lift the paper's model above the proven bound of the finite one.
    assert ("drops its lossiest seconds" in notes) == (own.key_model != "finite")
    assert ("share no raw key" in notes) == (len(own.fleet) > 1)
    if own.key_model == "finite":
        finite = count.finite["transfer"]
        assert finite.objective >= result.objective and all(finite.block_keys >= claimed)
        assert finite.block_keys == pytest.approx(claimed, rel=1e-6, abs=1e-4)


def test_spread_under_a_steady_sky_gives_the_objective(solved, tmp_path):
    own, result = solved
    rows = "".join(
        f"{hour},30,10,50\n" for hour in np.arange("2021-12-20", "2022-02-20", dtype="M8[h]").astype("M8[m]")
    )
    (tmp_path / "steady.csv").write_text(
        f"time,{','.join(s['name'] + ' cloud_percent' for s in STATIONS)}\n{rows}"
    )
    steady = own.with_values({"weather": {"file": tmp_path / "steady.csv"}})
    expected = satqkd.count_finite_keys(steady, result.schedule).model.objective
    assert satqkd.sample_spread(steady, result.schedule, samples=2).objective == pytest.approx([expected] * 2)


def test_a_replay_flies_valid_schedules_that_score_as_it_says(solved, tmp_path):
    own, _ = solved
    satqkd.replay(own, policies=["seasonal"]).write(tmp_path, report=False)
    (row,) = csv.DictReader((tmp_path / "policies.csv").read_text().splitlines())
    scored = satqkd.count_finite_keys(own, tmp_path / "seasonal" / "schedule.csv").model
    assert (scored.objective, scored.keys) == pytest.approx((float(row["objective"]), float(row["keys"])))
    assert scored.keys > 0


def test_pairs_and_the_report_tell_the_satellites_apart(solved, tmp_path):
    own, result = solved
    shared = satqkd.share_between_pairs(own, result.schedule)
    satqkd.write_report(own, result, tmp_path / "report.html")
    figures = {figure["name"]: figure for figure in read_figures(tmp_path / "report.html")}
    several = len(own.fleet) > 1
    assert figures["map"]["series"][-1]["labels"] == ["London", "York", "Belfast"]
    assert ("own_keys" in shared.rows()[0]) == ("satellite-timeline" in figures) == several
    if several:
        assert 0 <= shared.own_keys_per_demand <= shared.keys_per_demand * (1 + 1e-9)
        sent = [sum(t.keys for t in result.schedule if t.satellite == name) for name in ("Q1", "Q2")]
        assert np.sum([s["x"] for s in figures["satellite-keys"]["series"]], axis=0) == pytest.approx(sent)
        assert [s["name"] for s in figures["map"]["series"][:-1]] == ["Q1", "Q2"]
        assert sum(len(s["x"]) for s in figures["satellite-timeline"]["series"]) == len(result.schedule)


@pytest.mark.parametrize("kind", KINDS[1:])
def test_a_night_of_whole_transfers_is_valid_and_books_no_telescope_for_nothing(kind):
    chosen = 0
    for seed in range(25):
        instance = small_instance(seed, kind)
        grid = Grid.of(instance)
        schedule = grid.schedule(choose(grid, index_value(grid))) if grid.num_slots else ()
        assert all(satqkd.evaluate(instance, schedule).transfer_keys > 0)
        chosen += len(schedule)
    assert chosen > 20


@pytest.mark.parametrize("model", ["milp", "flow"])
@pytest.mark.parametrize("kind", KINDS[1:])
def test_an_exported_model_has_the_enumerated_optimum(cli, kind, model):
    for seed in range(3):
        instance = small_instance(seed, kind)
        satqkd.write_instance(instance, "small.json")
        assert cli("export", "small.json", "--model", model, "--out", "small.mps").status == 0
        highs = highspy.Highs()
        highs.silent()
        highs.readModel(str(Path("small.mps").resolve()))
        highs.run()
        assert highs.getObjectiveValue() == pytest.approx(
            float(exact_optimum(instance)[0]), rel=1e-4, abs=1e-6
        )
