"""Findings: one row for each thing that is wrong or worth knowing, with the record that it is about."""

from collections.abc import Iterable

import polars as pl

from audit.census.columns import as_text
from audit.census.layout import COLUMNS
from audit.census.records import CAREER_DATES, RECORD, Records
from audit.tabular.findings import FINDING_SCHEMA, SEVERITIES
from audit.tabular.mask import WITHHELD, Mask

# Beside the file's columns: what findings of one kind have in common, and the census that holds the record.
_SCHEMA = {
    **FINDING_SCHEMA,
    **dict.fromkeys(("topic", "census", "status"), pl.String),
    RECORD: pl.UInt32,
}
# With a mask, only these are shown. A further column could hold a name or a second id.
_IMPERSONAL = {*(name for name in COLUMNS if "birth" not in name), *CAREER_DATES} - {"member_id"}

Part = str | float | pl.Expr | pl.Series | None


def findings(frame: pl.DataFrame, census: Records | None = None, **parts: Part) -> pl.DataFrame:
    """A finding for each row of the frame. A column that is not among the `parts` is the frame's, or blank.

    With a `census`, the rows are its records, and the message starts with the file and row.
    """
    columns = {name: pl.col(name) if name in frame.columns else pl.lit(None) for name in _SCHEMA}
    columns |= {name: part if isinstance(part, pl.Expr) else pl.lit(part) for name, part in parts.items()}
    if "message" not in parts:
        columns["message"] = columns["topic"]
    if census:
        start = pl.lit(census.title.capitalize())
        columns["message"] = pl.format("{} census ({}): {}", start, census.place(), columns["message"])
        columns["census"] = pl.lit(census.title)
    typed = {name: columns[name].cast(kind) for name, kind in _SCHEMA.items()}
    return frame.with_columns(**typed).select(list(_SCHEMA))


def together(parts: Iterable[pl.DataFrame]) -> pl.DataFrame:
    return pl.concat([pl.DataFrame(schema=_SCHEMA), *parts])


def by_effect(found: pl.DataFrame) -> pl.DataFrame:
    """The largest effect first, whatever its sign. Those with none follow, the most severe first."""
    severity = pl.col("severity").cast(pl.Enum(SEVERITIES))
    return found.sort(
        pl.col("pvfb_effect").abs(), severity, descending=[True, False], nulls_last=True, maintain_order=True
    )


def is_shown(field: str, mask: Mask | None) -> bool:
    return mask is None or field in _IMPERSONAL


def disclosed(values: pl.Series, field: str, mask: Mask | None) -> pl.Series:
    """A field's values as text that may be published."""
    text = as_text(values)
    if is_shown(field, mask):
        return text
    if mask and field == "member_id":
        return mask.pseudonyms(text)
    return pl.select(pl.when(text.is_not_null()).then(pl.lit(WITHHELD)).alias(text.name)).to_series()


def words(field: str) -> str:
    return field.replace("_", " ")
