"""The findings as exhibits: the bridge between the two censuses, the patterns, and the rest by kind."""

from collections.abc import Iterator

import polars as pl

from audit.errors import listing
from audit.membership.differences import Differences
from audit.membership.findings import words
from audit.membership.prices import PVFB
from audit.tabular.exhibit import DOLLARS, RATIO, WHOLE, Exhibit, Row, Shown, shown
from audit.tabular.findings import SEVERITIES

DIFFERENCES = {
    "added": "Members added",
    "dropped": "Members dropped",
    "duplicated": "Members duplicated",
    "changed": "Fields changed",
    "edit_not_made": "Edits not made by the subject",
}
_MOST_LINES, _MOST_MEMBERS = 30, 3
_EFFECT = pl.when(pl.col("pvfb_effect").count() > 0).then(pl.col("pvfb_effect").sum())


def bridge_exhibit(ours: pl.DataFrame, differences: Differences) -> Exhibit:
    """The two ends are separate valuations, and each line between is summed from its own members."""

    def row(label: str, values: pl.Series) -> list[Row]:
        return (
            [Row((label, Shown(len(values), WHOLE), Shown(float(values.sum()), DOLLARS)))]
            if len(values)
            else []
        )

    def total(label: str, values: pl.Series) -> Row:
        return Row(row(label, values)[0].cells, "total")

    rows = [total("Raw census, after our edits", ours[PVFB])]
    for check, label in DIFFERENCES.items():
        rows += row(label, differences.findings.filter(check=check)["pvfb_effect"])
    for (fields,), pairs in differences.tolerated.sort("field").group_by("field", maintain_order=True):
        rows += row(f"Within tolerance: {words(fields)}", pairs["pvfb_effect"])
    rows += row("Records that only one census can value", differences.unpriced)
    rows.append(total("Processed census", differences.theirs[PVFB]))
    notes = ["Both are valued on the auditor's basis."]
    if base := float(ours[PVFB].sum()):
        notes[0] += f" Processed over raw: {RATIO.show(float(differences.theirs[PVFB].sum()) / base)}."
    for title, values in (("raw", ours[PVFB]), ("processed", differences.theirs[PVFB])):
        if values.has_nulls():
            notes.append(
                f"{values.null_count():,} {title} record(s) cannot be valued, and add nothing to PVFB."
            )
    return Exhibit("From the raw census to the processed", ("", "Number", "PVFB"), tuple(rows), tuple(notes))


def finding_patterns(found: pl.DataFrame) -> pl.DataFrame:
    """The number, `len`, and the `pvfb_effect` of each kind of finding."""
    return found.group_by("check", "topic", "severity", "census", maintain_order=True).agg(pl.len(), _EFFECT)


def pattern_exhibit(found: pl.DataFrame) -> list[Exhibit]:
    """One line for each pattern, the largest effect first, with its largest members beneath."""
    lines = found.filter(pl.col("check").is_in(list(DIFFERENCES))).group_by(
        "topic", "severity", maintain_order=True
    )
    members = pl.struct("member_id", "expected", "found", "field", "pvfb_effect").head(_MOST_MEMBERS)
    summed = lines.agg(pl.len(), _EFFECT, members=members)
    summed = summed.sort(pl.col("pvfb_effect").abs(), descending=True, nulls_last=True, maintain_order=True)
    rows = []
    for topic, severity, count, effect, largest in summed.head(_MOST_LINES).iter_rows():
        rows.append(Row((topic, severity, Shown(count, WHOLE), shown(effect, DOLLARS))))
        for member in largest:
            change = f": {member['expected'] or 'blank'} to {member['found'] or 'blank'}" * bool(
                member["field"]
            )
            label = f"{member['member_id'] or 'No id'}{change}"
            rows.append(Row((label, "", "", shown(member["pvfb_effect"], DOLLARS)), "detail"))
        if count > len(largest):
            rows.append(Row((f"and {count - len(largest):,} more",), "detail"))
    notes = (
        "An effect is the processed census's PVFB less ours. findings.csv lists every member.",
        *_rest(summed),
    )
    headings = ("", "Severity", "Members", "Effect on PVFB")
    return [Exhibit("Raw against processed", headings, tuple(rows), notes)] if rows else []


def edit_exhibit(found: pl.DataFrame) -> list[Exhibit]:
    lines = found.filter(check="edited").group_by("topic", maintain_order=True).agg(pl.len(), _EFFECT)
    rows = tuple(
        Row((topic, Shown(n, WHOLE), shown(effect, DOLLARS))) for topic, n, effect in lines.iter_rows()
    )
    note = (
        "edits.csv logs each change. No effect is shown where a record could not be valued before its edit."
    )
    return [Exhibit("The auditor's edits", ("", "Records", "Effect on PVFB"), rows, (note,))] if rows else []


def other_exhibit(found: pl.DataFrame) -> list[Exhibit]:
    others = found.filter(~pl.col("check").is_in([*DIFFERENCES, "edited"]))
    ids = pl.col("member_id").drop_nulls().unique(maintain_order=True)
    lines = others.group_by("severity", "census", "topic", maintain_order=True).agg(
        pl.len(), ids=ids.head(_MOST_MEMBERS), members=ids.len()
    )
    lines = lines.sort(pl.col("severity").cast(pl.Enum(SEVERITIES)), maintain_order=True)
    rows = []
    for severity, census, topic, count, first, members in lines.head(_MOST_LINES).iter_rows():
        rows.append(Row((topic, census or "", severity, Shown(count, WHOLE))))
        more = f" and {members - len(first):,} more" * (members > len(first))
        rows += [Row((listing(first) + more,), "detail")] if first else []
    headings = ("", "Census", "Severity", "Findings")
    return [Exhibit("Tests of the data", headings, tuple(rows), tuple(_rest(lines)))] if rows else []


def _rest(lines: pl.DataFrame) -> Iterator[str]:
    if lines.height > _MOST_LINES:
        yield f"{lines.height - _MOST_LINES:,} further line(s) are not shown. findings.csv has their members."
