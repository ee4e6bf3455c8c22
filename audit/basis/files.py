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

    def find(self, name: str, named_at: Place) -> Path:
        """A path counts from the folder of the file that names it, or from the current one if none does."""
        path = existing(Path(named_at.file).parent / name.replace("\\", "/"), named_at)
        self.paths.add(path)
        return path

    def rate_table(self, settings: RateTableSettings, named_at: Place) -> RateTable:
        key = (self.find(settings.file, named_at), settings.model_dump_json(exclude=ADJUSTMENTS))
        if key not in self._tables:
            self._tables[key] = read_rate_table(key[0], settings, self.notes)
        return self._tables[key].adjusted(settings)
