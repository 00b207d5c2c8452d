"""Faults, limits, awkward names and failing disks, as a user meets them."""

import csv
import errno
import gzip
import json
import os
import pickle
import subprocess
import sys
import tracemalloc
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import satqkd
from satqkd.common.times import DAY_S, format_time
from satqkd.formulation.files.instance_file import instance_to_json
from satqkd.formulation.instance_rules import check_station_name
from support.schedules import write_schedule
from support.tiny import make_instance

TINY = make_instance([[1, 2, 3], [3, 2, 1]])
FORTNIGHT = "[horizon]\nstart = 2022-01-03\nend = 2022-01-17\n"
AWKWARD = ["<script>alert(1)</script>", "=1+1", "[red]", "@a_b & $c%"]
PROGRAM = [sys.executable, "-c", "from satqkd.cli.main import main; main()"]


def stations(names):
    return "".join(
        f'[[stations]]\nname = "{name}"\nlatitude_deg = {51 + n % 5}\nlongitude_deg = -1\n'
        for n, name in enumerate(names)
    )


def instance_with(**changes):
    return json.dumps(instance_to_json(TINY) | changes)


def network(count, weight=1, initial_keys=0):
    return [{"name": f"S{n}", "weight": weight, "initial_keys": initial_keys} for n in range(count)]


def window(start_s, keys, station="S0"):
    return {"station": station, "start": format_time(start_s), "keys": keys}


def refusal(cli, name, text):
    Path(name).write_text(text)
    outcome = cli("solve", name, "--solver", "greedy")
    assert outcome.status == 2
    return outcome.err.splitlines()


def assert_faults(lines, *expected):
    assert len(lines) == len(expected), lines
    assert all(any(text in line for line in lines) for text in expected), lines


def test_all_of_a_scenarios_faults_come_at_once(cli):
    text = 'reserv_keys = 1\n[horizon]\nslot = 5\nswitch_s = -1\n[orbit]\ninclination_deg = "x"\n'
    assert_faults(
        refusal(cli, "a.toml", text + "[link]\nkey_bits = nan\n" + stations(["York", "york"])),
        "a.toml: unknown key 'reserv_keys'; did you mean 'reserve_keys'?",
        "a.toml: horizon: unknown key 'slot'",
        "a.toml: horizon.switch_s: ",
        "a.toml: orbit.inclination_deg: ",
        "a.toml: link.key_bits: ",
        "a.toml: stations[1]: 'york' is listed twice",
    )
    text = '[[stations]]\nname = "York"\nlatitude_deg = 91\nweight = -1\n'
    assert_faults(
        refusal(cli, "a.toml", text), "[0].latitude_deg", "[0].longitude_deg: is missing", "[0].weight"
    )


def test_all_of_a_station_tables_faults_come_at_once(cli):
    Path("sites.csv").write_text("name,lat,lon,weight\nA,91,0,-1\nB,50,0,1\nC,50,400,1\n")
    lines = refusal(cli, "a.toml", 'reserve_keys = -1\n[network]\nfile = "sites.csv"\n')
    assert_faults(lines, "a.toml: reserve_keys", "line 2, column 'lat'", "line 2, column 'weight'", "line 4")


def test_all_of_an_instances_faults_come_at_once(cli):
    windows = [window(0, [1, 1]), window(10, [1]), window(0, [float("nan")], "S1"), window(0, [1], "S2")]
    lines = refusal(cli, "a.json", instance_with(windows=windows, stations=network(2) + network(1)))
    assert_faults(
        lines, "[2]: 'S0' is listed twice", "[1]: overlaps", "[2]: keys must be", "[3]: unknown station"
    )


def test_a_flood_of_faults_is_cut_short_and_reaches_another_process():
    with pytest.raises(satqkd.InputError) as caught:
        make_instance([[-1]] * 100)
    lines = str(pickle.loads(pickle.dumps(caught.value.in_file("a.json")))).splitlines()
    assert lines[0].startswith("a.json: windows[0]: ")
    assert lines[20:] == ["a.json: there are more faults than these 20"]


