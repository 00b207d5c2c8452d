import csv
import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from satqkd.common.times import format_time, parse_time
from satqkd.environment.inputs import load_instance
from satqkd.experiments.studies.rolling import Gaps, Method, RollingHorizon, SolveSummary, solve_stage
from satqkd.experiments.studies.study import study
from satqkd.formulation.continuation import Past
from satqkd.formulation.evaluator import evaluate
from satqkd.formulation.files.schedule_file import read_schedule
from satqkd.formulation.schedule import Transfer
from support.tiny import all_schedules, enumerated_optimum, make_instance, tiny_instances


def read_rows(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def spans(start, end, **method):
    found = Method(**method).stages(parse_time(start), parse_time(end), 15)
    return [tuple(format_time(time_s)[:10] for time_s in span) for span in found]


def test_years_follow_the_calendar():
    assert [span[0] for span in spans("2013-01-01", "2019-01-01")] == [
        f"{y}-01-01" for y in range(2013, 2019)
    ]
    assert [span[1] for span in spans("2020-02-29", "2024-02-29")][2:] == ["2023-02-28", "2024-02-29"]


def test_overlapping_windows_are_flown_up_to_the_next_and_the_last_to_the_end():
    assert spans("2022-01-01", "2022-01-09", window="4d", step="3d") == [
        ("2022-01-01", "2022-01-05", "2022-01-04"),
        ("2022-01-04", "2022-01-08", "2022-01-07"),
        ("2022-01-07", "2022-01-09", "2022-01-09"),
    ]


@given(tiny_instances, st.integers(10, 35), st.integers(0, 30))
def test_the_joined_schedule_is_flyable_and_each_window_starts_from_its_stock(instance, step_s, overlap_s):
    method = Method(solver="greedy", window=f"{step_s + overlap_s}s", step=f"{step_s}s")
    rolling = RollingHorizon(instance, method)
    while not rolling.done:
        problem = rolling.next_problem()
        stock = evaluate(replace(instance, checkpoints_s=(problem.start_s,)), rolling.schedule).stock_keys[0]
        assert [station.initial_keys for station in problem.stations] == pytest.approx(stock)
        rolling.commit(solve_stage(problem, method))
    assert evaluate(instance, rolling.schedule).objective <= enumerated_optimum(instance) + 1e-9


def test_a_join_keeps_the_switch_but_lets_a_transfer_carry_on():
    instance = make_instance([[1] * 6, [1] * 6], switch_s=15)

    def after(plan, until_s):
        past = Past(instance, carry_on=True)
        past.commit((Transfer("S0", 0, 20),), 20)
        past.commit(plan, until_s)
        return past

    problem = after((), 20).onward(20, 60)
    assert [offer.slot_start_s.tolist() for offer in problem.offers] == [[20, 30, 40, 50], [40, 50]]
    carried_on = after((Transfer("S0", 30, 60),), 50)
    assert carried_on.transfers == [Transfer("S0", 0, 50, 5.0)]
    assert carried_on.stock_keys.tolist() == evaluate(instance, carried_on.transfers).stock_keys[-1].tolist()

    # Every plan that stays within the windows on offer can follow what was flown.
    for plan in all_schedules(problem, 20):
        if all(transfer.station == "S0" or transfer.start_s >= 40 for transfer in plan):
            joined = evaluate(instance, after(plan, 60).transfers)
            assert joined.objective >= evaluate(problem, plan).objective


def test_the_cost_of_rolling_is_what_enumeration_finds():
    # The first window shares its pass. Seen whole, S1 has a pass of its own later, and S0 has not.
    instance = make_instance([[4, 4, 4, 0, 0, 0], [4, 4, 4, 0, 20, 0]])
    result = study(instance, window="30s", gap=0, time_limit_s=20, solver="milp")
    assert (result.objective, enumerated_optimum(instance)) == (4, 12)
    assert result.rolling_cost == pytest.approx((2, 2))


def test_solves_without_a_gap_are_counted_and_not_averaged():
    solves = [SolveSummary(0, 1, "optimal", 1, 0, 1, gap, None, 0) for gap in (0.01, None, 0.03)]
    assert Gaps.of(solves) == (0.02, 0.03, None, None, 1)


def test_the_files_of_a_study_agree_with_its_schedule(cli, tmp_path):
    arguments = (
        "study",
        "uk-month",
        "--window",
        "10d",
        "--solver",
        "greedy",
        "--warm-up",
        "1w",
        "--out",
        "s",
    )
    assert cli(*arguments).status == 0

    instance, folder = load_instance("uk-month"), tmp_path / "s"
    evaluation = evaluate(instance, read_schedule(folder / "schedule.csv"))
    weeks, index = read_rows(folder / "weekly.csv"), evaluation.traffic_index
    assert [float(week["traffic_index"]) for week in weeks] == pytest.approx(index)
    assert sum(float(week["London_keys"]) for week in weeks) == pytest.approx(evaluation.station_keys[6])
    steady = min(index[1:] / np.arange(1, 4))
    level = next(row for row in read_rows(folder / "service_level.csv") if row["service_level"] == "0.99")
    assert float(level["London_keys"]) == pytest.approx(0.393 * steady)
    summary = json.loads((folder / "study.json").read_text())
    assert (summary["service_level_index"], summary["mean_weekly_index"]) == pytest.approx(
        (steady, index[-1] / 4)
    )
    assert [row["kind"] for row in read_rows(folder / "solves.csv")] == ["rolling"] * 3 + ["whole"]


def test_ctrl_c_saves_the_finished_windows(tmp_path):
    def interrupt(progress):
        if progress.done == 3:
            raise KeyboardInterrupt

    result = study("uk-month", out=tmp_path, window="1w", whole=False, solver="greedy", progress=interrupt)
    assert result.interrupted
    assert [row["week_end"][:10] for row in read_rows(tmp_path / "weekly.csv")] == [
        "2022-01-10",
        "2022-01-17",
    ]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--window", "1w", "--step", "2w"), "step: 2w is longer"),
        (("--window", "soon"), "window: 'soon'"),
        (("--window", "5s"), "shorter than a slot"),
        (("--level", "99"), "0.99 is 99%"),
        (("--warm-up", "1y"), "warm-up: must be shorter"),
        (("--time-limit", "0"), "time_limit"),
        (("--set", "patients=1"), "patience"),
    ],
)
def test_bad_options_are_refused_before_any_solve(cli, tmp_path, options, cause):
    status, _, err = cli("study", "uk-week", "--solver", "greedy", *options)
    assert status == 2
    assert cause in err
    assert not (tmp_path / "runs").exists()
