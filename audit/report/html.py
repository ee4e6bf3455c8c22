"""A report as one web page, which needs no other file and no network."""

from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from audit.report.model import SIGNATURE_PROMPT, Report, printable
from audit.tabular.exhibit import Cell, Exhibit, Shown, cell_text, heat_colour

_FOLDER = Path(__file__).with_name("web")
# A mark beside each check and each shaded ratio, so that none rests on colour.
_MARKS = {
    "pass": "✓",
    "accepted": "✓",
    "fail": "✕",
    "error": "✕",
    "missing": "?",
    "warning": "!",
    "outside": "!",
}
_LEAST_MARKED = 0.0005


def html_bytes(report: Report) -> bytes:
    from audit.report.charts import chart_svg, described

    explained: dict[Hashable, str] = {d.explains: d.number for d in report.displays() if d.explains}
    views = report.explorer.views if report.explorer else {}
    return _page(
        "report",
        report=report,
        kind=lambda block: type(block).__name__,
        view=lambda cell: views.get(cell.about) if isinstance(cell, Shown) else None,
        explained=lambda cell: explained.get(cell.about) if isinstance(cell, Shown) else None,
        shade=lambda cell: heat_colour(cell.heat) if isinstance(cell, Shown) and cell.heat else None,
        mark=_mark,
        svg=lambda display: Markup(chart_svg(display.chart, display.number)),
        described=described,
        prompt=SIGNATURE_PROMPT,
    )


def index_bytes(table: Exhibit, links: Sequence[str | None], problems: Mapping[str, str]) -> bytes:
    """A table whose rows link to other pages, and messages by title."""
    return _page("index", table=table, links=links, problems=problems)


def _page(template: str, **context: Any) -> bytes:
    environment = Environment(
        loader=FileSystemLoader(_FOLDER),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    page = environment.get_template(f"{template}.html.jinja").render(
        **context, text=cell_text, asset=lambda name: Markup((_FOLDER / name).read_text(encoding="utf-8"))
    )
    return printable(page).encode()


def _mark(cell: Cell) -> str | None:
    if isinstance(cell, Shown):
        marked = cell.heat and abs(cell.value - 1) >= _LEAST_MARKED
        return ("▲" if cell.value > 1 else "▼") if marked else None
    return _MARKS.get(str(cell))
