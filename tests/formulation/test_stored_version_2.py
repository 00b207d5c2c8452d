"""The files of tests/stored/v2 open whole. They are never rewritten: new keys get new files."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import satqkd
from satqkd.environment.weather.source import load_weather
from satqkd.formulation.files.instance_file import instance_to_json
from satqkd.formulation.files.result_file import result_to_json
from satqkd.formulation.files.schedule_file import schedule_text
from satqkd.reports.figure_files import read_figures
from support.paths import ROOT


@pytest.fixture(autouse=True)
def stored(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "tests/stored/v2", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def test_the_instance():
    instance, written = satqkd.load_instance("instance.json"), json.loads(Path("instance.json").read_bytes())
    assert written["version"] == 2
    assert instance.rules == {"transfer_keys", "min_transfer_s", "satellites", "station_switch_s"}
    assert instance_to_json(instance).items() >= written.items()


def test_the_scenario_still_builds_that_instance():
    built, stored = satqkd.load_instance("scenario.toml"), satqkd.load_instance("instance.json")
    for field in ("stations", "satellites", "checkpoints_s", "min_transfer_s", "station_switch_s"):
        assert getattr(built, field) == getattr(stored, field)
    for new, old in zip(built.windows, stored.windows, strict=True):
        assert (new.station, new.satellite, new.start_s) == (old.station, old.satellite, old.start_s)
        assert new.transfer_keys == pytest.approx(old.transfer_keys, abs=0.005 * old.transfer_keys.max())


def test_the_scenario_that_picks_satellites_and_columns_from_files():
    scenario = satqkd.load_scenario("from-file.toml")
    start_s, end_s = scenario.horizon.start_s, scenario.horizon.end_s
    assert [satellite.name for satellite in scenario.fleet] == ["A", "B", "C", "E"]
    places_km = {orbit.position_km(np.array([start_s])).tobytes() for orbit in scenario.load_orbits()}
    assert len(places_km) == 4
    weather = load_weather(scenario.weather, scenario.sites, start_s, end_s)
    assert weather.cover_percent("London", np.arange(start_s, end_s, 3600)).tolist() == [10, 20, 30]


def test_the_result():
    result, written = satqkd.read_result("run"), json.loads(Path("run/result.json").read_bytes())
    del written["satqkd_version"], written["version"]
    assert json.loads(json.dumps(result_to_json(result))).items() >= written.items()
    assert schedule_text(result.schedule) == Path("run/schedule.csv").read_text()
    assert satqkd.evaluate("instance.json", result.schedule).objective == pytest.approx(result.objective)


def test_the_plan_passes_check_and_keeps_its_keys_under_its_forecast(cli):
    assert cli("check", "scenario.toml", "plan/schedule.csv").out.startswith("valid")
    rows = list(csv.DictReader(Path("plan/schedule.csv").read_text().splitlines()))
    counted = satqkd.count_finite_keys("scenario.toml", "plan/schedule.csv", forecast_files="forecast.csv")
    assert [(t.station, t.satellite) for t in counted.schedule] == [
        (r["station"], r["satellite"]) for r in rows
    ]
    # Where the cover changes within a transfer, a plan's keys are an estimate.
    assert [t.keys for t in counted.schedule] == pytest.approx([float(r["keys"]) for r in rows], rel=0.005)


def test_the_figures_of_a_report():
    figures = read_figures(Path("report.html"))
    paths = satqkd.save_figures("report.html", "figures", file_format="svg")
    assert [path.with_suffix(".csv").read_text() for path in paths] == [figure["csv"] for figure in figures]
    assert len(paths) == 3
