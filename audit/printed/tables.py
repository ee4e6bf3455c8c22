"""Reads a report's tables as they are printed."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl
from pydantic import Field

from audit.basis.fields import FormulaText, Locate, Names, Settings
from audit.basis.source import Column
from audit.errors import Place, nearest
from audit.formula.parser import parse
from audit.formula.tree import Call, Formula
from audit.printed.printing import DASH, UNITS, Printing, read_printed_number
from audit.tabular.exhibit import Format
from audit.tabular.figures import ALL_PLANS, TOTAL, Figures, Key, is_all_plans, plain_segment
from audit.tabular.numbers import decimal_mark
from audit.tabular.table import Table, is_blank, read_table
from audit.tabular.text import plain_name

NO_RULE = "none"
AGGREGATES = ("sum", "mean", "geometric_mean", "trimmed_mean", "range")
_DESCRIBING = ("table", "line", "plan", "measure", "segment", "unit", "rule", "note")
_EXACT = "exact"
_UNITS = {"dollars": 1.0, _EXACT: 1.0} | {f"{name}s": size for name, size in UNITS.items()}


class PrintedSettings(Settings):
    """A [file of a report's tables](tieout.md#printed-tables). `printed = "file.csv"` is enough for one."""

    file: str
    """The tables, one under another, with a column for each printed column."""

    sheet: str | None = None
    """The sheet, if a workbook has several."""

    rules: dict[Column, FormulaText] = Field(default_factory=dict)
    """How a column follows from the others in each row, or `none` if it is not to be added up."""

    exact: Names = Field(default_factory=list)
    """The columns whose whole numbers are not rounded, such as head counts."""


@dataclass(frozen=True, eq=False)
class PrintedRow:
    """A row with no cells is a heading. `unstated` are its columns that say N/A."""

    table: str
    line: str
    key: Key | None
    rule: Formula | str | None
    cells: Mapping[str, Printing]
    unstated: Collection[str]
    place: Place


@dataclass(frozen=True, eq=False)
class PrintedFile:
    """`columns` has each column's heading, and `rules` those that are worked from others or are not added."""

    rows: Sequence[PrintedRow]
    columns: Mapping[str, str]
    rules: Mapping[str, Formula | None]
    unsummed: Collection[str]


def read_printed(
    path: Path, settings: PrintedSettings, plans: Sequence[str], locate: Locate, notes: list[str]
) -> PrintedFile:
    table = read_table(path, _DESCRIBING, sheet=settings.sheet, keep_total=True)
    table.require(["line"], ", for the wording of each row")
    columns = {name: heading for name, heading in table.headings.items() if name not in _DESCRIBING}
    for name in [name for name in columns if _is_words(table[name])]:
        table.notes.append(f"{table.file}: column {columns.pop(name)} holds only words, and is not read.")
    if not columns:
        raise Place(table.file, "header").error("No column holds figures.", "Head one as the report does.")
    exact = [plain_name(column) for column in settings.exact]
    for key, named in (("rules", settings.rules), ("exact", exact)):
        for column in (column for column in named if column not in columns):
            raise locate(key, column).error(
                f"{table.file} has no column '{column}'.", nearest(column, columns)
            )
    rules = {
        column: None if text.strip().lower() == NO_RULE else parse(text, locate("rules", column))
        for column, text in settings.rules.items()
    }
    # Averages and ratios do not add up, and need no rule to say so.
    unsummed = [name for name in columns if re.search("^(average|avg|mean)(_|$)|(^|_)ratio$", name)]
    rows = list(_Reader(table, columns, rules, exact, plans).rows())
    notes += table.notes
    return PrintedFile(rows, columns, rules, unsummed)


def column_figures(files: Sequence[PrintedFile], column: str, place: Place) -> Figures:
    """The named figures of one column. Of a figure that is printed twice, the one with most digits counts."""
    cells = [row.cells[column] for file in files for row in file.rows if row.key and column in row.cells]
    if not cells:
        raise place.error(f"No row of the column '{column}' has a measure.", "Fill in the `measure` column.")
    best: dict[Key, Printing] = {}
    for cell in cells:
        best[cell.key] = min(best.get(cell.key, cell), cell, key=lambda printing: printing.step)
    return {key: 0.0 - cell.value if cell.reversed else cell.value for key, cell in best.items()}


def find_column(files: Sequence[PrintedFile], heading: str, place: Place) -> str:
    headings = {name: text for file in files for name, text in file.columns.items()}
    if plain_name(heading) not in headings:
        fix = nearest(heading, headings.values()) if files else "Name their file under [[printed]]."
        raise place.error(f"The printed tables have no column '{heading}'.", fix)
    return plain_name(heading)


def _is_words(cells: pl.Series) -> bool:
    texts = [text for text in cells.drop_nulls() if not is_blank(text)]
    return bool(texts) and not any(re.match(r"\W*\d", text) for text in texts)


def _is_quotient(rule: Formula | None) -> bool:
    """A ratio of two amounts does not have their unit."""
    return rule is not None and isinstance(rule.root, Call) and rule.root.function == "/"


class _Reader:
    def __init__(
        self,
        table: Table,
        columns: Mapping[str, str],
        ruled: Mapping[str, Formula | None],
        exact: Collection[str],
        plans: Sequence[str],
    ) -> None:
        self._table, self._columns, self._ruled, self._plans = table, columns, ruled, plans
        self._exact, self._typed = exact, table.file.lower().endswith(".parquet")
        self._marks = {column: decimal_mark(table, column) for column in columns}

    def rows(self) -> Iterator[PrintedRow]:
        """A blank table carries on from the row above, and so does a blank plan within a table."""
        title, plan = Path(self._table.file).name, ""
        for index, cells in enumerate(self._table.frame.iter_rows(named=True)):
            if cells.get("table") not in (None, title):
                title, plan = cells["table"], ""
            plan = self._plan(index, cells.get("plan")) or plan
            yield self._row(index, cells, title, plan)

    def _plan(self, index: int, name: str | None) -> str | None:
        if name and is_all_plans(name):
            return ALL_PLANS
        if name is None or not self._plans:
            return name
        spelling = {plan.lower(): plan for plan in self._plans}
        if name.lower() not in spelling:
            fix = nearest(name, [*self._plans, ALL_PLANS])
            raise self._table.place(index, "plan").error(f"There is no plan '{name}'.", fix)
        return spelling[name.lower()]

    def _row(self, index: int, cells: Mapping[str, str | None], title: str, own_plan: str) -> PrintedRow:
        place, measure = self._table.place(index), cells.get("measure")
        plan = own_plan or (self._plans[0] if len(self._plans) == 1 else "")
        line = cells["line"] or f"row {self._table.rows[index]}"
        if measure and self._plans and not plan:
            raise place.error("This row has a measure, but no plan.", "Name its plan, or write All plans.")
        if cells.get("segment") and not measure:
            raise place.error("This row has a segment, but no measure.", "Add the measure.")
        key = (
            Key(plan, plain_name(measure), plain_segment(cells.get("segment") or TOTAL)) if measure else None
        )
        unit = (cells.get("unit") or "dollars").lower()
        if unit not in _UNITS:
            raise self._table.place(index, "unit").error(f"'{unit}' is not a unit.", nearest(unit, _UNITS))
        found, unstated = {}, []
        label = ", ".join(dict.fromkeys(part for part in (title, own_plan, line) if part))
        for column, heading in self._columns.items():
            if (text := cells[column]) is None:
                continue
            worked = column in self._ruled
            size = 1.0 if _is_quotient(self._ruled.get(column)) else _UNITS[unit]
            if number := self._number(index, column, size):
                value, step, format = number
                step = 0.0 if (unit == _EXACT or column in self._exact) and step == 1 else step
                minus = (measure or "").startswith(("-", "−", "'-")) and not worked
                where = f"{label}, {heading}" if len(self._columns) > 1 else label
                named = key or Key(plan, plain_name(line))
                found[column] = Printing(
                    value, step, format, named, column, title, f"{own_plan} {line}".strip(), where, minus
                )
            elif is_blank(text):
                unstated.append(column)
            else:
                raise self._table.place(index, column).error(
                    f"'{text}' is not a figure.",
                    "Write one such as $1,131.8, (0.53)% or $103.2 million. "
                    "Words and the numbers of footnotes belong in a column 'note'.",
                )
        return PrintedRow(title, line, key, self._rule(index, cells.get("rule")), found, unstated, place)

    def _number(self, index: int, column: str, unit: float) -> tuple[float, float, Format] | None:
        """A dash shows no precision, so it takes that of the nearest figure in its column, above it first."""
        cells, mark = self._table[column], self._marks[column]
        number = read_printed_number(cells[index], mark, unit, self._typed)
        if number and DASH.fullmatch(cells[index]):
            texts = (
                text
                for text in (*cells[:index].reverse(), *cells[index:])
                if text and not DASH.fullmatch(text)
            )
            like = next(
                filter(None, (read_printed_number(text, mark, unit, self._typed) for text in texts)), number
            )
            return 0.0, min(like[1], number[1]), like[2]
        return number

    def _rule(self, index: int, text: str | None) -> Formula | str | None:
        if text is None or plain_name(text) in (*AGGREGATES, NO_RULE):
            return text and plain_name(text)
        return parse(text, self._table.place(index, "rule"))
