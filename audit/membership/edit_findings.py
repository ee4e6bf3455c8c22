"""What the auditor's edits did: a priced note for each change, and the log."""

import polars as pl

from audit.census.edits import Edited
from audit.census.records import RECORD, ROW, SOURCE
from audit.membership.findings import disclosed, findings, together, words
from audit.membership.prices import PAIR, PVFB, Pricer
from audit.tabular.mask import Mask


def net_edits(edited: Edited) -> pl.DataFrame:
    """The names of the `edits` that changed each field of each record. No field means it was taken out."""
    names = pl.col("edit").unique(maintain_order=True).str.join(", ")
    return edited.log.group_by(RECORD, "field", maintain_order=True).agg(edits=names)


def edit_findings(edited: Edited, ours: pl.DataFrame, pricer: Pricer, mask: Mask | None) -> pl.DataFrame:
    """`ours` are the edited records with their PVFB. An effect is the value after, less the value before."""
    net, census = net_edits(edited), edited.before
    touched = census.frame.filter(pl.col(RECORD).is_in(net[RECORD].implode()))
    touched = touched.hstack(pricer.of_frame(touched)[0])
    after = ours.filter(pl.col(RECORD).is_in(net[RECORD].implode()))
    before = touched.filter(pl.col(RECORD).is_in(after[RECORD].implode()))
    effects = pricer.of_changes(before, after, {})
    effects = effects.select(before[RECORD].gather(effects[PAIR]), "field", "pvfb_effect")
    found = []
    for (field,), made in net.group_by("field", maintain_order=True):
        if field is None:
            gone = touched.join(made.drop("field"), RECORD, maintain_order="left")
            topic = pl.format("Edit {} takes out the record.", "edits")
            effect = -pl.col(PVFB)
            found.append(
                findings(gone, census, severity="note", check="edited", topic=topic, pvfb_effect=effect)
            )
            continue
        rows = before.select(RECORD, SOURCE, ROW, "member_id", "plan", "status", old=field, new=after[field])
        rows = rows.join(made, RECORD, maintain_order="left").join(
            effects, [RECORD, "field"], "left", maintain_order="left"
        )
        found.append(
            findings(
                rows,
                census,
                severity="note",
                check="edited",
                found=disclosed(rows["old"], field, mask),
                expected=disclosed(rows["new"], field, mask),
                topic=pl.format("Edit {} changes the {}.", "edits", pl.lit(words(field))),
                pvfb_effect=pl.col("pvfb_effect") if field in pricer.fields else 0.0,
            )
        )
    return together(found)


def edit_log(edited: Edited, mask: Mask | None) -> pl.DataFrame:
    """Every change in the order made, laid out as edits.csv."""
    log = edited.log.with_row_index("order")
    parts = [log.filter(pl.col("field").is_null())]
    for (field,), made in log.drop_nulls("field").group_by("field"):
        parts.append(
            made.with_columns(disclosed(made[name], str(field), mask) for name in ("before", "after"))
        )
    log = pl.concat(parts).sort("order")
    records = edited.before.frame[log[RECORD]]
    reasons = {edit.name: edit.settings.reason for edit in edited.edits}
    return log.select(
        "edit",
        records["plan"].cast(pl.String),
        disclosed(records["member_id"], "member_id", mask),
        pl.when(pl.col("field").is_null())
        .then(pl.lit("removed"))
        .otherwise(pl.lit("changed"))
        .alias("action"),
        "field",
        "before",
        "after",
        records.select(edited.before.place()).to_series().alias("place"),
        reason=pl.col("edit").replace_strict(reasons, return_dtype=pl.String),
    )
