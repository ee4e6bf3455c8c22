"""Raw against processed: each member added, dropped or duplicated, and each changed field, priced.

"Ours" is the raw census after the auditor's edits. An effect is the processed census's PVFB less ours.
"""

from dataclasses import dataclass

import polars as pl

from audit.census.edits import Edited
from audit.census.layout import COLUMNS
from audit.census.records import RECORD, Records
from audit.errors import listing
from audit.membership.edit_findings import net_edits
from audit.membership.fields import FieldTolerances, differ
from audit.membership.findings import disclosed, findings, together, words
from audit.membership.matching import Matches, match_records
from audit.membership.patterns import describe_changes, headlines
from audit.membership.prices import PAIR, PVFB, TIER, Pricer
from audit.membership.unmatched import unmatched_findings
from audit.tabular.mask import Mask

# An age differs whenever its birth date does, which is compared.
_AGES = ("age", "beneficiary_age")


@dataclass(frozen=True, eq=False)
class Differences:
    """`theirs` are the processed records with their PVFB, and `obstacles` say why some have none.

    `tolerated` has each pair's fields within tolerance, and their effect. `unpriced` is that of each pair
    with a side that cannot be valued, as far as its findings do not hold it.
    """

    findings: pl.DataFrame
    theirs: pl.DataFrame
    obstacles: pl.DataFrame
    tolerated: pl.DataFrame
    unpriced: pl.Series
    notes: tuple[str, ...]


