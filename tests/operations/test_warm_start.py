import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import satqkd
from satqkd import Transfer
from satqkd.operations.warm_start import usable_part
from support.exact import KINDS, small_instance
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


@pytest.mark.filterwarnings("ignore::satqkd.InputWarning")
@pytest.mark.parametrize("kind", KINDS)
def test_any_old_schedule_becomes_a_valid_part_of_itself(kind):
    kept = 0
    for seed in range(40):
        instance, rng = small_instance(seed, kind), np.random.default_rng(seed)
        old = [
            Transfer(f"S{n}", start_s, start_s + length_s, 1.0, "ABC"[s] if instance.satellites else None)
            for n, s, start_s, length_s in rng.integers([0, 0, -10, 5], [3, 3, 70, 60], (6, 4)).tolist()
        ]
        part = usable_part(instance, old)
        assert all(satqkd.evaluate(instance, part).transfer_keys > 0)
        for t in part:
            same = [o for o in old if (o.station, o.satellite) == (t.station, t.satellite)]
            assert all(any(o.start_s <= s < o.end_s for o in same) for s in (t.start_s, t.end_s - 1))
        with warnings.catch_warnings(action="error"):
            assert usable_part(instance, part) == part
        kept += len(part)
    assert kept > 10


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
