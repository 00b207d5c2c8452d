"""Users' own weather tables: layouts, units and zones."""

import time

import pytest

from satqkd.common.errors import InputError, InputWarning
from satqkd.common.times import HOUR_S, parse_time
from satqkd.environment.stations.site import Site
from satqkd.environment.weather.files import read_series
from satqkd.environment.weather.settings import WeatherSettings

START_S = parse_time("2024-01-13")


@pytest.fixture
def read(tmp_path):
    def read_text(text, **settings):
        (tmp_path / "York.csv").write_text(text, encoding="utf-8")
        series = read_series(WeatherSettings(file=tmp_path / "York.csv", **settings))
        return {
            one.name: dict(
                zip(((one.times_s - START_S) / HOUR_S).tolist(), one.cover_percent.tolist(), strict=True)
            )
            for one in series
        }

    return read_text


@pytest.mark.parametrize(
    "text",
    [
        "time,York\n2024-01-13T00:00Z,25\n2024-01-13T01:00Z,100\n",
        ",York\n2024-01-13 00:00:00+00:00,0.25\n2024-01-13 01:00:00+00:00,1.0\n",
        ",time,York\n0,2024-01-13 00:00,25\n1,2024-01-13 01:00,100\n",
        "Bewölkung;;\nZeit;York (%);\n"
        "13.01.2024 01:00;100;\n;;\n13.01.2024 00:00;25,0;\n13.01.2024 01:00;100;\n",
        "Exported,2024-03-01\nTIME , York\nUTC,oktas\n2024-01-13 00:00 , 2\n2024-01-13 01:00 , 9\n",
        "Cloud report,January\ntime,York\n2024-01-13 00:00,25%\n2024-01-13 01:00,100%\n",
        "station,time,value\nYork,2024-01-13 00:00,25\nYORK,2024-01-13 01:00,100\n",
        "Date,Time,Site,Temperature,Cloud cover (tenths)\n"
        "1/13/24,12:00 AM,York,3,2.5\n1/13/24,1:00 AM,York,4,10\n",
        "date,hour,total_cloud_cover_pct,low_cloud\n2024-01-13,0,25,1\n2024-01-13,1,100,1\n",
        "Year,Month,Day,Hour,Cloud\n2024,1,13,0,25\n2024,1,13,1,100\n",
        "time (UTC+1),York_cloud,York_temperature\n2024-01-13 01:00,25,3\n2024-01-13 02:00,100,4\n",
        "time UTC+1,York\n2024-01-13 01:00,25\n2024-01-13 02:00,100\n",
        "date,time (CET),York\n2024-01-13,01:00,25\n2024-01-13,02:00,100\n",
        "timestamp\toktas\n1705104000\t2\n1705107600\t8\n1705111200\t-999\n",
        "time,obs_epoch,York cloud\n2024-01-13 08:00,1705104000,25\n2024-01-13 09:00,1705107600,100\n",
        "time,seen_utc,cloud\n2024-01-13 08:00,2024-01-13 00:00,25\n2024-01-13 09:00,2024-01-13 01:00,100\n",
        "issued_utc,time,cloud\n"
        "2024-01-12T12:00Z,2024-01-13 00:00,25\n2024-01-12T12:00Z,2024-01-13 01:00,100\n",
        "date,time,date_utc,time_utc,cloud\n"
        "2024-01-12,19:00,2024-01-13,00:00,25\n2024-01-12,20:00,2024-01-13,01:00,100\n",
        "datetime,hour,minute,cloud\n2024-01-13T00:00:00Z,0,0,25\n2024-01-13T00:00:00Z,1,0,100\n",
        "time,utc_offset_seconds,cloud\n2024-01-13 01:00,3600,25\n2024-01-13 03:00,7200,100\n",
        "time_utc,utc_offset_seconds,cloud\n2024-01-13 00:00,3600,25\n2024-01-13 01:00,3600,100\n",
        "# unit: oktas\n# time zone: UTC\ntime,York\n2024-01-13 00:00,2\n2024-01-13 01:00,8\n",
        "Cloud cover in tenths\ntime,York\n2024-01-13 00:00,2.5\n2024-01-13 01:00,10\n",
        "time,variable,value,unit\n"
        "2024-01-13 00:00,tcc,2,okta\n2024-01-13 00:00,rh,70,%\n2024-01-13 01:00,tcc,8,okta\n",
        '{"time": ["2024-01-13T00:00Z", "2024-01-13T01:00Z"], "cloud": [25, 100]}',
        '{"York": {"1705104000000": 25, "1705107600000": 100}}',
        '{"cloud": [{"time": 1705104000, "value": 25}, {"time": 1705107600, "value": 100}],'
        ' "humidity": [{"time": 1705104000, "value": 70}, {"time": 1705107600, "value": 70}, {"value": 7}]}',
        "time,cloud\n45304,25\n45304.0416667,100\n",
        "time cloud\n2024-01-13T00:00 25\n2024-01-13T01:00   100\n",
        '[{"time": "2024-01-13T00:00Z", "cloud": 25}, {"time": "2024-01-13T01:00Z", "cloud": 100}]',
    ],
)
def test_layouts_and_units(read, text):
    assert read(text) == {"York": {0: 25, 1: 100}}


