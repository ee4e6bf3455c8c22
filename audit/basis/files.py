"""Finds and reads the files that settings name, each only once."""

from dataclasses import dataclass, field
from pathlib import Path

from audit.basis.assumptions import RateTableSettings
from audit.basis.rates import ADJUSTMENTS, RateTable, read_rate_table
from audit.errors import Place
from audit.tabular.text import existing


@dataclass
class Files:
    """The files that an engagement has read, and the notes that reading them gave."""

    notes: list[str] = field(default_factory=list)
    paths: set[Path] = field(default_factory=set)
    _tables: dict[tuple[Path, str], RateTable] = field(default_factory=dict)
    _closed: bool = False

    def closed(self) -> "Files":
        """A copy that has the tables read so far and reads no other, which a forked worker could not do."""
        return Files(_tables=self._tables, _closed=True)

    def find(self, name: str, named_at: Place) -> Path:
        """A path counts from the folder of the file that names it, or from the current one if none does."""
        path = existing(Path(named_at.file).parent / name.replace("\\", "/"), named_at)
        self.paths.add(path)
        return path

    def rate_table(self, settings: RateTableSettings, named_at: Place) -> RateTable:
        path = self.find(settings.file, named_at)
        key = (path.resolve(), settings.model_dump_json(exclude={"file", *ADJUSTMENTS}))
        if key not in self._tables:
            if self._closed:
                raise named_at.error("This table has not been read.", "Name it in the engagement.")
            self._tables[key] = read_rate_table(path, settings, self.notes)
        return self._tables[key].adjusted(settings)
