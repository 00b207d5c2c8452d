"""What the commands print and write means what it seems to."""

import csv
import re
from pathlib import Path

import pytest

import satqkd
from support.examples import INPUTS, commands, write_inputs


@pytest.fixture(autouse=True)
def inputs(cli):
    write_inputs(".")


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text(encoding="utf-8").splitlines()))


def test_a_plan_warns_of_a_stock_below_the_reserve(cli):
    assert "reserve" not in cli("plan", "m.toml", "--stock", "stock.csv", "--no-report").err
    Path("low.csv").write_text("station,stock\nLondon,64\nYork,63\n")
    outcome = cli("plan", "m.toml", "--stock", "low.csv", "--out", "out")
    low = "warning: the stock (from low.csv) is below the reserve of 64 keys at York"
    assert f"{low}, so new keys first make it up\n" in outcome.err
    assert "below the reserve of 64 keys at York" in Path("out/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("command", ["check", "finite-keys", "spread"])
def test_only_a_plan_is_shown_without_an_objective(cli, command):
    cli("plan", "p.toml", "--no-report", "--out", "plan")
    assert "objective" in cli(command, "p.toml", "schedule.csv").out.lower()
    status, out, err = cli(command, "p.toml", "plan/schedule.csv")
    assert status == 0 and "objective" not in (out + err).lower()


@pytest.mark.parametrize("given", ["run/result.json", "run"])
def test_a_result_in_place_of_a_schedule_points_to_the_schedule(cli, given):
    satqkd.solve("m.toml", "greedy").write("run")
    status, _, err = cli("check", "m.toml", given)
    assert status == 2 and len(err) < 100 and f"did you mean {Path('run/schedule.csv')}?" in err


def test_too_many_runs_are_refused_at_once(cli):
    status, _, err = cli("compare", "m.toml", "r.toml", "--solvers", "greedy", "--seeds", 50_001)
    assert status == 2 and "100,002 runs, and the limit is 100,000" in err


def test_a_study_shows_what_a_station_receives_beside_its_share_of_the_index(cli):
    Path("stations.csv").write_text(INPUTS["stations.csv"].replace("-1.1,0.5", "-1.1,0.001"))
    out = cli("study", "m.toml", "--solver", "greedy", "--no-report", "--out", "out").out
    assert re.search("Weight × mean index +Mean received", out)
    share, received = (float(cell.replace(",", "")) for cell in re.search("York.*", out)[0].split()[-2:])
    flown = sum(float(row["keys"]) for row in rows_of("out/schedule.csv") if row["station"] == "York")
    assert received == pytest.approx(flown * 7 / 2, rel=1e-3) and received > 2 * share


def test_weather_seeds_have_a_spread_and_no_best(cli):
    vary = ("--vary", "weather.seed=0:2:1", "--vary", "link.receiver_aperture_m=0.5,1")
    Path("s.toml").write_text(INPUTS["m.toml"].replace('weather.file = "cloud*.csv"', ""))
    out = cli("sweep", "s.toml", *vary, "--solver", "greedy", "--jobs", 1, "--no-report", "--out", "out").out
    assert re.findall("Best.*", out) == ["Best receiver aperture (m), by the mean weekly index: 1"]
    large = [
        float(row["mean_weekly_index"]) for row in rows_of("out/sweep.csv") if row["value"].endswith("/ 1")
    ]
    shown = re.search(r"over 3 weather seeds: (\S+) to (\S+), mean (\S+)", out).groups()
    expected = [min(large), max(large), sum(large) / 3]
    assert [float(cell.replace(",", "")) for cell in shown] == pytest.approx(expected, rel=1e-3)


def test_a_shortened_transfer_is_a_later_revision_of_the_same_event(cli):
    Path("stations.csv").write_text(INPUTS["stations.csv"].replace("54,-1.1", "54,-0.00005"))
    Path("shorter.csv").write_text(INPUTS["schedule.csv"].replace("03:00Z", "02:30Z"))
    events = []
    for name in ("schedule", "shorter"):
        assert cli("timetable", "m.toml", f"{name}.csv", "--no-report", "--out", name).status == 0
        events.append(dict(re.findall(r"(?m)^([A-Z]+):(.*)", Path(name, "York.ics").read_text("utf-8"))))
    first, second = events
    assert first["UID"] == second["UID"] and 0 <= int(first["SEQUENCE"]) < int(second["SEQUENCE"]) < 2**31
    assert first["GEO"] == "54.000000;-0.000050"


@pytest.mark.parametrize(
    "command",
    [
        "solve m.toml",
        "compare m.toml",
        "study m.toml",
        "sweep m.toml --vary link.key_bits=128",
        "paper p.toml",
        "tune m.toml --test r.toml",
    ],
)
@pytest.mark.parametrize(
    ("deed", "words"),
    [("run.prove(run.base - 1)", "is below a schedule"), ("raise KeyError('x')", "KeyError: 'x'")],
)
def test_a_wrong_bound_or_a_plug_ins_error_ends_a_command_plainly(cli, command, deed, words):
    Path("bad.py").write_text(
        "import satqkd, typing\n"
        "class Own(satqkd.Params):\n"
        "    flag: typing.Annotated[bool, satqkd.Tune()] = False\n"
        f"def search(run, params): {deed}\n"
        "SOLVER = satqkd.Solver('bad', '', Own, search)\n"
    )
    status, out, err = cli(*command.split(), "--solver", "bad.py", "--no-report")
    assert status in (1, 2) and words in out + err and "Traceback" not in out + err
    assert err.splitlines()[-1].startswith(("error: ", "WRONG BOUND: "))
    if command.startswith("solve"):
        assert ("bad.py: line 4: " in err) == ("raise" in deed) and not Path("runs").exists()


def test_a_flag_that_the_help_shows_has_one_meaning_and_its_earlier_name_is_hidden(cli):
    shown = {name: cli(*name.split(), "--help").out.partition("Options")[2].split() for name in commands()}
    flags = ("--stock", "--demand", "--stations", "--forecast")
    assert {flag: {name for name in shown if flag in shown[name]} for flag in flags} == {
        "--stock": {"plan", "pairs"},
        "--demand": set(),
        "--stations": {"generate"},
        "--forecast": {"check", "plan", "replay", "finite-keys", "pairs"},
    }
    for flag in ("--demand", "--pair-demand"):
        assert "absent.csv" in cli("pairs", "m.toml", flag, "absent.csv").err


def test_the_help_leaves_default_time_limits_to_the_solvers(cli):
    assert "--time-limit is 10 s by default" in cli("solvers", "hybrid").out
    assert "`satqkd solvers`" in next(o.help for o in commands()["solve"].params if "--time-limit" in o.opts)
