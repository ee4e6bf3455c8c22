"""Opens the Word file that a report is written into, and gives it any style that it lacks."""

import io
import zipfile
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Inches, Pt, RGBColor

from audit.errors import Place
from audit.tabular.limits import check_package

TABLE, TEXT, NUMBER, NOTE, CAVEAT = (
    "Exhibit Table",
    "Exhibit Text",
    "Exhibit Number",
    "Exhibit Note",
    "Caveat",
)
BULLET = "List Bullet"
_ACCENT, _SOFT = "17497A", "525C68"
# Each style's size in points, its colour, whether it is bold, and the points before and after it.
_PARAGRAPHS: dict[str, tuple[float | None, str | None, bool, float, float]] = {
    "Title": (22, _ACCENT, True, 0, 10),
    "Heading 1": (15, _ACCENT, True, 20, 6),
    "Heading 2": (11.5, None, True, 12, 3),
    "Caption": (10, _ACCENT, True, 12, 3),
    BULLET: (None, None, False, 0, 3),
    TEXT: (9, None, False, 1, 1),
    NUMBER: (9, None, False, 1, 1),
    NOTE: (8, _SOFT, False, 2, 2),
    CAVEAT: (None, "7A5200", True, 6, 6),
}
_TABLE_STYLE = f"""
<w:style {nsdecls("w")} w:type="table" w:customStyle="1" w:styleId="ExhibitTable"><w:name w:val="{TABLE}"/>
<w:tblPr><w:tblBorders><w:bottom w:val="single" w:sz="4" w:color="C9D0D8"/></w:tblBorders>
<w:tblCellMar><w:left w:w="60" w:type="dxa"/><w:right w:w="60" w:type="dxa"/></w:tblCellMar></w:tblPr>
<w:tblStylePr w:type="firstRow"><w:rPr><w:b/></w:rPr><w:tcPr>
<w:tcBorders><w:bottom w:val="single" w:sz="6" w:color="1F2A37"/></w:tcBorders>
<w:shd w:val="clear" w:color="auto" w:fill="E8EDF2"/></w:tcPr></w:tblStylePr></w:style>"""
_KINDS = (b"wordprocessingml.template.main+xml", b"wordprocessingml.document.main+xml")


def open_document(template: bytes | None, place: Place) -> Any:
    """A template's own styles are kept as they are."""
    if template is None:
        document = docx.Document()
        normal, page = document.styles["Normal"], document.sections[0]
        normal.font.name, normal.font.size = "Calibri", Pt(10.5)
        normal.paragraph_format.space_after, normal.paragraph_format.line_spacing = Pt(6), 1.05
        page.left_margin = page.right_margin = Inches(1)
    else:
        check_package(template, place)
        try:
            document = docx.Document(io.BytesIO(repacked(template, as_document=True)))
        except (zipfile.BadZipFile, KeyError, ValueError, SyntaxError, RuntimeError):
            raise place.error(
                "This cannot be opened as a Word file.",
                "Remove any password and macros, and save it again as .docx or .dotx.",
            ) from None
    styles = document.styles
    for name in _PARAGRAPHS:
        if name not in styles:
            _shape(
                styles.add_style(
                    name, WD_STYLE_TYPE.PARAGRAPH, builtin=name not in (TEXT, NUMBER, NOTE, CAVEAT)
                )
            )
            styles[name].base_style = styles.default(WD_STYLE_TYPE.PARAGRAPH)
        elif template is None:
            _shape(styles[name])
    if TABLE not in styles:
        styles.element.append(parse_xml(_TABLE_STYLE))
    return document


def repacked(data: bytes, as_document: bool = False) -> bytes:
    """With one fixed date for every part, so that the same report gives the same file."""
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(packed := io.BytesIO(), "w") as new:
        for name in old.namelist():
            part = old.read(name)
            part = part.replace(*_KINDS) if as_document and name == "[Content_Types].xml" else part
            new.writestr(zipfile.ZipInfo(name), part, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def _shape(style: Any) -> None:
    size, colour, bold, before, after = _PARAGRAPHS[name := style.name]
    font, paragraph = style.font, style.paragraph_format
    font.size, font.bold = size and Pt(size), bold or None
    font.color.rgb = RGBColor.from_string(colour) if colour else None
    paragraph.space_before, paragraph.space_after = Pt(before), Pt(after)
    if name in (TEXT, NUMBER, NOTE):
        paragraph.line_spacing, paragraph.first_line_indent = 1.0, Pt(0)
        paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT if name == NUMBER else WD_ALIGN_PARAGRAPH.LEFT
    if name == BULLET:
        paragraph.left_indent, paragraph.first_line_indent = Pt(18), Pt(-18)
    if name.startswith(("Heading", "Caption")):
        paragraph.keep_with_next = True
    if name.startswith("Heading") and not style.element.xpath("w:pPr/w:outlineLvl"):
        style.element.pPr.append(parse_xml(f'<w:outlineLvl {nsdecls("w")} w:val="{int(name[-1]) - 1}"/>'))