LATER = "1980-01-01"
BEYOND_LIMITS = {
    "stations.toml": (lambda: stations(range(1001)), "at most 1,000"),
    "station-years.toml": (lambda: stations(range(1000)), "2,000 station-years"),
    "slots.toml": (lambda: "[horizon]\nend = 2150-01-01\nslot_s = 1", "133 station-years"),
    "years.toml": (lambda: "[horizon]\nend = 9999-01-01", "1957 to 2199"),
    "nesting.toml": (lambda: "a = " + "[" * 9999 + "]" * 9999, "nested more than 50"),
    "weight.toml": (lambda: FORTNIGHT + stations("A") + "weight = 1e-320", "weight must be"),
    "nesting.json": (lambda: "[" * 99999, "nested more than 50"),
    "version.json": (lambda: instance_with(version=4), "a later one may read it"),
    "cut.json": (lambda: instance_with()[:-30], "cut short"),
    "stations.json": (lambda: instance_with(stations=network(10_000)), "at most 1000"),
    "years.json": (lambda: instance_with(end="9999-01-01"), "1900 to 2299"),
    "calendar.json": (lambda: instance_with(checkpoints=["9999-12-31T23:00-05:00"]), "is not a time"),
    "switch.json": (lambda: instance_with(switch_s=10**18), "switch_s: "),
    "slot.json": (lambda: instance_with(slot_s=10**18), "slot_s: "),
    "keys.json": (lambda: instance_with(windows=[window(0, [1e308, 1e308])]), "at most 1e+15"),
    "stock.json": (lambda: instance_with(stations=network(2, initial_keys=1e308)), "at most 1e+15"),
    "weight.json": (lambda: instance_with(stations=network(2, weight=1e-308)), "from 1e-12"),
    "words.json": (lambda: instance_with(windows=[window(0, ["x"] * 10**6)]), "windows[0].keys[0]"),
    "checkpoints.json": (
        lambda: instance_with(end=LATER, checkpoints=[format_time(t) for t in range(100_001)]),
        "the limit is 100,000",
    ),
    "bridge.json": (
        lambda: instance_with(
            end=LATER, switch_s=DAY_S, windows=[window(day * DAY_S, [1]) for day in range(3000)]
        ),
        "empty slots",
    ),
    "grid.json": (
        lambda: instance_with(end=LATER, stations=network(1000), windows=[window(0, [1] * 200_001)]),
        "limit of 200,000,000",
    ),
}


@pytest.mark.parametrize("name", BEYOND_LIMITS)
def test_input_beyond_a_limit_is_refused_before_it_takes_memory(cli, name):
    make, cause = BEYOND_LIMITS[name]
    text = make()
    satqkd.solve(TINY, "greedy")  # Imports are not what is measured.
    tracemalloc.start()
    try:
        lines = refusal(cli, name, text)
        peak_bytes = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert cause in lines[0] and Path(name).stem in lines[0]
    assert peak_bytes < 200e6


def test_a_small_file_that_unpacks_to_gigabytes_is_refused(cli):
    Path("big.json.gz").write_bytes(gzip.compress(b" " * 10**7) * 500)
    assert "limit of 400 MB" in cli("solve", "big.json.gz").err


@pytest.mark.parametrize(("count", "end"), [(100, "2019-01-01"), (10, "2073-01-01")])
def test_ten_times_the_papers_stations_or_horizon_gets_as_far_as_building(tmp_path, monkeypatch, count, end):
    (tmp_path / "large.toml").write_text(
        f'[horizon]\nend = {end}\ncheckpoints = "daily"\n{stations(range(count))}'
    )
    monkeypatch.setattr("satqkd.environment.build.load_weather", lambda *_: sys.exit("building"))
    with pytest.raises(SystemExit, match="building"):
        satqkd.load_instance(tmp_path / "large.toml")


def test_a_huge_sweep_is_refused(cli):
    outcome = cli("sweep", "uk-week", "--vary", "orbit.raan_deg=0:359:1", "--vary", "weather.seed=0:999:1")
    assert outcome.status == 2 and "10,000 designs" in outcome.err


@pytest.mark.parametrize(("keys", "weight"), [(1e15, 1e-12), (1e-15, 1e12)])
def test_numbers_at_the_limits_give_a_finite_objective(keys, weight):
    instance = make_instance([[keys] * 3] * 2, weights=[weight] * 2)
    assert satqkd.solve(instance, time_limit_s=1).objective == pytest.approx(keys / weight, rel=1e-6, abs=0)


def test_awkward_names_stay_text_everywhere(cli):
    Path("odd.toml").write_text('name = "=A1 <script>alert(1)"\n' + FORTNIGHT + stations(AWKWARD))
    solved = cli("solve", "odd.toml", "--time-limit", 0.1, "--out", "solve")
    assert solved.status == 0 and all(name in solved.out for name in AWKWARD)
    for command in (
        "windows odd.toml --out windows.csv",
        "study odd.toml --solver greedy --out study",
        "compare odd.toml --solvers greedy --seeds 1 --out compare",
        "pairs odd.toml solve/schedule.csv --out pairs",
    ):
        outcome = cli(*command.split())
        assert outcome.status == 0, outcome.err
    schedules = list(Path().rglob("schedule.csv"))
    assert len(schedules) == 3
    for path in schedules:
        assert {transfer.station for transfer in satqkd.read_schedule(path)} == set(AWKWARD)
        assert cli("check", "odd.toml", path).status == 0
    for path in Path().rglob("*.csv"):
        cells = [cell for row in csv.reader(path.read_text("utf-8").splitlines()) for cell in row]
        assert not [cell for cell in cells if cell.startswith(("=", "@"))], path
    assert "'=1+1" in Path("windows.csv").read_text()
    for path in [*Path().rglob("*.html"), *Path().rglob("*.md")]:
        assert "<script>alert" not in path.read_text("utf-8").replace("\\<", ""), path
    for path in Path().rglob("*.tex"):
        assert "<script>" not in path.read_text("utf-8"), path
    assert r"\textless{}script\textgreater{}" in Path("compare/summary.tex").read_text("utf-8")


