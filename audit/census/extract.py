"""Reads one census, from one file or several, through the engagement's mapping."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any

import polars as pl
from pydantic import BeforeValidator, Field

from audit.basis.fields import FormulaText, Locate, one_or_many, shorthand, within
from audit.basis.files import Files
from audit.basis.options import choice
from audit.basis.source import Column, SourceSettings, check_mapping, for_another_file, read_source
from audit.basis.vocabulary import SEX_CODES
from audit.census.layout import COLUMNS, parse_extra
from audit.census.scope import TEXT_COLUMNS, RecordScope, columns_of
from audit.census.stand_ins import STANDS_IN
from audit.errors import listing, nearest
from audit.formula.parser import parse
from audit.formula.tree import Formula
from audit.tabular.dates import DateOrder
from audit.tabular.mask import Mask
from audit.tabular.table import Source, Table
from audit.tabular.write import unguarded

# A mapping may give these in place of a status. Such a record is of someone who is owed nothing.
EXITS = ("deceased", "refunded")
_EXIT_SCHEMA = dict.fromkeys(("member_id", "plan", "exit"), pl.String)


class MappingSettings(SourceSettings):
    """How to read a census file. It takes the keys of any mapping too."""

    formulas: dict[Column, FormulaText] = Field(default_factory=dict)
    """Columns worked out from others, in order: `formulas.pay = "base_pay + overtime"`."""


class PartSettings(MappingSettings):
    """One of several files. It takes the keys of a census mapping too, over those of the section above."""

    file: str
    """Text, Excel or Parquet."""


class ExtractSettings(MappingSettings):
    """A census, in one file or several."""

    file: str | None = None
    """Text, Excel or Parquet."""

    files: Annotated[
        list[Annotated[PartSettings, BeforeValidator(shorthand("file"))]], BeforeValidator(one_or_many)
    ] = Field(default_factory=list)
    """Several files, such as actives and retirees. Each is a name, or a section with a mapping of its own."""

    date_order: Annotated[
        DateOrder,
        choice(
            detect="as the file's dates prove, and otherwise month first with a note",
            month_first="7/1/1960 is 1 July",
            day_first="7/1/1960 is 7 January",
        ),
    ] = "detect"
    """The order of day and month."""

    unreadable: Annotated[
        str, choice(stop="an error that names the rows", blank="a blank, and a finding in `check`")
    ] = "stop"
    """What becomes of a cell that is not a number or a date, as its column needs."""


@dataclass(frozen=True, eq=False)
class Extract:
    """A census's tables under standard names, and the `member_id`, `plan` and `exit` of those gone."""

    tables: tuple[Table, ...]
    exits: pl.DataFrame
    order: DateOrder


@dataclass(frozen=True)
class ExtractReader:
    section: str
    settings: ExtractSettings
    locate: Locate
    files: Files
    on: date
    mask: Mask | None

    def read(self, given: Sequence[Source] = ()) -> Extract:
        """The files of the settings, or else those `given`, which get the mapping that all files share."""
        shared = for_another_file(self.settings, self.locate) if given else self.settings
        tables = [self._table(source, shared) for source in given]
        if shared.file and not given:
            tables.append(self._table(self.files.find(shared.file, self.locate("file")), shared))
        parts = [] if given else shared.files
        for position, part in enumerate(parts):
            path = self.files.find(part.file, self.locate("files", position, "file"))
            tables.append(self._table(path, _overlaid(shared, part)))
        own_formulas: dict[Table, Collection[str]] = {}
        for position, (part, table) in enumerate(zip(parts, tables[len(tables) - len(parts) :], strict=True)):
            locate = within(self.locate, "files", position)
            check_mapping([table], part, locate, strict=True)
            for name, text in part.formulas.items():
                self._work_out([table], name, parse(text, locate("formulas", name)), strict=True)
            own_formulas[table] = part.formulas
        if tables:
            check_mapping(tables, shared, self.locate, strict=not given)
        for name, text in shared.formulas.items():
            if without := [table for table in tables if name not in own_formulas.get(table, ())]:
                self._work_out(without, name, parse(text, self.locate("formulas", name)), strict=not given)
        return self._without_exits(tables)

    def _table(self, source: Source, mapping: SourceSettings) -> Table:
        expected = (*COLUMNS, *STANDS_IN.values())
        label = f"{self.section} frame"
        table = read_source(source, expected, mapping, section=self.section, label=label, mask=self.mask)
        table.faults = [] if self.settings.unreadable == "blank" else None
        return table

    def _work_out(self, tables: Sequence[Table], name: str, formula: Formula, strict: bool) -> None:
        """A file that has none of a formula's columns is passed over, as retirees have no pay."""
        needed = {column: text for column, text in columns_of(formula).items() if column != "valuation_date"}
        telling = needed.keys() - {name, *TEXT_COLUMNS} or needed.keys()
        fitting = [table for table in tables if not needed or any(column in table for column in telling)]
        for table in fitting or tables[:strict]:
            if absent := [column for column in needed if column not in table]:
                raise formula.place.error(
                    f"There is no column '{absent[0]}' in {table.file}.",
                    nearest(absent[0], table.quotable_headings()),
                )
            frame = pl.DataFrame([table.rows.alias("row number")]).with_columns(
                self._typed(table, column, text is not False) for column, text in needed.items()
            )
            kind = pl.String() if name in TEXT_COLUMNS else pl.Float64() if name in COLUMNS else None
            table.put(RecordScope(frame, self.on).column(formula, name, kind))
            table.used.update(needed)
            table.worked_from[name] = set(needed)
        if not fitting:
            tables[0].notes.append(f"{formula.place}: not used, as its columns are not in {tables[0].file}.")

    def _typed(self, table: Table, column: str, text: bool) -> pl.Series:
        if column in ("sex", "beneficiary_sex"):
            return table.codes(column, SEX_CODES)
        return parse_extra(table, column, text or column in TEXT_COLUMNS, self.on, self.settings.date_order)

    def _without_exits(self, tables: Sequence[Table]) -> Extract:
        kept, exits = [], [pl.DataFrame(schema=_EXIT_SCHEMA)]
        for table in tables:
            mapped = "status" in table and "status" not in table.written()
            if mapped and (gone := table["status"].str.to_lowercase().is_in(EXITS).fill_null(False)).any():
                table.require(["member_id"])
                left, table = table.only(gone), table.only(~gone)
                plans = left["plan"] if "plan" in left else pl.lit(None, pl.String)
                ids, causes = unguarded(left["member_id"]), left["status"].str.to_lowercase()
                exits.append(pl.select(member_id=ids, plan=plans, exit=causes))
                self.files.notes.append(
                    f"{table.file}: {gone.sum():,} record(s) are mapped to {listing(sorted(set(causes)))}, "
                    f"and so are not valued: row(s) {listing(left.rows.to_list())}."
                )
            kept += [table] if len(table.rows) else []
        if tables and not kept:
            raise self.locate().error("Every record is of someone who has gone.", "Check the status codes.")
        return Extract(tuple(kept), pl.concat(exits), self.settings.date_order)


def _overlaid(shared: SourceSettings, part: SourceSettings) -> SourceSettings:
    """A file's own mapping over the shared one, column by column. A fixed-width layout is replaced whole."""
    own: dict[str, Any] = {key: getattr(part, key) for key in part.model_fields_set}
    for key in ("columns", "codes", "blanks", "values"):
        own[key] = getattr(shared, key) | getattr(part, key)
    return shared.model_copy(update=own)
