"""Exhibits and reports as Markdown. All text is shown as it is, and never read as markup."""

import re
from collections.abc import Iterator

from audit.report.model import (
    SIGNATURE_PROMPT,
    Block,
    Bullets,
    Heading,
    Paragraph,
    Report,
    Signatures,
    printable,
)
from audit.tabular.exhibit import Cell, Exhibit, Shown


def escaped(text: str) -> str:
    one_line = re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", text)
    marked = re.sub(
        r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])|^[#+=-]|(?<=:)//|(?<=www)\.|@", r"\\\g<0>", one_line
    )
    return marked.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def markdown_bytes(report: Report) -> bytes:
    lines = [f"# Actuarial audit: {escaped(report.title)}\n"]
    lines += [*(f"- {name}: {escaped(fact)}" for name, fact in report.facts.items()), ""]
    lines += [f"> {escaped(report.caveat.strip())}\n"] if report.caveat else []
    for section in report.sections:
        lines.append(f"## {section.heading}\n")
        lines += (line for block in section.printed for line in _block_lines(block, report.label))
    return printable("\n".join(lines)).encode()


def exhibit_lines(exhibit: Exhibit, title: str | None = None) -> Iterator[str]:
    """`title` is a line to stand in place of the exhibit's own heading."""
    width = len(exhibit.headings)
    yield f"{title or '### ' + escaped(exhibit.title)}\n"
    yield _line([escaped(heading) for heading in exhibit.headings])
    yield _line(["--:" if numeric else ":--" for numeric in exhibit.numeric_columns()])
    for row in exhibit.rows:
        cells = [_text(cell) for cell in row.cells]
        if row.role in ("heading", "total"):
            cells = [cell and f"**{cell}**" for cell in cells]
        cells[0] = "&emsp;" * (row.role == "detail") + cells[0]
        yield _line(cells + [""] * (width - len(cells)))
    yield from (f"\n{escaped(note)}" for note in exhibit.notes)
    yield ""


def _block_lines(block: Block, label: str | None) -> Iterator[str]:
    if isinstance(block, Heading | Paragraph):
        yield f"{'### ' * isinstance(block, Heading)}{escaped(block.text.strip())}\n"
    elif isinstance(block, Bullets):
        yield from (*(f"- {escaped(item)}" for item in block.items), "")
    elif isinstance(block, Signatures):
        yield from (f"{escaped(name)}. {SIGNATURE_PROMPT}: {escaped('_' * 30)}\n" for name in block.names)
    else:
        yield from exhibit_lines(block.exhibit, f"#### {escaped(block.caption)}")
        yield from [f"*{escaped(label.strip())}*\n"] if label else []


def _line(cells: list[str]) -> str:
    return f"| {' | '.join(cells)} |"


def _text(cell: Cell) -> str:
    if isinstance(cell, Shown):
        return cell.format.show(cell.value).replace("$", r"\$")
    return "-" if cell is None else escaped(str(cell).strip())