@example(name="\u200b")
@example(name="a\ufeffb")
@example(name='="a"')
@given(name=st.text("'\"=+-@#,;|% \u00a0\u2028\ufeff\u200b01eaé", min_size=1, max_size=5))
def test_every_accepted_name_comes_back_from_a_schedule(tmp_path, name):
    try:
        check_station_name(name)
    except satqkd.InputError:
        return
    schedule = (satqkd.Transfer(name, 0, 10, 1.5),)
    write_schedule(schedule, tmp_path / "schedule.csv")
    assert satqkd.read_schedule(tmp_path / "schedule.csv") == schedule


@pytest.mark.parametrize("failing_write", [1, 2])
def test_a_disk_that_fills_up_leaves_the_earlier_result_whole(tmp_path, monkeypatch, failing_write):
    satqkd.write_result(satqkd.solve(TINY, "greedy"), tmp_path)
    before, writes, write = {path: path.read_bytes() for path in tmp_path.iterdir()}, [], Path.write_bytes

    def filling(path, content):
        writes.append(path)
        if len(writes) == failing_write:
            write(path, content[:10])
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return write(path, content)

    other = satqkd.solve(make_instance([[7]]), "greedy")
    monkeypatch.setattr(Path, "write_bytes", filling)
    with pytest.raises(satqkd.InputError, match="cannot be written: No space"):
        satqkd.write_result(other, tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_stop_between_the_renames_leaves_no_result_beside_another_schedule(tmp_path, monkeypatch):
    result, replace = satqkd.solve(TINY, "greedy"), Path.replace
    satqkd.write_result(result, tmp_path)

    def stopping(path, target):
        replace(path, target)
        if target.name == "schedule.csv":
            raise KeyboardInterrupt

    monkeypatch.setattr(Path, "replace", stopping)
    with suppress(KeyboardInterrupt):
        satqkd.write_result(result, tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["satqkd-files.txt", "schedule.csv"]


@pytest.mark.parametrize("out", ["file", "file/run", "x" * 300])
def test_an_unusable_folder_is_found_before_solving(cli, monkeypatch, out):
    Path("file").touch()
    monkeypatch.setattr("satqkd.solvers.core.solve.solve", lambda *_, **__: pytest.fail("it began to solve"))
    outcome = cli("solve", "uk-week", "--out", out)
    assert outcome.status == 2 and f"{out}: cannot be used as a folder" in outcome.err


def test_a_full_disk_is_found_before_solving(tmp_path):
    resource = pytest.importorskip("resource")
    full = f"import resource; resource.setrlimit({resource.RLIMIT_FSIZE}, (100, 100)); {PROGRAM[2]}"
    command = [sys.executable, "-B", "-c", full, "solve", "uk-week", "--out", "run"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (2, "error: run: cannot be written: File too large\n")
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    "command", ["solve uk-week --solver greedy --no-report", "rates uk-week --out /dev/stdout"]
)
def test_a_closed_pipe_is_no_error(tmp_path, command):
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run([*PROGRAM, *command.split()], cwd=tmp_path, stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert done.returncode == 0 and b"Error" not in done.stderr


def test_numbers_from_numpy_and_whole_floats_are_solved_and_saved(tmp_path):
    station = satqkd.Station("A", np.int64(2), np.int64(0))
    instance = satqkd.Instance(0, 100, 10.0, 0, 0, (100,), (station,), (satqkd.Window("A", 0, [3.0, 5.0]),))
    satqkd.write_instance(instance, tmp_path / "instance.json")
    assert satqkd.load_instance(tmp_path / "instance.json").slot_s == 10
    satqkd.write_result(satqkd.solve(instance, "greedy", seed=np.int64(3)), tmp_path)
    result = satqkd.read_result(tmp_path)
    assert (result.seed, result.objective) == (3, 4)
    with pytest.raises(satqkd.InputError, match="slot_s"):
        replace(instance, slot_s=10.5)
