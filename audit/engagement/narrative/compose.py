"""Puts the report together, numbers its exhibits, and gives the engagement's names their wording."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import count
from typing import Any

from audit.engagement.engagement import Engagement
from audit.engagement.narrative import sections
from audit.engagement.narrative.appendices import basis_appendix, record_appendix
from audit.engagement.narrative.conclusion import conclusion, signing
from audit.engagement.narrative.dossier import Dossier
from audit.engagement.narrative.explorer import build_explorer
from audit.report.model import Block, Bullets, Display, Report, Section, Waterfall
from audit.tabular.exhibit import Beside, Exhibit, Row, Shown

# With longer names than this together, a ratio's heading would be wider than it is worth.
_MOST_NAMED = 16
_COUNTED = re.compile(r"\b(\d[\d,]*)((?: [a-z]+){1,2})\(s\)")


def compose_report(dossier: Dossier, record: Mapping[str, Any]) -> Report:
    """`record` is the run's manifest."""
    engagement = dossier.engagement
    body: dict[str, Iterable[Block]] = {
        "Conclusion": conclusion(dossier),
        "Membership data": sections.membership(dossier),
        "Assets": sections.assets(dossier),
        "Liabilities": sections.liabilities(dossier),
        "Funding": sections.funding(dossier),
        "Assumptions and methods": sections.assumptions(dossier),
        **{chapter.title: chapter.blocks for chapter in dossier.chapters},
        **({"Tie-out of printed figures": sections.printed(dossier)} if dossier.tied else {}),
        "Opinion and signature": signing(dossier),
    }
    parts = [(str(number), *part) for number, part in enumerate(body.items(), start=1)]
    parts += [("A", "The basis used", basis_appendix(dossier, record))]
    parts += [("B", "Inputs and notes", record_appendix(dossier, record))]
    report = _report(engagement, parts)
    cells = (cell for d in report.displays() for row in d.exhibit.rows for cell in row.cells)
    about = dict.fromkeys(cell.about for cell in cells if isinstance(cell, Shown) and cell.about)
    return replace(
        report, explorer=build_explorer(dossier, about, _wording(engagement.settings.report.names))
    )


def compose_page(engagement: Engagement, title: str, blocks: Iterable[Block]) -> Report:
    """One section alone."""
    return _report(engagement, [("1", title, blocks)])


def _report(engagement: Engagement, parts: Iterable[tuple[str, str, Iterable[Block]]]) -> Report:
    settings, own = engagement.settings, engagement.settings.report
    worded, on = _wording(own.names), settings.valuation_date
    facts = {
        "Valuation date": f"{on.day} {on:%B %Y}",
        "Prepared for": own.prepared_for,
        **{
            title: getattr(settings, key)
            for title, key in (("Under audit", "subject"), ("Auditor", "auditor"))
            if key in settings.model_fields_set
        },
    }
    return Report(
        settings.title or engagement.name,
        {name: fact for name, fact in facts.items() if fact},
        engagement.caveat,
        own.label or engagement.caveat,
        [Section(number, title, list(_finished(number, blocks, worded))) for number, title, blocks in parts],
    )


def _wording(names: Mapping[str, str]) -> Callable[[str], str]:
    """Replaces a name wherever it stands as whole words, and turns `3 base(s)` into `3 bases`."""
    own = {name.replace("_", " ").lower(): wording for name, wording in names.items() if name.strip("_ ")}
    pattern = re.compile(
        rf"\b({'|'.join(map(re.escape, sorted(own, key=len, reverse=True)))})\b", re.IGNORECASE
    )

    def worded(text: str) -> str:
        text = _COUNTED.sub(lambda found: found[1] + found[2] + "s" * (found[1] != "1"), text)
        return pattern.sub(lambda found: own.get(found[0].lower(), found[0]), text) if own else text

    return worded


def _finished(section: str, blocks: Iterable[Block], worded: Callable[[str], str]) -> Iterator[Block]:
    """Exhibits that only the workbook has are numbered last, so that the other formats skip no number."""
    numbers = count(1)
    for block in sorted(blocks, key=lambda block: isinstance(block, Display) and block.backing):
        if isinstance(block, Display):
            chart = block.chart
            if isinstance(chart, Waterfall):
                chart = replace(chart, steps=[(worded(label), size) for label, size in chart.steps])
            exhibit = _polished(block.exhibit, worded)
            yield replace(block, exhibit=exhibit, chart=chart, number=f"{section}-{next(numbers)}")
        elif isinstance(block, Bullets):
            yield from [Bullets([worded(item) for item in block.items])] if block.items else []
        else:
            yield block


def _polished(exhibit: Exhibit, worded: Callable[[str], str]) -> Exhibit:
    """A ratio's heading says of what, and a last column with nothing in it is left out."""
    headings = list(exhibit.headings)
    if len(headings) > 2 and all(cell == "" for cell in exhibit.cells(len(headings) - 1)):
        headings.pop()
    for column, heading in enumerate(headings):
        cells = [cell for cell in exhibit.cells(column) if isinstance(cell, Shown)]
        sign = {"Ratio": "/", "Difference": "−"}.get(heading)
        if (
            sign
            and cells
            and all(Beside(1) in c.live for c in cells)
            and len("".join(headings[1:3])) <= _MOST_NAMED
        ):
            headings[column] = f"{heading} {headings[1]} {sign} {headings[2]}"
    rows = tuple(
        Row((worded(first) if isinstance(first, str) else first, *others)[: len(headings)], row.role)
        for row in exhibit.rows
        for first, *others in [row.cells]
    )
    return Exhibit(worded(exhibit.title), tuple(headings), rows, tuple(map(worded, exhibit.notes)))
