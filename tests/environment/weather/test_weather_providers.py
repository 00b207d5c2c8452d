"""Files as their providers wrote them, through `satqkd weather show`."""

import csv
import io
import json
import re
import zipfile

import numpy as np
import pytest

from satqkd.common.errors import InputError, InputWarning
from satqkd.common.times import HOUR_S, parse_time
from satqkd.environment.stations.site import Site
from satqkd.environment.weather.settings import WeatherSettings
from satqkd.environment.weather.source import load_weather

# numpy's size check on a compiled extension, which pytest would turn back on.
pytestmark = pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")


def shown(outcome):
    assert outcome.status == 0, outcome.err
    header, *rows = csv.reader(io.StringIO(outcome.out))
    assert header == ["time", "series", "cloud_percent"]
    return [(time, name, float(cover)) for time, name, cover in rows]


@pytest.mark.parametrize(
    ("file", "series", "first", "values", "remark"),
    [
        ("owm_history_bulk_london.csv", "London", "2020-07-01T00:00", [90, 90, 90], "OpenWeatherMap"),
        ("owm_history_bulk_london.json", "London", "2020-07-01T00:00", [90, 90, 90], "OpenWeatherMap"),
        ("owm_forecast_5day_london.json", None, "2023-12-15T21:00", [100, 100, 99], "OpenWeatherMap"),
        ("openmeteo_single_gmt.csv", None, "2024-11-14T00:00", [70, 46, 100], "Open-Meteo"),
        ("openmeteo_single_utc_plus9.csv", None, "2019-12-31T15:00", [28, 32, 26], "utc_offset_seconds"),
        ("openmeteo_multimodel.json", "cma_grapes_global", "2025-11-24T00:00", [0, 31, 62], "must choose"),
        ("era5_tcc_5x5.nc", "14N 75E", "2024-01-01T12:00", [55], "fraction"),
        ("iem_metar_netherlands_multistation.csv", "EHVL", "2020-05-23T00:12", [100], "METAR"),
        ("iem_metar_netherlands_multistation.csv", "EHFS", "2020-05-23T00:25", [0], "METAR"),
        ("midas_badc_bedford_2018.csv", "bedford", "2018-01-01T00:00", [25, 0, 0], "oktas"),
        ("ninja_merra2_worcestershire.csv", None, "2019-01-01T00:00", [76.7, 69, 71.4], "fraction"),
        ("visualcrossing_DAILY_london.csv", "london", "2018-01-01T00:00", [56.8, 60.6, 63.5], "daily values"),
        ("../quake/cloud_cover_2018-01-01.csv", "Birmingham", "2018-01-01T00:00", [0, 0, 75], "swapped"),
        ("../cloud/midas_bedford_2008-2022_oktas.csv", None, "2008-11-25T14:00", [25, 0, 0], "gaps"),
    ],
)
def test_each_file_gives_its_reading(cli, shared, file, series, first, values, remark):
    outcome = cli("weather", "show", shared / "data" / "weather_formats" / file)
    rows = [row for row in shown(outcome) if series in (None, row[1])]
    assert rows[0][0] == f"{first}:00Z"
    assert [row[2] for row in rows[: len(values)]] == pytest.approx(values, abs=0.01)
    assert len({row[0] for row in rows}) == len(rows)
    assert remark in outcome.err


@pytest.mark.parametrize(
    "file",
    [
        *("metar_cavok.csv", "weatherapi_hours.csv", "owm_old_bulk.csv", "meteoblue.csv", "dwd_poi.csv"),
        *("dwd_produkt_n_stunde.txt", "knmi_uurgeg.txt", "met_eireann_hly.csv", "smhi_cloud.csv", "tmy3.csv"),
        *("isd_lite.txt", "site.epw", "metno.json", "meteostat_bulk.csv", "power_daily_doy.csv"),
        "era5_download.nc",
    ],
)
def test_each_reference_file_gives_all_its_listed_values(cli, shared, file):
    folder = shared / "faults" / "files"
    section = (folder / "README.md").read_text(encoding="utf-8").partition(f"## {file}\n")[2]
    options = re.search(rf"show {file}(.*)`", section)[1].split()
    right = [pair.split() for pair in re.search(r"- Right: (.*)", section)[1].split("; ")]
    rows = shown(cli("weather", "show", folder / file, *options))
    assert [(time, cover) for time, _, cover in rows] == [(f"{t}:00Z", float(cover)) for t, cover in right]


def test_local_times_need_their_zone(cli, shared):
    path = shared / "data" / "weather_formats" / "visualcrossing_hourly_hanoi.csv"
    refusal = cli("weather", "show", path)
    assert (refusal.status, refusal.out) == (2, "")
    assert "--time-zone" in refusal.err and "`time_zone`" in refusal.err
    rows = shown(cli("weather", "show", path, "--time-zone", "Asia/Bangkok"))
    assert rows[0][0] == "2016-07-13T17:00:00Z" and [row[2] for row in rows[:3]] == [50, 96.6, 89]


def test_a_file_without_cloud_is_refused_with_its_columns(cli, shared):
    outcome = cli("weather", "show", shared / "data/weather_formats/nasa_power_hourly_NO_CLOUD_COLUMN.csv")
    assert outcome.status == 2
    assert "no column of total cloud cover" in outcome.err and "ALLSKY_SFC_SW_DWN, " in outcome.err


