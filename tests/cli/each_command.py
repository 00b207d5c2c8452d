"""Each command once, for `make lowest`. The name keeps it out of the usual suite, which covers them all."""

import shlex
from pathlib import Path

from satqkd.cli.main import HELP_ORDER
from satqkd.solvers.core.registry import BUILT_IN

QUICK = "--time-limit 0.3"
COMMANDS = (
    "init own.toml",
    "build uk-week --out week.json.gz",
    "windows uk-week",
    "rates uk-week",
    "protocol uk-week-finite",
    "weather show cloud.csv",
    "solvers",
    *(f"solve week.json.gz --solver {name} {QUICK} --out run" for name in BUILT_IN),
    "check uk-week run/schedule.csv",
    "solve week.json.gz --work-limit 0.5 --certify --out run",
    "verify week.json.gz run",
    "repeat week.json.gz run",
    "figures run",
    "library",
    "generate --count 2",
    f"compare uk-week --solvers greedy,hybrid {QUICK}",
    "tune uk-month --solver greedy --horizon 2d --trials 6 --test-instances 4 --storage sqlite:///study.db",
    "export uk-week",
    "export uk-week --pass 1 --out pass.svg",
    f"site uk-week --build 10 {QUICK}",
    "study uk-month --window 2w --solver greedy",
    "sweep uk-week --vary orbit.raan_deg=100,110 --bound-only",
    "paper own.toml --solver greedy",
    "plan uk-week",
    "timetable uk-week run/schedule.csv",
    f"replay uk-week {QUICK}",
    "spread uk-week run/schedule.csv --samples 5",
    "finite-keys uk-week run/schedule.csv",
    "pairs uk-week run/schedule.csv",
)


def test_each_command_runs(cli):
    assert {command.split()[0] for command in COMMANDS} == set(HELP_ORDER)
    Path("cloud.csv").write_text("time,London\n2022-01-17T00:00:00Z,40\n2022-01-17T01:00:00Z,60\n")
    for command in COMMANDS:
        status, _, err = cli(*shlex.split(command))
        assert status == 0, f"satqkd {command}\n{err}"


def test_help_and_a_missing_argument_are_no_traceback(cli):
    assert [cli(name, "--help").status for name in HELP_ORDER] == [0] * len(HELP_ORDER)
    assert cli("solve").status == 2
