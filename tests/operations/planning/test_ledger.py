"""The ledger, and planning night after night for a demand."""

import csv
import warnings
from collections import deque
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

import satqkd
from satqkd.common.times import DAY_S, format_time, parse_time
from support.demand import scenario_text
from support.paths import ROOT

START_S = parse_time("2027-01-01")
SCENARIO = """objective = "served"
horizon = {start = 2027-01-01, end = 2027-02-15}
demand = {start = 2027-01-02, key_life_days = 20}
stores = [
    {name = "Paris", demand_keys_per_day = 100, initial_keys = 564, capacity_keys = 5064},
    {name = "Berlin", demand_keys_per_day = 200, initial_keys = 4064},
]
stations = [
    {name = "Paris", store = "Paris", latitude_deg = 48.9, longitude_deg = 2.4},
    {name = "Berlin", store = "Berlin", latitude_deg = 52.5, longitude_deg = 13.4},
    {name = "Potsdam", store = "Berlin", latitude_deg = 52.4, longitude_deg = 13.1},
]
"""
LOG = """station,start,end,keys
Paris,2027-01-02T23:57:11Z,2027-01-03T00:00:00Z,1000.5
Potsdam,2027-01-03T00:00:41Z,2027-01-03T00:02:07Z,0
Berlin,2027-01-04T00:10:00Z,2027-01-04T00:10:00Z,failed
Paris,2027-01-09T00:00:00Z,2027-01-09T00:03:00Z,700
"""


@pytest.fixture
def ledger(cli):
    Path("own.toml").write_text(SCENARIO)

    def run(log=LOG, *more, at="2027-01-05"):
        Path("log.csv").write_text(log)
        return cli("ledger", "own.toml", "log.csv", "--at", at, "--out", "ledger", "--no-report", *more)

    return run


def table(path):
    return list(csv.DictReader(Path(path).read_text(encoding="utf-8").splitlines()))


def key_by_key(initial, arrivals, hourly, draw_h, life_h, room, end_h):
    """Each key is its hour of birth. One is asked for in the middle of each equal part of an hour."""
    held, counts = deque([0] * initial), dict.fromkeys(("drawn", "missed", "expired", "spilled"), 0)
    for hour in range(end_h + 1):
        held += [hour] * arrivals.get(hour, 0)
        while held and (hour - held[0] >= life_h or len(held) > room):
            counts["expired" if hour - held.popleft() >= life_h else "spilled"] += 1
        for _ in range(hourly * (draw_h <= hour < end_h)):
            counts["drawn" if held else "missed"] += 1
            held = deque(list(held)[1:])
    return held, counts


@pytest.mark.parametrize("seed", range(40))
def test_the_ledger_agrees_with_a_simulation_of_each_key(seed):
    rng = np.random.default_rng(seed)
    hourly, draw_h, life_h, room, end_h = rng.integers([1, 0, 24, 30, 1], [4, 60, 120, 250, 300]).tolist()
    initial = int(rng.integers(room))
    arrivals = {int(hour): int(rng.integers(150)) for hour in rng.integers(1, 320, rng.integers(12))}
    start = datetime(2027, 1, 1, tzinfo=UTC)
    store = {"demand_keys_per_day": 24 * hourly, "initial_keys": 64 + initial, "capacity_keys": 64 + room}
    scenario = satqkd.Scenario(
        objective="served",
        horizon={"start": start, "end": start + timedelta(20), "checkpoints": "daily"},
        demand={"start": start + timedelta(hours=draw_h), "key_life_days": life_h / 24},
        stations=[{"name": "A", "latitude_deg": 50, "longitude_deg": 0, **store}],
    )
    log = [satqkd.Transfer("A", START_S + 3600 * h - 77, START_S + 3600 * h, k) for h, k in arrivals.items()]
    kept = satqkd.ledger(scenario, log, at=start + timedelta(hours=end_h))
    (row,), (held, counts) = kept.rows(), key_by_key(initial, arrivals, hourly, draw_h, life_h, room, end_h)
    assert {name: row[name] for name in counts} == pytest.approx(counts, abs=1e-6)
    assert row["stock"] == pytest.approx(64 + len(held))
    assert row["dry_days"] == pytest.approx(counts["missed"] / hourly / 24, abs=1e-6)
    ages_h = {round(24 * lot["age_days"]): lot["keys"] for lot in kept.rows("lots") if lot["keys"] > 1e-6}
    assert ages_h == pytest.approx({end_h - born: held.count(born) for born in held})
    so_far = {hour: keys for hour, keys in arrivals.items() if hour <= end_h}
    ever = key_by_key(initial, so_far, hourly, draw_h, life_h, room, 450)[1]["drawn"]
    assert row["days_of_cover"] == pytest.approx((ever - counts["drawn"]) / hourly / 24, abs=1e-6)


