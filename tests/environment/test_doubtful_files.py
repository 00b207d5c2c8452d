"""Files that are easily misread without a sign: each gives its right value, a warning or the cause."""

import pytest

from satqkd.common.errors import InputError
from satqkd.environment.link.rate_table import read_rate_table
from satqkd.environment.orbits.element_file import read_satellite
from satqkd.environment.stations.table import read_sites
from satqkd.environment.weather.files import read_series
from satqkd.environment.weather.settings import WeatherSettings
from support.orbits import saved
from support.stock import read_stock


@pytest.mark.parametrize(
    ("file", "status", "expected"),
    [
        ("meteostat_no_cloud.csv", 2, "has no column of total cloud cover"),
        ("metar_time_zone.csv", 0, "cloud_percent\n2022-03-07T00:00:00Z"),
        ("visualcrossing_cut.csv", 0, "which writes local times, but is read as UTC"),
    ],
)
def test_weather_with_no_cloud_or_with_local_times(cli, shared, file, status, expected):
    outcome = cli("weather", "show", shared / "faults/files" / file)
    assert outcome.status == status and expected in outcome.out + outcome.err


def test_rates_in_bytes(shared):
    assert read_rate_table(shared / "faults/files/rates_bytes.csv").bits_per_s(15.0) == 8000


def test_a_stock_with_points_that_may_part_thousands(tmp_path):
    with pytest.raises(InputError, match=r"line 2.*could be 31000 or 31,"):
        read_stock(saved(tmp_path, "station;stock\nA;31.000\nB;720\n", "stock.csv"), ["A", "B"])


@pytest.mark.parametrize(
    "read",
    [
        read_sites,
        lambda path: read_satellite(path, None),
        lambda path: read_series(WeatherSettings(file=path)),
    ],
)
def test_json_under_a_comment_is_not_taken_for_a_table(tmp_path, read):
    with pytest.raises(InputError, match="line 1, column 1: is not JSON"):
        read(saved(tmp_path, '// Saved by hand\n[{"name": "A", "lat": 1, "lon": 2}]\n', "file"))
