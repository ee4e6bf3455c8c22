"""Puts a present value on records, and on each field in which two versions of a record differ."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from audit.basis.basis import Tier
from audit.census.census import build_census
from audit.census.layout import COLUMNS
from audit.census.records import RECORD
from audit.membership.fields import comparable
from audit.tabular.table import Table
from audit.valuation.pricing import price_records

PVFB, TIER, PAIR = "present value", "tier as valued", "pair number"
_OBSTACLE_SCHEMA = {RECORD: pl.UInt32, "field": pl.String, "reason": pl.String}
# Less than this is the noise of adding in another order.
_NOISE = 1e-6


@dataclass(frozen=True)
class Pricer:
    """`further` are the columns beyond the standard ones that the plans' formulas use."""

    plans: Mapping[str, Sequence[Tier]]
    on: date
    further: Sequence[str]

    @property
    def fields(self) -> list[str]:
        """The fields that can change a value, in the order in which changes are priced."""
        return [*COLUMNS[1:], *self.further]

    def of_tables(self, tables: Sequence[Table]) -> tuple[pl.DataFrame, pl.DataFrame]:
        """Each record's PVFB and tier. And for each with no PVFB, its position, `field` and `reason`."""
        tables = [replace(table, faults=[], notes=[], mask=None) for table in tables]
        pvfb, met = price_records(census := build_census(tables, self.plans, self.on, "detect"))
        obstacles = [(pl.Series(o.rows), o.column, o.reason) for o in met]
        first = 0
        for table in tables:
            obstacles += [(f.wrong.arg_true() + first, f.column, f.problem) for f in table.faults or ()]
            first += len(table.rows)
        frames = (
            pl.DataFrame(
                {RECORD: rows, "field": field, "reason": re.sub(r"\{\}( years)?", "The value", reason)},
                _OBSTACLE_SCHEMA,
            )
            for rows, field, reason in obstacles
        )
        reasons = pl.concat([pl.DataFrame(schema=_OBSTACLE_SCHEMA), *frames])
        valued = pl.DataFrame({PVFB: pl.Series(pvfb, nan_to_null=True), TIER: census.members["tier"]})
        return valued, reasons.unique([RECORD, "field"], keep="first", maintain_order=True)

    def of_frame(self, frame: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The same for typed records from no one file."""
        if not frame.height:
            return pl.DataFrame(schema={PVFB: pl.Float64, TIER: pl.String}), pl.DataFrame(
                schema=_OBSTACLE_SCHEMA
            )
        frame = frame.select("member_id", *self.fields)
        rows = pl.int_range(frame.height, eager=True)
        return self.of_tables([Table("records", frame, rows, {name: name for name in frame.columns})])

    def of_changes(
        self, start: pl.DataFrame, end: pl.DataFrame, tolerated: Mapping[str, pl.Series]
    ) -> pl.DataFrame:
        """The `pvfb_effect` of each `field` that differs, for each pair of records. Both have their PVFB.

        A record is changed one field at a time and valued after each, so its effects add up to the whole.
        Blanks are filled first and made last, so that the records along the way have all that they need.
        If one still cannot be valued, its step has no effect, and the next step takes it in.
        All of a record's `tolerated` changes make one last step.
        """
        fields, last = self.fields, 3 * len(self.fields)
        turns = pl.DataFrame(
            _turn(start[field], end[field], position, len(fields), tolerated.get(field))
            for position, field in enumerate(fields)
        )
        steps = (
            pl.concat(
                turns.select(turn=field).with_row_index(PAIR).drop_nulls().with_columns(field=pl.lit(field))
                for field in fields
            )
            .group_by(PAIR, "turn")
            .agg(pl.col("field").str.join(", "))
            .sort(PAIR, "turn")
        )
        pair = steps[PAIR]
        first, final = pair.ne_missing(pair.shift(1)), pair.ne_missing(pair.shift(-1))
        at, turn = pair.filter(~final), steps["turn"].filter(~final)
        between = pl.DataFrame(
            end[field]
            .gather(at)
            .zip_with((turns[field].gather(at) <= turn).fill_null(False), start[field].gather(at))
            for field in fields
        )
        values, _ = self.of_frame(between.with_columns(start["member_id"].gather(at)))
        after = end[PVFB].gather(pair).scatter((~final).arg_true(), values[PVFB])
        before = start[PVFB].gather(pair).zip_with(first, after.shift(1))
        # NaN marks a record with no value to start from, so that none is carried over from the one before.
        before = before.scatter((first & before.is_null()).arg_true(), float("nan")).fill_null(
            strategy="forward"
        )
        effect = (after - before).fill_nan(None)
        return steps.select(
            PAIR,
            "field",
            tolerated=pl.col("turn") == last,
            pvfb_effect=pl.when(effect.abs() < _NOISE).then(0.0).otherwise(effect),
        )


def _turn(
    start: pl.Series, end: pl.Series, position: int, fields: int, tolerated: pl.Series | None
) -> pl.Series:
    """When each pair's change of this field is made. Blank where it has none."""
    old, new = comparable(start, end)
    turn = old.is_not_null().cast(pl.Int16) * fields + new.is_null().cast(pl.Int16) * fields + position
    put_off = pl.when(False if tolerated is None else tolerated).then(3 * fields).otherwise(turn)
    return pl.select(pl.when(old.ne_missing(new)).then(put_off).cast(pl.Int16).alias(start.name)).to_series()
