"""Makes the auditor's declared edits to a census, and logs each change."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from audit.census.columns import as_text
from audit.census.edit_settings import Edit
from audit.census.records import RECORD, Records
from audit.census.scope import RecordScope
from audit.census.stand_ins import STANDS_IN, born_from, service_since, stood_in
from audit.errors import nearest
from audit.tabular.text import plain_name

_LOG_SCHEMA = {RECORD: pl.UInt32, **dict.fromkeys(("edit", "field", "before", "after"), pl.String)}


@dataclass(frozen=True, eq=False)
class Edited:
    """A census `before` and `after` its edits. In the `log`, a row with no field is a record taken out.

    `removed` are those records, as they stood when they were taken out.
    """

    before: Records
    after: Records
    removed: pl.DataFrame
    log: pl.DataFrame
    edits: Sequence[Edit]


def apply_edits(records: Records, edits: Sequence[Edit], on: date, notes: list[str]) -> Edited:
    frame, log, removed = records.frame, [pl.DataFrame(schema=_LOG_SCHEMA)], [records.frame.clear()]
    for position, edit in enumerate(edits):
        _refuse_stale_formulas(edit, edits[position + 1 :], records)
        after = _Editor(edit, frame, records, on).apply(notes)
        stays = frame[RECORD].is_in(after[RECORD].implode())
        removed.append(frame.filter(~stays))
        log.append(removed[-1].select(RECORD, edit=pl.lit(edit.name)))
        log += _changes(edit, frame.filter(stays), after, records.columns)
        frame = after
    whole = pl.concat(log, how="diagonal")
    edited = {name: name for name in whole["field"].drop_nulls().unique(maintain_order=True)}
    used = {*edited, *(name for edit in edits for name in edit.columns())}
    sources = tuple(
        replace(table, headings=edited | table.headings, used=table.used | used) for table in records.sources
    )
    return Edited(records, replace(records, frame=frame, sources=sources), pl.concat(removed), whole, edits)


def _changes(
    edit: Edit, before: pl.DataFrame, after: pl.DataFrame, columns: Sequence[str]
) -> Iterator[pl.DataFrame]:
    for field in columns:
        if (changed := before[field].ne_missing(after[field])).any():
            old, new = (as_text(frame[field].filter(changed)) for frame in (before, after))
            yield (
                after[RECORD]
                .filter(changed)
                .to_frame()
                .with_columns(edit=pl.lit(edit.name), field=pl.lit(field), before=old, after=new)
            )


def _refuse_stale_formulas(edit: Edit, later: Sequence[Edit], records: Records) -> None:
    """A mapping's formulas are worked out as the file is read, so an edit of their inputs would be lost."""
    for table in records.sources:
        for column, inputs in table.worked_from.items():
            stale = [name for name in edit.changed() if name in inputs and name != column]
            if stale and not any(column in other.changed() for other in (edit, *later)):
                raise edit.locate().error(
                    f"The edit changes {stale[0]}, from which {column} was worked out before the edits.",
                    f'Edit {column} itself, or follow this with a "replace" edit that works it out again.',
                )


