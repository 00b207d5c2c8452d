"""A reader of a damaged file either reads it, and then gives usable numbers, or refuses it."""

import contextlib
import gzip
import io
import json

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings

from satqkd.common.errors import InputError
from satqkd.common.text import read_json, read_toml
from satqkd.environment.library.quake import instance_from_problem
from satqkd.environment.link.rate_table import read_rate_table
from satqkd.environment.stations.network import with_masks
from satqkd.environment.stations.outages import read_outages
from satqkd.environment.stations.site import UK_SITES
from satqkd.environment.stations.table import read_sites
from satqkd.environment.stations.traffic import read_traffic
from satqkd.environment.weather.files import read_series
from satqkd.environment.weather.settings import WeatherSettings
from satqkd.environment.weather.show import csv_pieces, describe
from satqkd.formulation.files.schedule_file import read_schedule
from support.damage import damaged

pytestmark = pytest.mark.filterwarnings(
    "ignore::satqkd.common.errors.InputWarning",
    "error::RuntimeWarning",
    "ignore:numpy.ndarray size changed",
)


def weather(path):
    series = read_series(WeatherSettings(file=path, time_zone="Europe/London"))
    for one in series:
        assert np.all((one.cover_percent >= 0) & (one.cover_percent <= 100)) and np.all(
            np.diff(one.times_s) > 0
        )
        assert describe(one)
    assert "".join(csv_pieces(series)).encode()


def rates(path):
    assert np.all(read_rate_table(path).bits_per_s(np.arange(91.0)) >= 0)


def traffic(path):
    demand = read_traffic(path, ["A", "B", "C"])
    assert np.array_equal(demand, demand.T) and 0 < demand.sum() < np.inf


def workbook():
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in (["name", "lat", "lon"], ["A", 50.5, -1]):
        book.active.append(row)
    book.save(saved)
    return saved.getvalue()


PERIOD = {"begin": "2019-Jul-14 00:00:00", "end": "2019-Jul-14 00:00:03"}
PROBLEM = {
    "metadata": {
        "observation_period": PERIOD | {"end": "2019-Jul-16 00:00:00"},
        "switch_duration": "00:00:30",
    },
    "stations": [
        {
            "station": "A",
            "transfer_share": 1,
            "initial_buffer": 7,
            "communication_windows": [{"period": PERIOD, "key_rate": [1, 2, 3]}],
        }
    ],
    "forecasts": {
        "real": {"index": list(PERIOD.values()), "stations": [{"station": "A", "cloud_cover": [5, 9]}]}
    },
}
SAMPLES = {
    "wide": (weather, "Cloud\ntime;A (%);B\n27.10.2024 00:00;12,5;80\n27.10.2024 01:00;;90\n"),
    "long": (weather, 'date,time,site,lat,lon,oktas\n1/13/24,1:00 AM,"A",50,1,2\n1/13/24,2:00 AM,B,51,1,8\n'),
    "parts": (weather, "NASA/POWER in UTC Latitude 1 Longitude 2\nYEAR,MO,DY,HR,CLOUD_AMT\n2024,1,13,1,40\n"),
    "metar": (weather, "station,valid,skyc1,skyc2\nEHAM,2020-05-23 00:25,FEW,M\n"),
    "export": (
        weather,
        "location_id,latitude,longitude,utc_offset_seconds\n0,48,16,7200\n1,35,139,0\n\n"
        "location_id,time,cloud_cover (%)\n0,2024-05-01T02:00,10\n1,2024-05-01T09:00,30\n",
    ),
    "arrays": (
        weather,
        '{"latitude":1,"longitude":2,"utc_offset_seconds":0,"hourly":{"time":[1714521600],"cloud_cover":[30]}}',
    ),
    "records": (
        weather,
        '{"list":[{"dt":1714521600,"clouds":{"all":30}}],"city":{"name":"A","coord":{"lat":1}}}',
    ),
    "packed": (weather, gzip.compress(b"time,A\n2024-01-13,50\n", mtime=0)),
    "sites": (read_sites, "name,lat,lon,height (m),weight,mask\nA,50°30'N,-1.5,10,40%,20\nB,51,2,,0.6,\n"),
    "hemispheres": (read_sites, "name,lat,N/S,lon,E/W,alt_km,datum\nA,50,S,1.5,W,0.3,WGS84\n"),
    "geojson": (
        read_sites,
        '{"type":"FeatureCollection","features":[{"type":"Feature","id":1,"properties":{"name":"A"},'
        '"geometry":{"type":"Point","coordinates":[1,2,3]}}]}',
    ),
    "station records": (read_sites, '{"stations":[{"name":"A","location":{"lat":1,"lng":2},"mask":9}]}'),
    "kml": (
        read_sites,
        '<kml><Placemark><name>A</name><Data name="weight"><value>2</value></Data>'
        "<Point><coordinates>1,2,3</coordinates></Point></Placemark></kml>",
    ),
    "workbook": (read_sites, workbook()),
    "outages": (
        lambda path: read_outages(path, ["A"]),
        "station,start,end\nA,2024-02-01,14 Feb 2024 12:00\n",
    ),
    "masks": (
        lambda path: with_masks(path, UK_SITES),
        "station,azimuth,elevation\nYork,10,20\nYork,200,5.5\n",
    ),
    "receivers": (read_sites, "name,lat,lon,aperture_cm,efficiency,mean_cloud_percent\nA,50,1,60,12%,40\n"),
    "pairs": (traffic, "from,to,traffic\nA,B,6\nC,A,2.5\n"),
    "matrix": (traffic, ",A,B\nA,0,6\nB,6,0\n"),
    "rates": (rates, "elevation;bits_per_s\n15;7,5\n90;5806\n"),
    "schedule": (read_schedule, "station,start,end,keys\nA,2022-01-10T23:58:15Z,2022-01-10T23:59:00Z,3.5\n"),
    "problem": (lambda path: instance_from_problem(read_json(path), path), json.dumps(PROBLEM)),
    "toml": (read_toml, '[horizon]\nstart = 2022-01-01T00:00:00Z\nlist = [1, {a = "b"}]\n'),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_is_read_or_refused(tmp_path, name):
    reader, content = SAMPLES[name]
    content, path = content.encode() if isinstance(content, str) else content, tmp_path / name
    path.write_bytes(content)
    reader(path)

    @settings(max_examples=100)
    @given(damaged(content))
    def check(raw):
        path.write_bytes(raw)
        with contextlib.suppress(InputError):
            reader(path)

    check()


def test_a_netcdf_file_cut_short_is_refused(shared, tmp_path):
    whole = (shared / "data" / "weather_formats" / "era5_tcc_5x5.nc").read_bytes()
    for length in (8, 500, len(whole) // 2, len(whole) - 1):
        (tmp_path / "cut.nc").write_bytes(whole[:length])
        with pytest.raises(InputError, match="NetCDF"):
            weather(tmp_path / "cut.nc")
