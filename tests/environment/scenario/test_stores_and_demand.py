"""Stores, demand and key life: as a user states them, and as each kind of file may get them wrong."""

import json
import re
from pathlib import Path

import pytest

import satqkd
from satqkd.common.times import DAY_S

pytestmark = pytest.mark.filterwarnings("error::satqkd.common.errors.InputWarning")

WEEKS = "[horizon]\nstart = 2027-02-01\nend = 2027-02-15\n"
DRAW = f'objective = "draw"\n{WEEKS}'
PARIS = '[[stores]]\nname = "Paris"\ndemand_keys_per_day = 400\n'
MEUDON = '[[stations]]\nname = "Meudon"\nlatitude_deg = 48.8\nlongitude_deg = 2.2\n'
FILLS = f'{MEUDON}store = "Paris"\n'
TABLE = '[network]\nfile = "sites.csv"\n'
TITLES = "name,lat,lon,store,demand_keys_per_day,capacity_keys,initial_keys\n"


def refusal(cli, name, text):
    Path(name).write_text(text)
    status, _, err = cli("build", name, "--out", "built.json")
    assert status == 2 and not Path("built.json").exists(), err
    return err


def test_five_cities_stated_in_the_template_are_answered_by_one_solve(cli):
    assert cli("init", "mission").status == 0
    text = Path("mission.toml").read_text().replace('# objective = "index"', 'objective = "draw"')
    text = re.sub(r"(?m)^## (start|key_life_days) =", r"\1 =", text)
    text = re.sub(r"(?m)^end = \S+", "end = 2022-01-31", text)
    cities = {"Paris": (48.9, 2.4), "Berlin": (52.5, 13.4), "Rome": (41.9, 12.5), "Bern": (46.9, 7.4)}
    for name, (latitude, longitude) in (cities | {"Vienna": (48.2, 16.4)}).items():
        text += f'[[stations]]\nname = "{name}"\nlatitude_deg = {latitude}\nlongitude_deg = {longitude}\n'
        text += "demand_keys_per_day = 200\nmean_cloud_percent = 50\n"
    Path("mission.toml").write_text(text)
    status, out, err = cli("solve", "mission.toml", "--solver", "greedy", "--no-report", "--out", "run")
    assert status == 0, err
    instance, draw = satqkd.load_instance("mission.toml"), satqkd.read_result("run").objective
    assert instance.key_life_s == 90 * DAY_S and instance.weights.tolist() == [200] * 5
    assert draw > 0 and re.search(r"Sustains [\d,]+ keys a day", out), out


def test_a_table_states_what_a_scenario_does(tmp_path):
    (tmp_path / "sites.csv").write_text(f"{TITLES}Meudon,48.8,2.2,Paris,400,900,100\nRedu,50,5,Paris,,,\n")
    (tmp_path / "table.toml").write_text(DRAW + TABLE)
    redu = '[[stations]]\nname = "Redu"\nlatitude_deg = 50\nlongitude_deg = 5\nstore = "Paris"\n'
    (tmp_path / "own.toml").write_text(f"{DRAW}{PARIS}capacity_keys = 900\ninitial_keys = 100\n{FILLS}{redu}")
    table, own = (satqkd.load_instance(tmp_path / name) for name in ("table.toml", "own.toml"))
    assert (table.stores, table.stations) == (own.stores, own.stations)
    assert [(s.name, s.weight, s.initial_keys, s.capacity_keys) for s in own.stores] == [
        ("Paris", 400, 100, 900)
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            f'{DRAW}{PARIS}{MEUDON}store = "Pariss"',
            "stations[0]: unknown store 'Pariss'; did you mean 'Paris'",
        ),
        (f"{DRAW}{PARIS}{MEUDON}weight = 1", "stores[0]: no station fills it"),
        (
            f"{DRAW}[demand]\nkey_life_days = 6",
            "demand.key_life_days: keys live 6 days, but a period lasts 7",
        ),
        (
            f"{DRAW}{PARIS}capacity_keys = 99\ninitial_keys = 100\n{FILLS}",
            "stores[0]: initial_keys, 100, is above",
        ),
        (
            f"{DRAW}{MEUDON}capacity_keys = 99\ninitial_keys = 100",
            "stations[0]: initial_keys, 100, is above capacity_keys, 99",
        ),
        (f"{DRAW}{MEUDON}initial_keys = 10", "stations[0]: 'Meudon' starts with 10 keys, which is below"),
        (
            f"{DRAW}[demand]\nstart = 2027-02-15",
            "demand.start: the draw must start before the last checkpoint",
        ),
        (f"{WEEKS}[demand]\nkey_life_days = 30", 'demand.key_life_days: needs the objective "draw" or'),
        (f"{WEEKS}{MEUDON}capacity_keys = 500", 'stations[0]: capacity_keys needs the objective "draw" or'),
        (f"{DRAW}{PARIS}{FILLS}initial_keys = 99", "initial_keys belongs under [[stores]]"),
    ],
)
def test_a_scenarios_fault_is_named_at_its_key(cli, text, message):
    err = refusal(cli, "bad.toml", text)
    assert "bad.toml: " in err and message in err


