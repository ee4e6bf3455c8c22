"""Makes the auditor's declared edits to a census, and logs each change."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from audit.basis.fields import Locate, within
from audit.census.columns import as_text
from audit.census.edit_settings import KEYS, EditSettings
from audit.census.records import RECORD, Records
from audit.census.scope import DERIVED, RecordScope, columns_of, parse_value
from audit.errors import nearest
from audit.formula.parser import parse
from audit.formula.tree import Formula
from audit.tabular.text import plain_name

_LOG_SCHEMA = {RECORD: pl.UInt32, **dict.fromkeys(("edit", "field", "before", "after"), pl.String)}
_ANNUALIZE = {"field": "pay", "value": "service"}


@dataclass(frozen=True, eq=False)
class Edited:
    """A census `before` and `after` its edits. In the `log`, a row with no field is a record taken out."""

    before: Records
    after: Records
    log: pl.DataFrame
    edits: Sequence["Edit"]


class Edit:
    """An edit whose settings fit its kind, with its formulas parsed."""

    def __init__(self, name: str, settings: EditSettings, locate: Locate) -> None:
        self.name, self.settings, self.locate = name, settings, locate
        kind, given = settings.kind, settings.model_fields_set
        allowed, wanted = KEYS[kind]
        for key in sorted(given - allowed - {"kind", "when", "reason"}):
            raise locate(key).error(f"An edit of the kind '{kind}' has no '{key}'.", "Take it out.")
        written = (_ANNUALIZE if kind == "annualize" else {}) | settings.model_dump(exclude_none=True)
        needs_field = settings.keep == "largest" or kind in ("default", "cap", "replace")
        for keys in (("field",) * needs_field, wanted):
            if keys and not written.keys() & keys:
                raise locate().error(f"The edit has no '{keys[0]}'.", f"Add {' or '.join(keys)}.")
        self.field: str = written.get("field", "")
        self.formulas: dict[str, Formula] = {
            key: parse(written[key], locate(key))
            if key == "when"
            else parse_value(written[key], self.field, locate(key))
            for key in ("when", "value", "at_least", "at_most")
            if key in written
        }

    def columns(self) -> dict[str, bool | None]:
        """The columns that it works on, and whether each is text. None where either will do."""
        amounts = [*self.settings.add, *[self.field] * (self.settings.kind in ("annualize", "cap"))]
        named = (pair for formula in self.formulas.values() for pair in columns_of(formula).items())
        return {n: text for n, text in named if n not in DERIVED} | dict.fromkeys(
            map(plain_name, amounts), False
        )


def parse_edits(settings: Mapping[str, EditSettings], locate: Locate) -> list[Edit]:
    return [Edit(name, edit, within(locate, name)) for name, edit in settings.items()]


def apply_edits(records: Records, edits: Sequence[Edit], on: date, notes: list[str]) -> Edited:
    frame, log = records.frame, [pl.DataFrame(schema=_LOG_SCHEMA)]
    for edit in edits:
        editor = _Editor(edit, frame, records, on)
        frame = editor.apply(notes)
        log += editor.changes(frame)
    whole = pl.concat(log)
    edited = {name: name for name in whole["field"].drop_nulls().unique(maintain_order=True)}
    used = {name for edit in edits for name in edit.columns()}
    sources = tuple(
        replace(table, headings=edited | table.headings, used=table.used | used) for table in records.sources
    )
    return Edited(records, replace(records, frame=frame, sources=sources), whole, edits)


class _Editor:
    """One edit of the records as the earlier edits left them."""

    def __init__(self, edit: Edit, frame: pl.DataFrame, records: Records, on: date) -> None:
        self._edit, self._frame, self._records = edit, frame, records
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
                f"Edit {self._edit.name} has no value for {lacking.sum():,} record(s), and leaves them be. "
                f"The first is in {first}."
            )
        return self._frame.with_columns(
            new.zip_with(among & ~lacking, self._frame[self._field]).alias(self._field)
        )

    def changes(self, after: pl.DataFrame) -> Iterator[pl.DataFrame]:
        def logged(frame: pl.DataFrame, field: str | None, old: pl.Expr, new: pl.Expr) -> pl.DataFrame:
            named = {"edit": pl.lit(self._edit.name), "field": pl.lit(field, pl.String)}
            return frame.select(RECORD, **named, before=old, after=new)

        stays, blank = self._frame[RECORD].is_in(after[RECORD].implode()), pl.lit(None, pl.String)
        yield logged(self._frame.filter(~stays), None, blank, blank)
        for field in self._added or filter(None, [self._field]):
            both = after.select(RECORD, old=self._frame[field].filter(stays), new=field)
            both = both.filter(pl.col("old").ne_missing(pl.col("new")))
            yield logged(both, field, pl.lit(as_text(both["old"])), pl.lit(as_text(both["new"])))

    def _column(self, key: str, name: str) -> str:
        name, columns = plain_name(name), self._records.columns
        if name not in columns:
            raise self._edit.locate(key).error(f"There is no column '{name}'.", nearest(name, columns))
        kind, dated = self._frame[name].dtype, key == "field" and self._edit.settings.kind != "annualize"
        ordered = key == "add" or (key == "field" and self._edit.settings.kind not in ("default", "replace"))
        if ordered and not (kind.is_numeric() or (dated and kind == pl.Date)):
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
