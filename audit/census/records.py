"""A census as one typed frame, before any judgement of its values. Each record knows its file and row."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import PurePath

import polars as pl

from audit.census.extract import Extract
from audit.census.layout import COLUMNS, parse_columns, parse_extra
from audit.census.stand_ins import STANDS_IN, stood_in
from audit.errors import InputError, listing
from audit.tabular.dates import DateOrder
from audit.tabular.numbers import parse_number
from audit.tabular.table import Table, is_blank

# A record's position in the census as it was read, its table, and its row there.
RECORD, SOURCE, ROW = "record number", "source number", "row number"
_UNREAD_SCHEMA = {RECORD: pl.UInt32, "field": pl.String, "cell": pl.String, "problem": pl.String}
_SAMPLE = 100
# The suites test these further columns. A cell that is not a date is a finding, unless a formula needs it.
CAREER_DATES = ("hire_date", "termination_date", "retirement_date")


@dataclass(frozen=True, eq=False)
class Records:
    """`sources` have the headings that each file gave. `unread` are the cells that were taken as blank."""

    title: str
    frame: pl.DataFrame
    sources: tuple[Table, ...]
    exits: pl.DataFrame
    unread: pl.DataFrame

    @property
    def columns(self) -> list[str]:
        """The standard columns, and then the further ones."""
        return [name for name in self.frame.columns if " " not in name]

    def gives(self, column: str) -> bool:
        return any(column in table for table in self.sources)

    def has(self, column: str) -> pl.Expr:
        """Whether a record's own file has the column."""
        return pl.col(SOURCE).is_in([n for n, table in enumerate(self.sources) if column in table])

    def place(self) -> pl.Expr:
        """A record's file and row, for a message."""
        files = pl.Series([PurePath(table.file).name for table in self.sources])
        return pl.format("{}, row {}", pl.lit(files).gather(pl.col(SOURCE)), ROW)

    def tables(self) -> list[Table]:
        """The records as a table for each file, in the same order, ready to be valued."""
        parts = (self.frame.filter(pl.col(SOURCE) == number) for number in range(len(self.sources)))
        return [
            replace(table, frame=part.select(list(table.headings)), rows=part[ROW], faults=None)
            for table, part in zip(self.sources, parts, strict=True)
            if part.height
        ]


def read_records(
    title: str, extract: Extract, plans: Collection[str], on: date, kinds: Mapping[str, bool]
) -> Records:
    """`kinds` says whether each further column that a formula uses is text. Others are typed as they look."""
    tables = extract.tables
    frames = [parse_columns(table, plans, on, extract.order) for table in tables]
    lenient = [replace(table, faults=[] if table.faults is None else table.faults) for table in tables]
    for name in dict.fromkeys(name for table in tables for name in table.headings if name not in COLUMNS):
        readers = lenient if name in CAREER_DATES and name not in kinds else tables
        having = [number for number, table in enumerate(tables) if name in table]
        columns = _further([readers[number] for number in having], name, kinds.get(name), on, extract.order)
        for number, column in zip(having, columns, strict=True):
            frames[number] = frames[number].with_columns(column)
    frame = pl.concat(
        (
            frame.with_columns(pl.lit(number, pl.UInt16).alias(SOURCE), table.rows.alias(ROW))
            for number, (table, frame) in enumerate(zip(tables, frames, strict=True))
        ),
        how="diagonal_relaxed",
    ).with_row_index(RECORD)
    marks = [stood_in(name) for name in STANDS_IN]
    frame = frame.select(*COLUMNS, pl.exclude(*COLUMNS)).with_columns(
        (pl.col(mark).fill_null(False) if mark in frame.columns else pl.lit(False)).alias(mark)
        for mark in marks
    )
    return Records(title, frame.rechunk(), tables, extract.exits, _unread(lenient, frame))


def _further(
    tables: Sequence[Table], name: str, text: bool | None, on: date, order: DateOrder
) -> list[pl.Series]:
    if text is not None:
        return [parse_extra(table, name, text, on, order) for table in tables]
    if name.endswith("_date") or all(_looks_numeric(table[name]) for table in tables):
        readers = tables if name in CAREER_DATES else [replace(table, faults=None) for table in tables]
        try:
            return [parse_extra(table, name, False, on, order) for table in readers]
        except InputError as error:
            tables[0].notes.append(
                f"{error.file}, {error.place}: {error.problem} The column is read as text."
            )
    return [parse_extra(table, name, True, on, order) for table in tables]


def _looks_numeric(cells: pl.Series) -> bool:
    """A leading zero marks a code."""
    if cells.dtype != pl.String:
        return True
    sample = [cell for cell in cells.drop_nulls().head(_SAMPLE) if not is_blank(cell)]
    numeric = all(parse_number(cell) is not None or parse_number(cell, ",") is not None for cell in sample)
    return numeric and not cells.str.contains(r"^0\d").any()


def _unread(tables: Sequence[Table], frame: pl.DataFrame) -> pl.DataFrame:
    found = [pl.DataFrame(schema=_UNREAD_SCHEMA)]
    for number, table in enumerate(tables):
        own = frame.filter(pl.col(SOURCE) == number).select(RECORD, ROW) if table.faults else frame
        for fault in table.faults or ():
            cells = pl.DataFrame([fault.rows.alias(ROW), fault.cells.alias("cell")])
            cells = cells.join(own, on=ROW).with_columns(
                field=pl.lit(fault.column), problem=pl.lit(fault.problem.replace("{}", "The cell"))
            )
            found.append(cells.select(list(_UNREAD_SCHEMA)))
            table.notes.append(
                f"{table.file}: {table.headings[fault.column]} cannot be read in row(s) "
                f"{listing(fault.rows.to_list())}, and is taken as blank."
            )
    return pl.concat(found).unique([RECORD, "field"], keep="first", maintain_order=True)
