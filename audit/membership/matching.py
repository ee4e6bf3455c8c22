"""Pairs the records of two censuses. No record is used twice, so a repeated id never multiplies rows."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from audit.census.layout import AMOUNTS, COLUMNS

_AT, _ID, _OCCURRENCE = "position", "id as joined", "occurrence"
_ALIKE = tuple(name for name in COLUMNS if name not in ("member_id", "tier"))
# An id with more records than this, on either side, is a placeholder. Its records are paired in order.
_MOST_WEIGHED = 20


@dataclass(frozen=True, eq=False)
class Matches:
    """The positions of each pair's `left` and `right` records, and of those that have no partner."""

    left: pl.Series
    right: pl.Series
    left_only: pl.Series
    right_only: pl.Series


def match_records(left: pl.DataFrame, right: pl.DataFrame, unedited: pl.DataFrame | None = None) -> Matches:
    """By id, and then those left over by id without its leading zeros, punctuation or case.

    Where an id is repeated, the records that are most alike are paired first. `unedited` is another version
    of each left record, which its partner may be more like. A blank id needs all else to agree.
    """
    member = pl.col("member_id")
    matcher = _Matcher([left] if unedited is None else [unedited, left], right)
    matcher.pair_by(member)
    matcher.pair_by(member.str.replace_all(r"[\W_]", "").str.strip_chars_start("0").str.to_lowercase())
    found = pl.concat(matcher.pairs).sort("left")
    return Matches(found["left"], found["right"], matcher.versions[0][_AT], matcher.right[_AT])


class _Matcher:
    """Holds the records that have no partner yet: each version of the left ones, and the right ones."""

    def __init__(self, versions: Sequence[pl.DataFrame], right: pl.DataFrame) -> None:
        *self.versions, self.right = (
            f.select("member_id", *_ALIKE).with_row_index(_AT) for f in (*versions, right)
        )
        self.pairs: list[pl.DataFrame] = []

    def pair_by(self, spelling: pl.Expr) -> None:
        *self.versions, self.right = (
            f.with_columns(spelling.alias(_ID)) for f in (*self.versions, self.right)
        )
        known, only = pl.col(_ID).is_not_null(), pl.col(_ID).is_unique()
        self._take(_joined(self.versions[0].filter(known, only), self.right.filter(known, only), [_ID]))
        for number in range(len(self.versions)):
            self._take(_in_order(self.versions[number], self.right, [_ID, *_ALIKE]))
        self._pair_the_nearest()
        for keys in ([_ID, "plan", "status"], [_ID]):
            self._take(_in_order(self.versions[-1].filter(known), self.right, keys))

    def _pair_the_nearest(self) -> None:
        few = pl.len().over(_ID) <= _MOST_WEIGHED
        right = self.right.filter(few)
        weighed = (
            v.filter(few).join(right, _ID).select(left=_AT, right=f"{_AT}_right", gap=_gap())
            for v in self.versions
        )
        candidates = pl.concat(weighed).sort("gap", "left", "right").drop("gap")
        while candidates.height:
            best = candidates.filter(pl.col("left").is_first_distinct() & pl.col("right").is_first_distinct())
            self._take(best)
            candidates = candidates.join(best, "left", "anti", maintain_order="left")
            candidates = candidates.join(best, "right", "anti", maintain_order="left")

    def _take(self, pairs: pl.DataFrame) -> None:
        self.pairs.append(pairs)
        self.versions = [v.filter(~pl.col(_AT).is_in(pairs["left"].implode())) for v in self.versions]
        self.right = self.right.filter(~pl.col(_AT).is_in(pairs["right"].implode()))


def _joined(left: pl.DataFrame, right: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    pairs = left.select(*keys, left=_AT).join(right.select(*keys, right=_AT), keys, nulls_equal=True)
    return pairs.select("left", "right")


def _in_order(left: pl.DataFrame, right: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """The first record with these keys pairs with the first, the second with the second, and so on."""
    number = pl.int_range(pl.len()).over(keys).alias(_OCCURRENCE)
    return _joined(left.with_columns(number), right.with_columns(number), [*keys, _OCCURRENCE])


def _gap() -> pl.Expr:
    """How unlike two records are. Each field adds at most 1, but the status and plan outweigh the rest."""
    parts = []
    for name in _ALIKE:
        own, other = pl.col(name), pl.col(f"{name}_right")
        unlike = own.ne_missing(other).cast(pl.Float64)
        if name in AMOUNTS:
            unlike = ((own - other).abs() / (own.abs() + other.abs())).fill_nan(0).fill_null(unlike)
        parts.append(unlike * {"status": 40, "plan": 20}.get(name, 1))
    return pl.sum_horizontal(parts)
