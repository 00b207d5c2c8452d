"""What a file states beats a setting, and no choice among columns, blocks or files is made in silence."""

import io
import json
import re
import warnings
import zipfile

import numpy as np
import openpyxl
import pytest

from satqkd.common import binary
from satqkd.common.errors import InputError, InputWarning
from satqkd.common.times import HOUR_S, parse_time
from satqkd.environment.stations.site import Site
from satqkd.environment.weather.files import read_series
from satqkd.environment.weather.settings import WeatherSettings

pytestmark = pytest.mark.filterwarnings(
    "error::satqkd.common.errors.InputWarning", "ignore:numpy.ndarray size changed", "ignore:.*holds daily"
)
START_S = parse_time("2024-07-13")
POWER = "NASA/POWER Data in LST\nLatitude 35.5 Longitude {}\nYEAR,MO,DY,HR,CLOUD_AMT\n2024,7,13,9,40\n"
METAR = "station,valid,metar\nRXYZ,2024-07-13 {}:00,RXYZ 130000Z 00000KT OVC010 21/08\n"


@pytest.fixture
def series(tmp_path):
    def read_content(content, **settings):
        content = json.dumps(content) if isinstance(content, dict) else content
        (tmp_path / "York").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_series(WeatherSettings(file=tmp_path / "York", **settings))

    return read_content


@pytest.fixture
def read(series):
    """The cover of each series, by the hours since `START_S`."""
    return lambda content, **settings: {
        one.name: dict(zip((one.times_s - START_S) / HOUR_S, one.cover_percent, strict=True))
        for one in series(content, **settings)
    }


@pytest.mark.parametrize(
    ("text", "cover"),
    [
        (POWER.format(139.7), {0: 40}),
        (POWER.format(-22.6), {11: 40}),
        ("# tz=+09:00\ntime,cloud\n2024-07-13 09:00,40\n", {0: 40}),
        ("UTC_OFFSET;;5,5;5,5\ntime;rain;cloud\n2024-07-13 05:30;0;40\n", {0: 40}),
        ('{"timezone": "Asia/Tokyo", "rows": [{"time": "2024-07-13 09:00", "cloud": 40}]}', {0: 40}),
        ("time,zone,cloud\n2024-07-13 00:00,UTC,40\n", {0: 40}),
        ("time (UTC+9),cloud\n2024-07-13 09:00,40\n", {0: 40}),
        (METAR.format("00"), {0: 100}),
    ],
)
def test_a_stated_zone_needs_no_setting_and_yields_to_none(read, text, cover):
    assert list(read(text).values()) == [cover]
    with pytest.warns(InputWarning, match="whatever `time_zone` says"):
        assert list(read(text, time_zone="Europe/Madrid").values()) == [cover]


def test_local_times_are_in_the_zone_of_their_column(read):
    text = "time,tz,cloud\n2024-07-13 09:00,Asia/Tokyo,40\n"
    with pytest.warns(InputWarning, match="times in Asia/Tokyo"):
        assert read(text, time_zone="Europe/Madrid") == {"York": {0: 40}}


def test_standard_time_has_no_summer_time(read):
    with pytest.warns(InputWarning, match=r"times in UTC\+01:00"):
        found = read("time (standard time),cloud\n2024-07-13 01:00,40\n", time_zone="Europe/Oslo")
    assert found == {"York": {0: 40}}


def test_reports_show_that_their_rows_are_in_local_time(read):
    with pytest.raises(InputError, match="`time_zone`"):
        read(METAR.format("09"))
    assert read(METAR.format("09"), time_zone="UTC+9") == {"RXYZ": {0: 100}}


@pytest.mark.parametrize("top", ["time,cloud (oktas)", "unit: oktas\ntime,cloud", "time,cldc"])
def test_a_stated_unit_yields_to_no_setting(read, top):
    with pytest.warns(InputWarning, match="is in oktas, so `unit` is not applied"):
        assert read(f"{top}\n2024-07-13,4\n", unit="percent") == {"York": {0: 50}}


