"""The files of tests/stored/v3 open whole. They are never rewritten: new keys get new files."""

import json
from dataclasses import replace

import pytest

import satqkd
from satqkd.formulation.files.instance_file import instance_to_json
from support.paths import ROOT

STORED = ROOT / "tests/stored/v3"


def test_the_instance():
    written = json.loads((STORED / "instance.json").read_bytes())
    assert written["version"] == 3 and {"stores", "draw_start", "key_life_s", "limits"} <= written.keys()
    assert instance_to_json(satqkd.load_instance(STORED / "instance.json")).items() >= written.items()


def test_the_scenario_still_builds_that_instance_but_for_its_lots():
    built, stored = (satqkd.load_instance(STORED / name) for name in ("scenario.toml", "instance.json"))
    for field in ("objective", "stations", "satellites", "checkpoints_s", "draw_start_s", "key_life_s"):
        assert getattr(built, field) == getattr(stored, field)
    assert built.stores == tuple(replace(store, initial_lots=()) for store in stored.stores)
    for new, old in zip(built.limits, stored.limits, strict=True):
        assert (new.start_s, new.end_s) == pytest.approx((old.start_s, old.end_s), abs=1, rel=0)
        assert replace(new, start_s=old.start_s, end_s=old.end_s) == old
    for new, old in zip(built.windows, stored.windows, strict=True):
        assert (new.station, new.satellite, new.start_s) == (old.station, old.satellite, old.start_s)
        assert new.transfer_keys == pytest.approx(old.transfer_keys, abs=0.005 * old.transfer_keys.max())


def test_the_station_table_gives_the_same_stores():
    table, listed = (satqkd.load_scenario(STORED / name) for name in ("from-table.toml", "scenario.toml"))
    assert table.objective == "served" and (table.sites, table.all_stores) == (
        listed.sites,
        listed.all_stores,
    )


def test_the_schedule_keeps_its_draw():
    evaluation = satqkd.evaluate(STORED / "instance.json", satqkd.read_schedule(STORED / "schedule.csv"))
    assert evaluation.objective == pytest.approx(6.814169170649414, rel=1e-9)
