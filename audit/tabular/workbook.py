"""Exhibits as an Excel workbook. Numbers and dates are real ones, and text is never read as a formula."""

import io
import math
import re
from collections.abc import Mapping
from datetime import date, datetime
from functools import cache
from typing import Any

from audit.tabular.exhibit import Cell, Exhibit, Format, Shown

_LONGEST_NAME = 31
_WIDEST, _NARROWEST = 70, 10
_LINE_HEIGHT = 15
_MOST_COLUMNS_A_PAGE = 12
# Excel has no dates before this.
_FIRST_DATE = date(1900, 3, 1)
_ROLES: dict[str, dict[str, Any]] = {
    "item": {},
    "detail": {"italic": True, "font_color": "#555555"},
    "heading": {"bold": True},
    "total": {"bold": True, "top": 1},
}


def workbook_bytes(sheets: Mapping[str, Exhibit], caveat: str | None = None) -> bytes:
    """A sheet for each exhibit, under its name as far as Excel allows. The `caveat` heads every sheet."""
    import xlsxwriter

    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"in_memory": True, "nan_inf_to_errors": True}) as book:
        # A fixed date makes the same results give the same file.
        book.set_properties({"created": datetime(2000, 1, 1)})
        style = cache(lambda **properties: book.add_format(properties))
        taken: set[str] = set()
        for name, exhibit in sheets.items():
            _write(book.add_worksheet(_sheet_name(name, taken)), exhibit, caveat, style)
    return data.getvalue()


def _sheet_name(wanted: str, taken: set[str]) -> str:
    plain = " ".join(re.sub(r"[\[\]:*?/\\'\x00-\x1f]", " ", wanted).split())
    name, number = plain[:_LONGEST_NAME].strip(), 1
    while name.lower() in taken:
        number += 1
        name = f"{plain[: _LONGEST_NAME - 4]} {number}"
    taken.add(name.lower())
    return name


def _write(sheet: Any, exhibit: Exhibit, caveat: str | None, style: Any) -> None:
    sheet.write_string(0, 0, exhibit.title, style(bold=True, font_size=13))
    notes = [*filter(None, [caveat]), *exhibit.notes]
    for number, note in enumerate(notes, start=1):
        sheet.write_string(number, 0, note, style(italic=True))
    top = len(notes) + 2
    for column, heading in enumerate(exhibit.headings):
        cells = [row.cells[column] for row in exhibit.rows if column < len(row.cells)]
        align = "right" if any(isinstance(cell, Shown) for cell in cells) else "left"
        sheet.write_string(
            top,
            column,
            heading,
            style(
                bold=True,
                bottom=1,
                align=align,
                indent=int(column > 0 and align == "left"),
                bg_color="#E8EDF2",
            ),
        )
        longest = max([len(heading), *map(_width, cells)])
        sheet.set_column(column, column, min(max(longest + 3, _NARROWEST), _WIDEST))
    for number, row in enumerate(exhibit.rows, start=top + 1):
        look = _ROLES[row.role] | {"valign": "top"}
        if (lines := math.ceil(max(map(_width, row.cells)) / (_WIDEST - 3))) > 1:
            sheet.set_row(number, _LINE_HEIGHT * lines)
        for column, cell in enumerate(row.cells):
            if isinstance(cell, Shown):
                value, pattern = _number(cell)
                sheet.write_number(number, column, value, style(num_format=pattern, **look))
            elif isinstance(cell, date) and cell >= _FIRST_DATE:
                sheet.write_datetime(
                    number, column, cell, style(num_format="yyyy-mm-dd", align="left", **look)
                )
            elif cell:
                indent = int(column > 0 or row.role == "detail")
                wrap = _width(cell) > _WIDEST - 3
                sheet.write_string(
                    number, column, str(cell), style(align="left", indent=indent, text_wrap=wrap, **look)
                )
            elif row.role == "total":
                sheet.write_blank(number, column, None, style(**look))
    sheet.freeze_panes(top + 1, 1)
    sheet.set_landscape()
    sheet.fit_to_pages(math.ceil(len(exhibit.headings) / _MOST_COLUMNS_A_PAGE), 0)
    sheet.repeat_rows(top)


def _width(cell: Cell) -> int:
    return len(cell.format.show(cell.value) if isinstance(cell, Shown) else str(cell or ""))


def _number(cell: Shown) -> tuple[float, str]:
    format: Format = cell.format
    if format.decimals is None:
        return cell.value, "General"
    digits = "#,##0" + ("." + "0" * format.decimals) * bool(format.decimals)
    if format.suffix == "%":
        return cell.value, f"{digits}%"
    prefix, suffix = (f'"{text}"' if text else "" for text in (format.prefix, format.suffix))
    return cell.value / format.unit, f"{prefix}{digits}{suffix}"
