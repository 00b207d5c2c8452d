"""Studies with finite keys, least lengths and several satellites."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from satqkd.environment.inputs import load_instance
from satqkd.experiments.studies.rolling import Method, RollingHorizon, solve_stage
from satqkd.experiments.studies.study import study
from satqkd.formulation.evaluator import evaluate
from satqkd.formulation.instance import Instance
from satqkd.formulation.instance_fields import Station, Window
from satqkd.formulation.schedule import Transfer
from support.orbits import saved

STATIONS = (Station("A", 1, 0), Station("B", 2, 0))


def instance_of(windows, end_s, switch_s=10, **rules):
    return Instance(0, end_s, 10, switch_s, 0, (end_s,), STATIONS, tuple(windows), **rules)


def random_instance(seed):
    rng = np.random.default_rng(seed)
    satellites, tabled, windows = ("P", "Q", "R")[: rng.integers(1, 4)], rng.random() < 0.5, []
    for satellite in satellites:
        for station in "AB":
            for first in (rng.integers(4), 9 + rng.integers(3)):
                slots = rng.integers(1, 6)
                table = rng.uniform(-5, 20, (slots, slots)).clip(0) if tabled else None
                windows.append(Window(station, 10 * first, rng.uniform(1, 9, slots), table, satellite))
    rules = {"min_transfer_s": rng.choice([0, 15]), "station_switch_s": rng.choice([0, 10, 25])}
    return instance_of(windows, 160, rng.choice([0, 10, 15]), satellites=satellites, **rules)


def rolled(instance, method):
    rolling, planned = RollingHorizon(instance, method), []
    while not rolling.done:
        result = solve_stage(rolling.next_problem(), method)
        planned += result.schedule
        rolling.commit(result)
    return rolling.schedule, planned


@settings(max_examples=40)
@given(st.integers(0, 10**6).map(random_instance), st.integers(10, 70), st.integers(0, 40))
def test_the_joined_schedule_is_valid_and_each_transfer_yields_what_was_planned(instance, step_s, overlap_s):
    schedule, planned = rolled(
        instance, Method(solver="greedy", window=f"{step_s + overlap_s}s", step=f"{step_s}s")
    )
    assert np.all(evaluate(instance, schedule).transfer_keys > 0)
    assert [t.start_s for t in schedule] == sorted(t.start_s for t in schedule)
    if instance.rules:
        keys = {replace(t, keys=None): t.keys for t in planned}
        assert [t.keys for t in schedule] == pytest.approx([keys[replace(t, keys=None)] for t in schedule])


def test_a_window_across_a_join_is_not_cut_into_blocks_that_yield_nothing():
    only_whole = [[0, 0, 0, 7], [0, 0, 0], [0, 0], [0]]
    windows = [Window("A", 60, np.ones(4), only_whole), Window("B", 120, np.ones(4), only_whole)]
    schedule, _ = rolled(instance_of(windows, 160), Method(solver="greedy", window="80s"))
    assert schedule == (Transfer("A", 60, 100, 7), Transfer("B", 120, 160, 7))


def test_an_interrupted_study_drops_a_transfer_that_runs_past_its_end():
    def interrupt(progress):
        if progress.done == 2:
            raise KeyboardInterrupt

    windows = [Window("B", 0, np.ones(3)), Window("A", 40, np.ones(3))]
    instance = instance_of(windows, 200, min_transfer_s=30)
    options = {"window": "100s", "step": "50s", "whole": False, "solver": "greedy", "jobs": 1}
    result = study(instance, progress=interrupt, **options)
    assert (
        result.interrupted and result.instance.end_s == 50 and result.schedule == (Transfer("B", 0, 30, 3),)
    )


def test_the_command_writes_a_schedule_that_check_accepts(cli, tmp_path):
    horizon = "[horizon]\nstart = 2022-01-17\nend = 2022-01-23\nmin_transfer_s = 45\n"
    saved(
        tmp_path, f'key_model = "finite"\n{horizon}[[satellites]]\ncount = 2\nspacing_deg = 8\n', "two.toml"
    )
    outcome = cli("study", "two.toml", "--window", "2d", "--solver", "greedy", "--jobs", 1, "--out", "out")
    assert outcome.status == 0 and "pass keys to one another" in outcome.out
    assert cli("check", "two.toml", "out/schedule.csv").status == 0
    assert "What each satellite delivers" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert load_instance("two.toml").rules >= {"transfer_keys", "min_transfer_s", "satellites"}