def test_the_user_must_choose_among_models(shared):
    path = shared / "data" / "weather_formats" / "openmeteo_multimodel.json"
    site, start_s = Site(name="Caorle", latitude_deg=45.6, longitude_deg=12.9), parse_time("2025-11-24")

    def load(**series):
        return load_weather(WeatherSettings(file=path, series=series), [site], start_s, start_s + 3 * HOUR_S)

    with pytest.raises(InputError, match=r"\[weather.series\].*gem_regional \(empty\)"):
        load()
    with pytest.raises(InputError, match="holds no values"):
        load(Caorle="gem_regional")
    weather = load(Caorle="cma_grapes_global")
    assert weather.hourly_percent("Caorle", start_s, start_s + 3 * HOUR_S)[1].tolist() == [0, 31, 62]
    assert "Open-Meteo.com" in weather.notes[0]


TWO_LOCATIONS = [("2024-05-01T00:00:00Z", "0", 10), ("2024-05-01T00:00:00Z", "1", 30)]


@pytest.mark.parametrize("delimiter", ",;")
def test_open_meteo_export_of_several_locations_and_tables(cli, tmp_path, delimiter):
    text = (
        "location_id,latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
        "0,48.25,16.5,170,7200,Europe/Vienna,GMT+2\n1,35.75,139.5,40,32400,Asia/Tokyo,GMT+9\n\n"
        "location_id,time,cloud_cover_low (%),cloud_cover (%)\n"
        "0,2024-05-01T02:00,1,10\n1,2024-05-01T09:00,3,30\n\n"
        "location_id,time,sunrise (iso8601),rain_sum (mm),snowfall_sum (cm)\n"
        "0,2024-05-01,2024-05-01T05:35,0,0\n"
    )
    (tmp_path / "export.csv").write_text(text.replace(",", delimiter), encoding="utf-16")
    assert shown(cli("weather", "show", "export.csv")) == TWO_LOCATIONS


def test_open_meteo_reply_for_several_locations(cli, tmp_path):
    reply = [
        {
            "latitude": 48,
            "longitude": 16,
            "utc_offset_seconds": 7200,
            "hourly": {"time": [time], "cloud_cover": [cover]},
        }
        for time, cover in (("2024-05-01T02:00", 10), (1714521600, 30))
    ]
    (tmp_path / "reply.json").write_text(json.dumps(reply))
    assert shown(cli("weather", "show", "reply.json")) == TWO_LOCATIONS


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_64BIT"])
def test_a_station_takes_the_nearest_point_of_a_grid_that_is_whole(tmp_path, kind):
    xarray = pytest.importorskip("xarray")
    times = np.array(["2024-01-01T00", "2024-01-01T01"], dtype="datetime64[ns]")
    cover = np.arange(12).reshape(2, 2, 3) / 20
    coordinates = {"time": times, "latitude": [52.0, 51.5], "longitude": [0.0, 359.5, 359.0]}
    grid = xarray.DataArray(cover, coordinates, list(coordinates), attrs={"units": "(0 - 1)"})
    xarray.Dataset(coords=coordinates).assign(tcc=grid).to_netcdf(tmp_path / "grid.nc", format=kind)
    site, start_s = Site(name="Slough", latitude_deg=51.5, longitude_deg=-0.6), parse_time("2024-01-01")
    with pytest.warns(InputWarning, match=r"'51.5N 0.5W', 6.9 km away"):
        weather = load_weather(WeatherSettings(file=tmp_path / "grid.nc"), [site], start_s, start_s + 7200)
    assert weather.cover_percent("Slough", start_s + np.array([0, 7199])) == pytest.approx([20, 50])
    (tmp_path / "cut.nc").write_bytes((tmp_path / "grid.nc").read_bytes()[:-16])
    with pytest.raises(InputError, match="not readable NetCDF"):
        load_weather(WeatherSettings(file=tmp_path / "cut.nc"), [site], start_s, start_s + 7200)


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_64BIT"])
@pytest.mark.parametrize("zipped", [False, True])
def test_a_grid_is_read_without_giving_its_path_to_the_c_library(cli, tmp_path, monkeypatch, kind, zipped):
    """On Windows, that library cannot open a path that is not ASCII."""
    xarray, netcdf = pytest.importorskip("xarray"), pytest.importorskip("netCDF4")
    coordinates = {"valid_time": np.array(["2024-01-01T06"], "datetime64[ns]"), "lat": [48.0], "lon": [11.0]}
    for name in ("tp", "tcc"):
        grid = xarray.DataArray([[[0.25]]], coordinates, list(coordinates), attrs={"units": "(0 - 1)"})
        grid.to_dataset(name=name).to_netcdf(f"{name}.nc", format=kind)
    with zipfile.ZipFile("both.nc", "w") as archive:
        archive.write("tp.nc")
        archive.write("tcc.nc")
    path = (tmp_path / ("both.nc" if zipped else "tcc.nc")).rename(tmp_path / "Müller.nc")

    real = netcdf.Dataset

    class AsOnWindows(type):
        """A stand-in, as a subclass of `Dataset` crashes the garbage collector."""

        def __call__(cls, name, *arguments, **options):
            assert str(name).isascii()
            return real(name, *arguments, **options)

        def __instancecheck__(cls, value):
            return isinstance(value, real)

    monkeypatch.setattr(netcdf, "Dataset", AsOnWindows("Dataset", (), {}))
    assert shown(cli("weather", "show", path)) == [("2024-01-01T06:00:00Z", "48N 11E", 25)]


def test_a_series_name_stays_text(cli, tmp_path):
    (tmp_path / "odd.csv").write_text("time,=1+1,\x1b[31mred\n2024-05-01,50,60\n")
    assert [row[1] for row in shown(cli("weather", "show", "odd.csv"))] == ["'=1+1", r"\x1b[31mred"]
