from pathlib import Path

import pytest

SOLVE = ("solve", "days.toml", "--solver", "greedy", "--out", "out")


@pytest.fixture(autouse=True)
def scenario(cli):
    Path("days.toml").write_text("[horizon]\nstart = 2022-01-17\nend = 2022-01-19\n")


def files():
    return {path.relative_to("out").as_posix() for path in Path("out").rglob("*") if path.is_file()}


def test_each_run_replaces_the_whole_of_the_one_before(cli):
    cli(*SOLVE)
    cli("plan", "days.toml", "--out", "out")
    assert files() == {"schedule.csv", "report.html"}
    cli("replay", "days.toml", "--policies", "myopic,clear-sky", "--out", "out")
    Path("out/myopic/notes.txt").write_text("mine")
    cli("replay", "days.toml", "--policies", "seasonal", "--out", "out")
    assert files() == {"policies.csv", "report.html", "seasonal/schedule.csv", "myopic/notes.txt"}
    assert not Path("out/clear-sky").exists()
    cli(*SOLVE, "--no-report")
    assert files() == {"result.json", "schedule.csv", "myopic/notes.txt"}


def test_a_score_leaves_the_run_that_it_scored(cli):
    cli(*SOLVE)
    cli("pairs", "days.toml", "out/schedule.csv", "--out", "out")
    assert files() == {"result.json", "schedule.csv", "report.html", "pairs.csv"}
    cli("pairs", "days.toml", "--out", "out")
    assert {"result.json", "schedule.csv"} < files()
    cli(*SOLVE)
    assert "pairs.csv" not in files()


def test_a_users_files_stay_whatever_their_names(cli):
    Path("out").mkdir()
    own = {"result.json": "{}", "pairs.csv": "a,b\n", "schedule.csv": "station,start,end,keys\n"}
    for name, text in own.items():
        Path("out", name).write_text(text)
    assert cli("replay", "days.toml", "--policies", "myopic", "--out", "out").status == 0
    assert {name: Path("out", name).read_text() for name in own} == own


def test_a_compared_run_that_now_succeeds_loses_its_old_error(cli):
    error = Path("out/runs/days/greedy/seed-0/error.txt")
    error.parent.mkdir(parents=True)
    error.write_text("Traceback")
    cli("compare", "days.toml", "--solvers", "greedy", "--seeds", 1, "--jobs", 1, "--out", "out")
    assert sorted(path.name for path in error.parent.iterdir()) == ["result.json", "schedule.csv"]
