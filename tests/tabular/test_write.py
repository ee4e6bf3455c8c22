import polars as pl

from audit.tabular.write import unguarded, write_tables
from tests.helpers import refusal


def test_text_stays_text_and_numbers_keep_every_digit(tmp_path):
    table = pl.DataFrame({"id": ["=1+1", "007"], "value": [-0.1 - 0.2, 1 / 3]})
    (path,) = write_tables(tmp_path, {"out.csv": table}, [])
    back = pl.read_csv(path)
    assert back["id"].to_list() == ["'=1+1", "007"]
    assert back.with_columns(unguarded(back["id"])).equals(table)


def test_an_input_is_never_overwritten(tmp_path, write):
    source = write("results.csv", "theirs")
    assert "overwritten" in refusal(
        write_tables, tmp_path, {"results.csv": pl.DataFrame({"a": [1]})}, [source]
    )
    assert source.read_text() == "theirs"


def test_a_file_in_place_of_the_folder(write):
    assert "--out" in refusal(write_tables, write("out", ""), {"a.csv": pl.DataFrame({"a": [1]})}, [])
