"""Audits the members one by one: the edits, the suites and rules, and raw against processed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from audit.basis.fields import Locate, within
from audit.census.edits import Edited
from audit.census.records import RECORD, Records
from audit.membership.differences import Comparer, Differences
from audit.membership.edit_findings import edit_findings, net_edits
from audit.membership.fields import FieldTolerances
from audit.membership.findings import disclosed, findings, together
from audit.membership.prices import Pricer
from audit.membership.screening import rule_findings, suite_findings
from audit.membership.settings import CheckSettings
from audit.membership.suites import Expectation
from audit.tabular.mask import Mask

_CELL = (RECORD, "field")


@dataclass(frozen=True, eq=False)
class MemberAudit:
    """`ours` are the records that the audit values, with their PVFB."""

    findings: pl.DataFrame
    ours: pl.DataFrame
    differences: Differences | None


@dataclass(frozen=True)
class MemberAuditor:
    """`optional` are the census columns in which a blank has a meaning."""

    settings: CheckSettings
    locate: Locate
    expectations: Sequence[Expectation]
    pricer: Pricer
    optional: frozenset[str]
    on: date
    mask: Mask | None

    def audit(self, edited: Edited, processed: Records | None) -> MemberAudit:
        """`edited` is the census that the audit values. `processed` is the subject's, if that is another."""
        valued, obstacles = self.pricer.of_tables(edited.after.tables())
        ours = edited.after.frame.hstack(valued)
        obstacles = obstacles.with_columns(ours[RECORD].gather(obstacles[RECORD]))
        found = [edit_findings(edited, ours, self.pricer, self.mask)]
        differences = None
        if processed:
            kinds = {n: side.frame.schema[n] for side in (processed, edited.after) for n in side.columns}
            tolerances = FieldTolerances(self.settings.tolerances, kinds, within(self.locate, "tolerances"))
            comparer = Comparer(edited, ours, processed, self.pricer, tolerances, self.mask)
            differences = comparer.compare(self.optional)
            found.append(differences.findings)
        tested = self._screen(edited.before)
        tested = _excused(tested, edited, self._still_failing(tested, edited))
        found.append(self._with_obstacles(tested, obstacles, edited.before))
        if processed and differences:
            found.append(self._with_obstacles(self._screen(processed), differences.obstacles, processed))
        return MemberAudit(together(found), ours, differences)

    def _screen(self, records: Records) -> pl.DataFrame:
        rules = rule_findings(records, self.settings.rules, within(self.locate, "rules"), self.on, self.mask)
        return together([*rules, suite_findings(records, self.expectations, self.on, self.mask)])

    def _still_failing(self, tested: pl.DataFrame, edited: Edited) -> pl.DataFrame:
        """The findings on edited cells that their new values raise too."""
        again = tested.join(edited.log, _CELL, "semi")[RECORD]
        after = edited.after.frame.filter(pl.col(RECORD).is_in(again.implode()))
        if not after.height:
            return tested.clear()
        rules = rule_findings(
            edited.after, self.settings.rules, within(self.locate, "rules"), self.on, self.mask
        )
        some = replace(edited.after, frame=after, unread=edited.after.unread.clear())
        return together([*rules, suite_findings(some, self.expectations, self.on, self.mask)])

    def _with_obstacles(
        self, tested: pl.DataFrame, obstacles: pl.DataFrame, records: Records
    ) -> pl.DataFrame:
        """A cell that stops a record from being valued is an error, whether or not a test found it."""
        tested = tested.join(obstacles, _CELL, "left", maintain_order="left")
        stops = pl.col("reason").is_not_null() & (pl.col("severity") != "note")
        untested = obstacles.join(tested.filter(stops), _CELL, "anti", maintain_order="left")
        found = [
            tested.with_columns(
                severity=pl.when(stops).then(pl.lit("error")).otherwise("severity"),
                message=pl.when(stops)
                .then(pl.col("message") + " The record cannot be valued.")
                .otherwise("message"),
            ).drop("reason")
        ]
        for (field,), part in untested.group_by("field", maintain_order=True):
            rows = records.frame[part[RECORD]]
            found.append(
                findings(
                    rows,
                    records,
                    severity="error",
                    check=f"{records.title}.not_valued",
                    field=field,
                    found=disclosed(rows[field], field, self.mask) if field in rows.columns else None,
                    topic=f"The record cannot be valued{f', for its {field}' if field else ''}. "
                    + part["reason"],
                )
            )
        return together(found)


def _excused(tested: pl.DataFrame, edited: Edited, still_failing: pl.DataFrame) -> pl.DataFrame:
    """A finding that a declared edit deals with is a note: on a cell that it mended, a record that it took
    out, or the id of a record whose every duplicate it took out."""
    net, after = net_edits(edited), edited.after.frame
    removed = net.filter(pl.col("field").is_null()).drop("field")
    twins = edited.before.frame[removed[RECORD]].select("member_id", "plan", edits=removed["edits"])
    left = after.join(twins.unique(["member_id", "plan"], keep="first"), ["member_id", "plan"])
    alone = pl.len().over("member_id", "plan", pl.col("status") == "survivor") == 1
    left = left.filter(alone).select(RECORD, field=pl.lit("member_id"), edits="edits")
    cells = pl.concat([net.drop_nulls("field"), left]).unique(_CELL, keep="first")
    edits = tested.join(cells, _CELL, "left", maintain_order="left")["edits"]
    keys = (*_CELL, "check")
    failing = tested.select(keys).join(
        still_failing.select(*keys, fails=True).unique(), keys, "left", maintain_order="left"
    )
    edits = edits.set(failing["fails"].is_not_null(), None).fill_null(
        tested.join(removed, RECORD, "left", maintain_order="left")["edits"]
    )
    return tested.with_columns(
        severity=pl.when(edits.is_null()).then("severity").otherwise(pl.lit("note")),
        message=pl.col("message") + pl.format(" Edit {} deals with it.", pl.lit(edits)).fill_null(""),
    )
