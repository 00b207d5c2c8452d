from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from satqkd.common.errors import InputError
from satqkd.environment.stations.traffic import read_traffic
from satqkd.formulation.files.schedule_file import read_schedule
from support.damage import damaged
from support.stock import read_stock

NAMES = ["Leeds", "York"]


@pytest.mark.parametrize(
    "text",
    [
        "station,stock (kbit)\nLeeds,1\nYork,2",
        "station,stock (thousands)\nLeeds,1\nYork,2",
        "station,stock,unit\nLeeds,1,keys\nYork,2,Mbit",
        "station,stock,remark\nLeeds,1,kB\nYork,2,kB",
        "Stock in thousands\nstation,stock\nLeeds,1\nYork,2",
        "station,stock\nLeeds,10%\nYork,20%",
        "station,initial_keys,stock\nLeeds,64,1\nYork,64,2",
    ],
)
def test_a_stock_that_may_mean_something_else_is_refused(tmp_path, text):
    (tmp_path / "stock.csv").write_text(text)
    with pytest.raises(InputError, match=r"stock\.csv.*(a unit or a scale|keep only the one)"):
        read_stock(tmp_path / "stock.csv", NAMES)


@pytest.mark.parametrize(
    "text",
    [
        "station,stock (keys)\nLeeds,1\nYork,2",
        "Stock of 256-bit keys\nstation,stock,unit,remark\nLeeds,1,keys,low\nYork,2,keys,",
    ],
)
def test_a_stock_in_keys_is_read(tmp_path, text):
    (tmp_path / "stock.csv").write_text(text)
    assert read_stock(tmp_path / "stock.csv", NAMES) == {"Leeds": 1, "York": 2}


@pytest.mark.filterwarnings("ignore::satqkd.common.errors.InputWarning")
@pytest.mark.parametrize(
    ("read", "good"),
    [
        (lambda path: read_stock(path, NAMES), b"station,stock,unit\nLeeds,1200.5,keys\nYork,64,keys\n"),
        (lambda path: read_traffic(path, NAMES), b"from,to,demand\nLeeds,York,3\nYork,Leeds,1.5\n"),
        (read_schedule, b"station,start,end,keys\nYork,2022-01-17T23:59:00Z,2022-01-18T00:02:00Z,12.5\n"),
    ],
    ids=["stock", "demand", "schedule"],
)
@given(data=st.data())
def test_a_damaged_table_is_read_or_refused(tmp_path, read, good, data):
    (tmp_path / "table.csv").write_bytes(data.draw(damaged(good)))
    with suppress(InputError):
        read(tmp_path / "table.csv")
