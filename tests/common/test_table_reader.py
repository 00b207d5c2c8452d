import csv
import io
import zipfile
from datetime import datetime

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from satqkd.common.errors import InputError, InputWarning
from satqkd.common.tables.reader import has_titles, read_table
from satqkd.common.times import parse_time
from satqkd.formulation.files.schedule_file import read_numbered_schedule, read_schedule
from satqkd.formulation.schedule import Transfer
from support.schedules import write_schedule

IS_HEADER = has_titles(["name"], ["value"])


@pytest.fixture
def table(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "table.csv").write_bytes(text.encode(encoding))
        return read_table(tmp_path / "table.csv", IS_HEADER)

    return read


def test_any_way_of_saving_gives_the_same_table(table):
    @given(
        delimiter=st.sampled_from(",;\t|"),
        encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
        ending=st.sampled_from(["\n", "\r\n", "\r"]),
        quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        case=st.sampled_from([str.lower, str.upper, str.title]),
        mark=st.sampled_from(".,"),
        pad=st.sampled_from(["", " ", "\u00a0"]),
        title=st.sampled_from([[], [["Values, by name; 2024"], []], [["Values", "", ""], ["", "", ""]]]),
        between=st.sampled_from([[], [[]], [["", ""]], [["# checked, twice"]], [["name", "value"]]]),
        margin=st.sampled_from([[], [""]]),
    )
    def check(delimiter, encoding, ending, quoting, case, mark, pad, title, between, margin):
        header = [case("name"), case("value")]
        rows = [["Zürich, Süd", f"1234{mark}5"], *between, ["Graz", f"-0{mark}125"]]
        text = io.StringIO()
        writer = csv.writer(text, delimiter=delimiter, lineterminator=ending, quoting=quoting)
        writer.writerows(title)
        writer.writerows([*margin, *(pad + cell + pad for cell in row), *margin] for row in [header, *rows])
        read = table(text.getvalue(), encoding)
        assert read.texts(read.find(["name"])) == ["Zürich, Süd", "Graz"]
        assert read.numbers(read.find(["value"])).tolist() == [1234.5, -0.125]

    check()


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["1.234", "2.5"], [1.234, 2.5]),
        (["44.000", "1.250.000"], [44_000, 1_250_000]),
        (["12,34,567", "0"], [1_234_567, 0]),
        (["1,234", "2"], [1.234, 2]),
        (["1,234", "2.5"], [1234, 2.5]),
        (["1.234", "2,5"], [1234, 2.5]),
        (["1.234,5", "1 234,5"], [1234.5, 1234.5]),
        (["1,234,567", "1'234.5"], [1234567, 1234.5]),
        (["45 %", "−1,5E-3"], [45, -0.0015]),
    ],
)
def test_decimal_and_thousands_marks(table, cells, numbers):
    assert table("name;value\n" + "".join(f"a;{cell}\n" for cell in cells)).numbers(1).tolist() == numbers


@pytest.mark.parametrize(
    "spelling",
    [
        "2024-03-14T18:05:00Z",
        "2024-03-14t18:05z",
        "2024-03-14 19:05:00+01:00",
        "2024-03-14 18:05:00.000",
        "2024-03-14 18:05:00 +0000 UTC",
        "2024-03-14 18:05 GMT",
        "2024-03-14 12:35 UTC-05:30",
        "2024/3/14 18:05",
        "14/03/2024 18:05",
        "3/14/24 6:05 PM",
        "14.03.2024 18:05:00",
        "14-Mar-2024 18:05",
        "2024-Mar-14 18:05:00",
        "March 14th, 2024 6:05 p.m.",
        "Thu, 14 Mar 2024 18:05:00 GMT",
        "202403141805",
        "20240314T180500Z",
        "1710439500",
        "1710439500000",
        "1710439500000000000",
        "20240314180500",
        "2024031418:05",
        "20240314T1805",
        "2024-074 18:05",
        "202403141805.0",
        "2.02403141805E+11",
        "1,710,439,500",
        "45365 18:05",
        "45365.7534722222",
    ],
)
def test_spellings_of_a_time(table, spelling):
    assert table(f"name\tvalue\na\t{spelling}\n").times_s(1).tolist() == [parse_time("2024-03-14T18:05Z")]