def test_a_provider_s_unit_does_not_hold_for_another_column(read):
    text = "numer_sta,date,n,nbas\n07999,20240713000000,75,4\n"
    assert read(text, cloud_column="nbas", unit="oktas") == {"07999": {0: 50}}


def test_a_stated_order_of_dates_yields_to_no_setting(read):
    found = read("date (MM/DD/YYYY),cloud\n07/12/2024,40\n", date_order="day-first")
    assert found == {"York": {-24: 40}}


def test_of_several_times_those_of_other_events_are_passed_over(read):
    times = "2024-07-13T00:10Z,2024-07-13T01:00Z,2024-07-13T00:00Z"
    assert read(f"insert_time,period_end,period_start,cloud\n{times},40\n") == {"York": {0: 40}}


def test_other_rival_times_are_never_passed_over_in_silence(read):
    row = "2024-07-13T00:00Z,2024-07-13T06:00Z,40\n"
    with pytest.raises(InputError, match=r"'base' and 'target'; name one in `time_column`"):
        read(f"base,target,cloud\n{row}")
    with pytest.warns(InputWarning, match=r"'time' and 'target'.*`time_column`"):
        assert read(f"time,target,cloud\n{row}") == {"York": {0: 40}}
    assert read(f"base,target,cloud\n{row}", time_column="target") == {"York": {6: 40}}
    with pytest.raises(InputError, match="`time_column`"):
        read(f"base,target,cloud\n{row.replace('06', '00')}{row}")


@pytest.mark.parametrize("title", ["Mittlere Bewölkung", "mean cloud cover", "Nubosidad media"])
def test_the_columns_beside_one_of_cloud_are_no_places(read, title):
    text = f"time,Schneehöhe,{title}\n2024-07-13,70,4\n"
    with pytest.raises(InputError, match=r"`cloud_column`.*`unit`"):
        read(text)
    assert read(text, cloud_column=title, unit="oktas") == {"York": {0: 50}}


@pytest.mark.parametrize("remark", ["Source: own mast, free to use;\n", "Licence CC BY 4.0\n\nAsk us first"])
def test_a_closing_remark_is_left_out(read, remark):
    with pytest.warns(InputWarning, match="line 4: left out .* closing remark"):
        found = read(f"time;cloud\n2024-07-13 00:00;40\n2024-07-13 01:00;50\n{remark}")
    assert found == {"York": {0: 40, 1: 50}}


@pytest.mark.parametrize(
    "text",
    [
        "time,Hull,Leeds\n2024-07-13 00:00,40,fog\n2024-07-13 01:00,50,20\n",
        "site,time,cloud\nHull,2024-07-13 00:00,40\nLeeds,2024-07-13 00:00,140\nHull,2024-07-13 01:00,50\n",
        "site,time,cloud\nHull,2024-07-13,40\nHull,2024-07-13 01:00,50\n"
        "Leeds,2024-07-13,20\nLeeds,2024-07-13,30",
    ],
)
def test_a_fault_stops_only_the_series_that_has_it(cli, tmp_path, text):
    path = tmp_path / "cloud.csv"
    path.write_text(text)
    hull, leeds, near = (Site(name=n, latitude_deg=53, longitude_deg=0) for n in ("hull", "Leeds", "Goole"))
    with pytest.warns(InputWarning, match="line.*only the series that are asked for"):
        (one,) = read_series(WeatherSettings(file=path), [hull])
    assert (one.name, one.cover_percent.tolist()) == ("Hull", [40, 50])
    for sites in ([], [leeds], [hull, leeds], [hull, near]):
        with pytest.raises(InputError, match="line"):
            read_series(WeatherSettings(file=path), sites)
    assert cli("weather", "show", path, "--series", "Hull").out.endswith("Z,Hull,50\n")


