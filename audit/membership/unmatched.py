"""Findings on the records that only the raw census has, or only the processed one."""

import polars as pl

from audit.census.edits import Edited
from audit.census.records import Records
from audit.membership.findings import findings, together
from audit.membership.matching import Matches
from audit.membership.patterns import headlines
from audit.membership.prices import PVFB

_KEY = ("member_id", "plan", "status")


def unmatched_findings(
    edited: Edited, ours: pl.DataFrame, processed: Records, theirs: pl.DataFrame, matches: Matches
) -> pl.DataFrame:
    """`ours` and `theirs` are the two sides' records with their PVFB."""
    dropped, extra = ours[matches.left_only], theirs[matches.right_only]
    repeats = (
        repeats_of(extra, theirs[matches.right])
        | ~extra.select(pl.struct(_KEY).is_first_distinct()).to_series()
    )
    repeats &= extra["member_id"].is_not_null()
    added = extra.filter(~repeats)
    exits = exit_causes(added, edited.before.exits)
    twins = repeats_of(dropped, ours[matches.left])
    nobody = ours.clear()

    def listed(records: pl.DataFrame, check: str, pattern: pl.Expr, problem: pl.Expr) -> pl.DataFrame:
        raw = check == "dropped"
        topic = headlines(records.with_columns(pattern=pattern), ours if raw else nobody)
        return findings(
            records,
            edited.after if raw else processed,
            severity="error",
            check=check,
            found="no record" if raw else "a record",
            expected="a record" if raw else "no record",
            topic=topic,
            message=pl.format("{} {}.", problem, pl.lit(topic)),
            pvfb_effect=-pl.col(PVFB) if raw else pl.col(PVFB),
        )

    return together(
        [
            listed(
                dropped,
                "dropped",
                pl.when(twins).then(pl.lit("lost a repeated record")).otherwise(pl.lit("were dropped")),
                pl.lit("The record is not in the processed census."),
            ),
            listed(
                added,
                "added",
                pl.format("were added, though {} in the raw census", pl.lit(exits)).fill_null("were added"),
                pl.lit("The raw census has no such record to value."),
            ),
            listed(
                extra.filter(repeats),
                "duplicated",
                pl.lit("were duplicated"),
                pl.lit("The member has more records in this plan and status than in the raw census."),
            ),
        ]
    )


def exit_causes(records: pl.DataFrame, exits: pl.DataFrame) -> pl.Series:
    """How each record's member left, if the exits say. An exit in the record's own plan is preferred."""
    keys = records.select("member_id", plan=pl.col("plan").cast(pl.String).str.to_lowercase())
    known = exits.with_columns(pl.col("plan").str.to_lowercase())
    in_plan = known.unique(["member_id", "plan"], keep="first")
    anywhere = known.filter(pl.col("plan").is_null() | (pl.col("exit") == "deceased")).unique(
        "member_id", keep="first"
    )
    own = keys.join(in_plan, ["member_id", "plan"], "left", maintain_order="left")["exit"]
    return own.fill_null(keys.join(anywhere, "member_id", "left", maintain_order="left")["exit"])


def repeats_of(records: pl.DataFrame, others: pl.DataFrame) -> pl.Series:
    """Whether each record has the id, plan and status of one of the others."""
    alike = others.filter(pl.col("member_id").is_in(records["member_id"].implode())).select(_KEY).unique()
    found = records.select(_KEY).join(alike.with_columns(found=True), _KEY, "left", maintain_order="left")
    return found["found"].is_not_null()