def test_a_town_may_be_called_cloud_and_a_column_may_hold_remarks(read):
    with pytest.warns(InputWarning, match="ignored the column 'notes'"):
        series = read("time,St Cloud,Windsor,notes\n2024-01-13,20,30,\n2024-01-13 01:00,20,30,fog\n")
    assert list(series) == ["St Cloud", "Windsor"]


@pytest.mark.parametrize(
    "names",
    ["Windhoek,Rainham,Snowdon", "Wind River,Snow Hill,High Wycombe", "T1,T2,T3", "F,G,H", "LA,SP,NY"],
)
def test_places_that_read_like_variables_are_places(read, names):
    assert list(read(f"time,{names}\n2024-01-13 01:00,20,30,40\n")) == names.split(",")


def test_a_station_s_own_name_is_always_a_place(tmp_path):
    (tmp_path / "cloud.csv").write_text("time,Rain,Vis\n2024-01-13 01:00,20,30\n")
    settings = WeatherSettings(file=tmp_path / "cloud.csv", series={"Split": "Vis"})
    series = read_series(settings, [Site(name="Rain", latitude_deg=48.7, longitude_deg=10.9)])
    assert [one.name for one in series] == ["Rain", "Vis"]


@pytest.mark.parametrize(
    "top",
    [
        "time,rhum,wspd",
        "time,RelHum,WindSpd",
        "time,hurs,sfcWind",
        "time,U,FH",
        "time,Luftfeuchte,Windgeschwindigkeit",
        "time,York_rh,Leeds_rh",
        "time,York (km/h),Leeds (km/h)",
        "time,lowcloud,cloudBase",
        "time,cloud_free,cloud_probability",
        "time,station,feel",
        "Relative humidity\ntime,York,Leeds",
    ],
)
def test_other_variables_are_not_cloud(read, top):
    with pytest.raises(InputError, match=r"no column of total cloud cover.*`cloud_column`"):
        read(f"{top}\n2024-01-13 01:00,70,30\n")


def test_any_columns_can_be_named(read, cli):
    text = "Report\nwho,rh,on,at,nn\nLeeds,70,20240113,1,2\nHull,80,20240113,1,8\n"
    with pytest.raises(InputError, match="`time_column`, `place_column` or `cloud_column`"):
        read(text)
    named = {"time_column": ["on", "at"], "place_column": "who", "cloud_column": "nn", "unit": "oktas"}
    assert read(text, **named) == {"Leeds": {1: 25}, "Hull": {1: 100}}
    assert "--cloud-column" in cli("weather", "show", "York.csv").err
    options = "--time-column on --time-column at --place-column who --cloud-column nn --unit oktas"
    assert "2024-01-13T01:00:00Z,Hull,100" in cli("weather", "show", "York.csv", *options.split()).out


