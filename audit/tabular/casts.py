"""Casts the cells that are plain numbers or dates, whole columns at a time. Any other cell becomes null."""

from collections.abc import Mapping
from typing import TypeAlias

import polars as pl

Kind: TypeAlias = type[pl.Float64] | type[pl.Date]
_SAMPLED_ROWS = 2000


def cast_plain(frame: pl.DataFrame, kinds: Mapping[str, Kind]) -> dict[str, pl.Series]:
    """Casting the columns together uses every core."""
    # By position, since `pl.col` takes a heading such as * for a pattern.
    casts = (_cast(pl.nth(frame.get_column_index(name)), kind) for name, kind in kinds.items())
    return frame.select(casts).to_dict()


def likely_kinds(frame: pl.DataFrame) -> dict[str, Kind]:
    """The columns that seem, from rows spread through the frame, to hold plain numbers or dates."""
    sample = frame.gather_every(1 + frame.height // _SAMPLED_ROWS)
    kinds: tuple[Kind, ...] = (pl.Float64, pl.Date)
    return {
        name: kind
        for kind in kinds
        for name, cast in cast_plain(sample, dict.fromkeys(sample.columns, kind)).items()
        if cast.null_count() == sample[name].null_count() < sample.height
    }


def _cast(cells: pl.Expr, kind: Kind) -> pl.Expr:
    if kind is pl.Date:
        return cells.str.to_date("%Y-%m-%d", strict=False, cache=False)
    return cells.cast(kind, strict=False)