@pytest.mark.parametrize(
    "text",
    [
        "name;value\na;37.000\nb;8.200\n",
        "name;value\na;37,000\nb;8,200\n",
        "name\tvalue\na\t37.000\nb\t8.215\n",
        "name,value\na,37.000\nb,820\n",
        'name,value\na,"37,000"\nb,820\n',
        "name;value;latitude\na;37.000;51.5\nb;820;48.25\n",
    ],
)
def test_a_mark_that_may_part_thousands_is_not_taken_for_decimals(table, text):
    with pytest.raises(InputError, match=r"line 2, column 'value': '37.000' could be 37000 or 37, "):
        table(text).numbers(1)


def test_a_column_s_own_numbers_count_before_the_others(table):
    read = table("name;value;latitude\na;37.000;51.5\nb;8,5;48.125\n")
    assert (read.numbers(1).tolist(), read.numbers(2).tolist()) == ([37_000, 8.5], [51.5, 48.125])


def test_ten_digits_are_a_date_and_hour_only_if_the_whole_column_reads_so(table):
    read = table("name,value\na,2024031418\nb,2024031418.0\n")
    assert read.times_s(1).tolist() == [parse_time("2024-03-14T18:00")] * 2
    unix_s = [2024031418 + 3600 * k for k in range(4)]
    assert table("name,value\n" + "".join(f"a,{t}\n" for t in unix_s)).times_s(1).tolist() == unix_s


@pytest.mark.parametrize("title", ["value UTC+9", "value (+09:00)", "value +09:00", "value Asia/Tokyo"])
def test_a_zone_in_a_title_is_applied(table, title):
    assert table(f"name,{title}\na,2024-03-14 09:00\n").times_s(1).tolist() == [parse_time("2024-03-14")]


@pytest.mark.parametrize("title", ["value_awst", "value SGT", "valueLocal", "value (ship's time)"])
def test_a_zone_in_a_title_that_gives_no_offset_is_refused(table, title):
    with pytest.raises(InputError, match="is not a time zone"):
        table(f"name,{title}\na,2024-03-14 09:00\n").times_s(1)


def test_one_telling_date_settles_its_column(table):
    times_s = table("name,value\na,01/02/2024 12:00 AM\nb,01/13/2024 24:00\n").times_s(1)
    assert times_s.tolist() == [parse_time("2024-01-02"), parse_time("2024-01-14")]


@pytest.mark.parametrize(
    ("rows", "method", "message"),
    [
        ("a,01/02/2024\n", "times_s", "line 2, column 'value'.*day or the month first"),
        ("a,13/02/2024\nb,02/13/2024\n", "times_s", "line 3.*nor a day-first date"),
        ("a,1.71044E+09\n", "times_s", "line 2.*not a time"),
        ("a,2024-02-30\n", "times_s", "line 2.*not a time"),
        ("a,2024-02-03 10:00 CET\n", "times_s", "line 2.*not a time"),
        ('a,"1,234"\n', "numbers", "could be 1234 or 1.234"),
        ('"two\nlines",1\n\nb,NaN\n', "numbers", "line 5, column 'value': 'NaN' should be a number"),
        ("a,inf\n", "numbers", "not a number"),
        ("a,1_0\n", "numbers", "not a number"),
        ("a,1,5\n", "numbers", "line 2: has 3 cells"),
        ('a,1\n"b,2\nc,3\n', "numbers", "line 3: a quotation mark"),
        ("a,1\nb", "numbers", "line 3: .*cut short"),
    ],
)
def test_faults_name_their_place(table, rows, method, message):
    with pytest.raises(InputError, match=message):
        getattr(table(f"name,value\n{rows}"), method)(1)


def test_line_numbers_hold_in_a_long_file(table):
    with pytest.raises(InputError, match="line 30003,"):
        table("title\nname,value\n" + "a,1\n\n" * 15_000 + "b,x\n").numbers(1)