def test_the_command_counts_real_times_and_failed_contacts(ledger):
    outcome = ledger()
    assert outcome.status == 0 and "1 of the contacts end after" in outcome.out
    rows = [(r["store"], float(r["stock"]), float(r["days_of_cover"])) for r in table("ledger/stock.csv")]
    # Berlin's 3,400 keys would last 17 days, but expire after 16 more.
    assert rows == [("Paris", 1264.5, 12.005), ("Berlin", 3464, 16)]
    assert [r["failed"] for r in table("ledger/contacts.csv")] == ["0", "1", "1"]
    assert Path("log.csv").read_text() == LOG


def test_a_row_given_twice_is_named_and_counted_once(ledger):
    for again in (LOG.splitlines()[1], "paris,2027-01-02 23:57:11,2027-01-03 00:00:00,1000.50"):
        outcome = ledger(f"{LOG}{again}\n")
        assert "line 6 repeats line 2" in outcome.err and table("ledger/stock.csv")[0]["stock"] == "1264.5"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Potsdam", "Potsdm", "line 3, column 'station': unknown station 'Potsdm'; did you mean 'Potsdam'?"),
        (
            "09T00:00:00Z,2027-01-09",
            "02T23:57:11Z,2027-01-03",
            "line 5: has the station and the start of line 2",
        ),
        ("03T00:02:07Z", "02T00:02:07Z", "line 3, column 'end': '2027-01-02T00:02:07Z' is before the start"),
        (",700", ",-7", "line 5, column 'keys'"),
        (",700", ",", "line 5, column 'keys'"),
        ("end,keys", "end,keys (kbit)", "names a unit or a scale"),
    ],
)
def test_a_fault_in_the_log_is_named(ledger, old, new, message):
    outcome = ledger(LOG.replace(old, new))
    assert outcome.status == 2 and message in outcome.err and not Path("ledger").exists()


def test_real_consumption_replaces_the_demand_while_it_is_logged(ledger):
    Path("used.csv").write_text("store,start,end,keys\nParis,2027-01-03,2027-01-04,450\n")
    assert ledger(LOG, "--consumption", "used.csv").status == 0
    assert [float(row["drawn"]) for row in table("ledger/stock.csv")] == [650, 600]


def test_deliveries_stand_beside_the_plans_that_were_in_force(ledger):
    for name, rows in {
        "a": "Paris,2027-01-02T23:57Z,2027-01-03T00:00Z,2001\nBerlin,2027-01-04T00:09Z,2027-01-04T00:11Z,999",
        "b": "Berlin,2027-01-04T00:08Z,2027-01-04T00:11Z,300\nParis,2027-01-06T00:00Z,2027-01-06T00:01Z,50",
    }.items():
        Path(f"plan-{name}.csv").write_text(f"station,start,end,keys\n{rows}\n")
    assert ledger(LOG, "--plan", "plan-*.csv").status == 0
    rows = [(row["planned_keys"], row["share_of_planned"]) for row in table("ledger/contacts.csv")]
    assert rows == [("2001.0", "0.5"), ("300.0", "0.0"), ("0.0", "")]


def test_a_plan_takes_the_ledgers_time_and_ages_and_warns_of_a_dry_store(ledger, cli):
    assert ledger(at="2027-01-18T12:00").status == 0
    outcome = cli("plan", "own.toml", "--stock", "ledger/stock.csv", "--out", "plan")
    # Berlin holds 700 keys for 3.5 days of demand, but they expire in 2.5.
    warning = "Berlin has keys for 2.5 days, so it will run dry on 2027-01-21"
    assert "as of 2027-01-18T12:00:00Z" in outcome.out and warning in outcome.err.replace("; it", "Berlin")
    assert "it will run dry on 2027-01-21" in Path("plan/report.html").read_text(encoding="utf-8")
    assert {row["station"] for row in table("plan/schedule.csv")} & {"Berlin", "Potsdam"}
    assert (
        "before the time of the stock"
        in cli("plan", "own.toml", "--stock", "ledger/stock.csv", "--at", "2027-01-18").err
    )
    Path("ledger/lots.csv").unlink()
    assert "taken to be new" in cli("plan", "own.toml", "--stock", "ledger/stock.csv", "--no-report").err


