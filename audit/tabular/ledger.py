"""The record, in an output folder, of which files are ours and which command wrote each."""

import hashlib
import io
import json
import zipfile
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Self

import polars as pl

LEDGER = ".pension-audit"
# A larger file is known by its size and its two ends, since reading all of it would slow a valuation.
_READ_WHOLE, _END = 1 << 22, 1 << 16


@dataclass
class Ledger:
    """`files` has each file's command and mark. By the `stamp`, a batch knows that a run is current."""

    files: dict[str, list[str]] = field(default_factory=dict)
    stamp: dict[str, Any] | None = None

    @classmethod
    def read(cls, folder: Path) -> Self:
        """One that is absent or damaged lists nothing."""
        try:
            stored = json.loads((folder / LEDGER).read_bytes())
            files = {
                n: [str(command), str(own)]
                for n, (command, own) in stored["files"].items()
                if Path(n).name == n
            }
            return cls(files, stored.get("stamp"))
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            return cls()

    def as_bytes(self) -> bytes:
        return json.dumps({"format": 1, **asdict(self)}, indent=1).encode()

    def holds(self, path: Path) -> bool:
        """Whether the file is just as we wrote it."""
        listed = path.name in self.files and path.is_file() and not path.is_symlink()
        return listed and mark(path) == self.files[path.name][1]


def mark(path: Path) -> str:
    size = path.stat().st_size
    with path.open("rb") as file:
        data = file.read(size if size <= _READ_WHOLE else _END)
        if size > _READ_WHOLE:
            file.seek(-_END, io.SEEK_END)
            data += file.read()
    return f"{size}-{hashlib.sha256(data).hexdigest()[:32]}"


def looks_like(path: Path, content: pl.DataFrame | bytes) -> bool:
    """Whether an unlisted file has the form of this output, as one from a release without ledgers would."""
    if path.is_symlink() or not path.is_file():
        return False
    if path.suffix == ".xlsx":
        try:
            with zipfile.ZipFile(path) as book, book.open("docProps/core.xml") as properties:
                return b"2000-01-01T00:00:00Z" in properties.read(_END)
        except (zipfile.BadZipFile, KeyError):
            return False
    with path.open("rb") as file:
        start = file.read(_END)
    if path.suffix == ".json":
        return isinstance(content, bytes) and start.splitlines()[:1] == [b"{"] and start[:12] == content[:12]
    heading = (
        ",".join(content.columns).encode()
        if isinstance(content, pl.DataFrame)
        else content.split(b"\n", 1)[0]
    )
    theirs, ours = (line.split(b",") for line in (start.split(b"\n", 1)[0], heading))
    return path.suffix == ".csv" and (theirs[:3], theirs[-2:]) == (ours[:3], ours[-2:])
