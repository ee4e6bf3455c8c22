"""The five-year bands of age and service in which members are shown."""

import polars as pl

_WIDTH = 5


def _band(column: str) -> pl.Expr:
    low = (pl.col(column) // _WIDTH * _WIDTH).cast(pl.Int64, strict=False)
    return pl.format("{} to {}", low, low + _WIDTH - 1).alias(f"{column}_band")


# Written with a word, since a spreadsheet would read 5-9 as a date.
BANDS = (_band("age"), _band("service"))