def test_a_stored_ledger_opens_with_its_ages():
    folder = ROOT / "tests/stored/v3/ledger"
    with warnings.catch_warnings(action="ignore"):
        plan = satqkd.plan(folder / "own.toml", stock=folder / "stock.csv")
    assert (
        plan.days_of_cover == pytest.approx([5.505, 2.5])
        and format_time(plan.outlook_s[0]) == "2027-01-18T12:00:00Z"
    )


def test_a_plan_stocks_a_store_up_before_its_blackout_and_warns_when_that_is_too_late():
    sites = [{"name": "Thurso", "lat": 58.6, "lon": -3.5}, {"name": "London", "lat": 51.5, "lon": -0.1}]
    horizon = {"start": "2022-03-01", "end": "2022-10-01"}
    stations = [site | {"demand_keys_per_day": 100} for site in sites]
    scenario = satqkd.Scenario(
        objective="served", horizon=horizon, stations=stations, weather={"source": "clear"}
    )
    stock = {"Thurso": 3064, "London": 3064}
    keys = dict.fromkeys(stock, 0.0)
    for transfer in satqkd.plan(scenario, at="2022-04-10", stock=stock).schedule:
        keys[transfer.station] += transfer.keys
    assert keys["Thurso"] > 2 * keys["London"]
    with pytest.warns(satqkd.InputWarning, match="Thurso is likely to run dry on 2022-07-01"):
        satqkd.plan(scenario, at="2022-06-01", stock=stock)


@pytest.mark.filterwarnings("ignore::satqkd.InputWarning")
@pytest.mark.parametrize(
    "text",
    [
        scenario_text("served"),
        scenario_text("draw"),
        'objective = "draw"\n[horizon]\nstart = 2022-01-17\nend = 2022-01-22\n[demand]\nstart = 2022-01-20',
        '[horizon]\nstart = 2022-01-17\nend = 2022-01-21\n[[limits]]\nper = "night"\nmax_transfers = 3',
    ],
    ids=["served", "draw", "weights", "limits"],
)
def test_a_replay_keeps_every_rule_and_counts_as_the_ledger_does(tmp_path, text):
    (tmp_path / "own.toml").write_text(text)
    scenario = satqkd.load_scenario(tmp_path / "own.toml")
    replayed = satqkd.replay(
        scenario, policies=["foresight", "seasonal"], solver="lagrangian", time_limit_s=0.3
    )
    foresight, row = replayed.rows()
    run = replayed.runs["seasonal"]
    assert (
        run.schedule
        and satqkd.evaluate(replayed.instance, run).objective == row["objective"] <= foresight["bound"]
    )
    assert satqkd.timetable(scenario, run).pointings
    if "demand_keys_per_day" in text:
        kept = satqkd.ledger(scenario, run, at=scenario.horizon.end).rows()
        assert row["missed_keys"] == pytest.approx(sum(own["missed"] for own in kept))
        assert [row[f"dry_days.{own['store']}"] for own in kept] == pytest.approx(
            [own["dry_days"] for own in kept]
        )
        assert "of a demand of" in replayed._repr_html_()


def test_a_design_gives_the_days_that_a_steady_draw_would_find_a_store_dry(tmp_path):
    (tmp_path / "own.toml").write_text(SCENARIO.replace("start = 2027-01-02, ", "").replace("564", "64"))
    result = satqkd.solve(tmp_path / "own.toml", "greedy")
    result.write(tmp_path / "out")
    first_s = min(t.end_s for t in result.schedule if t.station == "Paris")
    assert (
        float(table(tmp_path / "out/accounts.csv")[0]["dry_days_if_steady"])
        >= (first_s - START_S) / DAY_S
        > 0
    )
    assert "satqkd replay" in result._repr_html_()
