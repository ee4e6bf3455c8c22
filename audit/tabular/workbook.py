"""Exhibits as an Excel workbook. Numbers and dates are real ones, and text is never read as a formula."""

import io
import math
import re
from collections.abc import Hashable, Mapping, Sequence
from datetime import date, datetime
from functools import cache
from typing import Any

from audit.tabular.exhibit import Beside, Cell, Exhibit, Format, Row, Shown, cell_text, heat_colour

LONGEST_NAME = 31
_LONGEST_FORMULA = 8000
_WIDEST, _NARROWEST, _WIDEST_HEADING = 70, 10, 16
_LINE_HEIGHT = 15
_MOST_COLUMNS_A_PAGE = 14
# Excel has no dates before this.
_FIRST_DATE = date(1900, 3, 1)
# A number format can show a value in these units by itself.
_COMMAS = {1e3: ",", 1e6: ",,"}
_ROLES: dict[str, dict[str, Any]] = {
    "item": {},
    "detail": {"italic": True, "font_color": "#555555"},
    "heading": {"bold": True},
    "total": {"bold": True, "top": 1},
}


def workbook_bytes(sheets: Mapping[str, Exhibit], caveat: str | None = None) -> bytes:
    """A sheet for each exhibit, under its name as far as Excel allows. The `caveat` heads every sheet."""
    book = Workbook(caveat, live=False)
    book.add_exhibits({book.sheet_name(name): exhibit for name, exhibit in sheets.items()})
    return book.finish()