@pytest.mark.parametrize(
    "text",
    [
        "site;time（UTC）;cloud\nYork;2024-07-13 00:00;40\n",
        "site;when;cloud\nYork;2024-07-13 00:00;40\nOwn data, free to use;;\n",
        POWER.format(139.7).replace(" ", "\u00a0"),
        "NUM_POSTE;AAAAMMJJHH;N (%)\n31 069 001;2024071300;40\n31 069 001;2024071301;\n",
    ],
)
def test_as_people_type_and_save_them(read, text):
    warnings.filterwarnings("ignore", ".*closing remark")
    assert list(read(text).values()) == [{0: 40}]


def records(*covers):
    return [{"time": START_S + k * HOUR_S, "cloud": cover} for k, cover in enumerate(covers)]


@pytest.mark.parametrize(
    "reply",
    [
        {"daily": records(70, 70, 70), "hourly": records(40)},
        {"lines": [{"step": "1m", "rows": records(70, 70)}, {"step": "1h", "rows": records(40)}]},
        {"daily": {"time": [START_S], "cloud": [70]}, "minutely_15": {"time": [START_S], "cloud": [40]}},
    ],
)
def test_of_blocks_at_several_steps_one_is_read_with_a_warning(read, reply):
    with pytest.warns(InputWarning, match="read the cloud in .* and left out"):
        assert read(reply) == {"York": {0: 40}}


@pytest.mark.parametrize(
    "reply",
    [
        {"hourly": {"time": [START_S], "rain": [2]}, "daily": {"time": [START_S], "cloud_cover": [40]}},
        {"cloud_base": [{"time": START_S, "value": 900}] * 2, "cloud": [{"time": START_S, "value": 40}]},
        {"rows": [{"time": START_S, "cloud": 40, "layers": [{"cover": 20}, {"cover": 30}]}]},
    ],
)
def test_the_only_block_with_total_cloud_is_read(read, reply):
    assert read(reply) == {"York": {0: 40}}


@pytest.mark.parametrize(
    "reply",
    [
        {"Hull": records(40), "Leeds": records(60, 70)},
        {"sites": [{"name": "Hull", "hours": records(40)}, {"name": "Leeds", "hours": records(60, 70)}]},
    ],
)
def test_blocks_that_are_equally_good_are_a_series_each(read, reply):
    assert read(reply) == {"Hull": {0: 40}, "Leeds": {0: 60, 1: 70}}


def test_a_second_sheet_or_table_of_cloud_is_pointed_out(read):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for sheet, cover in ((book.active, 40), (book.create_sheet("Later"), 70)):
        sheet.append(["time", "cloud"])
        sheet.append(["2024-07-13 00:00", cover])
    book.save(saved)
    with pytest.warns(InputWarning, match="left out 'Later'"):
        assert read(saved.getvalue()) == {"York": {0: 40}}
    tables = (
        "time,cloud_cover\n2024-07-13T00:00,40\n2024-07-13T01:00,50\ntime,cloud_cover_mean\n2024-07-13,45"
    )
    with pytest.warns(InputWarning, match="cloud in several tables"):
        assert read(f"latitude,longitude,utc_offset_seconds\n50,1,0\n{tables}") == {"York": {0: 40, 1: 50}}


def test_a_value_holds_through_its_interval(series):
    intervals = ("00:00Z/PT1H", "01:00Z/PT1H", "02:00Z/PT10H", "12:00Z/PT1H", "16:00Z/2024-07-14T00:00Z")
    (one,) = series({"skyCover": [{"validTime": f"2024-07-13T{own}", "value": 40} for own in intervals]})
    assert ((one.times_s - START_S) / HOUR_S).tolist() == [0, 1, 2, 12, 16]
    assert (np.ravel(one.gaps_s) - START_S).tolist() == [13 * HOUR_S, 16 * HOUR_S]
    assert one.span_s == (START_S, START_S + 24 * HOUR_S)


