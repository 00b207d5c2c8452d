"""A small file in each provider's layout: as written, saved again, and damaged.

Each holds 25% at 23:00 UTC on 20 June 2023 and 100% an hour later, unless `COVER` says otherwise.
"""

import contextlib
import csv
import io
import json

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings

from satqkd.common.errors import InputError, InputWarning
from satqkd.common.times import HOUR_S, parse_time
from satqkd.environment.weather.files import read_series
from satqkd.environment.weather.settings import WeatherSettings
from satqkd.environment.weather.show import csv_pieces, describe
from support.damage import damaged

START_S = parse_time("2023-06-20T23:00")
EPW_ROW = "2023,6,21,{},0,A7A7" + ",1" * 16 + ",{}" + ",1" * 12 + "\n"
TABLES = {
    "Iowa Mesonet METAR": "#DEBUG: Time Zone     -> America/Denver\nstation,valid,skyc1,metar\n"
    "KXYZ,2023-06-20 17:00,M,KXYZ 202300Z 00000KT CAVOK 21/08 Q1015 TEMPO OVC010\n"
    "KXYZ,2023-06-20 18:00,FEW,KXYZ 210000Z 00000KT 9999 FEW010 BKN040 21/08 Q1015 BECMG OVC010\n",
    "Aviation Weather Center METAR": "station_id,observation_time,sky_cover,cloud_base_ft_agl,sky_cover\n"
    "KXYZ,2023-06-20T23:00:00Z,CLR,,\nKXYZ,2023-06-21T00:00:00Z,FEW,900,BKN\n",
    "OpenWeatherMap": "dt,city_id,city_name,lat,lon,clouds_all\n1687302000,77,,,,25\n1687305600,77,,,,100\n",
    "WeatherAPI.com": "time,time_epoch,is_day,cloud\n"
    "2023-06-21 04:30,1687302000,0,25\n2023-06-21 05:30,1687305600,1,100\n",
    "DWD Climate Data Center": "STATIONS_ID,MESS_DATUM,QN_8, V_N,eor\n"
    "  91,2023062023,1,   2,eor\n  91,2023062100,1,  -1,eor\n  91,2023062101,1,-999,eor\n",
    "DWD POI": "surface observations,Parameter description,cloud_cover_total\n10999,Unit,%\n"
    "Datum,Uhrzeit (UTC),Wolkenbedeckung\n21.06.23,01:00,---\n21.06.23,00:00,113\n20.06.23,23:00,25\n",
    "KNMI": "# 999   5.5   52.5   3.0   Elmveld\n# STN,YYYYMMDD,H,U,N\n"
    "999,20230620,23,70,2\n999,20230620,24,70,9\n999,20230621,1,70,\n",
    "Met Éireann": "Station Name: ELM\n\ndate,ind,rhum,ind,clht,clamt\n"
    "20-jun-2023 23:00,0,70,0,25,2\n21-jun-2023 00:00,0,70,0,25,8\n",
    "SMHI": "Stationsnamn,Stationsnummer\nAlm,99\n\nDatum,Tid (UTC),Total molnmängd,Kvalitet,,Tidsutsnitt:\n"
    "2023-06-20,23:00:00,25,G,,Text\n2023-06-21,00:00:00,113,Y\n",
    "Météo-France SYNOP": "numer_sta,date,u,n\n"
    "07999,20230620230000,70,25\n07999,20230621000000,70,101\n07999,20230621010000,70,mq\n",
    "Météo-France": "NUM_POSTE,NOM_USUEL,AAAAMMJJHH,N\n"
    "01999001,ORME,2023062023,2\n01999001,ORME,2023062100,8\n",
    "FMI": "Observation station,Year,Month,Day,Time [UTC],Cloud cover [1/8]\n"
    "Elmi,2023,6,20,23:00,Mostly clear (2/8)\nElmi,2023,6,21,00:00,Overcast (8/8)\n",
    "NOAA ISD-Lite": "2023,06,20,23,150,90,10150,90,20,2,0,-9999\n2023,06,21,00,150,90,-9999,90,20,9,0,0\n",
    "TMY3": "999999,ELM,XX,5.0,33.5,73.5,500\nDate (MM/DD/YYYY),Time (HH:MM),TotCld (tenths),OpqCld\n"
    "06/21/2023,04:00,2.5,1\n06/21/2023,05:00,10,1\n",
    "EnergyPlus EPW": "LOCATION,Elm,-,XXX,Own,999999,48.5,9.5,2.0,400\nCOMMENTS 1,\n"
    + "".join(EPW_ROW.format(*row) for row in ((1, 2.5), (2, 10), (3, 99))),
    "Meteostat": "year,month,day,hour,rhum,cldc,cldc_source\n2023,6,20,23,70,2,isd\n2023,6,21,0,70,8,isd\n",
    "Meteomatics": "validdate,t_2m:C,total_cloud_cover:p\n"
    "2023-06-20T23:00:00Z,15,25\n2023-06-21T00:00:00Z,15,100\n",
    "NASA POWER": "NASA/POWER Hourly Data in UTC\nYEAR,DOY,HR,CLOUD_AMT\n2023,171,23,25\n2023,172,0,100\n",
}
POINT = {"geometry": {"type": "Point", "coordinates": [9.5, 48.5]}}
REPLIES = {
    "MET Norway": POINT
    | {
        "timeseries": [
            {"time": time, "data": {"instant": {"details": {"cloud_area_fraction": cover}}}}
            for time, cover in (("2023-06-20T23:00:00Z", 25), ("2023-06-21T00:00:00Z", 100))
        ]
    },
    "NASA POWER": POINT
    | {
        "properties": {"parameter": {"CLOUD_AMT": {"2023062023": 25, "2023062100": 100}}},
        "header": {"title": "NASA/POWER Hourly Data", "time_standard": "UTC"},
    },
    "SMHI": {
        "timeSeries": [
            {
                "time": time,
                "intervalParametersStartTime": "2023-06-20T18:00Z",
                "data": {"cloud_area_fraction": n},
            }
            for time, n in (
                ("2023-06-20T23:00:00Z", 2),
                ("2023-06-21T00:00:00Z", 8),
                ("2023-06-21T01:00Z", 9999),
            )
        ]
    },
    "Aviation Weather Center METAR": [
        {
            "icaoId": "KXYZ",
            "reportTime": "2023-06-21T01:00Z",
            "obsTime": START_S + s,
            "rawOb": f"KXYZ {sky} 21/08",
        }
        for s, sky in ((0, "CLR"), (HOUR_S, "FEW010 BKN040"))
    ],
    "KNMI": [
        {"station_code": 999, "date": "2023-06-20T00:00:00.000Z", "hour": hour, "N": oktas}
        for hour, oktas in ((23, 2), (24, 8))
    ],
}
FILES = [*TABLES.items(), *((provider, json.dumps(reply)) for provider, reply in REPLIES.items())]
COVER = {"Iowa Mesonet METAR": [0, 75], "Aviation Weather Center METAR": [0, 75]}
each_file = pytest.mark.parametrize(("provider", "text"), FILES, ids=[provider for provider, _ in FILES])