class Workbook:
    """If it is `live`, a number that has a formula is written as that, with its value stored."""

    def __init__(self, caveat: str | None, live: bool) -> None:
        import xlsxwriter

        self._data, self._caveat, self._live = io.BytesIO(), caveat, live
        self.book = xlsxwriter.Workbook(self._data, {"in_memory": True, "nan_inf_to_errors": True})
        # A fixed date makes the same results give the same file.
        self.book.set_properties({"created": datetime(2000, 1, 1)})
        self.style: Any = cache(lambda **properties: self.book.add_format(properties))
        self._taken: set[str] = set()
        self._cells: dict[Hashable, tuple[str, int, int, Format]] = {}

    def finish(self) -> bytes:
        self.book.close()
        return self._data.getvalue()

    def sheet_name(self, wanted: str) -> str:
        """The nearest name that Excel allows and no other sheet has."""
        plain = " ".join(re.sub(r"[\[\]:*?/\\'\x00-\x1f]", " ", wanted).split())
        name, number = plain[:LONGEST_NAME].strip(), 1
        while name.lower() in self._taken:
            number += 1
            name = f"{plain[: LONGEST_NAME - 4]} {number}"
        self._taken.add(name.lower())
        return name

    def add_exhibits(self, sheets: Mapping[str, Exhibit]) -> None:
        """Under names from `sheet_name`. A live formula may refer to a cell of any of them."""
        for name, exhibit in sheets.items():
            for number, row in enumerate(exhibit.rows, start=len(self._notes(exhibit)) + 3):
                for column, cell in enumerate(row.cells):
                    if isinstance(cell, Shown) and cell.name is not None:
                        self._cells.setdefault(cell.name, (name, number, column, cell.format))
        for name, exhibit in sheets.items():
            self._add(self.book.add_worksheet(name), exhibit)

    def write_wrapped(self, sheet: Any, row: int, text: str, widths: Sequence[int], **look: Any) -> None:
        """Text across some columns, on as many lines as it needs."""
        style = self.style(text_wrap=True, valign="top", **look)
        if len(widths) > 1:
            sheet.merge_range(row, 0, row, len(widths) - 1, "", style)
        sheet.write_string(row, 0, text, style)
        scale = look.get("font_size", 11) / 11
        sheet.set_row(row, _LINE_HEIGHT * scale * _lines(text, sum(widths) / scale) + 2)

    def _notes(self, exhibit: Exhibit) -> list[str]:
        return [*filter(None, [self._caveat]), *exhibit.notes]

    def _add(self, sheet: Any, exhibit: Exhibit) -> None:
        notes, widths = self._notes(exhibit), [_width(exhibit, n) for n in range(len(exhibit.headings))]
        widths[0] += max(_WIDEST - sum(widths), 0)
        page = widths[:_MOST_COLUMNS_A_PAGE]
        self.write_wrapped(sheet, 0, exhibit.title, page, bold=True, font_size=13)
        for number, note in enumerate(notes, start=1):
            self.write_wrapped(sheet, number, note, page, italic=True)
        top, numeric = len(notes) + 2, exhibit.numeric_columns()
        for column, heading in enumerate(exhibit.headings):
            look = {"align": "right"} if numeric[column] else {"align": "left", "indent": int(column > 0)}
            style = self.style(bold=True, bottom=1, text_wrap=True, bg_color="#E8EDF2", **look)
            sheet.write_string(top, column, heading, style)
            sheet.set_column(column, column, widths[column])
        for number, row in enumerate((Row(exhibit.headings), *exhibit.rows), start=top):
            texts = (
                (cell, width) for cell, width in zip(row.cells, widths, strict=False) if isinstance(cell, str)
            )
            if (lines := max((_lines(text, width - 3) for text, width in texts), default=1)) > 1:
                sheet.set_row(number, _LINE_HEIGHT * lines)
            for column in range(len(row.cells) if number > top else 0):
                self._write_cell(sheet, number, column, row, widths[column], numeric[column])
        sheet.freeze_panes(top + 1, 1)
        sheet.hide_gridlines(2)
        sheet.set_landscape() if sum(widths) > 95 else sheet.set_portrait()
        sheet.fit_to_pages(math.ceil(len(widths) / _MOST_COLUMNS_A_PAGE), 0)
        sheet.repeat_rows(top)
        sheet.set_footer("&L&A&RPage &P of &N")

    def _write_cell(self, sheet: Any, number: int, column: int, row: Row, width: int, numeric: bool) -> None:
        cell, look = row.cells[column], _ROLES[row.role] | {"valign": "top"}
        if isinstance(cell, Shown):
            look |= {} if cell.heat is None else {"bg_color": heat_colour(cell.heat)}
            style = self.style(num_format=_pattern(cell.format), **look)
            value = cell.value / _scale(cell.format)
            if self._live and (formula := self._formula(cell, sheet.name, number, row)):
                sheet.write_formula(number, column, formula, style, value)
            else:
                sheet.write_number(number, column, value, style)
        elif isinstance(cell, date) and cell >= _FIRST_DATE:
            sheet.write_datetime(
                number, column, cell, self.style(num_format="yyyy-mm-dd", align="left", **look)
            )
        elif cell:
            indent = int(column > 0 or row.role == "detail")
            look |= {"align": "right"} if numeric else {"align": "left", "indent": indent}
            sheet.write_string(
                number, column, str(cell), self.style(text_wrap=len(str(cell)) > width - 3, **look)
            )
        elif row.role == "total":
            sheet.write_blank(number, column, None, self.style(**look))

    def _formula(self, cell: Shown, sheet: str, number: int, row: Row) -> str | None:
        from xlsxwriter.utility import xl_rowcol_to_cell

        text = ""
        for part in cell.live:
            if isinstance(part, str):
                text += part
                continue
            if isinstance(part, Beside):
                other = row.cells[part.column]
                assert isinstance(other, Shown)
                at = (sheet, number, part.column, other.format)
            else:
                at = self._cells[part.name]
            address = f"'{at[0]}'!" * (at[0] != sheet) + xl_rowcol_to_cell(at[1], at[2])
            text += address if _scale(at[3]) == 1 else f"({address}*{_scale(at[3])!r})"
        if text and _scale(cell.format) != 1:
            text = f"({text})*{1 / _scale(cell.format):g}"
        return f"={text}" if 0 < len(text) < _LONGEST_FORMULA else None


def _lines(text: str, width: float) -> int:
    """About how many lines text takes when it wraps at words."""
    return 1 if len(text) <= width else math.ceil(1.1 * len(text) / width)


def _width(exhibit: Exhibit, column: int) -> int:
    heading = exhibit.headings[column]
    cells: list[Cell] = [*heading.split(), heading[:_WIDEST_HEADING], *exhibit.cells(column)]
    return min(max(max(len(cell_text(cell)) for cell in cells) + 3, _NARROWEST), _WIDEST)


def _scale(format: Format) -> float:
    """What a value is divided by in its cell. Dollars stay dollars, and only points need this."""
    return 1.0 if format.decimals is None or format.suffix == "%" or format.unit in _COMMAS else format.unit


def _pattern(format: Format) -> str:
    if format.decimals is None:
        return "General"
    digits = "#,##0" + ("." + "0" * format.decimals) * bool(format.decimals)
    if format.suffix == "%":
        return f"{digits}%"
    prefix, suffix = (f'"{text}"' if text else "" for text in (format.prefix, format.suffix))
    return f"{prefix}{digits}{_COMMAS.get(format.unit, '')}{suffix}"
