"""What the Python API returns."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, ParamSpec

import polars as pl

from audit.formula.parser import within_depth
from audit.reconcile.comparison import pairs_frame
from audit.reconcile.flags import flags_frame
from audit.tabular.exhibit import Exhibit
from audit.tabular.folder import Written, publish
from audit.tabular.workbook import workbook_bytes
from audit.tabular.write import Content, json_bytes

if TYPE_CHECKING:
    from audit.engagement.documents import Documents
    from audit.reconcile.review import Review
    from audit.report.model import Report

_Arguments = ParamSpec("_Arguments")


@dataclass(frozen=True, eq=False)
class Presentation:
    """What the commands show of a result. It is not part of the public API."""

    title: str
    caveat: str | None = None
    exhibits: tuple[Exhibit, ...] = ()
    conclusions: tuple[str, ...] = ()
    masked: bool = False
    workbooks: Mapping[str, Mapping[str, Exhibit]] = field(default_factory=dict)
    review: "Review | None" = None
    highlights: tuple[Exhibit, ...] = ()  # Those of the exhibits that a short summary holds.
    documents: "Documents | None" = None
    pages: Mapping[str, "Report"] = field(default_factory=dict)  # Web pages, by file name.


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Results:
    """Each table is a polars frame laid out as the CSV file of its name, or None if it had no input.

    `explanation` is what explanation.json holds. `notes` says what was skipped or assumed in the inputs.
    """

    lives: pl.DataFrame | None = None
    results: pl.DataFrame | None = None
    cash_flows: pl.DataFrame | None = None
    comparison: pl.DataFrame | None = None
    recalculation: pl.DataFrame | None = None
    findings: pl.DataFrame | None = None
    edits: pl.DataFrame | None = None
    scaled: pl.DataFrame | None = None
    drilldown: pl.DataFrame | None = None
    member_differences: pl.DataFrame | None = None
    flags: pl.DataFrame | None = None
    attribution: pl.DataFrame | None = None
    review: pl.DataFrame | None = None
    experience: pl.DataFrame | None = None
    gainloss: pl.DataFrame | None = None
    forecast: pl.DataFrame | None = None
    forecast_years: pl.DataFrame | None = None
    forecast_sensitivity: pl.DataFrame | None = None
    explanation: dict[str, Any] | None = None
    notes: tuple[str, ...] = ()
    _presentation: Presentation
    _command: str = ""
    _inputs: frozenset[Path] = field(default_factory=frozenset)

    @property
    def passed(self) -> bool:
        """Whether every figure compared is within tolerance and on both sides, and no finding is an error."""
        statuses = [table["status"] for table in (self.comparison, self.recalculation) if table is not None]
        statuses += [] if self.member_differences is None else [self.member_differences["check"]]
        erring = self.findings is not None and "error" in self.findings["severity"]
        return not erring and not any(column.is_in(["fail", "missing"]).any() for column in statuses)

    def write(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write each table as CSV, with any explanation, workbooks and reports. Returns the paths.

        They appear together or not at all. A file that pension-audit did not write is never replaced.
        """
        return self._publish(Path(folder)).paths

    def _publish(self, folder: Path) -> Written:
        documents = self._presentation.documents
        manifest = documents.manifest if documents else None
        return publish(folder, self._command, self._files(), self._inputs, manifest)

    def _files(self) -> dict[str, Content]:
        """All but the manifest."""
        shown = self._presentation
        files: dict[str, Content] = {f"{name}.csv": table for name, table in self._tables().items()}
        files |= {name: workbook_bytes(sheets, shown.caveat) for name, sheets in shown.workbooks.items()}
        files |= {"explanation.json": json_bytes(self.explanation)} if self.explanation else {}
        if shown.pages:
            from audit.report.html import html_bytes

            files |= {name: html_bytes(page) for name, page in shown.pages.items()}
        return files | (shown.documents.reports() if shown.documents else {})

    def _tables(self) -> dict[str, pl.DataFrame]:
        return {name: table for name, table in vars(self).items() if isinstance(table, pl.DataFrame)}

    def __repr__(self) -> str:
        tables = ", ".join(f"{name}: {table.height:,} rows" for name, table in self._tables().items())
        return f"<Results of {self._presentation.title}; {tables}>"


def command(function: Callable[_Arguments, Results]) -> Callable[_Arguments, Results]:
    """Marks a function's results with its name, so that they replace only its own earlier files."""

    @wraps(function)
    def named(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> Results:
        with within_depth():
            return replace(function(*arguments, **keywords), _command=function.__name__)

    return named


def review_tables(review: "Review") -> dict[str, Any]:
    """The fields of the results that a comparison fills."""
    return {
        "comparison": pairs_frame(review.pairs),
        "drilldown": review.drilldown,
        "member_differences": review.members,
        "flags": flags_frame(review.flags) if review.flags else None,
    }
