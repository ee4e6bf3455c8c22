"""Matches two files of members, record by record."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from audit.basis.vocabulary import ACTIVE, DECREMENTS
from audit.formula.functions import Array
from audit.reconcile.reported import TRAITS
from audit.reconcile.rounding import slack, steps
from audit.valuation.measures import COLUMNS, LIABILITIES, decrement_column

KEY = ("member_id", "plan", "status")
SUBJECT_ONLY, AUDITOR_ONLY, DIFFERENT, ROUNDING, SAME = MATCHES = (
    *("subject_only", "auditor_only", "different", "rounding", "same"),
)
_RECORDS = "records"


@dataclass(frozen=True, eq=False)
class Side:
    """One file's values for each matched member, with NaN where it has none, and their rounding.

    `records` is the number of its rows with that member's key.
    """

    records: Array
    values: dict[str, Array]
    steps: dict[str, Array]


@dataclass(frozen=True, eq=False)
class Members:
    """Everyone in either file. `who` has their keys and traits, and `columns` are those of both files."""

    who: pl.DataFrame
    columns: tuple[str, ...]
    subject: Side
    auditor: Side

    @property
    def leading(self) -> str:
        """The column by which members are ranked: `pvfb`, or else the first measure in dollars."""
        return next((name for name in self.columns if name != "count"), "count")

    @cached_property
    def on_both(self) -> Array:
        return np.asarray((self.subject.records > 0) & (self.auditor.records > 0))

    def difference(self, column: str) -> Array:
        """Subject − auditor, with an absent value as nothing."""
        return np.asarray(
            np.nan_to_num(self.subject.values[column]) - np.nan_to_num(self.auditor.values[column])
        )

    def rounding(self, column: str) -> Array:
        """The most that rounding can explain. A figure may be cut short, or be a sum of rounded parts."""
        reach = 2 if all(decrement_column(column, way) in self.columns for way in DECREMENTS) else 1
        step = sum(side.steps[column] * side.records for side in (self.subject, self.auditor))
        return np.asarray(reach * step + slack(np.nan_to_num(self.auditor.values[column])))

    @cached_property
    def match(self) -> pl.Series:
        """Which of the `MATCHES` each member is."""
        unequal, beyond = np.zeros((2, self.who.height), dtype=bool)
        for column in self.columns:
            gap = np.abs(self.difference(column))
            unequal |= gap > 0
            beyond |= gap > self.rounding(column)
        tests = [self.auditor.records == 0, self.subject.records == 0, beyond, unequal]
        return pl.Series("match", MATCHES).gather(np.select(tests, range(len(tests)), len(tests)))


def match_members(
    subject: pl.DataFrame | None, auditor: pl.DataFrame | None, notes: list[str]
) -> Members | None:
    """A member is an id in a plan and status. Records that repeat one are added up.

    None if a side has only totals, or if the two share no id or no measure.
    """
    if subject is None or auditor is None:
        if subject is not None:
            notes.append("The subject's members are summed, and only the totals are compared.")
        return None
    columns = tuple(name for name in COLUMNS if name in subject.columns and name in auditor.columns)
    if not columns:
        return None
    theirs, ours = (_by_key(lives, columns) for lives in (subject, auditor))
    both = ours.join(
        theirs, on=KEY, how="full", coalesce=True, suffix=" subject", maintain_order="left_right"
    )
    if not theirs["member_id"].is_in(ours["member_id"].implode()).any():
        notes.append("The two sides have no member id in common, so only their totals are compared.")
        notes += _zeros_hint(both)
        return None
    notes += _zeros_hint(both)

    def side(suffix: str) -> Side:
        values = {name: both[name + suffix].to_numpy() for name in columns}
        rounded = steps({name: value for name, value in values.items() if name != "count"})
        exact = {"count": np.zeros(both.height)}
        return Side(both[_RECORDS + suffix].fill_null(0).to_numpy(), values, exact | rounded)

    who = both.select(*KEY, *(pl.coalesce(name, f"{name} subject") for name in TRAITS))
    return Members(who, columns, side(" subject"), side(""))


def _by_key(lives: pl.DataFrame, columns: tuple[str, ...]) -> pl.DataFrame:
    """A blank is zero in a column that only active members have."""
    traits = (
        pl.col(name).cast(kind) if name in lives.columns else pl.lit(None, kind).alias(name)
        for name, kind in TRAITS.items()
    )
    values = (
        pl.col(name)
        if name in LIABILITIES
        else pl.when(pl.col("status") == ACTIVE).then(name).otherwise(pl.col(name).fill_null(0))
        for name in columns
    )
    lives = lives.select(*KEY, *traits, *values, pl.lit(1, pl.UInt32).alias(_RECORDS))
    if lives["member_id"].n_unique() == lives.height:
        return lives
    summed = pl.col(*columns, _RECORDS)
    return lives.group_by(KEY, maintain_order=True).agg(
        pl.col(*TRAITS).first(), pl.when(summed.count() > 0).then(summed.sum())
    )


def _zeros_hint(both: pl.DataFrame) -> list[str]:
    theirs, ours = (
        both["member_id"].filter(both[name].is_null()) for name in (_RECORDS, f"{_RECORDS} subject")
    )
    bare = theirs.filter(~theirs.is_in(ours.implode())).str.strip_chars_start("0")
    if not (count := bare.is_in(ours.str.strip_chars_start("0").implode()).sum()):
        return []
    return [f"{count:,} id(s) on one side only would match if their leading zeros were dropped."]
