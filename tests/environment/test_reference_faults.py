"""The files of the reference data that release 0.2.0 misread or refused."""

import csv
import io
import re

import pytest

from satqkd.common.times import parse_time
from satqkd.environment.geometry.windows import list_windows
from satqkd.environment.inputs import load_scenario

pytestmark = pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")
EVENING, HOURLY = "2024-03-14T19:00", [0, 60, 120, 180]
OKTAS, PERCENT = [100, 75, 0, 37.5], [80, 35, 0, 55]


@pytest.mark.parametrize(
    ("command", "start", "minutes", "cover"),
    [
        (
            "seklima_columns.csv --time-zone UTC+1 --cloud-column gjennomsnittlig_skydekke --unit oktas",
            "2024-03-13T23:00",
            [0, 1440, 2880, 4320],
            OKTAS,
        ),
        ("power_solar_time.csv", "2024-07-01T01:00", [0], [10.5]),
        ("power_solar_time.csv --time-zone Europe/Madrid", "2024-07-01T01:00", [0], [10.5]),
        ("../../files/dwd_produkt_n_stunde.txt --time-zone Asia/Bangkok", "2024-03-14T18:00", [0], [25]),
        ("cmip_day.nc", "2024-03-01", [0, 1440, 2880, 4320], [0, 100, 0, 100]),
        ("meteo_france_hourly.csv", "2024-07-01", [0, 60, 120], [12.5, 50, 100]),
        ("meteo_france_synop.csv --cloud-column n", "2026-01-01", [0, 180], [75, 25]),
        ("closing_remark.csv --time-zone UTC+1 --unit oktas", EVENING, HOURLY, OKTAS),
        ("several_timelines.json", EVENING, HOURLY, PERCENT),
        ("nws_gridpoint.json", EVENING, [0, 60, 180, 240], PERCENT),
        ("open_meteo_blocks.json", EVENING, [0, 15, 30, 45], PERCENT),
        ("first_line_extras.epw", EVENING, HOURLY, [90, 40, 0, 60]),
        ("meteoblue_offset.csv", EVENING, HOURLY, PERCENT),
        ("smhi_forecast.json", EVENING, HOURLY, OKTAS),
        ("dwd_download.zip", EVENING, HOURLY, OKTAS),
        ("aviation_weather.json", "2026-01-01T00:50", [0, 30], [0, 100]),
        ("provider_label.json", EVENING, HOURLY, PERCENT),
    ],
)
def test_weather(cli, shared, command, start, minutes, cover):
    file, *options = command.split()
    outcome = cli("weather", "show", shared / "faults/0.2.0/files" / file, *options)
    assert outcome.status == 0 and "Visual Crossing" not in outcome.err
    _, *rows = csv.reader(io.StringIO(outcome.out))
    assert len({name for _, name, _ in rows}) == 1
    found = [((parse_time(time) - parse_time(start)) / 60, float(value)) for time, _, value in rows]
    assert found[: len(cover)] == list(zip(minutes, cover, strict=True))


@pytest.mark.filterwarnings("ignore:.*another satellite was asked for")
@pytest.mark.parametrize(
    "name", ["shared_number", "drag_exponent", "other_entry_bad", "tle_in_json", "gpredict_store", "oem_tod"]
)
def test_orbits(shared, name):
    folder = shared / "faults/0.2.0/files"
    row = re.search(rf"\| {name}\..*", (folder / "README.md").read_text(encoding="utf-8"))[0]
    right_s = [parse_time(f"2025-04-10T{time}") for time in re.findall(r"\d\d:\d\d:\d\d", row)]
    windows = list_windows(load_scenario(folder / f"{name}.toml"))
    assert [time_s for window in windows for time_s in (window.start_s, window.end_s)] == right_s
