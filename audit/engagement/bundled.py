"""Finds an engagement's audit.toml from a folder, a file or the name of a bundled one."""

import os
from pathlib import Path

from audit.errors import Place, listing

FILE_NAME = "audit.toml"
# The folder of suites: the product's, and an engagement's own beside its audit.toml.
EXPECTATIONS = "expectations"


def bundled_folder(name: str = "reconciliations") -> Path:
    """Inside the package when it is installed from a wheel, and beside it in a clone."""
    package = Path(__file__).parents[1]
    installed = package / "bundled" / name
    return installed if installed.is_dir() else package.parent / name


def bundled_names() -> list[str]:
    return [file.parent.name for file in sorted(bundled_folder().glob(f"*/{FILE_NAME}"))]


def find_engagement(reference: str | os.PathLike[str]) -> Path:
    path = Path(reference)
    bundled = bundled_names()
    for candidate in (path, path / FILE_NAME):
        if candidate.is_file():
            return candidate
    name = path.name if path.parent.as_posix() in (".", "reconciliations") else None
    if name and name in bundled:
        return bundled_folder() / name / FILE_NAME
    raise Place(str(path)).error(
        f"The folder has no {FILE_NAME}." if path.is_dir() else "There is no such engagement.",
        f"Give a folder with an {FILE_NAME}, that file, or a bundled name: {listing(bundled)}.",
    )
