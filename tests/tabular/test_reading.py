"""Files as people save them give the same values as the clean file."""

import io
from datetime import date

import polars as pl
import pytest
import xlsxwriter

from audit.tabular.ahead import cast_columns, reading_ahead
from audit.tabular.dates import dates
from audit.tabular.numbers import numbers
from audit.tabular.table import read_table
from tests.helpers import refusal

CLEAN = "member_id,name,pay\n00123,Zoë,52828.87\n123,Al,\n"
ROWS = [("00123", "Zoë", 52828.87), ("123", "Al", None)]
HEADINGS = ("member_id", "name", "pay")


def rows(path):
    table = read_table(path, HEADINGS)
    return list(zip(table["member_id"], table["name"], numbers(table, "pay"), strict=True))


def one_column(write, cells, separator=","):
    lines = [f'{n}{separator}"{cell}"' for n, cell in enumerate(cells)]
    return read_table(write("in.csv", "\n".join([f"id{separator}x", *lines])), ["x"])


def as_dates(table, order="detect"):
    return dates(table, "x", pl.lit(date(1914, 6, 30)), pl.lit(date(2010, 6, 30)), order).to_list()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize(("separator", "ending"), [(",", "\n"), (";", "\r\n"), ("\t", "\r"), ("|", "\n")])
def test_encodings_separators_and_line_ends(write, encoding, separator, ending):
    assert rows(write("in.csv", CLEAN.replace(",", separator).replace("\n", ending).encode(encoding))) == ROWS


def test_titles_blank_rows_and_a_total_are_skipped_with_notes(write):
    path = write(
        "in.csv", "Extract\n\nMember ID, NAME ,Pay\n00123,Zoë, 52828.87\n\n123,Al,\nTotal,,52828.87\n"
    )
    assert rows(path) == ROWS
    table = read_table(path, HEADINGS)
    assert table.rows.to_list() == [4, 6]
    assert "1 title row" in table.notes[0] and "total in row 7" in table.notes[1]


@pytest.mark.parametrize("date_1904", [False, True])
def test_a_workbook_with_the_table_on_a_later_sheet(write, date_1904):
    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"date_1904": date_1904, "default_date_format": "m/d/yy"}) as book:
        book.add_worksheet("Read me").write("A1", "Synthetic")
        sheet = book.add_worksheet("Members")
        for number, row in enumerate([(*HEADINGS, "x"), *((*row, date(1960, 7, 1)) for row in ROWS)]):
            sheet.write_row(number, 0, row)
    path = write("in.xlsx", data.getvalue())
    assert rows(path) == ROWS
    assert as_dates(read_table(path, HEADINGS)) == [date(1960, 7, 1)] * 2


def test_parquet(tmp_path):
    pl.DataFrame(ROWS, schema=HEADINGS, orient="row").write_parquet(tmp_path / "in.parquet")
    assert rows(tmp_path / "in.parquet") == ROWS


def test_numbers_as_people_write_them(write):
    cells = ["$52,828.87", "(1,381,660)", "5.18%", "-", "N/A", ""]
    assert numbers(one_column(write, cells), "x").to_list() == [52828.87, -1381660, 0.0518, None, None, None]
    assert numbers(one_column(write, ["52.828,87", "1.000"], ";"), "x").to_list() == [52828.87, 1000]


def test_late_decimals_and_dates_are_kept(write):
    assert numbers(one_column(write, ["50000"] * 200 + ["50000.50"]), "x")[-1] == 50000.5
    assert as_dates(one_column(write, [""] * 1500 + ["1960-07-01"]))[-1] == date(1960, 7, 1)


@pytest.mark.parametrize("cell", ["NaN", "inf", "5O000", "1,23.4", "1e999"])
def test_a_bad_number_names_its_row(write, cell):
    assert "in.csv, row 3, column x" in refusal(numbers, one_column(write, ["1.5", cell]), "x")


@pytest.mark.parametrize(
    "cell", ["7/1/1960", "01-Jul-1960", "19600701", "1960-07-01 00:00:00", "22098", "7/1/60"]
)
def test_dates(write, cell):
    assert as_dates(one_column(write, [cell])) == [date(1960, 7, 1)]


def test_a_column_has_one_order_of_day_and_month(write):
    assert as_dates(one_column(write, ["7/1/1960", "25/1/1960"]))[0] == date(1960, 1, 7)
    assert as_dates(one_column(write, ["7/1/1960"]), "day_first") == [date(1960, 1, 7)]
    undecided = one_column(write, ["7/1/1960"])
    assert as_dates(undecided) == [date(1960, 7, 1)] and "month first" in undecided.notes[0]
    assert "row 2" in refusal(as_dates, one_column(write, ["25/1/1960", "1/25/1960"]))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "no rows"),
        ("member_id,name,pay\n", "no rows"),
        ("member_id,name,pay\n1,Al,52,828\n", "row 2: The row has 4 cells"),
        ('member_id,name,pay\n1,"Al,5\n2,Bo,6\n', "quotation mark"),
        ("member_id,name,pay,Pay\n1,Al,5,6\n", "Two columns"),
        (b"PK\x03\x04 cut short", "workbook"),
        (b"\x89PNG\r\n\x1a\n\0\0\0", "not a text file"),
    ],
)
def test_broken_files(write, content, words):
    assert words in refusal(rows, write("in.csv", content))


@pytest.mark.parametrize("text", ["a,b\r\n1,2\r\n", "Title,with,more,words\na;b\n1;2\n", "a,b\r1,2\r"])
def test_reading_ahead_changes_nothing(write, text):
    with reading_ahead(path := write("in.csv", text)):
        assert read_table(path, ["a", "b"]).frame.to_dicts() == [{"a": "1", "b": "2"}]


def test_a_cast_made_ahead_serves_only_unchanged_cells(write):
    with reading_ahead(path := write("in.csv", "a,b,c\n1,2.5,1960-07-01\n3,,1961-02-28\n")):
        table = read_table(path, ["a", "b", "c"])
        table.put(pl.Series("a", ["1", "4"]))
        cast = cast_columns(table.frame, {"a": pl.Float64, "b": pl.Float64, "c": pl.Date})
    assert {column.name: column.to_list() for column in cast.values()} == {
        "a": [1, 4],
        "b": [2.5, None],
        "c": [date(1960, 7, 1), date(1961, 2, 28)],
    }


@pytest.mark.parametrize("heading", ["*", "^a.*$"])
def test_a_heading_is_no_pattern_when_cast(heading):
    cast = cast_columns(pl.DataFrame({heading: ["1"], "a": ["2"]}), {heading: pl.Float64})
    assert {name: column.to_list() for name, column in cast.items()} == {heading: [1]}
