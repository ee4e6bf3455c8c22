"""A report as a Word file, by itself or in the firm's template."""

import io
from datetime import datetime
from itertools import zip_longest
from typing import Any

from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Emu, Inches, Pt

from audit.errors import Place
from audit.report.charts import INCHES_WIDE, chart_png, described
from audit.report.model import (
    SIGNATURE_PROMPT,
    Block,
    Bullets,
    Display,
    Heading,
    Paragraph,
    Report,
    printable,
)
from audit.report.word_styles import BULLET, CAVEAT, NOTE, NUMBER, TABLE, TEXT, open_document, repacked
from audit.report.word_tables import table_element

# A paragraph of the template that the report replaces. Without one, the report follows its text.
PLACEHOLDER = "{{report}}"


def word_bytes(report: Report, template: bytes | None = None) -> bytes:
    document = open_document(template, Place("report.template"))
    writer = _Writer(document, report.label)
    writer.paragraph(f"Actuarial audit: {report.title}", "Title")
    for name, fact in report.facts.items():
        writer.paragraph(f"{name}: {fact}").paragraph_format.space_after = Pt(0)
    if report.caveat:
        writer.paragraph(report.caveat, CAVEAT)
    for section in report.sections:
        writer.paragraph(section.heading, "Heading 1")
        for block, following in zip_longest(section.printed, section.printed[1:]):
            writer.block(block, leads=isinstance(following, Bullets | Display))
    writer.finish()
    properties = document.core_properties
    properties.title = printable(report.title)[:255]
    if template is None:
        properties.author = properties.comments = properties.last_modified_by = ""
        properties.created = properties.modified = datetime(2000, 1, 1)
        footer = document.sections[0].footer.paragraphs[0]
        footer.style = NOTE
        footer.add_run(f"{printable(report.title)}. Page ")
        _add_field(footer, "PAGE", "1")
    document.save(data := io.BytesIO())
    return repacked(data.getvalue())


class _Writer:
    """Puts each part of the report before one paragraph, which it takes out at the end."""

    def __init__(self, document: Any, label: str | None) -> None:
        self._label = label
        marked = (p for p in document.paragraphs if p.text.replace(" ", "").lower() == PLACEHOLDER)
        self._anchor = next(marked, None) or document.add_paragraph()
        names = ("Title", "Heading 1", "Heading 2", "Caption", BULLET, CAVEAT, NOTE, TABLE, TEXT, NUMBER)
        self._styles = {name: document.styles[name].style_id for name in names}
        self._bullet = "" if document.styles[BULLET].element.xpath("w:pPr/w:numPr") else "•\t"
        page = document.sections[len(self._anchor._p.xpath("preceding-sibling::w:p/w:pPr/w:sectPr"))]
        margins = (page.left_margin or Inches(1)) + (page.right_margin or Inches(1))
        self._room = Emu((page.page_width or Inches(8.5)) - margins)

    def finish(self) -> None:
        """The paragraph stays, empty, if it also ends a section of the template."""
        element = self._anchor.clear()._p
        if not element.xpath("w:pPr/w:sectPr"):
            element.getparent().remove(element)

    def paragraph(self, text: str = "", style: str | None = None) -> Any:
        paragraph = self._anchor.insert_paragraph_before(printable(text))
        paragraph._p.style = style and self._styles[style]
        return paragraph

    def block(self, block: Block, leads: bool) -> None:
        """Text that `leads` to a list or an exhibit stays on its page."""
        if isinstance(block, Heading | Paragraph):
            paragraph = self.paragraph(block.text, "Heading 2" if isinstance(block, Heading) else None)
            paragraph.paragraph_format.keep_with_next = leads or None
        elif isinstance(block, Bullets):
            for item in block.items:
                self.paragraph(self._bullet + item, BULLET)
        elif isinstance(block, Display):
            self._display(block)
        else:
            for name in block.names:
                shape = self.paragraph(f"{'_' * 45}\n{name}\n{SIGNATURE_PROMPT}").paragraph_format
                shape.space_before, shape.keep_together = Pt(30), True

    def _display(self, display: Display) -> None:
        section, _, number = display.number.partition("-")
        caption = self.paragraph(f"Exhibit {section}-", "Caption")
        _add_field(caption, rf"SEQ Exhibit_{section} \* ARABIC", number)
        caption.add_run(printable(f". {display.exhibit.title}"))
        caption.paragraph_format.keep_with_next = True
        self._anchor._p.addprevious(table_element(display.exhibit, self._room.twips, self._styles))
        below = []
        if display.chart:
            below.append(self.paragraph(style=NOTE))
            image, width = io.BytesIO(chart_png(display.chart)), min(self._room, Inches(INCHES_WIDE))
            picture = below[0].add_run().add_picture(image, width=width)
            picture._inline.docPr.set("descr", printable(described(display.chart)))
        below += [self.paragraph(note, NOTE) for note in (*display.exhibit.notes, self._label) if note]
        *others, last = below or [self.paragraph(style=NOTE)]
        last.paragraph_format.space_after = Pt(8)
        for paragraph in others:
            paragraph.paragraph_format.keep_with_next = True


def _add_field(paragraph: Any, instruction: str, value: str) -> None:
    """A field that Word keeps up to date, with its present value."""
    for kind in ("begin", None, "separate", "", "end"):
        run = paragraph.add_run(value if kind == "" else None)._r
        if kind:
            run.append(OxmlElement("w:fldChar", {qn("w:fldCharType"): kind}))
        elif kind is None:
            run.append(code := OxmlElement("w:instrText", {qn("xml:space"): "preserve"}))
            code.text = f" {instruction} "
