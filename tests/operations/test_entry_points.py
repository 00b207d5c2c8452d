from pathlib import Path

import pandas as pd
import pytest

import satqkd
from satqkd.solvers.core.registry import find_solver
from support.schedules import write_schedule

SCENARIO = "[horizon]\nstart = 2022-01-17\nend = 2022-01-20\n"


@pytest.fixture
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("days.toml").write_text(SCENARIO)
    write_schedule(satqkd.solve("days.toml", "greedy").schedule, "given.csv")


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in Path(folder).rglob("*.*")}


@pytest.mark.parametrize(
    ("command", "call", "table"),
    [
        ("plan", satqkd.plan, "schedule.csv"),
        (
            "replay --policies myopic",
            lambda source: satqkd.replay(source, policies=["myopic"]),
            "policies.csv",
        ),
        (
            "spread given.csv --samples 3",
            lambda s: satqkd.sample_spread(s, "given.csv", samples=3),
            "spread.csv",
        ),
        ("finite-keys given.csv", lambda s: satqkd.count_finite_keys(s, "given.csv"), "finite_keys.csv"),
        ("pairs given.csv", lambda s: satqkd.share_between_pairs(s, "given.csv"), "pairs.csv"),
    ],
)
def test_python_takes_any_input_and_writes_what_the_command_writes(cli, inputs, command, call, table):
    name, *options = command.split()
    assert cli(name, "days.toml", *options, "--out", "command").status == 0
    result = call("days.toml")
    result.write("python")
    assert contents("python") == contents("command")
    assert pd.DataFrame(result.rows()).to_csv(index=False) == Path("command", table).read_text()
    assert call(Path("days.toml")).rows() == call(satqkd.load_scenario("days.toml")).rows() == result.rows()
    assert type(result).__name__ in repr(result) and len(repr(result)) < 100


def test_an_instance_is_taken_where_it_is_enough(inputs):
    instance = satqkd.load_instance("days.toml")
    by_name = satqkd.share_between_pairs("days.toml", "given.csv")
    assert satqkd.share_between_pairs(instance, satqkd.read_schedule("given.csv")).rows() == by_name.rows()


def test_foresight_takes_a_solver_by_name_or_as_an_object(inputs):
    objective = satqkd.solve("days.toml", "greedy").objective
    for solver in ("greedy", find_solver("greedy")):
        replayed = satqkd.replay("days.toml", policies=["foresight"], solver=solver)
        assert replayed.runs["foresight"].objective == objective
