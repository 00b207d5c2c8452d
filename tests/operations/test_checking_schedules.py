from pathlib import Path

import pytest

HORIZON = "[horizon]\nstart = 2022-01-17\nend = 2022-01-20\n"
PASS = "2022-01-17T23:59:00Z,2022-01-18T00:02:00Z"


def check(cli, row, scenario=""):
    Path("days.toml").write_text(HORIZON + scenario)
    Path("given.csv").write_text(f"station,start,end\n{row}\n")
    return cli("check", "days.toml", "given.csv")


def outages(*spans):
    Path("outages.csv").write_text("station,start,end\n" + "".join(f"York,{span}\n" for span in spans))
    return '[network]\noutages = "outages.csv"\n'


@pytest.mark.parametrize(
    "spans",
    [
        ["2022-01-17T20:00,2022-01-18T06:00"],
        ["2022-01-17T20:00,2022-01-18T00:00"],
        ["2022-01-18T00:01,2022-01-18T06:00"],
        ["2022-01-17T20:00,2022-01-17T23:59:05", "2022-01-17T23:59:05,2022-01-18T00:00"],
    ],
)
def test_a_transfer_in_an_outage_is_refused(cli, spans):
    outcome = check(cli, f"York,{PASS}", outages(*spans))
    assert outcome.status == 2 and "row 2" in outcome.err and "during its outage" in outcome.err
    assert check(cli, f"London,{PASS}", outages(*spans)).status == 0


def test_a_transfer_outside_every_window_is_refused(cli):
    outcome = check(cli, "York,2022-01-18T12:00:00Z,2022-01-18T13:00:00Z")
    assert outcome.status == 2 and "wholly outside the station's windows" in outcome.err


def test_a_transfer_under_cloud_is_valid(cli):
    rows = "".join(f"2022-01-{day}T{hour:02}:00Z,100\n" for day in range(17, 21) for hour in range(24))
    Path("cloud.csv").write_text(f"time,York cloud_percent\n{rows}")
    station = '[[stations]]\nname = "York"\nlatitude_deg = 54\nlongitude_deg = -1\nweight = 1\n'
    outcome = check(cli, f"York,{PASS}", f'[weather]\nfile = "cloud.csv"\n{station}')
    assert (outcome.status, outcome.out) == (0, "valid, objective 0.000000\n")
