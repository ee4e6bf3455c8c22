"""The flow of members from last year's census to this year's, and the moves and changes that look wrong."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from audit.basis.vocabulary import ACTIVE, STATUSES
from audit.census.records import Records
from audit.census.stand_ins import stood_in
from audit.membership.findings import disclosed, findings, together, words
from audit.membership.matching import match_records
from audit.membership.settings import PriorSettings
from audit.membership.unmatched import exit_causes, repeats_of
from audit.tabular.mask import Mask

# A vested right is not lost, a pension in payment is not deferred again, and a survivor is not a member.
_IMPOSSIBLE = {
    *(("survivor", status) for status in STATUSES if status != "survivor"),
    *((status, "nonvested") for status in ("deferred", "retired", "disabled")),
    ("retired", "deferred"),
}
# These happen, as on a return to work or with service from another system, but seldom.
_UNUSUAL = {
    *(("nonvested", status) for status in ("deferred", "retired", "disabled")),
    ("retired", "active"),
    ("retired", "disabled"),
    ("disabled", "active"),
    ("disabled", "deferred"),
}
# A change of less than this in an amount, or in service, is rounding.
_ROUNDING = {"pay": 1.0, "benefit": 1.0, "service": 0.011}


@dataclass(frozen=True, eq=False)
class Flow:
    """`moves` has a row for each record of either year: `from_plan`, `from_status`, `plan`, `status`, the
    `exit` of one that has gone, and its count `before` and `after`.

    `was` is each current record's status last year.
    """

    moves: pl.DataFrame
    was: pl.Series
    findings: pl.DataFrame
    notes: tuple[str, ...]


def follow_members(prior: Records, current: Records, settings: PriorSettings, mask: Mask | None) -> Flow:
    matches = match_records(prior.frame, current.frame)
    then, now = prior.frame[matches.left], current.frame[matches.right]
    gone, new = prior.frame[matches.left_only], current.frame[matches.right_only]

    def before(frame: pl.DataFrame) -> pl.DataFrame:
        return frame.select(from_plan="plan", from_status="status", before=pl.col("count").fill_null(1))

    def after(frame: pl.DataFrame) -> pl.DataFrame:
        return frame.select("plan", "status", after=pl.col("count").fill_null(1))

    # A survivor under a member's id is one death and one new pension.
    widowed = ((now["status"] == "survivor") & (then["status"] != "survivor")).fill_null(False)
    moves = pl.concat(
        [
            before(then).hstack(after(now)).filter(~widowed),
            before(then).filter(widowed).with_columns(exit=pl.lit("deceased")),
            after(now).filter(widowed),
            before(gone).with_columns(
                exit=exit_causes(gone, current.exits).set(repeats_of(gone, then), "repeated")
            ),
            after(new),
        ],
        how="diagonal",
    )
    was = pl.repeat(None, current.frame.height, dtype=pl.String, eager=True)
    was = was.scatter(matches.right, then["status"].cast(pl.String))
    checks = _Checks(current, settings, mask)
    then, now = then.filter(~widowed), now.filter(~widowed)
    found = [
        *checks.moves(then, now),
        *checks.changes(then, now),
        *checks.arrivals(new, exit_causes(new, prior.exits)),
    ]
    return Flow(moves, was, together(found), tuple(_doubts(then, now)))


def _doubts(then: pl.DataFrame, now: pl.DataFrame) -> Iterator[str]:
    if respelt := then["member_id"].ne_missing(now["member_id"]).sum():
        yield f"{respelt:,} id(s) join last year's only once leading zeros, punctuation and case are dropped."
    gains = (now["service"] - then["service"]).filter(now["status"] == ACTIVE).drop_nulls()
    if len(gains) and not (gains > 0).any():
        yield "No active member has gained service since last year's census. Is it the right file?"


@dataclass(frozen=True)
class _Checks:
    current: Records
    settings: PriorSettings
    mask: Mask | None

    def moves(self, then: pl.DataFrame, now: pl.DataFrame) -> Iterator[pl.DataFrame]:
        for check, severity, moves in (
            ("impossible", "error", _IMPOSSIBLE),
            ("unusual", "warning", _UNUSUAL),
        ):
            for old, new in sorted(moves):
                yield findings(
                    now.filter((then["status"] == old) & (now["status"] == new)),
                    self.current,
                    severity=severity,
                    check=f"{check}_move",
                    field="status",
                    found=new,
                    expected=old,
                    topic=f"Last year's status was {old}, and a move to {new} is {check}.",
                )

    def changes(self, then: pl.DataFrame, now: pl.DataFrame) -> Iterator[pl.DataFrame]:
        limits, same = self.settings, then["status"] == now["status"]
        working = same & (now["status"] == ACTIVE)
        for field, among, cut, rise in (
            ("pay", working, limits.most_pay_cut, limits.most_pay_rise),
            ("benefit", same & ~working, limits.most_benefit_cut, limits.most_benefit_rise),
        ):
            old, new, margin = then[field], now[field], _ROUNDING[field]
            for wrong, how in (
                (new > old * (1 + rise) + margin, f"rose by more than {100 * rise:g}%"),
                (new < old * (1 - cut) - margin, f"fell by more than {100 * cut:g}%" if cut else "fell"),
            ):
                yield self._changed(then, now, among & wrong, field, how)
        gain, margin = now["service"] - then["service"], _ROUNDING["service"]
        most = limits.most_service_gain
        yield self._changed(then, now, gain > most + margin, "service", f"rose by more than {most:g} years")
        yield self._changed(then, now, (gain < -margin) & (same | (now["service"] > 0)), "service", "fell")
        exact = ~then[stood_in("birth_date")] & ~now[stood_in("birth_date")]
        yield self._changed(
            then, now, exact & (then["birth_date"] != now["birth_date"]), "birth_date", "changed"
        )
        yield self._changed(then, now, then["sex"] != now["sex"], "sex", "changed")

    def arrivals(self, new: pl.DataFrame, exits: pl.Series) -> Iterator[pl.DataFrame]:
        risen = ((exits == "deceased") & (new["status"] != "survivor")).fill_null(False)
        yield findings(
            new.filter(risen),
            self.current,
            severity="error",
            check="impossible_move",
            field="status",
            found=pl.col("status"),
            expected="deceased",
            topic="Last year's census has the member as deceased.",
        )
        new = new.filter(~risen)
        established = pl.col("status").is_in(["deferred", "retired", "disabled"]) | (
            (pl.col("status") != "survivor") & (pl.col("service") > self.settings.most_service_gain)
        )
        yield findings(
            new.filter(established),
            self.current,
            severity="warning",
            check="unexpected_arrival",
            field="status",
            found=pl.col("status"),
            topic="The member is not in last year's census, but has a pension or over a year of service.",
        )

    def _changed(
        self, then: pl.DataFrame, now: pl.DataFrame, wrong: pl.Series, field: str, how: str
    ) -> pl.DataFrame:
        return findings(
            now.filter(wrong),
            self.current,
            severity="warning",
            check=f"{field}_since_last_year",
            field=field,
            found=disclosed(now[field].filter(wrong), field, self.mask),
            expected=disclosed(then[field].filter(wrong), field, self.mask),
            topic=f"The {words(field)} {how} since last year.",
        )