class Comparer:
    def __init__(
        self,
        edited: Edited,
        ours: pl.DataFrame,
        processed: Records,
        pricer: Pricer,
        tolerances: FieldTolerances,
        mask: Mask | None,
    ) -> None:
        self._edited, self._raw, self._processed = edited, edited.after, processed
        self._pricer, self._tolerances, self._mask = pricer, tolerances, mask
        self._ours, self._edits = ours, net_edits(edited)
        # Our records are paired first. Those that an edit took out then get any partners that are left.
        as_sent = edited.before.frame
        kept = match_records(ours, processed.frame, as_sent[ours[RECORD]] if self._edits.height else None)
        removed = match_records(
            edited.removed, processed.frame[kept.right_only], as_sent[edited.removed[RECORD]]
        )
        retained = edited.removed[removed.left]
        self._retained = retained.hstack(pricer.of_frame(retained)[0])
        self._start = pl.concat([ours[kept.left], self._retained], rechunk=True)
        self._as_sent = as_sent[self._start[RECORD]] if self._edits.height else self._start
        right = pl.concat([kept.right, kept.right_only.gather(removed.right)])
        self._matches = Matches(kept.left, right, kept.left_only, kept.right_only.gather(removed.right_only))

    def compare(self, optional: frozenset[str]) -> Differences:
        """`optional` are the columns in which a blank has a meaning, so that their absence counts."""
        theirs, borrowed = self._completed(optional)
        valued, obstacles = self._pricer.of_frame(theirs)
        theirs = theirs.hstack(valued)
        start, end = self._start, theirs[self._matches.right]
        fields = self._pricer.fields
        fields += [
            n for n in self._raw.columns if n not in (*COLUMNS, *fields, *_AGES) and self._processed.gives(n)
        ]
        differing = [field for field in fields if differ(start[field], end[field]).any()]
        allowed = {field: self._tolerances.allow(field, start, end) for field in differing}
        steps = self._pricer.of_changes(start, end, allowed)
        found = together(
            [
                *(
                    self._changes(
                        field,
                        end,
                        ~allowed[field],
                        steps.filter(field=field, tolerated=False).drop("tolerated"),
                    )
                    for field in differing
                ),
                self._respelt_ids(end),
                self._not_removed(end.tail(self._retained.height)),
                _absent_columns(borrowed),
                unmatched_findings(self._edited, self._ours, self._processed, theirs, self._matches),
            ]
        )
        tolerated = steps.filter(tolerated=True).select("field", "pvfb_effect")
        return Differences(found, theirs, obstacles, tolerated, _unpriced(start, end, steps), self._notes())

    def _completed(self, optional: frozenset[str]) -> tuple[pl.DataFrame, list[str]]:
        """The processed records, with our value where their file lacks a column or we fill a blank."""
        theirs, right, borrowed = self._processed.frame, self._matches.right, []
        for field in self._pricer.fields:
            if field not in theirs.columns:
                theirs = theirs.with_columns(pl.lit(None, self._ours[field].dtype).alias(field))
            absent = ~theirs.select(self._processed.has(field)).to_series().gather(right)
            blank = theirs[field].gather(right).is_null() & self._start[field].is_not_null()
            taken = blank & (self._as_sent[field].is_null() | (absent & (field not in optional)))
            if taken.any():
                partner = pl.repeat(None, theirs.height, dtype=pl.UInt32, eager=True)
                partner = partner.scatter(right.filter(taken), taken.arg_true())
                theirs = theirs.with_columns(pl.col(field).fill_null(self._start[field].gather(partner)))
                if not self._processed.gives(field):
                    borrowed.append(field)
                    twin = pl.col(field).drop_nulls().first().over("member_id", "plan", "status")
                    theirs = theirs.with_columns(pl.col(field).fill_null(twin))
        return theirs, borrowed

    def _changes(self, field: str, end: pl.DataFrame, beyond: pl.Series, steps: pl.DataFrame) -> pl.DataFrame:
        start, raw = self._start, self._raw
        unedited = start[RECORD].is_in(self._edits.filter(field=field)[RECORD].implode())
        if unedited.any():
            unedited &= self._tolerances.allow(field, self._as_sent, end)
        rows = pl.DataFrame(
            {
                **{name: start[name] for name in ("plan", "status", "member_id")},
                "old": start[TIER if field == "tier" else field],
                "new": end[TIER if field == "tier" else field],
                "unedited": unedited,
                "both_have": start.select(raw.has(field)).to_series()
                & end.select(self._processed.has(field)).to_series(),
            }
        )
        rows = rows.with_row_index(PAIR).filter(beyond)
        if field in self._pricer.fields:
            rows = rows.join(steps.drop("field"), PAIR, "left", maintain_order="left")
        else:
            rows = rows.with_columns(pvfb_effect=0.0)
        # A column that one file lacks, or a zero for a blank, is a difference only if it changes the value.
        effect = pl.col("pvfb_effect")
        rows = rows.filter(pl.col("both_have") | (effect != 0))
        if rows["old"].dtype.is_numeric() and rows["new"].dtype.is_numeric():
            rows = rows.filter(
                effect.ne_missing(0) | (pl.col("old").fill_null(0) != pl.col("new").fill_null(0))
            )
        if field == "tier":
            rows = rows.filter(differ(rows["old"], rows["new"]) | effect.ne_missing(0))
        edits = self._edits.filter(field=field).select(RECORD, "edits")
        names = start[rows[PAIR]].select(RECORD).join(edits, RECORD, "left", maintain_order="left")["edits"]
        not_made = pl.format("do not have edit {} of their {}", pl.lit(names), pl.lit(words(field)))
        rows = rows.with_columns(
            pattern=pl.when("unedited").then(not_made).otherwise(describe_changes(rows, field)),
            raw_place=start[rows[PAIR]].select(raw.place()).to_series(),
        )
        against = pl.when(names.is_null()).then(pl.lit("")).otherwise(pl.lit(", as edited"))
        topic = headlines(rows, start, field)
        return findings(
            end[rows[PAIR]],
            self._processed,
            severity=rows.select(
                pl.when("unedited").then(pl.lit("note")).otherwise(pl.lit("error"))
            ).to_series(),
            check=rows["unedited"].replace_strict({True: "edit_not_made", False: "changed"}),
            plan=rows["plan"],
            member_id=rows["member_id"],
            field=field,
            found=disclosed(rows["new"], field, self._mask),
            expected=disclosed(rows["old"], field, self._mask),
            topic=topic,
            message=pl.format(
                "The value of {} differs from the raw census{} ({}). {}.{}",
                *(pl.lit(words(field)), against, pl.lit(rows["raw_place"]), pl.lit(topic)),
                pl.when(rows["pvfb_effect"].is_null())
                .then(pl.lit(" It cannot be priced on its own."))
                .otherwise(pl.lit("")),
            ),
            pvfb_effect=rows["pvfb_effect"],
        )

    def _respelt_ids(self, end: pl.DataFrame) -> pl.DataFrame:
        respelt = self._start["member_id"].ne_missing(end["member_id"])
        ours, theirs = self._start["member_id"].filter(respelt), end.filter(respelt)
        zeros = ours.str.strip_chars_start("0") == theirs["member_id"].str.strip_chars_start("0")
        dropped = (
            pl.when(zeros).then(pl.lit("leading zeros")).otherwise(pl.lit("punctuation, case and zeros"))
        )
        return findings(
            theirs,
            self._processed,
            severity="warning",
            check="id_format",
            member_id=ours,
            field="member_id",
            found=disclosed(theirs["member_id"], "member_id", self._mask),
            expected=disclosed(ours, "member_id", self._mask),
            topic=pl.format(
                "The id joins the raw census only once {} are dropped, and is joined so.", dropped
            ),
        )

    def _not_removed(self, theirs: pl.DataFrame) -> pl.DataFrame:
        """Each is priced as we had it. Any difference from that is a change like any other."""
        removals = self._edits.filter(pl.col("field").is_null())
        ours = self._retained.join(removals, RECORD, "left", maintain_order="left")
        pattern = pl.format("were kept, where edit {} takes them out", "edits")
        topic = headlines(ours.with_columns(pattern=pattern), ours.clear())
        return findings(
            theirs,
            self._processed,
            severity="note",
            check="edit_not_made",
            found="a record",
            expected="no record",
            topic=topic,
            message="The record is in the raw census, but not in ours. " + topic + ".",
            pvfb_effect=ours[PVFB],
        )

    def _notes(self) -> tuple[str, ...]:
        notes = []
        for own, other in ((self._edited.before, self._processed), (self._processed, self._edited.before)):
            alone = [
                n for n in own.columns if own.gives(n) and not other.gives(n) and n not in self._pricer.fields
            ]
            if alone:
                notes.append(f"Only the {own.title} census has {listing(alone, most=30)}: not compared.")
        return tuple(notes)


def _absent_columns(borrowed: list[str]) -> pl.DataFrame:
    return findings(
        pl.DataFrame({"field": borrowed}, {"field": pl.String}),
        severity="warning",
        check="absent_column",
        topic=pl.format("The processed census has no {}. It is priced with the raw values.", "field"),
    )


def _unpriced(start: pl.DataFrame, end: pl.DataFrame, steps: pl.DataFrame) -> pl.Series:
    pairs = pl.DataFrame({"ours": start[PVFB], "theirs": end[PVFB]}).with_row_index(PAIR)
    pairs = pairs.filter(pl.col("ours").is_null() | pl.col("theirs").is_null())
    pairs = pairs.join(steps.group_by(PAIR).agg(pl.col("pvfb_effect").sum()), PAIR, "left").fill_null(0)
    rest = pairs["theirs"] - pairs["ours"] - pairs["pvfb_effect"]
    return rest.filter(rest != 0)
