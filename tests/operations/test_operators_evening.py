"""Observations that end now, a forecast and a stock table, taken to a checked plan."""

import csv
import time
from pathlib import Path

import pytest

import satqkd
from satqkd.common.times import DAY_S, HOUR_S, format_time, parse_time
from satqkd.reports.figure_files import read_figures
from support.orbits import scenario

NOW_S = parse_time("2022-01-17T18:10:00Z")
STATIONS = {"London": (51.5, -0.1), "York": (54.0, -1.1), "Belfast": (54.6, -5.9)}
ONE_SATELLITE = "[horizon]\nstart = 2022-01-01\nend = 2022-02-14\n"
FINITE = 'key_model = "finite"\n'
TRAIN = '[[satellites]]\nname = "Q"\ncount = 3\nspacing_deg = 5\n'


def write_cloud(name, start_s, end_s, cover):
    rows = (f"{format_time(time_s)},{cover}\n" for time_s in range(start_s, end_s, HOUR_S))
    Path(name).write_text(f"time,{','.join(f'{name} cloud_percent' for name in STATIONS)}\n{''.join(rows)}")


def read_rows(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def prepare(head):
    stations = "".join(
        f'[[stations]]\nname = "{name}"\nlatitude_deg = {north}\nlongitude_deg = {east}\nweight = 1\n'
        for name, (north, east) in STATIONS.items()
    )
    Path("net.toml").write_text(f'{head}[weather]\nfile = "seen.csv"\n{stations}')
    write_cloud("seen.csv", NOW_S - 600 - 9 * DAY_S, NOW_S, "60,60,60")
    write_cloud("forecast.csv", NOW_S - 600, NOW_S + 2 * DAY_S, "20,10,100")
    Path("stock.csv").write_text("station,stock\nLondon,900\nYork,700\nBelfast,500\n")


@pytest.fixture(autouse=True)
def evening(cli, monkeypatch):
    monkeypatch.setattr(time, "time", lambda: NOW_S)


@pytest.mark.parametrize(
    "head",
    [
        ONE_SATELLITE,
        f"{ONE_SATELLITE}min_transfer_s = 100\n",
        FINITE + ONE_SATELLITE,
        ONE_SATELLITE + TRAIN,
        FINITE + ONE_SATELLITE + TRAIN,
    ],
    ids=["paper", "least-length", "finite", "train", "finite-train"],
)
def test_from_a_forecast_to_the_telescopes(cli, head):
    prepare(head)
    forecast, plan = ("--forecast", "forecast.csv"), "plan/schedule.csv"
    outcome = cli("plan", "net.toml", "--at", "now", "--stock", "stock.csv", *forecast, "--out", "plan")
    assert "the night of 2022-01-17, as of 2022-01-17T18:10:00Z" in outcome.out
    rows = read_rows(plan)
    assert rows and all(float(row["keys"]) > 0 and row["station"] != "Belfast" for row in rows)
    figures = {f["name"]: f for f in read_figures(Path("plan/report.html"))}
    assert [row[0] for row in figures["forecast-cloud"]["values"]] == pytest.approx([20, 10, 100])

    checked = cli("check", "net.toml", plan, *forecast)
    expected = sum(float(row["keys"]) for row in rows)
    assert checked.out == f"valid plan, transfers {len(rows)}, keys {expected:,.1f}\n"
    assert checked.err.count("can pass keys to one another") == (TRAIN in head)
    assert cli("check", "net.toml", plan).out.endswith("under a clear sky\n")
    assert "give a forecast" in cli("finite-keys", "net.toml", plan).err
    assert cli("finite-keys", "net.toml", plan, *forecast, "--no-report", "--out", "keys").status == 0
    counted = [float(row["keys"]) for row in read_rows("keys/transfers.csv")]
    assert counted == pytest.approx([float(row["keys"]) for row in rows])
    assert cli("pairs", "net.toml", plan, *forecast, "--no-report").status == 0
    pointed = cli("timetable", "net.toml", plan, "--out", "plan")
    assert pointed.status == 0 and ("satellite" in pointed.out.lower().split("\n\n")[0]) == (TRAIN in head)
    links = [{(r["station"], r.get("satellite")) for r in read_rows(f)} for f in (plan, "plan/pointing.csv")]
    assert links[0] == links[1] or {satellite for _, satellite in links[0]} == {None}


def test_a_plan_as_of_now_follows_the_stock_and_avoids_cloud(monkeypatch):
    monkeypatch.setattr(time, "time", lambda: parse_time("2027-01-18T18:10Z"))
    places = {"London": (51.51, -0.12), "York": (53.96, -1.08), "Belfast": (54.6, -5.93)}
    stations = [{"name": name, "lat": lat, "lon": lon} for name, (lat, lon) in places.items()]
    horizon = {"start": "2027-01-01", "end": "2027-03-01"}
    own = satqkd.Scenario(key_model="finite", horizon=horizon, orbit={"ltan": "00:30"}, stations=stations)
    times = ("2027-01-18 21:00", "2027-01-19 00:00", "2027-01-19 03:00")
    forecast = [{"time": t, "London cloud": 20, "York cloud": 20, "Belfast cloud": 100} for t in times]
    for poor in ("York", "London"):
        stock = dict.fromkeys(places, 16_000) | {poor: 1200}
        plan = satqkd.plan(own, at="now", stock=stock, forecast_files=forecast)
        assert {transfer.station for transfer in plan.schedule} == {poor}


def test_weather_is_needed_only_where_it_is_used(cli):
    prepare(ONE_SATELLITE)
    assert cli("pairs", "net.toml", "--stock", "stock.csv", "--no-report").status == 0
    Path("past.csv").write_text("station,start,end\nYork,2022-01-15T23:59:00Z,2022-01-16T00:01:00Z\n")
    clear = satqkd.load_scenario("net.toml").with_values({"weather": {"source": "clear"}})
    expected = 0.4 * satqkd.evaluate(clear, satqkd.read_schedule("past.csv")).station_keys[1]
    assert satqkd.count_finite_keys("net.toml", "past.csv").model.keys == pytest.approx(expected)
    Path("claim.csv").write_text("station,start,end,keys\nYork,2022-01-17T23:59Z,2022-01-18T00:01Z,5\n")
    assert "no observation or forecast covers" in cli("check", "net.toml", "claim.csv").err
    assert "claims 5.000 keys" in cli("check", "net.toml", "claim.csv", "--forecast", "forecast.csv").err


def test_without_a_time_it_says_which_night_it_planned():
    notes = satqkd.plan("uk-week").instance.notes
    assert notes[0].startswith("This plans the night of 2022-01-16") and "the scenario's start" in notes[0]


@pytest.mark.parametrize("day", [17, 18, 19])
def test_one_night_is_one_night_across_canada(day):
    places = {
        "St John's": (47.6, -52.7),
        "Ottawa": (45.4, -75.7),
        "Regina": (50.4, -104.6),
        "Victoria": (48.4, -123.4),
    }
    stations = [
        {"name": n, "latitude_deg": a, "longitude_deg": b, "weight": 1} for n, (a, b) in places.items()
    ]
    canada = scenario("2022-01-17", "2022-01-24", {"stations": stations})
    noon_s = parse_time(f"2022-01-{day}T18:00Z")
    schedule = satqkd.plan(canada, at=format_time(noon_s)).schedule
    tonight = satqkd.load_instance(canada).between(noon_s, noon_s + DAY_S).windows
    assert noon_s < schedule[0].start_s and schedule[-1].end_s < noon_s + DAY_S
    assert all(any(abs(t.start_s - window.start_s) < 900 for t in schedule) for window in tonight)
