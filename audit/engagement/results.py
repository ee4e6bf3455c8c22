"""What the Python API returns."""

import os
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from audit.tabular.exhibit import Exhibit
from audit.tabular.write import write_tables


@dataclass(frozen=True, eq=False)
class Presentation:
    """What the commands show of a result. It is not part of the public API."""

    title: str
    caveat: str | None = None
    exhibits: tuple[Exhibit, ...] = ()
    conclusions: tuple[str, ...] = ()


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
    notes: tuple[str, ...] = ()
    _presentation: Presentation
    _inputs: frozenset[Path] = field(default_factory=frozenset)

    @property
    def passed(self) -> bool:
        """Whether every figure compared is within tolerance, and on both sides."""
        tables = (table for table in (self.comparison, self.recalculation) if table is not None)
        return not any(table["status"].is_in(["fail", "missing"]).any() for table in tables)

    def write(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write each table as CSV, and return the paths."""
        return write_tables(
            Path(folder), {f"{name}.csv": t for name, t in self._tables().items()}, self._inputs
        )

    def _tables(self) -> dict[str, pl.DataFrame]:
        return {name: table for name, table in vars(self).items() if isinstance(table, pl.DataFrame)}

    def __repr__(self) -> str:
        tables = ", ".join(f"{name}: {table.height:,} rows" for name, table in self._tables().items())
        return f"<Results of {self._presentation.title}; {tables}>"