def test_a_row_of_units_joins_the_header(table):
    read = table("name,value\n,km\na,2\n")
    assert (read.header, len(read)) == (("name", "value (km)"), 1)


@pytest.mark.parametrize(
    ("member", "message"), [("mimetype", "OpenDocument"), ("table.csv", "zip archive; unpack it: table.csv")]
)
def test_another_archive_is_not_called_a_broken_workbook(tmp_path, member, message):
    with zipfile.ZipFile(tmp_path / "table.zip", "w") as archive:
        archive.writestr(member, "name,value")
    with pytest.raises(InputError, match=message):
        read_table(tmp_path / "table.zip", IS_HEADER)


def test_a_workbook_is_read_from_the_sheet_that_has_the_table(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me", "first"])
    sheet = book.create_sheet()
    for row in (
        ["Title"],
        [],
        [None, "Name", "Value", "When"],
        [None, "1,5", 0.393, datetime.fromisoformat("2024-02-01")],
    ):
        sheet.append(row)
    sheet.append([None, "b", 1.234, datetime.fromisoformat("2024-02-01T00:59:59.997")])
    sheet["C4"].number_format = "0.0%"
    book.save(tmp_path / "book.xlsx")
    read = read_table(tmp_path / "book.xlsx", IS_HEADER)
    assert read.numbers(1, per_percent=0.01).tolist() == [0.393, 1.234]
    assert read.times_s(2).tolist() == [parse_time("2024-02-01"), parse_time("2024-02-01T01:00")]
    assert read.place(1) == "row 5"


@pytest.mark.parametrize(
    "name", ["York", "=1+1", "<script>", "[red]", 'a "b", c', "# 1", "NA", "007", "station"]
)
def test_a_schedule_comes_back_as_written(tmp_path, name):
    schedule = (
        Transfer(name, 1_700_000_010, 1_700_000_040, 1.234),
        Transfer("b", 1_700_000_100, 1_700_000_115),
    )
    write_schedule(schedule, tmp_path / "schedule.csv")
    assert read_schedule(tmp_path / "schedule.csv") == schedule


def test_a_schedule_is_sorted_and_keeps_its_line_numbers(tmp_path):
    path = tmp_path / "schedule.csv"
    path.write_text(
        "Plan\nStation;Start;End\n"
        "b;12/01/2022 23:59;13/01/2022 00:01\n\na;11/01/2022 00:00;11/01/2022 00:01\n"
    )
    schedule, lines = read_numbered_schedule(path)
    assert schedule[0] == Transfer("a", parse_time("2022-01-11"), parse_time("2022-01-11T00:01"))
    assert lines == (5, 3)


def test_an_empty_schedule_is_one_but_a_claim_of_nan_is_not(tmp_path):
    path = tmp_path / "schedule.csv"
    write_schedule((), path)
    assert read_schedule(path) == ()
    path.write_text("station,start,end,keys\na,2022-01-11,2022-01-12,NaN\n")
    with pytest.raises(InputError, match="line 2, column 'keys'"):
        read_schedule(path)


@pytest.mark.parametrize(
    "text",
    [
        "```csv\nname,value\nA,12.5\nB,3\n```\n",
        "\nname,value（m）\nA,１２．５\nB,３\n",
    ],
)
def test_a_fence_and_full_width_characters_change_neither_numbers_nor_lines(table, text):
    read = table(text)
    assert read.numbers(read.require("value", ["value"])).tolist() == [12.5, 3]
    assert read.lines.tolist() == [3, 4]


def test_a_last_row_of_sums_is_left_out_with_a_warning(table):
    with pytest.warns(InputWarning, match="line 4: left out 'Total'"):
        assert table("name;value\nA;1000\nB;200,5\nTotal;1.200,5\n").texts(0) == ["A", "B"]
    assert table("name,value,day\nA,1,2024-01-13\nTotal,1,2024-01-14\n").texts(0) == ["A", "Total"]