def grid(hours, bounds_h=None, names=("clt",), **attributes):
    def times(hours):
        return (START_S + HOUR_S * np.array(hours)).astype(np.int64).astype("datetime64[s]")

    cloud = ("time", "lat", "lon"), np.full((len(hours), 1, 1), 40.0), {"units": "%"} | attributes
    coordinates = {"time": times(hours), "lat": [50.0], "lon": [1.0]}
    dataset = pytest.importorskip("xarray").Dataset(dict.fromkeys(names, cloud), coordinates)
    dataset.time.encoding["units"] = "minutes since 2024-01-01"
    if bounds_h:
        dataset["edges"], dataset.time.attrs["bounds"] = (("time", "two"), times(bounds_h)), "edges"
    return bytes(dataset.to_netcdf(engine="scipy"))


@pytest.mark.parametrize(
    ("layout", "starts_h", "end_h"),
    [
        ({"hours": [6, 12], "bounds_h": [[0, 6], [6, 12]]}, [0, 6], 12),
        ({"hours": [6, 12], "bounds_h": [[0, 6], [6, 12]], "cell_methods": "time: point"}, [6, 12], 18),
        ({"hours": [0.5, 1.5]}, [0, 1], 2),
        ({"hours": [12, 36], "cell_methods": "time: mean"}, [0, 24], 48),
        ({"hours": [12, 36]}, [12, 36], 60),
    ],
)
def test_a_mean_on_a_grid_holds_from_the_start_of_its_period(series, layout, starts_h, end_h):
    (one,) = series(grid(**layout))
    assert ((one.times_s - START_S) / HOUR_S).tolist() == starts_h
    assert one.span_s[1] == START_S + end_h * HOUR_S


def test_a_grid_with_two_variables_of_cloud_needs_the_name_of_one(read):
    with pytest.raises(InputError, match="both 'clt' and 'tcc'; name one in `cloud_column`"):
        read(grid([0], names=("clt", "tcc")))
    assert read(grid([0], names=("clt", "tcc")), cloud_column="tcc") == {"50N 1E": {0: 40}}


def zipped(members, method=zipfile.ZIP_DEFLATED):
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return saved.getvalue()


def test_an_archive_stands_for_its_files_and_stays_packed(read, tmp_path):
    members = {f"../{name}.csv": "time,cloud\n2024-07-13,40\n" for name in ("Hull", "Leeds")}
    members |= {"README.txt": "Cloud", "rain.csv": "time,rain\n2024-07-13,2\n", "more.zip": zipped(members)}
    with pytest.warns(InputWarning) as caught:
        assert read(zipped(members)) == {"Hull": {0: 40}, "Leeds": {0: 40}}
    assert [re.search(r"left out .*?(\w+\.\w+): ", str(w.message))[1] for w in caught] == [
        "rain.csv",
        "more.zip",
    ]
    assert [path.name for path in tmp_path.iterdir()] == ["York"]
    with pytest.raises(InputError, match=r"a\.csv: .*`unit`"):
        read(zipped({"a.csv": "time,cloud\n2024-07-13,4\n"}))


def test_an_archive_past_the_limits_is_refused(read, monkeypatch):
    with pytest.raises(InputError, match="limit of 2,000 files"):
        read(zipped(dict.fromkeys(map(str, range(2_001)), "")))
    with pytest.raises(InputError, match="unusual compression"):
        read(zipped({"a.csv": "time"}, zipfile.ZIP_BZIP2))
    large = zipped({"a.csv": " " * 600_000, "b.csv": " " * 600_000})
    monkeypatch.setattr(binary, "MAX_FILE_BYTES", 10**6)
    with pytest.raises(InputError, match="limit of 1 MB, unpacked"):
        read(large)
    with pytest.raises(InputError, match="damaged zip"):
        read(large.replace((600_000).to_bytes(4, "little"), (600).to_bytes(4, "little")))
