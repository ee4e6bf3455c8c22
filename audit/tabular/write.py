"""Writes result files, and keeps text that looks like a spreadsheet formula as text."""

import hashlib
import json
import os
from collections.abc import Callable, Collection, Mapping
from pathlib import Path

import polars as pl

from audit.errors import Place

MANIFEST = "manifest.json"
_FORMULA_SIGN = "([=+@-])"


def unguarded(text: pl.Series) -> pl.Series:
    """Text without the apostrophe that `write_tables` puts before a formula sign."""
    if not text.str.starts_with("'").any():
        return text
    return text.str.replace(f"^'{_FORMULA_SIGN}", "$1")


def json_bytes(document: object) -> bytes:
    return json.dumps(document, indent=2, allow_nan=False).encode() + b"\n"


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def write_tables(
    folder: Path,
    tables: Mapping[str, pl.DataFrame | bytes],
    inputs: Collection[Path],
    manifest: Callable[[Mapping[str, Path]], bytes] | None = None,
) -> list[Path]:
    """Write frames as CSV at full precision, and bytes as they are. Files are replaced once all are ready.

    `manifest` makes one more file from the others, given where each is held meanwhile.
    """
    paths = [folder / name for name in (*tables, *[MANIFEST] * bool(manifest))]
    for path in paths:
        if path.exists() and any(path.samefile(source) for source in inputs):
            raise Place(str(path)).error("This input would be overwritten.", "Choose another --out folder.")
    drafts = [path.with_name(f".{path.name}.{os.getpid()}.part") for path in paths]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        try:
            for draft, table in zip(drafts, tables.values(), strict=False):
                if isinstance(table, bytes):
                    draft.write_bytes(table)
                else:
                    pl.DataFrame([_guarded(column) for column in table]).write_csv(draft)
            if manifest:
                drafts[-1].write_bytes(manifest(dict(zip(tables, drafts, strict=False))))
            for draft, path in zip(drafts, paths, strict=True):
                draft.replace(path)
        finally:
            for draft in drafts:
                draft.unlink(missing_ok=True)
    except OSError as error:
        raise Place(str(folder)).error(
            f"The results cannot be written: {error.strerror or error}.",
            "Close any of these files that are open in Excel, or choose another --out folder.",
        ) from None
    return paths


def _guarded(column: pl.Series) -> pl.Series:
    """Except in a name, a negative number is left as one."""
    if column.dtype != pl.String or not column.str.contains(f"^{_FORMULA_SIGN}").any():
        return column
    guarded = column.str.replace(f"^{_FORMULA_SIGN}", "'$1")
    if column.name in ("member_id", "plan"):
        return guarded
    return column.zip_with(column.str.contains(r"^-\d+(\.\d+)?$").fill_null(False), guarded)