class _Editor:
    """One edit of the records as the earlier edits left them."""

    def __init__(self, edit: Edit, frame: pl.DataFrame, records: Records, on: date) -> None:
        self._edit, self._frame, self._records, self._on = edit, frame, records, on
        self._scope = RecordScope(frame, on)
        self._when = self._scope.test(edit.formulas.get("when"))
        self._added = [self._column("add", name) for name in edit.settings.add]
        self._field = edit.field and self._column("field", edit.field)

    def apply(self, notes: list[str]) -> pl.DataFrame:
        kind = self._edit.settings.kind
        if kind in ("remove", "duplicates"):
            frame = self._frame.filter(~self._when) if kind == "remove" else self._without_duplicates()
            if not frame.height:
                raise self._edit.locate("when").error("The edit takes out every record.", "Check its test.")
            return frame
        among, new = (self._frame.select(part).to_series() for part in self._new_values(kind))
        among = (among & self._when).fill_null(False)
        if (lacking := among & new.is_null()).any():
            first = self._frame.filter(lacking).head(1).select(self._records.place()).item()
            notes.append(
                f"Edit {self._edit.name} has no value for {lacking.sum():,} record(s), and skips them. "
                f"The first is in {first}."
            )
        edited = new.zip_with(among & ~lacking, self._frame[self._field]).alias(self._field)
        return self._with_stand_ins(
            self._frame.with_columns(edited), edited.ne_missing(self._frame[self._field])
        )

    def _with_stand_ins(self, frame: pl.DataFrame, changed: pl.Series) -> pl.DataFrame:
        """A new hire date or age gives a new service or birth date, wherever it stands in for one."""
        if self._field in STANDS_IN:
            return frame.with_columns(pl.col(stood_in(self._field)) & ~changed)
        for name in (name for name, source in STANDS_IN.items() if source == self._field):
            among = changed & (frame[stood_in(name)] | frame[name].is_null())
            if name == "service":
                among &= (frame["status"] == "active").fill_null(False)
            new = (service_since if name == "service" else born_from)(frame[self._field], self._on)
            frame = frame.with_columns(
                new.zip_with(among, frame[name]).alias(name), pl.col(stood_in(name)) | among
            )
        return frame

    def _column(self, key: str, name: str) -> str:
        name, columns = plain_name(name), self._records.columns
        if name not in columns:
            raise self._edit.locate(key).error(f"There is no column '{name}'.", nearest(name, columns))
        kind, dated = self._frame[name].dtype, key == "field" and self._edit.settings.kind != "annualize"
        ordered = key == "add" or (key == "field" and self._edit.settings.kind not in ("default", "replace"))
        if (ordered or (dated and name in STANDS_IN.values())) and not (
            kind.is_numeric() or (dated and kind == pl.Date)
        ):
            raise self._edit.locate(key).error(f"'{name}' is not an amount.", "Name one, such as pay.")
        return name

    def _new_values(self, kind: str) -> tuple[pl.Expr, pl.Expr]:
        """The records that this kind of edit is for, and their new values."""
        old = pl.col(self._field)
        given = {
            key: pl.lit(self._scope.column(formula, self._field, self._frame[self._field].dtype))
            for key, formula in self._edit.formulas.items()
            if key != "when"
        }
        if kind == "annualize":
            part = given["value"]
            among = (pl.col("status") == "active") & (old > 0) & (part < 1).fill_null(True)
            return among, pl.when(part > 0).then(old / part)
        if kind == "cap":
            if len(given) == 2 and pl.select((given["at_least"] > given["at_most"]).all()).item():
                raise self._edit.locate("at_least").error("It is above at_most.", "Swap the two.")
            floored = pl.max_horizontal(old, given.get("at_least", old))
            return old.is_not_null(), pl.min_horizontal(floored, given.get("at_most", floored))
        return old.is_null() | (kind == "replace"), given["value"]

    def _without_duplicates(self) -> pl.DataFrame:
        """Records with a blank in `by` are not known to be the same, and all stay."""
        settings = self._edit.settings
        by = [self._column("by", name) for name in settings.by]
        among = self._frame.filter(self._when).drop_nulls(by)
        by = self._records.columns if settings.keep == "distinct" else by
        among = among.filter(among.select(by).is_duplicated())
        ranked = among.reverse() if settings.keep == "last" else among
        if settings.keep == "largest":
            ranked = among.sort(self._field, descending=True, nulls_last=True, maintain_order=True)
        sums = (pl.when(pl.col(n).count() > 0).then(pl.col(n).sum()).alias(n) for n in self._added)
        kept = ranked.group_by(pl.struct(by).alias("same in")).agg(pl.col(RECORD).first(), *sums)
        gone = among[RECORD].filter(~among[RECORD].is_in(kept[RECORD].implode()))
        frame = self._frame.filter(~pl.col(RECORD).is_in(gone.implode()))
        return frame.update(kept.drop("same in"), on=RECORD) if self._added else frame