def test_named_columns_may_be_places_or_a_variable_s_rows(read):
    wide = "time,A,B,wind\n2024-01-13 01:00,20,30,4\n"
    assert read(wide, cloud_column=["A", "B"]) == {"A": {1: 20}, "B": {1: 30}}
    long = "time,parameter,value\n2024-01-13 01:00,NT,20\n2024-01-13 01:00,RH,70\n"
    assert read(long, cloud_column="NT") == {"York": {1: 20}}


def test_points_without_names_are_told_apart_by_their_coordinates(read):
    series = read("time,lat,lon,tcc\n2024-01-13,50,-1,0.5\n2024-01-13,51,-1,0.25\n")
    assert series == {"50N 1W": {0: 50}, "51N 1W": {0: 25}}


@pytest.mark.parametrize(
    ("text", "setting", "value", "cover"),
    [
        ("time,cloud\n2024-01-13,4\n", "unit", "oktas", {0: 50}),
        ("time,cloud\n2024-01-13,1\n", "unit", "fraction", {0: 100}),
        ("time,cloud\n01/02/2024,40\n", "date_order", "month-first", {-11 * 24: 40}),
        ("time,cloud\n01/02/2024,40\n", "date_order", "day-first", {19 * 24: 40}),
        ("local_time,cloud\n2024-01-13 07:00,40\n", "time_zone", "UTC+7", {0: 40}),
        ("time,tz,cloud\n2024-01-13 07:00,Asia/Bangkok,40\n", "time_zone", "UTC+7", {0: 40}),
        ("All times are PST\ntime,cloud\n2024-01-12 16:00,40\n", "time_zone", "UTC-8", {0: 40}),
        ("# station tz=+09:00\ntime,cloud\n2024-01-13 09:00,40\n", "time_zone", "UTC+9", {0: 40}),
        ("time zone: CET\ntime,cloud\n2024-01-13 01:00,40\n", "time_zone", "UTC+1", {0: 40}),
        ("Times in UTC\ntz: Asia/Tokyo\ntime,cloud\n2024-01-13 09:00,40\n", "time_zone", "UTC", {9: 40}),
        ("Japan Standard Time\ntime,cloud\n2024-01-13 09:00,40\n", "time_zone", "UTC+9", {0: 40}),
        ("time,utc_offset_h,cloud\n2024-01-13 09:00,9,40\n", "time_zone", "UTC+9", {0: 40}),
        ("time,cloud (code)\n2024-01-13,40\n", "unit", "percent", {0: 40}),
        ("time_bst,cloud\n2024-01-13 01:00,40\n", "time_zone", "UTC+1", {0: 40}),
        ("time (local),cloud\n2024-01-13 01:00,40\n", "time_zone", "europe/paris", {0: 40}),
        ("NASA/POWER in LST\nYEAR,MO,DY,HR,CLOUD_AMT\n2024,1,13,1,4\n", "time_zone", "-03:30", {4.5: 4}),
    ],
)
def test_a_doubt_names_the_setting_that_settles_it(read, text, setting, value, cover):
    with pytest.raises(InputError, match=f"`{setting}`"):
        read(text)
    assert read(text, **{setting: value}) == {"York": cover}


