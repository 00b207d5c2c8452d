"""What stays, what goes and what is refused when a folder is written again."""

import shutil
import zipfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import pytest

import satqkd
from satqkd.formulation.files.own_files import LIST, own_files
from support.examples import INPUTS, write_inputs
from support.paths import ROOT

SOLVE = ("solve", "m.toml", "--solver", "greedy", "--out", "out")
RUN = {"result.json", "schedule.csv", "report.html"}


@pytest.fixture(autouse=True)
def inputs(cli):
    write_inputs(".")


@pytest.fixture
def run(cli):
    def run(*arguments, status=0):
        outcome = cli(*arguments)
        assert outcome.status == status, outcome.err
        return outcome.err

    return run


def files(folder="out"):
    paths = (path.relative_to(folder) for path in Path(folder).rglob("*") if path.is_file())
    return {path.as_posix() for path in paths if path.parts[0] not in ("jobs", "study.journal", LIST)}


def test_a_rerun_removes_what_it_no_longer_writes(run):
    run("replay", "m.toml", "--policies", "myopic,clear-sky", "--out", "out")
    Path("out/myopic/notes.txt").write_text("mine")
    run("replay", "m.toml", "--policies", "seasonal", "--no-report", "--out", "out")
    assert files() == {"policies.csv", "seasonal/schedule.csv", "myopic/notes.txt"}
    assert not Path("out/clear-sky").exists()


def test_readers_leave_a_run_whole_and_go_with_it(run):
    run(*SOLVE)
    report = Path("out/report.html").read_bytes()
    for _ in range(2):
        run("pairs", "m.toml", "out/schedule.csv", "--out", "out")
    run("finite-keys", "m.toml", "out/schedule.csv", "--no-report", "--out", "out")
    run("figures", "out/pairs.html", "--format", "svg")
    assert "holds results of `solve`" in run("pairs", "m.toml", "schedule.csv", "--out", "out", status=2)
    assert files() > {*RUN, "pairs.csv", "pairs.html", "transfers.csv", "figures/pair-keys.svg"}
    assert Path("out/report.html").read_bytes() == report
    run(*SOLVE)
    assert files() == RUN


def test_a_score_of_an_edited_plan_removes_the_timetable_of_the_old_one(run):
    run("plan", "m.toml", "--no-report", "--out", "out")
    run("timetable", "m.toml", "out/schedule.csv", "--out", "out")
    run("pairs", "m.toml", "out/schedule.csv", "--no-report", "--out", "out")
    assert "York.ics" in files()
    Path("out/schedule.csv").write_text(INPUTS["schedule.csv"])
    run("pairs", "m.toml", "out/schedule.csv", "--no-report", "--out", "out")
    assert files() == {"schedule.csv", "pairs.csv"}


def test_a_command_joins_the_family_that_it_reads(run):
    run("generate", "m.toml", "--horizon", "1d", "--count", 1, "--out", "out")
    family = files()
    run("solve", *Path("out").glob("*.gz"), "--solver", "greedy", "--out", "out")
    assert files() == family | RUN


def test_a_warm_start_from_the_folder_takes_it_over_unless_it_is_the_users(run):
    run("plan", "m.toml", "--out", "out")
    run("timetable", "m.toml", "out/schedule.csv", "--out", "out")
    for _ in range(2):
        run(*SOLVE, "--warm-start", "out/schedule.csv")
        assert files() == RUN
    assert "did not write it" in run(
        *SOLVE[:-1], ".", "--no-report", "--warm-start", "schedule.csv", status=2
    )


def test_an_own_file_that_serves_as_input_is_not_replaced(run):
    run("pairs", "m.toml", "schedule.csv", "--no-report", "--out", "out")
    Path("out/pairs.csv").write_text(INPUTS["pairs.csv"])
    Path("link.csv").symlink_to("out/pairs.csv")
    assert "is an input" in run("pairs", "m.toml", "--demand", "link.csv", "--out", "out", status=2)
    with pytest.raises(satqkd.InputError, match="is an input"):
        satqkd.share_between_pairs("m.toml", demand="out/pairs.csv").write("out")
    assert Path("out/pairs.csv").read_text() == INPUTS["pairs.csv"]


