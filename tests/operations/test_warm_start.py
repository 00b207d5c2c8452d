from dataclasses import replace
from pathlib import Path

import pytest

import satqkd
from satqkd import Transfer
from satqkd.operations.warm_start import usable_part
from support.tiny import make_instance

OLD = (
    Transfer("S0", 0, 30, 99.0),
    Transfer("S1", 30, 40),
    Transfer("S1", 40, 60),
    Transfer("Closed", 70, 80),
    Transfer("S0", 80, 100),
    Transfer("S1", 200, 210),
)
INSTANCE = make_instance([[1, 2, 0, 0, 0, 0, 0, 0, 0, 0], [5] * 10])


def test_what_still_holds_is_kept_and_the_rest_is_listed():
    with pytest.warns(satqkd.InputWarning) as caught:
        assert usable_part(INSTANCE, OLD) == (Transfer("S0", 0, 20, 3.0), Transfer("S1", 40, 60, 10.0))
    head, *lines = str(caught[0].message).splitlines()
    assert head.endswith("6 transfers, 1 kept, 1 cut and 4 dropped")
    causes = ("cut to the 20 s", "too soon", "no such station", "no longer yields", "within the horizon")
    assert all(cause in line for cause, line in zip(causes, lines, strict=True))


def test_a_transfer_cut_below_the_least_length_is_dropped():
    instance = replace(INSTANCE, windows=(satqkd.Window("S0", 0, [1, 2]),), min_transfer_s=30)
    with pytest.warns(satqkd.InputWarning, match="1 dropped"):
        assert usable_part(instance, OLD[:1]) == ()


def test_a_solve_starts_from_a_schedule_made_before_an_outage(cli):
    days = "[horizon]\nstart = 2022-01-17\nend = 2022-01-20\n"
    Path("before.toml").write_text(days)
    Path("after.toml").write_text(f'{days}[network]\noutages = "outages.csv"\n')
    cli("solve", "before.toml", "--solver", "greedy", "--no-report", "--out", "old")
    first = satqkd.read_result("old").rows()[0]
    Path("outages.csv").write_text(f"station,start,end\n{first['station']},{first['start']},{first['end']}\n")
    outcome = cli(
        "solve", "after.toml", "--solver", "greedy", "--warm-start", "old/schedule.csv", "--no-report"
    )
    assert outcome.status == 0 and f"{first['station']} at {first['start']} is dropped" in outcome.err
