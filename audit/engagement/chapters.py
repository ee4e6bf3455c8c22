"""A study that has a command and a page of its own, and is a section of the report when `run` makes it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from audit.engagement.engagement import Engagement
from audit.engagement.results import Presentation, Results
from audit.report.model import Block, Display, Fan
from audit.tabular.findings import Finding, findings_frame


@dataclass(frozen=True, eq=False)
class Chapter:
    """`name` is that of the command and of its page. `tables` are fields of the results."""

    name: str
    title: str
    blocks: Sequence[Block]
    tables: Mapping[str, pl.DataFrame]
    conclusions: Sequence[str]
    findings: Sequence[Finding] = ()


def chapter_results(engagement: Engagement, chapter: Chapter) -> Results:
    """For the chapter's own command. The terminal leaves out the tables that only stand under a fan chart."""
    from audit.engagement.narrative.compose import compose_page

    displays = (block for block in chapter.blocks if isinstance(block, Display) and not block.backing)
    presentation = Presentation(
        engagement.settings.title or engagement.name,
        engagement.caveat,
        tuple(display.exhibit for display in displays if not isinstance(display.chart, Fan)),
        pages={f"{chapter.name}.html": compose_page(engagement, chapter.title, chapter.blocks)},
    )
    return with_chapters(Results(_presentation=presentation), engagement, [chapter])


def with_chapters(results: Results, engagement: Engagement, chapters: Sequence[Chapter]) -> Results:
    shown, tables = results._presentation, dict[str, Any]()
    findings = [] if results.findings is None else [results.findings]
    for chapter in chapters:
        tables |= chapter.tables
        findings += [findings_frame(chapter.findings)] if chapter.findings else []
        shown = replace(shown, conclusions=(*shown.conclusions, *chapter.conclusions))
    later = [note for note in dict.fromkeys(engagement.files.notes) if note not in results.notes]
    return replace(
        results,
        **tables,
        findings=pl.concat(findings) if findings else None,
        notes=(*results.notes, *later),
        _presentation=shown,
        _inputs=results._inputs | engagement.files.paths,
    )
