import polars as pl

from audit.tabular.write import unguarded, write_file


def test_text_stays_text_and_numbers_keep_every_digit(tmp_path):
    table = pl.DataFrame({"id": ["=1+1", "007"], "value": [-0.1 - 0.2, 1 / 3]})
    write_file(path := tmp_path / "out.csv", table)
    back = pl.read_csv(path)
    assert back["id"].to_list() == ["'=1+1", "007"]
    assert back.with_columns(unguarded(back["id"])).equals(table)
