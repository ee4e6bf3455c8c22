"""What the Python API returns."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from audit.tabular.exhibit import Exhibit
from audit.tabular.workbook import workbook_bytes
from audit.tabular.write import write_tables


@dataclass(frozen=True, eq=False)
class Presentation:
    """What the commands show of a result. It is not part of the public API."""

    title: str
    caveat: str | None = None
    exhibits: tuple[Exhibit, ...] = ()
    conclusions: tuple[str, ...] = ()
    masked: bool = False
    workbooks: Mapping[str, Mapping[str, Exhibit]] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Results:
    """Each table is a polars frame laid out as the CSV file of its name, or None if it had no input.

    `notes` says what was skipped or assumed in reading the inputs.
    """

    lives: pl.DataFrame | None = None
    results: pl.DataFrame | None = None
    cash_flows: pl.DataFrame | None = None
    comparison: pl.DataFrame | None = None
    recalculation: pl.DataFrame | None = None
    findings: pl.DataFrame | None = None
    edits: pl.DataFrame | None = None
    scaled: pl.DataFrame | None = None
    notes: tuple[str, ...] = ()
    _presentation: Presentation
    _inputs: frozenset[Path] = field(default_factory=frozenset)

    @property
    def passed(self) -> bool:
        """Whether every figure compared is within tolerance and on both sides, and no finding is an error."""
        tables = (table for table in (self.comparison, self.recalculation) if table is not None)
        erring = self.findings is not None and "error" in self.findings["severity"]
        return not erring and not any(table["status"].is_in(["fail", "missing"]).any() for table in tables)

    def write(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write each table as CSV, and any workbooks of the census audit. Returns the paths."""
        shown = self._presentation
        files: dict[str, pl.DataFrame | bytes] = {f"{name}.csv": t for name, t in self._tables().items()}
        files |= {name: workbook_bytes(sheets, shown.caveat) for name, sheets in shown.workbooks.items()}
        return write_tables(Path(folder), files, self._inputs)

    def _tables(self) -> dict[str, pl.DataFrame]:
        return {name: table for name, table in vars(self).items() if isinstance(table, pl.DataFrame)}

    def __repr__(self) -> str:
        tables = ", ".join(f"{name}: {table.height:,} rows" for name, table in self._tables().items())
        return f"<Results of {self._presentation.title}; {tables}>"
