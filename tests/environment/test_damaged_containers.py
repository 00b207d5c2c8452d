"""Damage inside archives and binary files, and in the files that the package writes itself."""

import contextlib
import io
import json
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import satqkd
from satqkd.common.errors import InputError
from satqkd.environment.stations.table import read_sites
from satqkd.environment.weather.files import read_series
from satqkd.environment.weather.settings import WeatherSettings
from satqkd.formulation.files.params_file import read_params
from support.damage import damaged

pytestmark = pytest.mark.filterwarnings("ignore::satqkd.common.errors.InputWarning")

WINDOW = {"station": "A", "start": "2022-01-10T01:00:00Z", "keys": [3.5, 8]}
INSTANCE = {
    "format": "satqkd-instance",
    "version": 1,
    "start": "2022-01-10T00:00:00Z",
    "end": "2022-01-11T00:00:00Z",
    "slot_s": 15,
    "switch_s": 30,
    "reserve_keys": 64,
    "checkpoints": ["2022-01-11T00:00:00Z"],
    "stations": [{"name": "A", "weight": 0.5, "initial_keys": 64}],
    "windows": [WINDOW],
}
FLEET = INSTANCE | {
    "version": 2,
    "min_transfer_s": 20,
    "station_switch_s": 15,
    "satellites": [{"name": "Q"}],
    "windows": [WINDOW | {"satellite": "Q", "transfer_keys": [[1, 9], [4]]}],
}


def read_or_refused(path, contents, read, examples=100):
    @settings(max_examples=examples)
    @given(contents)
    def check(content):
        path.write_bytes(content)
        with contextlib.suppress(InputError):
            read(path)

    check()


def zipped(members):
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return saved.getvalue()


@pytest.mark.parametrize("document", [INSTANCE, FLEET], ids=["version 1", "version 2"])
def test_a_damaged_instance(tmp_path, document):
    def read(path):
        assert np.isfinite(satqkd.evaluate(satqkd.load_instance(path), ()).objective)

    path = tmp_path / "instance.json"
    path.write_text(json.dumps(document))
    read(path)
    read_or_refused(path, damaged(path.read_bytes()), read, 200)


def test_a_damaged_result(tmp_path):
    (tmp_path / "instance.json").write_text(json.dumps(INSTANCE))
    satqkd.write_result(satqkd.solve(tmp_path / "instance.json", "greedy"), tmp_path)
    assert satqkd.read_result(tmp_path).objective == 23
    path = tmp_path / "result.json"
    content = json.dumps(json.loads(path.read_text())).encode()
    read_or_refused(path, damaged(content), lambda path: satqkd.read_result(path.parent), 200)


def test_damaged_parameters(tmp_path):
    path = tmp_path / "best.toml"
    path.write_text('solver = "greedy"\n[params]\nrounds = 3\n')
    assert read_params(path).params == {"rounds": 3}
    read_or_refused(path, damaged(path.read_bytes()), read_params)


@pytest.mark.parametrize("member", ["xl/worksheets/sheet1.xml", "xl/workbook.xml", "xl/styles.xml"])
def test_a_workbook_that_is_damaged_behind_its_checksums(tmp_path, member):
    book, path = openpyxl.Workbook(), tmp_path / "sites.xlsx"
    for row in (["name", "lat", "lon"], ["A", 50.5, -1]):
        book.active.append(row)
    book.save(path)
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    assert read_sites(path)[0].latitude_deg == 50.5
    contents = damaged(members[member]).map(lambda content: zipped(members | {member: content}))
    read_or_refused(path, contents, read_sites, 40)


def test_a_damaged_kmz(tmp_path):
    kml = b"<kml><Placemark><name>A</name><Point><coordinates>1,2</coordinates></Point></Placemark></kml>"
    path = tmp_path / "sites.kmz"
    path.write_bytes(zipped({"doc.kml": kml}))
    assert read_sites(path)[0].latitude_deg == 2
    inside = damaged(kml).map(lambda content: zipped({"doc.kml": content}))
    read_or_refused(path, inside | damaged(path.read_bytes()), read_sites)


def saved_grid(path, layout):
    times = np.array(["2024-01-13T00", "2024-01-13T01"], dtype="datetime64[ns]")
    cloud = ("time", "lat", "lon"), [[[0.25]], [[0.5]]], {"units": "1"}
    grid = pytest.importorskip("xarray").Dataset({"tcc": cloud}, {"time": times, "lat": [50.0], "lon": [1.0]})
    grid.to_netcdf(path, format=layout)
    return path.read_bytes()


@pytest.mark.filterwarnings("ignore")  # The libraries remark on damaged attributes.
@pytest.mark.parametrize("layout", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_damaged_netcdf(tmp_path, layout):
    def read(path):
        series = read_series(WeatherSettings(file=path))
        assert all(np.all((one.cover_percent >= 0) & (one.cover_percent <= 100)) for one in series)
        return series

    path = tmp_path / "grid.nc"
    good = saved_grid(path, layout)
    assert read(path)[0].cover_percent.tolist() == [25, 50]
    # Binary formats hold offsets, so only damage that keeps the length gets past their first check.
    flips = st.tuples(st.integers(0, len(good) - 1), st.binary(min_size=1, max_size=1))
    contents = flips.map(lambda flip: good[: flip[0]] + flip[1] + good[flip[0] + 1 :])
    read_or_refused(path, contents | damaged(good), read, 60)


@pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")
def test_netcdf_with_a_heap_on_which_the_library_would_hang_is_refused(tmp_path):
    path = tmp_path / "grid.nc"
    good = saved_grid(path, "NETCDF4")
    first_object = good.index(b"GCOL") + 16
    path.write_bytes(good[:first_object] + bytes(16) + good[first_object + 16 :])
    with pytest.raises(InputError, match=rf"grid\.nc: byte {first_object}: is not readable NetCDF"):
        read_series(WeatherSettings(file=path))