@pytest.fixture
def read(tmp_path):
    def read_content(content, **options):
        (tmp_path / "weather").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_series(WeatherSettings(file=tmp_path / "weather", **options))

    return read_content


def check(series, provider):
    (one,) = series
    assert one.reading.startswith(f"{provider}, ")
    assert one.times_s.tolist() == [START_S, START_S + HOUR_S]
    assert one.cover_percent.tolist() == COVER.get(provider, [25, 100])


@each_file
def test_as_the_provider_writes_it(read, provider, text):
    check(read(text), provider)


@pytest.mark.filterwarnings("ignore::satqkd.common.errors.InputWarning")
@each_file
def test_settings_for_other_files_change_nothing(read, provider, text):
    check(read(text, time_zone="Asia/Tokyo", unit="fraction", date_order="month-first"), provider)


@pytest.mark.parametrize(
    ("provider", "extra"), [("TMY3", ",7,8"), ("EnergyPlus EPW", ",Cfb"), ("EnergyPlus EPW", ",1")]
)
def test_further_fields_on_the_first_line(read, provider, extra):
    (one,) = series = read(TABLES[provider].replace("\n", f"{extra}\n", 1))
    check(series, provider)
    assert one.name.upper() == "ELM" and one.place in ((33.5, 73.5), (48.5, 9.5))


@pytest.mark.parametrize("provider", TABLES)
def test_as_a_spreadsheet_saves_it_again(read, provider):
    rows = list(csv.reader(io.StringIO(TABLES[provider])))
    width = max(map(len, rows))
    cells = [["2,5" if cell == "2.5" else cell for cell in row] for row in rows]
    text = "".join(";".join(row + [""] * (width - len(row))) + "\r\n" for row in cells)
    check(read(text.encode("cp1252")), provider)
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append([int(cell) if cell.strip().isdigit() else cell for cell in row])
    book.save(saved)
    check(read(saved.getvalue()), provider)


@pytest.mark.parametrize(
    ("provider", "top", "row"),
    [
        (
            "meteoblue",
            "variable,Cloud Cover Total\nunit,%\ntimestamp,Elm Cloud Cover Total",
            "20230621T0{}00,{}",
        ),
        ("Météo-France", "NUM_POSTE,NOM_USUEL,AAAAMMJJHH,N (%)", "97199001,ORME,202306210{},{}"),
        ("WeatherAPI.com", "time,is_day,cloud", "2023-06-21 0{}:00,0,{}"),
        ("World Weather Online", "date_time,FeelsLikeC,cloudcover", "2023-06-21 0{}:00:00,15,{}"),
    ],
)
def test_a_provider_of_local_times_needs_the_zone(read, provider, top, row):
    text = "\n".join([top, row.format(1, 25), row.format(2, 100), ""])
    with pytest.raises(InputError, match="`time_zone`"):
        read(text)
    check(read(text, time_zone="UTC+2"), provider)


def test_a_few_columns_of_such_a_provider_get_a_warning(read):
    text = "datetime,temp,cloudcover\n2023-06-21T01:00:00,15,25\n2023-06-21T02:00:00,15,100\n"
    with pytest.warns(InputWarning, match="Visual Crossing, which writes local times"):
        read(text)
    check(read(text, time_zone="UTC+2"), "plain table")  # A guess is not given as the provider.


@pytest.mark.parametrize(
    ("titles", "cells", "remark"), [("skyc1", "FEW", "understates"), ("skyc1,skyc2,skyc3", "M,M,M", "CAVOK")]
)
def test_metar_without_the_reports_says_what_it_lacks(read, titles, cells, remark):
    with pytest.warns(InputWarning, match=remark):
        read(f"station,valid,{titles}\nKXYZ,2023-06-20 23:00,{cells}\n")


@pytest.mark.filterwarnings("ignore::satqkd.common.errors.InputWarning", "error::RuntimeWarning")
@each_file
def test_a_damaged_file_is_read_or_refused(read, provider, text):
    @settings(max_examples=25)
    @given(damaged(text.encode()))
    def check_damaged(content):
        with contextlib.suppress(InputError):
            series = read(content)
            for one in series:
                assert np.all((one.cover_percent >= 0) & (one.cover_percent <= 100)) and describe(one)
                assert np.all(np.diff(one.times_s) > 0)
            assert "".join(csv_pieces(series)).encode()

    check_damaged()
