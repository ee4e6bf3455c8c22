"""The one reader of tables. Every cell is read as text, and every row keeps its number for messages."""

import os
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

import polars as pl

from audit.errors import InputError, Place, listing, nearest
from audit.tabular.ahead import read_already
from audit.tabular.delimited import read_delimited
from audit.tabular.fixed import FixedWidth, read_fixed
from audit.tabular.header import Cells
from audit.tabular.mask import WITHHELD, Mask, quotable
from audit.tabular.text import plain_name, read_bytes
from audit.tabular.typed import from_frame, read_parquet, read_workbook

# A path, or a polars or pandas DataFrame.
Source: TypeAlias = Any

_TOTAL = re.compile(r"(grand )?totals?\b", re.IGNORECASE)
_BLANKS = ("", "-", "--", "–", "—", "$-", "$ -", "n/a", "na", "null", "none")


@dataclass(frozen=True, eq=False)
class Fault:
    """Cells that are `wrong`, with their rows, noted so that the work can go on without them."""

    wrong: pl.Series
    rows: pl.Series
    cells: pl.Series
    column: str
    problem: str


@dataclass(eq=False)
class Table:
    """Trimmed text under plain headings, with null for a blank cell. `notes` says what was assumed.

    A column that was worked out, and not read, has its type already.
    """

    file: str
    frame: pl.DataFrame
    rows: pl.Series
    headings: dict[str, str]
    separator: str = ""
    notes: list[str] = field(default_factory=list)
    unheaded: list[int] = field(default_factory=list)  # The positions of columns with data but no heading.
    section: str = ""  # Where an engagement can map its headings and codes.
    mask: Mask | None = None
    declared: set[str] = field(default_factory=set)  # Columns whose text is from the settings, not the file.
    used: set[str] = field(default_factory=set)  # Columns that served to work out or edit others.
    worked_from: dict[str, set[str]] = field(default_factory=dict)  # The inputs of each mapped formula.
    expected: Collection[str] = ()  # Columns that have a use already, and so are no slip for another.
    faults: list[Fault] | None = None  # If this is a list, `refuse` adds to it and does not raise.

    def __contains__(self, column: str) -> bool:
        return column in self.headings

    def __getitem__(self, column: str) -> pl.Series:
        return self.frame[column]

    def put(self, column: pl.Series) -> None:
        """Add a column, or replace the one of its name."""
        self.frame = self.frame.with_columns(column)
        self.headings = {**self.headings, column.name: self.headings.get(column.name, column.name)}

    def only(self, kept: pl.Series) -> "Table":
        """Some of the rows. The two tables share their notes."""
        return replace(self, frame=self.frame.filter(kept), rows=self.rows.filter(kept))

    def written(self) -> list[str]:
        """The columns that are as the file has them, and so show how it writes numbers and dates."""
        return [n for n in self.headings if self[n].dtype == pl.String and n not in self.declared]

    def quote(self, cells: Iterable[object]) -> str:
        """Some cells, for a message."""
        return listing(list(dict.fromkeys(quotable(str(cell), self.mask) for cell in cells)), most=30)

    def quotable_headings(self) -> dict[str, str]:
        """Until the ids' column is found, the headings may be someone's record."""
        return {WITHHELD: WITHHELD} if self.mask and "member_id" not in self else self.headings

    def place(self, index: int, column: str | None = None) -> Place:
        within = f"row {self.rows[index]}"
        if "member_id" in self and (member := self["member_id"][index]) is not None:
            within += f" (member {self.mask.pseudonym(member) if self.mask else member})"
        return Place(self.file, f"{within}, column {self.headings.get(column, column)}" if column else within)

    def require(self, columns: Iterable[str], why: str = "", otherwise: str = "") -> None:
        for column in columns:
            if column not in self:
                known = self.quotable_headings()
                hint = nearest(column, (name for name in known if name not in self.expected))
                like = known[hint.split("'")[1]] if hint.startswith("Did") else None
                fix = f"If '{like}' holds it, rename that column. Otherwise add it." if like else "Add it."
                if self.section:
                    fix += f' Or map it: {self.section}.columns.{column} = "{like or "its heading"}".'
                headings = listing(list(known.values()), most=20)
                raise Place(self.file, "header").error(
                    f"There is no column '{column}'{why}. The columns are: {headings or 'none'}.",
                    fix + otherwise,
                )

    def error(self, wrong: pl.Series, column: str, problem: str, fix: str) -> InputError:
        """An error at the first wrong row, which also lists the others. `{}` stands for the cell."""
        first, *others = wrong.arg_true().to_list()
        cell = self[column][first] if column in self and column in self.frame else None
        problem = problem.replace("{}", "A blank" if cell is None else f"'{self.quote([cell])}'")
        if others:
            problem += f" The same goes for row(s) {listing(self.rows.gather(others).to_list())}."
        return self.place(first, column).error(problem, fix)

    def refuse(self, wrong: pl.Series, column: str, problem: str, fix: str) -> None:
        if not wrong.any():
            return
        if self.faults is None:
            raise self.error(wrong, column, problem, fix)
        wrong = wrong.fill_null(False)
        cells = self[column].filter(wrong).cast(pl.String)
        self.faults.append(Fault(wrong, self.rows.filter(wrong), cells, column, problem))

    def filled(self, column: str) -> pl.Series:
        self.refuse(self[column].is_null(), column, "The cell is blank.", "Fill it in, or remove the row.")
        return self[column]

    def codes(self, column: str, meanings: Mapping[str, str]) -> pl.Series:
        """A column of codes, in any case and spacing, as an Enum of their meanings. Blanks stay null."""
        kind = pl.Enum(list(dict.fromkeys(meanings.values())))
        coded = self[column].cast(kind, strict=False)
        if coded.null_count() == self[column].null_count():
            return coded
        plain = {plain_name(code).replace("_", ""): meaning for code, meaning in meanings.items()}
        found = {
            cell: meanings.get(cell) or plain.get(plain_name(cell).replace("_", ""))
            for cell in self[column].drop_nulls().unique(maintain_order=True)
        }
        unknown = [cell for cell, meaning in found.items() if meaning is None and not is_blank(cell)]
        if unknown:
            others = f" Nor are: {self.quote(unknown[1:])}." if unknown[1:] else ""
            problem = f"{{}} is not a known {column.replace('_', ' ')}.{others}"
            fix = nearest(unknown[0], meanings, likeness=0.75)
            if self.section:
                fix += f" A code of the file's own is mapped in {self.section}.codes.{column}."
            raise self.error(self[column].is_in(unknown), column, problem, fix)
        return self[column].replace_strict(found, default=None, return_dtype=pl.String).cast(kind)


