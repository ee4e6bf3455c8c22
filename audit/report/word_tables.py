"""An exhibit as a Word table. It is written as XML, which is many times quicker than cell by cell."""

from collections.abc import Mapping
from typing import Any
from xml.sax.saxutils import escape, quoteattr

from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls

from audit.report.model import printable
from audit.report.word_styles import NUMBER, TABLE, TEXT
from audit.tabular.exhibit import Exhibit, Row, Shown, cell_text, heat_colour

# Widths are in twentieths of a point. A character is about this many for each point of its size.
_CHARACTER, _PADDING = 11.6, 150
_USUAL_POINTS, _LEAST_POINTS = 9.0, 6.0
_LEAST_TEXT, _MOST_TEXT = 14, 70
# A shorter table is kept on one page.
_MOST_KEPT = 30
_ALARMS = ("fail", "error", "missing")


def table_element(exhibit: Exhibit, room: int, styles: Mapping[str, str]) -> Any:
    """`room` is the width of the page's text, and `styles` has each style's id."""
    numeric, room = exhibit.numeric_columns(), int(room * (0.65 if exhibit.narrow else 1))
    widths, points = _fit(exhibit, numeric, room)
    size = f'<w:sz w:val="{round(2 * points)}"/>' * (points < _USUAL_POINTS)

    def cell_xml(row: Row, column: int, keep: bool, header: bool) -> str:
        cell = row.cells[column] if column < len(row.cells) else ""
        across = len(row.cells) == 1
        own = f'<w:tcW w:w="{room if across else widths[column]}" w:type="dxa"/>'
        own += f'<w:gridSpan w:val="{len(widths)}"/>' * across
        if row.role == "total":
            own += '<w:tcBorders><w:top w:val="single" w:sz="4" w:color="C9D0D8"/></w:tcBorders>'
        if isinstance(cell, Shown) and cell.heat:
            own += f'<w:shd w:val="clear" w:color="auto" w:fill="{heat_colour(cell.heat)[1:]}"/>'
        own += '<w:vAlign w:val="bottom"/>' * header
        paragraph = f"<w:pStyle w:val={quoteattr(styles[NUMBER if numeric[column] else TEXT])}/>"
        paragraph += "<w:keepNext/>" * keep
        paragraph += '<w:spacing w:before="100"/>' * (row.role == "heading")
        paragraph += '<w:ind w:left="200"/>' * (row.role == "detail" and not column)
        paragraph += '<w:ind w:left="100"/>' * bool(column and not numeric[column] and numeric[column - 1])
        run = "<w:b/>" * (row.role in ("heading", "total") or cell in _ALARMS) + "<w:i/>" * (
            row.role == "detail"
        )
        text = escape(printable(cell_text(cell)))
        return (
            f"<w:tc><w:tcPr>{own}</w:tcPr><w:p><w:pPr>{paragraph}</w:pPr>"
            f'<w:r><w:rPr>{run}{size}</w:rPr><w:t xml:space="preserve">{text}</w:t></w:r></w:p></w:tc>'
        )

    rows = []
    for number, row in enumerate((Row(exhibit.headings), *exhibit.rows)):
        keep = len(exhibit.rows) <= _MOST_KEPT or row.role == "heading" or number in (0, len(exhibit.rows))
        cells = (cell_xml(row, n, keep, not number) for n in range(1 if len(row.cells) == 1 else len(widths)))
        rows.append(
            f"<w:tr><w:trPr><w:cantSplit/>{'<w:tblHeader/>' * (not number)}</w:trPr>{''.join(cells)}</w:tr>"
        )
    grid = "".join(f'<w:gridCol w:w="{width}"/>' for width in widths)
    return parse_xml(
        f"<w:tbl {nsdecls('w')}><w:tblPr><w:tblStyle w:val={quoteattr(styles[TABLE])}/>"
        f'<w:tblW w:w="{room}" w:type="dxa"/><w:tblLayout w:type="fixed"/>'
        '<w:tblLook w:val="0620" w:firstRow="1" w:noHBand="1" w:noVBand="1"/>'
        f"<w:tblCaption w:val={quoteattr(printable(exhibit.title))}/></w:tblPr>"
        f"<w:tblGrid>{grid}</w:tblGrid>{''.join(rows)}</w:tbl>"
    )


def _fit(exhibit: Exhibit, numeric: list[bool], room: int) -> tuple[list[int], float]:
    """Each column's width, and the size of type. A number never wraps, and text takes what is left."""
    least, wanted = [], []
    for column, heading in enumerate(exhibit.headings):
        rows = (row for row in exhibit.rows if len(row.cells) > max(column, 1))
        longest = max((len(cell_text(row.cells[column])) for row in rows), default=0)
        word = max(map(len, heading.split()), default=0)
        least.append(
            max(word, longest if numeric[column] else min(longest, _LEAST_TEXT)) + (not numeric[column])
        )
        wanted.append(max(least[-1], min(len(heading), _LEAST_TEXT), min(longest, _MOST_TEXT)))
    free = room - _PADDING * len(least)
    points = max(min(_USUAL_POINTS, int(2 * free / (_CHARACTER * sum(least))) / 2), _LEAST_POINTS)
    characters = free / (_CHARACTER * points)
    if sum(least) < characters < sum(wanted):
        share = (characters - sum(least)) / (sum(wanted) - sum(least))
        sizes = [low + share * (high - low) for low, high in zip(least, wanted, strict=True)]
    else:
        sizes = [float(size) for size in (wanted if characters >= sum(wanted) else least)]
    return [int(_PADDING + free * size / sum(sizes)) for size in sizes], points