@pytest.mark.parametrize("order", [1, -1])
def test_the_hour_that_the_clocks_repeat(read, order):
    rows = [f"2024-10-27 0{hour}:00,{cover}\n" for hour, cover in ((0, 20), (1, 30), (1, 40), (2, 50))]
    text = "time,cloud\n" + "".join(rows[::order])
    first_h = (parse_time("2024-10-26T23:00") - START_S) / HOUR_S
    assert read(text, time_zone="Europe/London") == {"York": {first_h + k: 20 + 10 * k for k in range(4)}}
    with pytest.raises(InputError, match=r"lines 3 and 4: .*`time_zone`"):
        read(text)


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        (
            "time,cloud\n2024-01-13,50\n2024-01-14,120\n",
            {},
            "line 3, column 'cloud': '120' is outside 0 to 100",
        ),
        ("time,cloud\n2024-01-13,50\n2024-01-14,-5\n", {}, "line 3.*outside"),
        (
            "time,cloud\n" + "".join(f"2024-01-{d:02},{d % 8 + 91 * (d == 8)}\n" for d in range(1, 29)),
            {},
            "`unit`",
        ),
        ("time,cloud\n2024-03-31 01:30,50\n", {"time_zone": "Europe/London"}, "line 2.*clocks went forward"),
        ("time,temperature,humidity\n2024-01-13,12,80\n", {}, "found are: time, temperature, humidity"),
        ("time,cloud_cover_low,cloud_cover_high\n2024-01-13,12,80\n", {}, "no column of total cloud cover"),
        ("time,York,York\n2024-01-13,12,80\n", {}, "two columns called 'York'"),
        ("2024-01-13,50\n2024-01-14,60\n", {}, "needs a row of titles"),
        ("date,time,York\n2024-01-13,05:00,20\n2024-01-13,,30\n", {}, "line 3, column 'time': '' leaves"),
        ("date,time,time_utc,York\n2024-01-13,02:00,18:00,20\n", {}, "two times of day"),
        ("time,time_epoch,York\n2024-01-13 08:00,1.7051E+09,20\n", {}, "'1.7051E.09' is not a time"),
        ("time,York\n", {}, "no rows"),
        ('{"error": true, "reason": "No data"}', {}, "error reply.*No data"),
    ],
)
def test_refusals(read, text, settings, message):
    with pytest.raises(InputError, match=message):
        read(text, **settings)


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="the zone cannot be changed on this system")
def test_the_machine_s_zone_does_not_count(read, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "NZST-12")
        time.tzset()
        try:
            assert read("time,cloud\n2024-01-13 00:00,25\n") == {"York": {0: 25}}
        finally:
            patch.undo()
            time.tzset()


@pytest.mark.parametrize(
    "text",
    [
        "date,hour,AM/PM,cloud\n2024-01-13,12,AM,25\n2024-01-13,6,PM,100\n",
        "time,half,York\n2024-01-13 12:00,a.m.,25\n2024-01-13 06:00,p.m.,100\n",
        "time,cloud\nUTC+2,oktas\n2024-01-13 02:00,2\n2024-01-13 20:00,8\n",
        "time,cloud,wind\niso8601,tenths,knots\n2024-01-13 00:00,2.5,3\n2024-01-13 18:00,10,3\n",
    ],
)
def test_halves_of_the_day_and_rows_of_units_count(read, text):
    assert read(text) == {"York": {0: 25, 18: 100}}


@pytest.mark.parametrize(
    ("top", "cell"),
    [
        ("Beijing time,cloud", ""),
        ("time_new_york,cloud", ""),
        ("# All times are Eastern\ntime,cloud", ""),
        ("time,cloud\nlocal,%", ""),
        ("time,cloud,fuseau horaire", ",CET"),
        ("time,cloud,clock", ",Asia/Shanghai"),
    ],
)
def test_any_sign_of_local_time_asks_for_the_zone(read, top, cell):
    text = f"{top}\n2024-01-13 09:00,40{cell}\n"
    with pytest.raises(InputError, match="time_zone"):
        read(text)
    assert read(text, time_zone="UTC+8") == {"York": {1: 40}}


@pytest.mark.parametrize("titles", ["湿度,风速", "Влажность,Ветер", "low,high", "CFLOS,availability (%)"])
def test_other_quantities_are_no_places(read, titles):
    with pytest.raises(InputError, match="no column of total cloud cover"):
        read(f"time,{titles}\n2024-01-13 09:00,40,30\n")


def test_hemispheres_in_columns_of_their_own_sign_the_place(read):
    rows = "2024-01-13 01:00,33,S,70,W,NE,40\n2024-01-13 01:00,33,N,70,E,SW,60\n"
    assert read(f"time,lat,N/S,lon,E/W,direction,cloud\n{rows}") == {"33S 70W": {1: 40}, "33N 70E": {1: 60}}