@pytest.mark.parametrize(
    ("head", "rows", "message"),
    [
        (
            DRAW,
            "Meudon,48,2,Paris,400,,\nRedu,50,5,Pariss,,,",
            "sites.csv: station Redu: unknown store 'Pariss'",
        ),
        (DRAW + PARIS, "Meudon,48,2,Pariss,,,", "sites.csv: station Meudon: unknown store 'Pariss'"),
        (DRAW + PARIS, "Meudon,48,2,,400,,", "bad.toml: stores[0]: no station fills it"),
        (DRAW, "Meudon,48,2,Paris,400,99,100", "sites.csv: line 2: initial_keys, 100, is above"),
        (WEEKS, "Meudon,48,2,,400,500,", 'sites.csv: Meudon: capacity_keys needs the objective "draw"'),
        (DRAW, "Meudon,48,2,Paris,400,,\nRedu,50,5,Paris,300,,", "give the store's total once"),
        (DRAW, "Meudon,48,2,,400,,\nRedu,50,5,,,,", "Redu"),
    ],
)
def test_a_station_tables_fault_is_named_in_its_file(cli, head, rows, message):
    Path("sites.csv").write_text(TITLES + rows)
    assert message in refusal(cli, "bad.toml", head + TABLE)


STORE = {"name": "Paris", "weight": 400, "initial_keys": 100}
INSTANCE = {
    "format": "satqkd-instance",
    "version": 3,
    "start": "2027-02-01",
    "end": "2027-02-15",
    "slot_s": 15,
    "switch_s": 30,
    "reserve_keys": 64,
    "checkpoints": ["2027-02-08", "2027-02-15"],
    "objective": "draw",
    "stores": [STORE],
    "stations": [{"name": "Meudon", "store": "Paris"}],
    "windows": [],
}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"stations": [{"name": "Meudon", "store": "Pariss"}]}, "stations[0]: unknown store 'Pariss'"),
        ({"stores": [STORE, STORE | {"name": "Lyon"}]}, "stores[1]: no station fills the store 'Lyon'"),
        ({"key_life_s": 6 * DAY_S}, "key_life_s: keys live 6 days, but a period lasts 7"),
        (
            {"stores": [STORE | {"capacity_keys": 99}]},
            "stores[0]: 'Paris' starts with 100 keys, which is above",
        ),
        (
            {"stores": [STORE | {"initial_lots": [{"made": "2027-01-20", "keys": 37}]}]},
            "stores[0]: its lots hold 37 keys, but it has only 36 above the reserve",
        ),
        ({"draw_start": "2027-02-16"}, "draw_start: the draw must start before the last checkpoint"),
        ({"objective": "index", "key_life_s": 30 * DAY_S}, 'key_life_s: needs the objective "draw" or'),
    ],
)
def test_an_instance_files_fault_is_named_at_its_field(cli, changes, message):
    assert f"bad.json: {message}" in refusal(cli, "bad.json", json.dumps(INSTANCE | changes))