@pytest.mark.parametrize(
    "write",
    [
        lambda: satqkd.list_windows("m.toml").write("stations.csv"),
        lambda: satqkd.rate_curve("r.toml").write("rates.csv"),
        lambda: satqkd.write_instance(satqkd.load_scenario("m.toml"), "cloud.csv"),
        lambda: satqkd.write_report("m.toml", satqkd.solve("m.toml", "greedy"), "m.toml"),
    ],
)
def test_python_writes_no_file_over_an_input(write):
    with pytest.raises(satqkd.InputError, match="is an input"):
        write()
    assert {name: Path(name).read_text() for name in INPUTS} == INPUTS


def test_a_users_report_stays_where_none_is_asked_for(run):
    Path("out").mkdir()
    Path("out/report.html").write_text("mine")
    for _ in range(2):
        run(*SOLVE, "--no-report")
    assert Path("out/report.html").read_text() == "mine"


def test_a_result_keeps_only_its_own_report():
    result = satqkd.solve("m.toml", "greedy")
    satqkd.write_report("m.toml", result, "out/report.html")
    result.write("out")
    assert files() == RUN and satqkd.read_result("out").schedule == result.schedule
    satqkd.write_result(replace(result, seed=1), "out")
    assert files() == RUN - {"report.html"}


def test_a_timetable_joins_its_plan_from_python():
    made = satqkd.plan("m.toml")
    made.write("out", report=False)
    satqkd.timetable("m.toml", made.schedule).write("out", report=False)
    assert list(own_files(Path("out"))) == ["plan", "timetable"]


def test_figures_keep_other_formats_only_of_the_same_data(run):
    for file_format in ("svg", "pdf"):
        run("figures", "report.html", "--format", file_format, "--out", "out")
    assert files() == {"line.csv", "line.svg", "line.pdf"}
    Path("other.html").write_bytes(Path("report.html").read_bytes().replace(b'"y":[0,1]', b'"y":[0,2]'))
    run("figures", "other.html", "--format", "svg", "--out", "out")
    assert files() == {"line.csv", "line.svg"}


def test_a_list_from_elsewhere_reaches_nothing_outside_its_folder(run):
    run(*SOLVE, "--no-report")
    Path("out/up").symlink_to("..")
    Path("out/link.csv").symlink_to("../stock.csv")
    with Path("out", LIST).open("a") as listing:
        for name in ("../stock.csv", Path("stock.csv").absolute(), "up/stock.csv", "link.csv", "a\0b", "."):
            listing.write(f"{name}\tsolve\n")
    run(*SOLVE, "--no-report")
    assert Path("out/link.csv").read_text() == INPUTS["stock.csv"]


@pytest.mark.parametrize("name", ["../mine", "{home}/mine", "a\\nb", "..", "", "x" * 400])
def test_a_scenarios_name_stays_under_runs(run, tmp_path, name):
    Path("n.toml").write_text(f'name = "{name.format(home=tmp_path.as_posix())}"\n{INPUTS["m.toml"]}')
    run("solve", "n.toml", "--solver", "greedy", "--no-report")
    (result,) = Path().rglob("result.json")
    assert result.parent.parent == Path("runs") and result.parent.name.isprintable()


def test_writers_that_share_a_folder_take_turns():
    result = satqkd.solve("m.toml", "greedy")
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda seed: replace(result, seed=seed).write("out"), range(40)))
    assert files() == RUN - {"report.html"}


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_every_file_of_a_released_folder_is_known_by_its_content(run, release):
    """The archives hold what those releases wrote, with each report cut short after its heading."""
    with zipfile.ZipFile(ROOT / f"tests/stored/folders/{release}.zip") as archive:
        archive.extractall("old")
    folders = sorted(Path("old").iterdir())
    assert len(folders) >= 11
    for folder in folders:
        found = own_files(folder)
        assert next(iter(found)) == folder.name
        assert {name for entry in found.values() for name in entry.names} == files(folder)
    shutil.copy("schedule.csv", "old/pairs")
    for command, *options in (("solve", "--solver", "greedy"), ("plan",), ("pairs",)):
        run(command, "m.toml", *options, "--no-report", "--out", f"old/{command}")
    assert files("old/solve") == RUN - {"report.html"}
    assert files("old/plan") == {"schedule.csv"}
    assert files("old/pairs") == {"pairs.csv", "schedule.csv"}


def test_the_first_version_of_the_list_is_read():
    shutil.copytree(ROOT / "tests/stored/folders/listed", "old")
    plan, pairs = own_files(Path("old")).values()
    assert (plan.names, pairs.names, pairs.source) == (["schedule.csv"], ["pairs.csv"], "plan")
