"""Pairs the records of two censuses. No record is used twice, so a repeated id never multiplies rows."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from audit.census.layout import COLUMNS

_AT, _OCCURRENCE = "position", "occurrence"
_ALIKE = tuple(name for name in COLUMNS if name not in ("member_id", "tier"))
# Where an id is repeated, the records that agree in the most are paired first.
_PASSES = (_ALIKE, ("plan", "status", "birth_date"), ("plan", "status"), ("status",), ("plan",), ())


@dataclass(frozen=True, eq=False)
class Matches:
    """The positions of each pair's `left` and `right` records, and of those that have no partner."""

    left: pl.Series
    right: pl.Series
    left_only: pl.Series
    right_only: pl.Series


def match_records(left: pl.DataFrame, right: pl.DataFrame) -> Matches:
    """By id, and then those left over by id without its leading zeros. A blank id needs all else to agree."""
    sides = [frame.select("member_id", *_ALIKE).with_row_index(_AT) for frame in (left, right)]
    pairs: list[pl.DataFrame] = []

    def pair(ours: pl.DataFrame, theirs: pl.DataFrame, keys: Sequence[str]) -> None:
        found = ours.select(*keys, left=_AT).join(theirs.select(*keys, right=_AT), keys, nulls_equal=True)
        pairs.append(found.select("left", "right"))
        sides[:] = (
            side.filter(~pl.col(_AT).is_in(found[name].implode()))
            for side, name in zip(sides, ("left", "right"), strict=True)
        )

    member = pl.col("member_id")
    for spelling in (member, member.str.strip_chars_start("0")):
        sides[:] = (side.with_columns(spelling) for side in sides)
        ours, theirs = (side.filter(member.is_unique() & member.is_not_null()) for side in sides)
        pair(ours, theirs, ["member_id"])
        for agreeing in _PASSES:
            keys = ["member_id", *agreeing]
            ours, theirs = (
                side.filter(member.is_not_null() | (agreeing == _ALIKE))
                .sort("benefit", "pay", "contributions", "service", maintain_order=True)
                .with_columns(pl.int_range(pl.len()).over(keys).alias(_OCCURRENCE))
                for side in sides
            )
            pair(ours, theirs, [*keys, _OCCURRENCE])
    found = pl.concat(pairs).sort("left")
    return Matches(found["left"], found["right"], sides[0][_AT], sides[1][_AT])
