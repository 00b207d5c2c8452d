"""A table of periods is read as UTC only if nothing in it says otherwise."""

import pytest

from satqkd.common.errors import InputError
from satqkd.common.times import parse_time
from satqkd.environment.stations.outages import read_outages
from satqkd.formulation.files.schedule_file import read_schedule

ROW = "York,2025-06-03 10:00{0},2025-06-03 10:05{0}"


@pytest.fixture(params=["schedule", "outages"])
def first_start_s(request, tmp_path):
    def read(text):
        path = tmp_path / "periods.csv"
        path.write_text(text + "\n", encoding="utf-8")
        if request.param == "schedule":
            return read_schedule(path)[0].start_s
        return read_outages(path, ["York"])["York"][0].start.timestamp()

    return read


@pytest.mark.parametrize(
    ("top", "cell"),
    [
        ("station,start,end,timezone", ",Asia/Tokyo"),
        ("station,start,end,Zeitzone", ",MESZ"),
        ("station,start,end,clock", ",UTC+9"),
        ("# All times in JST\nstation,start,end", ""),
        ("Tokyo office (local time)\nstation,start,end", ""),
        ("station,start (UTC+9),end", ""),
    ],
)
def test_a_zone_beside_the_times_is_refused_unless_they_have_offsets(first_start_s, top, cell):
    with pytest.raises(InputError, match="not UTC; write the offset"):
        first_start_s(f"{top}\n{ROW.format('')}{cell}")
    assert first_start_s(f"{top}\n{ROW.format('+09:00')}{cell}") == parse_time("2025-06-03T01:00")


@pytest.mark.parametrize(
    ("top", "cell"),
    [
        ("Times in UTC\nstation,start,end,zone", ",GMT"),
        ("station,start (UTC),end,area", ",Asia/Pacific"),
        ("Central region\nstation,start,end,airport", ",IST"),
    ],
)
def test_utc_and_words_that_only_look_like_zones_pass(first_start_s, top, cell):
    assert first_start_s(f"{top}\n{ROW.format('')}{cell}") == parse_time("2025-06-03T10:00")


@pytest.mark.parametrize("start", ["2025-03-30 01:30", "2025-10-26 01:30"])
def test_a_time_that_the_clocks_skip_or_repeat_is_refused(first_start_s, start):
    with pytest.raises(InputError, match=f"line 2.*{start}.*clocks changed"):
        first_start_s(f"station,start (Europe/London),end (Europe/London)\nYork,{start},2025-11-01 00:00")
