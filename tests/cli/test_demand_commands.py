"""The commands that solve, check and score, under a demand, stores and limits."""

import csv
import json
import re
import subprocess
import sys
from pathlib import Path

import highspy
import numpy as np
import pytest

import satqkd
from support.demand import scenario_text
from support.schedules import write_schedule
from support.tiny import all_schedules

WEEK = "[horizon]\nstart = 2022-01-17\nend = 2022-01-24\n"


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text(encoding="utf-8-sig").splitlines()))


def number(text):
    return float(text.replace(",", ""))


@pytest.fixture(params=["draw", "served", "index"])
def solved(request, cli):
    """`own.toml` is solved into `run`. Gives the objective's name, and the summary."""
    Path("own.toml").write_text(scenario_text(request.param))
    outcome = cli("solve", "own.toml", "--solver", "lagrangian", "--work-limit", 30, "--out", "run")
    assert outcome.status == 0, outcome.err
    return request.param, outcome.out


def test_the_summary_and_the_report_give_the_answer_the_accounts_and_the_limits(solved, cli):
    (objective, out), result = solved, satqkd.read_result("run")
    page = Path("run/report.html").read_text(encoding="utf-8")
    for text in (out, page):
        assert re.search(r"Limited by (South|North|West)", text)
        assert re.search(r"The limit of 1 transfer is reached in \d+ of \d+ spans. One more transfer", text)
    stored = json.loads(Path("run/result.json").read_text())["limit_values"]
    assert np.shape(stored) == (2, len(satqkd.load_instance("own.toml").limits)) and np.any(stored)
    assert np.array_equal(result.limit_values, stored)
    if objective == "index":
        assert not Path("run/accounts.csv").exists() and re.search(r"Store +Weight", out)
        return
    lead, accounts = out.splitlines()[0], rows_of("run/accounts.csv")
    assert lead in page and "Stock in each store" in page
    assert [row["store"] for row in accounts] == ["South", "North", "West"]
    drawn = sum(float(row["drawn"]) for row in accounts)
    said = number(re.search(r"Sustains ([\d,.]+) keys a day|([\d,.]+) keys in all", lead).expand(r"\1\2"))
    assert said == pytest.approx(drawn / 6 if objective == "draw" else drawn, rel=2e-3)
    result.write("run")
    assert Path("run/accounts.csv").exists()
    satqkd.solve("uk-week", "greedy").write("run")
    assert not Path("run/accounts.csv").exists()


def test_the_independent_checker_accepts_the_run(solved, cli, shared):
    assert cli("build", "own.toml", "--out", "own.json").status == 0
    subprocess.run([sys.executable, shared / "check_schedule.py", "own.json", "run"], check=True)


def test_a_schedule_is_scored_by_the_scenario_s_own_objective(solved, cli):
    (objective, _), result, given = solved, satqkd.read_result("run"), ("own.toml", "run/schedule.csv")
    checked = cli("check", *given)
    assert number(checked.out.split()[-1]) == pytest.approx(result.objective, rel=1e-6)
    assert ("Limited by" in checked.err) == (objective != "index")
    count = satqkd.count_finite_keys(*given)
    assert count.model.objective == pytest.approx(result.objective)
    assert 0 <= count.finite["transfer"].objective < result.objective
    unit = {"draw": "keys a day", "served": "keys served", "index": "objective"}[objective]
    assert f"Finite {unit}" in cli("finite-keys", *given, "--out", "finite").out
    assert re.search(rf"(?m)^{unit} +\d", cli("spread", *given, "--samples", 3, "--out", "spread").out)


def test_a_spread_over_one_sky_is_the_objective(solved):
    Path("cloud.csv").write_text(
        "time,London,Bristol,Glasgow,Belfast\n"
        + "".join(
            f"2022-01-{day:02}T{hour:02}:00Z,30,30,30,30\n" for day in range(1, 32) for hour in range(24)
        )
    )
    Path("even.toml").write_text(scenario_text(solved[0], weather='file = "cloud.csv"'))
    schedule = [satqkd.Transfer(t.station, t.start_s, t.end_s) for t in satqkd.read_result("run").schedule]
    spread = satqkd.sample_spread("even.toml", schedule, samples=2)
    assert spread.objective == pytest.approx(satqkd.evaluate("even.toml", schedule).objective, rel=1e-6)


def test_pairs_are_of_stores(solved, cli):
    assert cli("pairs", "own.toml", "run/schedule.csv", "--out", "pairs").status == 0
    names = {row[end] for row in rows_of("pairs/pairs.csv") for end in ("station_a", "station_b")}
    assert names == {"South", "North", "West"}
    keys = satqkd.read_result("run").station_keys
    shared = satqkd.share_between_pairs("own.toml", "run/schedule.csv")
    assert shared.usable_keys == pytest.approx(
        [keys["London"] + keys["Bristol"], keys["Glasgow"], keys["Belfast"]]
    )


@pytest.mark.parametrize("objective", ["draw", "served", "index"])
@pytest.mark.parametrize("model", ["milp", "flow"])
def test_an_exported_model_has_the_optimum_of_the_instance(cli, objective, model):
    stores = [satqkd.Store("East", 4 * 8640), satqkd.Store("West", 2 * 8640)]
    stations = [
        satqkd.Station(name, store=store) for name, store in zip("ABC", ["East", "East", "West"], strict=True)
    ]
    windows = [
        satqkd.Window(name, 0, keys)
        for name, keys in zip("ABC", np.arange(18).reshape(3, 6) % 7, strict=True)
    ]
    fields = {"objective": objective, "stores": stores, "limits": [satqkd.Limit(0, 60, None, None, 2, 30)]}
    instance = satqkd.Instance(0, 60, 10, 10, 0, [60], stations, windows, **fields)
    satqkd.write_instance(instance, "own.json")
    assert cli("export", "own.json", "--model", model, "--out", "own.lp").status == 0
    highs = highspy.Highs()
    highs.silent()
    highs.readModel("own.lp")
    highs.run()
    best = max(
        satqkd.evaluate(instance, own).objective
        for own in all_schedules(instance)
        if len(own) <= 2 and sum(t.end_s - t.start_s for t in own) <= 30
    )
    assert abs(highs.getObjectiveValue()) == pytest.approx(best, rel=1e-5)


def test_check_names_the_broken_limit_and_its_row(cli):
    Path("free.toml").write_text(scenario_text("draw").partition("[[limits]]")[0])
    Path("own.toml").write_text(scenario_text("draw"))
    write_schedule(satqkd.solve("free.toml", "greedy").schedule, Path("free.csv"))
    outcome = cli("check", "own.toml", "free.csv")
    assert outcome.status == 2
    assert re.search(
        r"free.csv: row \d+: the limit of 1 transfer from 2022-\S+ to \S+ is exceeded", outcome.err
    )
