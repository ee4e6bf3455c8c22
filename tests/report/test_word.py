import zipfile

import docx
import pytest
from docx.shared import Inches, Pt

import audit
from tests.helpers import refusal
from tests.report.programs import converted, written

ONLY = {"report.formats": "docx"}


def word_report(folder, settings=None):
    return written(audit.run("washington-2013", settings=ONLY | (settings or {})), folder, "docx")


def test_tables_captions_and_styles(tmp_path):
    path = word_report(tmp_path)
    document = docx.Document(path)
    captions = [p.text for p in document.paragraphs if p.style.name == "Caption"]
    assert len(captions) == len(document.tables) > 30
    table = document.tables[captions.index("Exhibit 4-1. Present value of future benefits by benefit type")]
    # The last line of the Washington audit's Exhibit 4-1.
    assert [cell.text for cell in table.rows[-1].cells] == [
        "Total members",
        "$88,888.2",
        "$88,687.5",
        "100.2%",
        "pass",
    ]
    assert table.style.name == "Exhibit Table" and table.rows[0]._tr.xpath("w:trPr/w:tblHeader")
    assert [cell.paragraphs[0].style.name for cell in table.rows[1].cells[:2]] == [
        "Exhibit Text",
        "Exhibit Number",
    ]
    assert all(sum(column.width for column in t.columns) <= Inches(6.5) for t in document.tables)
    assert all("Waterfall" in shape._inline.docPr.get("descr") for shape in document.inline_shapes)
    assert len(document.inline_shapes) == 6
    # LibreOffice works out the captions' numbers for itself.
    (text,) = converted([path], "txt:Text (encoded):UTF8", tmp_path / "again")
    assert [caption for caption in captions if caption not in text.read_text(encoding="utf-8")] == []


@pytest.mark.parametrize("kind", ["docx", "dotx"])
def test_a_firms_template(tmp_path, kind):
    firm = docx.Document()
    firm.sections[0].header.paragraphs[0].text = "Letterhead"
    firm.sections[0].left_margin = firm.sections[0].right_margin = Inches(1.5)
    firm.styles["Heading 1"].font.size = Pt(31)
    for name in ("Caption", "List Bullet", "Heading 2"):
        firm.styles[name].delete()
    for text in ("Cover letter", "{{ report }}", "Terms of business"):
        firm.add_paragraph(text)
    firm.save(tmp_path / "saved.docx")
    with (
        zipfile.ZipFile(tmp_path / "saved.docx") as old,
        zipfile.ZipFile(tmp_path / f"firm.{kind}", "w") as new,
    ):
        for name in old.namelist():
            new.writestr(
                name,
                old.read(name).replace(
                    b"document.main", b"template.main" if kind == "dotx" else b"document.main"
                ),
            )
    document = docx.Document(word_report(tmp_path, {"report.template": str(tmp_path / f"firm.{kind}")}))
    texts = [paragraph.text for paragraph in document.paragraphs]
    assert (texts[0], texts[1][:15], texts[-1]) == ("Cover letter", "Actuarial audit", "Terms of business")
    assert document.sections[0].header.paragraphs[0].text == "Letterhead" and "{{ report }}" not in texts
    assert document.styles["Heading 1"].font.size == Pt(31)
    assert {"Caption", "List Bullet", "Heading 2"} <= {
        paragraph.style.name for paragraph in document.paragraphs
    }
    assert all(sum(column.width for column in table.columns) <= Inches(5.5) for table in document.tables)
    assert f"firm.{kind}" in (tmp_path / "manifest.json").read_text()


def test_a_template_that_is_not_one_or_would_be_overwritten(tmp_path, write):
    message = refusal(word_report, tmp_path, {"report.template": str(write("firm.docx", "a letter"))})
    assert "report.template" in message and "cannot be opened as a Word file" in message
    docx.Document().save(tmp_path / "report.docx")
    assert "would be overwritten" in refusal(
        word_report, tmp_path, {"report.template": str(tmp_path / "report.docx")}
    )
