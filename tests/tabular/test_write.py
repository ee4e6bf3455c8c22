import polars as pl
import pytest

from audit.tabular.write import as_bytes, unguarded, write_file


def test_text_stays_text_and_numbers_keep_every_digit(tmp_path):
    table = pl.DataFrame({"id": ["=1+1", "007"], "value": [-0.1 - 0.2, 1 / 3]})
    write_file(path := tmp_path / "out.csv", table)
    back = pl.read_csv(path)
    assert back["id"].to_list() == ["'=1+1", "007"]
    assert back.with_columns(unguarded(back["id"])).equals(table)


@pytest.mark.parametrize("sign", "=+@-")
@pytest.mark.parametrize("others", [[], [None], [""], ["007"], ["Zoë"], [" ", "é"]])
def test_a_formula_sign_is_found_among_any_text(sign, others):
    table = pl.DataFrame({"name": [*others, f"{sign}x"]}).with_columns(blank=pl.lit(None, pl.String))
    assert as_bytes(table).decode().splitlines()[-1] == f"'{sign}x,"
