"""Reads a table through a declared mapping of its own headings and codes onto the standard ones."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Annotated, Any, TypeVar

import polars as pl
from pydantic import AfterValidator, BeforeValidator, Field

from audit.basis.fields import OVERRIDE, Locate, Settings, UnfitError, Whole, one_or_many
from audit.errors import listing, nearest
from audit.tabular.fixed import FixedWidth
from audit.tabular.mask import Mask
from audit.tabular.table import Source, Table, is_blank, read_table
from audit.tabular.text import plain_name

# Codes in these columns that are already standard need no mapping, and the reader of each refuses the rest.
_SELF_CHECKED = ("plan", "status", "tier", "sex", "beneficiary_sex", "measure", "segment")


def _text(value: Any) -> str:
    if isinstance(value, list | dict):
        raise UnfitError("This must be a single value.", 'Write the file\'s code first, as in A = "active".')
    return str(value).strip()


def _span(text: str) -> str:
    found = re.fullmatch(r"(\d{1,5})(?:\s*[-–]\s*(\d{1,5}))?", text)
    if not found or not 1 <= int(found[1]) <= int(found[2] or found[1]):
        raise UnfitError(f"'{text}' is not a span of characters.", 'Write the first and last, as in "10-17".')
    return f"{found[1]}-{found[2] or found[1]}"


Text = Annotated[str, BeforeValidator(_text)]
Column = Annotated[str, AfterValidator(plain_name)]


class SourceSettings(Settings):
    """How to read a file that has its own layout, headings or codes."""

    sheet: str | None = None
    """The sheet, if a workbook has several that fit."""

    columns: dict[Column, Text] = Field(default_factory=dict)
    """The file's heading for each standard column: `{ birth_date = "DOB" }`."""

    codes: dict[Column, dict[str, Text]] = Field(default_factory=dict)
    """What the codes in a column mean: `codes.status = { A = "active", R = "retired" }`."""

    blanks: dict[Column, Annotated[list[Text], BeforeValidator(one_or_many)]] = Field(default_factory=dict)
    """What else stands for a blank in a column: `blanks.birth_date = ["00/00/0000"]`."""

    values: dict[Column, Text] = Field(default_factory=dict)
    """One value for every row, for a column that the file lacks: `{ status = "retired" }`."""

    fixed_width: dict[str, Annotated[Text, AfterValidator(_span)]] = Field(default_factory=dict)
    """For fixed-width text, each column's first and last character, from 1: `{ member_id = "1-9" }`."""

    title_rows: Annotated[Whole, Field(ge=0)] = 0
    """The lines above the data in fixed-width text."""


Mapped = TypeVar("Mapped", bound=SourceSettings)


def for_another_file(settings: Mapped, locate: Locate) -> Mapped:
    """The mapping for a file given in place of the engagement's own. Only a sheet from --set carries over."""
    return settings if locate("sheet").file == OVERRIDE else settings.model_copy(update={"sheet": None})


def read_source(
    source: Source,
    expected: Collection[str],
    settings: SourceSettings,
    *,
    section: str = "",
    label: str = "data frame",
    mask: Mask | None = None,
) -> Table:
    """The table under standard names and codes. `section` is where the settings are, for messages."""
    spans = {name: span.split("-") for name, span in settings.fixed_width.items()}
    fixed = FixedWidth(
        {n: (int(first), int(last)) for n, (first, last) in spans.items()}, settings.title_rows
    )
    own = {*expected, *settings.columns, *map(plain_name, settings.columns.values())}
    table = read_table(
        source, own, sheet=settings.sheet, label=label, fixed=fixed if spans else None, mask=mask
    )
    table.section = section
    _rename(table, settings.columns)
    for name, markers in settings.blanks.items():
        if name in table:
            cells = table[name]
            marked = cells.str.to_lowercase().is_in([marker.lower() for marker in markers]).fill_null(False)
            table.put(cells.set(marked, None))
    for name, meanings in settings.codes.items():
        if name in table:
            _decode(table, name, meanings)
    for name, value in settings.values.items():
        if name in table:
            table.notes.append(f"{table.file} has its own {name}, which is used in place of '{value}'.")
        else:
            table.put(pl.repeat(value or None, len(table.rows), dtype=pl.String, eager=True).alias(name))
            table.declared.add(name)
    return table


def check_mapping(tables: Sequence[Table], settings: SourceSettings, locate: Locate, strict: bool) -> None:
    """A mapping that fits none of its files is a slip. A file that replaces them may lack some columns."""
    headings = [heading for table in tables for heading in table.headings.values()]
    files = listing([table.file for table in tables])
    for name, heading in settings.columns.items():
        if plain_name(heading) not in map(plain_name, headings):
            if strict and not any(name in table for table in tables):
                fix = nearest(heading, [h for table in tables for h in table.quotable_headings().values()])
                raise locate("columns", name).error(f"There is no heading '{heading}' in {files}.", fix)
            tables[0].notes.append(f"{files}: there is no heading '{heading}', which is mapped to {name}.")
    columns = {name for table in tables for name in table.headings}
    for key, named in (("codes", settings.codes), ("blanks", settings.blanks)):
        for name in sorted(named.keys() - columns) if strict else ():
            renamed = [to for to, heading in settings.columns.items() if plain_name(heading) == name]
            fix = f"Use its standard name, {renamed[0]}." if renamed else nearest(name, columns)
            raise locate(key, name).error(f"There is no column '{name}' in {files}.", fix)


def _rename(table: Table, columns: Mapping[str, str]) -> None:
    names = {name.replace("_", ""): name for name in table.headings}
    sources = {to: names.get(plain_name(heading).replace("_", "")) for to, heading in columns.items()}
    moved = {to: source for to, source in sources.items() if source}
    # A column that only happens to have a standard name makes way for the mapped one.
    kept = {f"{n}_in_file" if n in moved else n: n for n in table.headings if n not in moved.values()}
    if moved:
        table.frame = table.frame.select(pl.col(source).alias(to) for to, source in (moved | kept).items())
        table.headings = {to: table.headings[source] for to, source in (moved | kept).items()}


def _decode(table: Table, column: str, meanings: Mapping[str, str]) -> None:
    loose = {code.strip().lower(): meaning for code, meaning in meanings.items()}
    found = {
        cell: meanings.get(cell, loose.get(cell.lower()))
        for cell in table[column].drop_nulls().unique(maintain_order=True)
    }
    unknown = [cell for cell, meaning in found.items() if meaning is None and not is_blank(cell)]
    if column in _SELF_CHECKED:
        found |= {cell: cell for cell in unknown}
    elif unknown:
        raise table.error(
            table[column].is_in(unknown),
            column,
            f"The code(s) {table.quote(unknown)} are not mapped.",
            f"Add each to {table.section + '.' if table.section else ''}codes.{column}.",
        )
    decoded = {cell: meaning or None for cell, meaning in found.items()}
    table.put(table[column].replace_strict(decoded, default=None, return_dtype=pl.String))
    table.declared.add(column)