def is_blank(cell: str) -> bool:
    return cell.lower() in _BLANKS


def read_table(
    source: Source,
    expected: Collection[str],
    *,
    sheet: str | None = None,
    label: str = "data frame",
    fixed: FixedWidth | None = None,
    mask: Mask | None = None,
    keep_total: bool = False,
    may_be_empty: bool = False,
) -> Table:
    """Read text, Excel, Parquet or a frame. `expected` are headings that mark the header row."""
    if isinstance(source, str | os.PathLike):
        cells = _file_cells(os.fspath(source), expected, sheet, fixed)
        label = os.fspath(source) + f", sheet {cells.sheet}" * bool(cells.sheet)
    else:
        cells = from_frame(source, label)
    table = _tidy(cells, label, expected, mask, keep_total)
    if not (table.frame.height or may_be_empty):
        raise Place(label).error(
            "There are no rows of data.", "Give a row of headings with the data beneath."
        )
    return table


def _file_cells(file: str, expected: Collection[str], sheet: str | None, fixed: FixedWidth | None) -> Cells:
    if not fixed and (cells := read_already(file, expected)):
        return cells
    data = read_bytes(Path(file))
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return read_workbook(data, file, expected, sheet)
    if data.startswith(b"PAR1"):
        return read_parquet(data, file)
    return read_fixed(data, file, fixed) if fixed else read_delimited(data, file, expected)


def _tidy(cells: Cells, file: str, expected: Collection[str], mask: Mask | None, keep_total: bool) -> Table:
    """Trim the cells, name the columns, and leave out blank rows and a total at the foot."""
    notes = list(cells.notes)
    if cells.title_rows:
        notes.append(f"{file}: skipped {cells.title_rows} title row(s) at the top.")
    frame = cells.body if cells.trimmed else cells.body.select(_trimmed(name) for name in cells.body.columns)
    headings: dict[str, str] = {}
    columns, unheaded = [], []
    known = {name.replace("_", ""): name for name in expected}
    for position, (heading, column) in enumerate(zip(cells.headings, frame, strict=True), start=1):
        heading = (heading or "").strip()
        name = plain_name(heading)
        name = known.get(name.replace("_", ""), name)
        if name in headings:
            problem = f"Two columns are headed '{quotable(heading, mask)}'."
            raise Place(file, "header").error(problem, "Rename or remove one.")
        if name:
            headings[name] = heading
            columns.append(column.alias(name))
        elif column.null_count() < len(column):
            unheaded.append(position)
            notes.append(f"{file}: column {position} has no heading and is not read.")
    frame = pl.DataFrame(columns)
    rows = pl.int_range(frame.height, dtype=pl.Int32, eager=True) + (cells.rows_above + 2)
    if frame.height and all(column.has_nulls() for column in frame):
        filled = frame.select(pl.any_horizontal(pl.all().is_not_null())).to_series()
        frame, rows = frame.filter(filled), rows.filter(filled)
    if not keep_total and frame.height > 1 and _is_total(frame.row(-1)):
        notes.append(f"{file}: skipped the total in row {rows[-1]}.")
        frame, rows = frame[:-1], rows[:-1]
    return Table(file, frame, rows, headings, cells.separator, notes, unheaded, mask=mask, expected=expected)


def _trimmed(name: str) -> pl.Expr:
    text = pl.col(name).str.strip_chars()
    return pl.when(text != "").then(text).alias(name)


def _is_total(row: tuple[str | None, ...]) -> bool:
    """`Total` followed by nothing but sums. A real row that starts with the word has other words in it."""
    label, *rest = (cell for cell in row if cell is not None)
    return bool(_TOTAL.match(label)) and not any(re.search("[A-Za-z]{2}", cell) for cell in rest)
