"""The data questions for the system: a sheet for each kind of finding, with the failing records."""

from collections.abc import Iterator, Mapping
from datetime import date

import polars as pl

from audit.census.records import RECORD, Records
from audit.membership.finding_exhibits import DIFFERENCES
from audit.membership.findings import is_shown, words
from audit.tabular.exhibit import CENTS, DOLLARS, GENERAL, WHOLE, Cell, Exhibit, Row, Shown, shown
from audit.tabular.findings import SEVERITIES
from audit.tabular.mask import Mask

# More rows than this show a fault of the whole extract, which no one answers row by row.
MOST_ROWS = 5000
_ASKED = {
    "added": "Should these records be valued, and why are they not in the raw census?",
    "dropped": "Are these members still owed a benefit?",
    "duplicated": "Does each of these members have more than one benefit?",
    "changed": "Found is the processed value, and Expected the raw one after our edits. Which is right?",
    "edit_not_made": "The processed census lacks our edit, which is under Expected. Is it right?",
    "edited": "Found is your value, and Expected our edit of it. Can you confirm ours, or give yours?",
    "id_format": "Is each pair of ids one member?",
    "absent_column": "Did the valuation use these columns?",
    "accounts": "What explains the gap?",
}
_OTHERWISE = "Is each record right? If not, please give the right value."
_HEADINGS = (
    "Member",
    "Plan",
    "Severity",
    "Field",
    "Found",
    "Expected",
    "Effect on PVFB",
    "Finding",
    "Answer from the retirement system",
)
_DOLLAR_FIELDS = ("pay", "contributions", "benefit")


def question_sheets(
    found: pl.DataFrame, censuses: Mapping[str, Records], mask: Mask | None
) -> dict[str, Exhibit]:
    """By the sheet's name. The first lists the others."""
    severity = pl.col("severity").cast(pl.Enum(SEVERITIES))
    kinds = found.group_by("check", maintain_order=True).agg(severity.min(), pl.len())
    sheets, contents = {}, []
    for number, (check, worst, count) in enumerate(
        kinds.sort("severity", maintain_order=True).iter_rows(), 1
    ):
        title = DIFFERENCES.get(check) or words(check).replace(".", ": ", 1).capitalize()
        question = _ASKED.get(check, _OTHERWISE)
        notes = [question]
        if count > MOST_ROWS:
            notes.append(f"These are the first {MOST_ROWS:,} of {count:,}. findings.csv has them all.")
        headings, rows = _sheet(found.filter(check=check).head(MOST_ROWS), censuses, mask)
        sheets[f"{number} {title}"] = Exhibit(title, headings, tuple(rows), tuple(notes))
        contents.append(Row((f"{number}. {title}", worst, Shown(count, WHOLE), question)))
    headings = ("Sheet", "Severity", "Findings", "Question")
    first = Exhibit("Data questions", headings, tuple(contents), () if contents else ("There are none.",))
    return {"Questions": first, **sheets}


def _sheet(
    found: pl.DataFrame, censuses: Mapping[str, Records], mask: Mask | None
) -> tuple[tuple[str, ...], Iterator[Row]]:
    """Each finding, and then its record as that census has it."""
    parts = []
    for title, census in censuses.items():
        own = found.with_row_index("order").filter(census=title)
        columns = [n for n in census.columns[2:] if census.gives(n) and is_shown(n, mask)]
        if own.height:
            parts.append(
                census.frame[own[RECORD]].select(columns).with_columns(own["order"].alias("order number"))
            )
    records = pl.int_range(found.height, dtype=pl.UInt32, eager=True).to_frame("order number")
    if parts:
        known = pl.concat(parts, how="diagonal_relaxed")
        records = records.join(known, "order number", "left", maintain_order="left")
    names = records.columns[1:]
    rows = (
        Row(
            (
                *(f[name] or "" for name in ("member_id", "plan", "severity", "field", "found", "expected")),
                *(shown(f["pvfb_effect"], DOLLARS) or "", f["message"], ""),
                *(_cell(name, record[name]) for name in names),
            )
        )
        for f, record in zip(found.iter_rows(named=True), records.iter_rows(named=True), strict=True)
    )
    return (*_HEADINGS, *(words(name).capitalize() for name in names)), rows


def _cell(field: str, value: str | float | date | None) -> Cell:
    if isinstance(value, float):
        return Shown(value, CENTS if field in _DOLLAR_FIELDS else GENERAL)
    return value if isinstance(value, date) else str(value or "")
