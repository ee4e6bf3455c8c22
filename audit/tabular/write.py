"""Writes result files, and keeps text that looks like a spreadsheet formula as text."""

import hashlib
import io
import json
import os
from collections.abc import Collection
from pathlib import Path
from typing import TypeAlias

import polars as pl

from audit.errors import Place

Content: TypeAlias = pl.DataFrame | bytes
_SIGNS = "=+@-"
_FORMULA_SIGN = f"([{_SIGNS}])"


def unguarded(text: pl.Series) -> pl.Series:
    """Text without the apostrophe that `write_file` puts before a formula sign."""
    if not text.str.starts_with("'").any():
        return text
    return text.str.replace(f"^'{_FORMULA_SIGN}", "$1")


def json_bytes(document: object) -> bytes:
    return json.dumps(document, indent=2, allow_nan=False).encode() + b"\n"


def sha256_of(source: Path | bytes) -> str:
    if isinstance(source, bytes):
        return hashlib.sha256(source).hexdigest()
    with source.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def write_file(target: Path | io.BytesIO, content: Content) -> None:
    """A frame as CSV at full precision, and bytes as they are."""
    if isinstance(content, pl.DataFrame):
        content.with_columns(_guarded(content[name]) for name in _at_risk(content)).write_csv(target)
    elif isinstance(target, Path):
        target.write_bytes(content)
    else:
        target.write(content)


def as_bytes(content: Content) -> bytes:
    write_file(data := io.BytesIO(), content)
    return data.getvalue()


def refuse_input(path: Path, inputs: Collection[Path]) -> None:
    if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
        raise Place(str(path)).error("This input would be overwritten.", "Choose another --out folder.")


def write_named(path: Path, data: bytes, inputs: Collection[Path]) -> None:
    """A file that the user has named, and so may replace. It appears whole or not at all."""
    refuse_input(path, inputs)
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(data)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise Place(str(path)).error(
            f"This cannot be written: {error.strerror or error}.",
            "Close it in other programs, or name another.",
        ) from None


def _at_risk(frame: pl.DataFrame) -> list[str]:
    """The columns of text in which a formula sign sorts between the least and the greatest first letter."""
    ends = frame.select(pl.col(pl.String).min().append(pl.col(pl.String).max()).fill_null("").str.head(1))
    return [own.name for own in ends if any(own[0] <= sign <= own[1] for sign in _SIGNS)]


def _guarded(column: pl.Series) -> pl.Series:
    """Except in a name, a negative number is left as one."""
    guarded = column.str.replace(f"^{_FORMULA_SIGN}", "'$1")
    if column.name in ("member_id", "plan"):
        return guarded
    return column.zip_with(column.str.contains(r"^-\d+(\.\d+)?$").fill_null(False), guarded)
