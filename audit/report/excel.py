"""A report as a workbook: its text, a list of contents, and a sheet for each exhibit."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from audit.report.model import SIGNATURE_PROMPT, Block, Bullets, Display, Heading, Paragraph, Report
from audit.tabular.workbook import LONGEST_NAME, Workbook

_TEXT_WIDTH = 88
_LIVE = (
    "Ratios and funding worksheets are live formulas. Amounts are held in dollars, whatever unit they show. "
    "Checks, words and amounts from the valuation do not change when a cell is edited."
)
_SHORTER = {
    "Present value of future benefits": "PVFB",
    "Actuarial value of assets": "AVA",
    "Entry age normal": "EAN",
    "Development of contributions": "Contributions",
    "Member statistics": "Members",
}


def excel_bytes(report: Report) -> bytes:
    book = Workbook(report.label, live=True)
    summary = book.book.add_worksheet(book.sheet_name("Report"))
    names = {display: book.sheet_name(_short_name(display)) for display in report.displays()}
    _write_summary(book, summary, report, names)
    book.add_exhibits({name: replace(d.exhibit, title=d.caption) for d, name in names.items()})
    return book.finish()


def _short_name(display: Display) -> str:
    """Whole words of the title, keeping whatever follows a colon, which is mostly the plan."""
    title = display.exhibit.title
    for long, short in _SHORTER.items():
        title = title.replace(long, short)
    head, tail = (part.split() for part in title.partition(": ")[::2])
    while len(" ".join([display.number, *head, *tail])) > LONGEST_NAME and len(head + tail) > 1:
        (head if len(head) > 2 or not tail else tail).pop()
    while head[1:] and head[-1] in ("at", "by", "of", "the", "and", "to", "that"):
        head.pop()
    return " ".join([display.number, *head, *tail])


def _write_summary(book: Workbook, sheet: Any, report: Report, names: Mapping[Display, str]) -> None:
    """All the report's words, with a link to each exhibit in its place."""
    lines: list[tuple[str, dict[str, Any]] | Display] = [(report.title, {"bold": True, "font_size": 16})]
    lines += [(f"{name}: {fact}", {}) for name, fact in report.facts.items()]
    lines += [(report.caveat, {"bold": True, "bg_color": "#FFF8E6"})] if report.caveat else []
    lines.append((_LIVE, {"italic": True}))
    for section in report.sections:
        lines += [
            ("", {}),
            (section.heading, {"bold": True, "font_size": 13, "font_color": "#17497A", "bottom": 1}),
        ]
        lines += (line for block in section.blocks for line in _lines(block))
    link = book.style(font_color="#17497A", underline=1, indent=1)
    for row, line in enumerate(lines):
        if isinstance(line, Display):
            sheet.write_url(row, 0, f"internal:'{names[line]}'!A1", link, line.caption)
        else:
            book.write_wrapped(sheet, row, line[0], [_TEXT_WIDTH], **line[1])
    sheet.set_column(0, 0, _TEXT_WIDTH)
    sheet.hide_gridlines(2)
    sheet.fit_to_pages(1, 0)


def _lines(block: Block) -> Iterator[tuple[str, dict[str, Any]] | Display]:
    if isinstance(block, Display):
        yield block
    elif isinstance(block, Heading | Paragraph):
        yield block.text, {"bold": isinstance(block, Heading)}
    elif isinstance(block, Bullets):
        yield from ((f"• {item}", {"indent": 1}) for item in block.items)
    else:
        yield from ((f"{name}. {SIGNATURE_PROMPT}: {'_' * 40}", {}) for name in block.names)
