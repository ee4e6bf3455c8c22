"""A census that is ready to value: every member has a basis, and all the data that it needs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import polars as pl

from audit.basis.basis import Basis, Tier
from audit.basis.needs import FormulaChecker, Needs, combined
from audit.basis.vocabulary import ACTIVE, SEXES, STATUSES
from audit.census.columns import code_numbers
from audit.census.layout import COLUMNS, parse_extra, parse_members
from audit.census.tiers import assign_tiers
from audit.errors import listing
from audit.formula.functions import Array
from audit.tabular.dates import DateOrder
from audit.tabular.table import Table

_OR_TIER = " Or give these members a 'tier': in a column, or with values.tier for the whole file."


@dataclass(frozen=True, eq=False)
class Group:
    """The members of one status on one basis. `rows` are their positions in the census.

    They come from `table`, whose first row is at `first_row` in the census.
    """

    basis: Basis
    status: str
    needs: Needs
    rows: Array
    table: Table
    first_row: int


@dataclass(frozen=True, eq=False)
class Census:
    """Each row of `members` is in exactly one group, or in none if its table has noted a fault in it."""

    members: pl.DataFrame
    groups: tuple[Group, ...]
    notes: tuple[str, ...]


def build_census(
    tables: Sequence[Table], plans: Mapping[str, Sequence[Tier]], on: date, order: DateOrder
) -> Census:
    checkers = _checkers(tables, plans)
    for checker in checkers.values():
        checker.check_all()
    frames: list[pl.DataFrame] = []
    groups: list[Group] = []
    for table in tables:
        reader = _TableReader(table, parse_members(table, plans, on, order), checkers, on, order)
        groups += reader.groups(plans, first_row=sum(frame.height for frame in frames))
        frames.append(reader.members)
        table.notes += reader.column_notes(groups)
    members = pl.concat(frames, how="diagonal_relaxed")
    if mask := tables[0].mask:
        members = members.with_columns(mask.pseudonyms(members["member_id"]))
    notes = [note for table in tables for note in table.notes]
    return Census(members, tuple(groups), (*notes, *_repeated_ids(members)))


def columns_needed(tables: Sequence[Table], plans: Mapping[str, Sequence[Tier]]) -> Needs:
    """What the formulas of any plan take from a census."""
    checkers = _checkers(tables, plans)
    formulas = [checker.check_all() for checker in checkers.values()]
    tiers = (tier for plan in plans.values() for tier in plan)
    return combined([*formulas, *(checkers[tier.basis].of_formula(tier.when) for tier in tiers if tier.when)])


def _checkers(tables: Sequence[Table], plans: Mapping[str, Sequence[Tier]]) -> dict[Basis, FormulaChecker]:
    for table in tables:
        table.require(["member_id"])
    columns = dict.fromkeys([*COLUMNS, *(name for table in tables for name in table.headings)])
    tiers = {tier.basis.tier for plan in plans.values() for tier in plan if tier.basis.tier}
    tiers.update(*(table["tier"].drop_nulls().unique() for table in tables if "tier" in table))
    codes = {"sex": SEXES, "status": STATUSES, "plan": list(plans), "tier": sorted(tiers)}
    bases = (basis for plan in plans.values() for tier in plan for basis in tier.bases)
    return {basis: FormulaChecker(basis, columns, codes) for basis in bases}


class _TableReader:
    """Sorts one table's members into groups, parsing further columns as formulas turn out to use them."""

    def __init__(
        self,
        table: Table,
        members: pl.DataFrame,
        checkers: Mapping[Basis, FormulaChecker],
        on: date,
        order: DateOrder,
    ) -> None:
        self.members = members
        self._table, self._checkers, self._on, self._order = table, checkers, on, order

    def groups(self, plans: Mapping[str, Sequence[Tier]], first_row: int) -> list[Group]:
        every = (tier for tiers in plans.values() for tier in tiers)
        tests = {tier: self._checkers[tier.basis].of_formula(tier.when) for tier in every if tier.when}
        self._parse_extras(combined(tests.values()))
        statuses = code_numbers(self.members["status"], -1)
        groups = []
        for plan, tiers in plans.items():
            assigned = assign_tiers(
                self._table,
                self.members,
                (self.members["plan"] == plan).fill_null(False),
                tiers,
                lambda tier, among: self._require(
                    tests[tier], among, f"the test for {tier.basis.title}", _OR_TIER
                ),
            )
            for position, tier in enumerate(tiers):
                in_tier = assigned == position
                if tier.basis.tier:
                    named = pl.when(pl.Series(in_tier)).then(pl.lit(tier.basis.tier)).otherwise("tier")
                    self.members = self.members.with_columns(tier=named)
                for code, status in enumerate(STATUSES):
                    among = in_tier & (statuses == code)
                    if among.any():
                        basis = tier.basis_for(status)
                        needs = self._check_group(basis, status, pl.Series(among))
                        rows = np.flatnonzero(among) + first_row
                        groups.append(Group(basis, status, needs, rows, self._table, first_row))
        if not self._table.faults:
            return groups
        faulty = np.logical_or.reduce([fault.wrong.to_numpy() for fault in self._table.faults])
        sound = (replace(group, rows=group.rows[~faulty[group.rows - first_row]]) for group in groups)
        return [group for group in sound if len(group.rows)]

    def column_notes(self, groups: Sequence[Group]) -> list[str]:
        """A misspelt heading shows as a column that nothing reads, or as one that is absent."""
        table, notes = self._table, []
        read = {*self.members.columns, *table.used}
        if unread := [heading for name, heading in table.headings.items() if name not in read]:
            notes.append(f"{table.file}: no formula uses the column(s) {listing(unread, most=30)}.")
        used = combined(group.needs for group in groups if group.table is table).used
        if absent := sorted(name for name in used if name not in table):
            notes.append(f"{table.file}: the absent column(s) {listing(absent)} are read as blank.")
        return notes

    def _check_group(self, basis: Basis, status: str, among: pl.Series) -> Needs:
        event = "retirement" if status == ACTIVE else status
        if not basis.benefits_on(event):
            self._table.refuse(
                among,
                "status",
                f"The {basis.title} has no benefit for {status} members"
                + (" who retire." if status == ACTIVE else "."),
                f'Add a [benefits.NAME] section with on = "{event}" to {basis.locate().file}.',
            )
            return Needs()
        if status == ACTIVE and basis.settings.assumptions.final_retirement_age is None:
            raise basis.locate("assumptions").error(
                f"The {basis.title} has active members, but no age by which all have retired.",
                "Under [assumptions], add one such as final_retirement_age = 70.",
            )
        needs = self._checkers[basis].of_status(status)
        self._parse_extras(needs)
        self._require(needs, among, f"valuing {status} members of {basis.title}")
        return needs

    def _parse_extras(self, needs: Needs) -> None:
        self.members = self.members.with_columns(
            parse_extra(self._table, name, name in needs.text, self._on, self._order)
            for name in sorted(needs.used - set(self.members.columns))
        )

    def _require(self, needs: Needs, among: pl.Series, purpose: str, otherwise: str = "") -> None:
        for name in sorted(needs.filled):
            blank = among & self.members[name].is_null()
            if blank.any():
                self._table.require([name], f", which {purpose} needs", otherwise)
                fix = "Fill it in, or declare a default for it among the edits."
                self._table.refuse(blank, name, f"The value is missing, and {purpose} needs it.", fix)


def _repeated_ids(members: pl.DataFrame) -> list[str]:
    """One person may hold records in two plans or statuses. Two in the same are valued, and pointed out."""
    hashes = np.sort(members["member_id"].hash().to_numpy())
    if not (hashes[1:] == hashes[:-1]).any():
        return []
    keys = members.select("member_id", "plan", "status")
    ids = keys["member_id"].filter(keys.is_duplicated()).unique(maintain_order=True).to_list()
    if not ids:
        return []
    return [f"Member(s) {listing(ids)} have several records in one plan and status. Every record is valued."]
