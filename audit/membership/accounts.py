"""Sets a census's payroll and benefits against the financial statements."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import polars as pl

from audit.basis.fields import Locate
from audit.basis.vocabulary import ACTIVE, IN_PAYMENT
from audit.errors import nearest
from audit.membership.findings import findings, together
from audit.membership.settings import AccountSettings
from audit.tabular.exhibit import DOLLARS, RATIO, Exhibit, Row, Shown, ratio_cell


@dataclass(frozen=True)
class AccountTest:
    plan: str
    field: str
    label: str
    census: float
    accounts: float
    within: float

    @property
    def passes(self) -> bool:
        return abs(self.census - self.accounts) <= self.within * self.accounts * (1 + 1e-12)


def validate_accounts(
    accounts: Mapping[str, AccountSettings], plans: Collection[str], locate: Locate
) -> None:
    for plan, settings in accounts.items():
        if plan not in plans:
            raise locate(plan).error(f"There is no plan '{plan}'.", nearest(plan, plans))
        if (settings.contributions is None) != (settings.contribution_rate is None):
            raise locate(plan).error("Payroll needs both contributions and contribution_rate.", "Give both.")


def account_tests(members: pl.DataFrame, accounts: Mapping[str, AccountSettings]) -> Iterator[AccountTest]:
    def total(plan: str, field: str, statuses: Collection[str]) -> float:
        among = members.filter(pl.col("plan") == plan, pl.col("status").is_in(list(statuses)))
        return float((among[field] * among["count"]).sum())

    for plan, given in accounts.items():
        if given.contributions and given.contribution_rate:
            label = f"payroll against contributions divided by {100 * given.contribution_rate:g}%"
            implied = given.contributions / given.contribution_rate
            yield AccountTest(plan, "pay", label, total(plan, "pay", [ACTIVE]), implied, given.within)
        if given.benefits_paid:
            census, label = total(plan, "benefit", IN_PAYMENT), "benefits in payment against benefits paid"
            yield AccountTest(plan, "benefit", label, census, given.benefits_paid, given.within)


def account_findings(tests: Collection[AccountTest]) -> pl.DataFrame:
    return together(
        findings(
            pl.DataFrame({"plan": [test.plan], "field": [test.field]}),
            severity="warning",
            check="accounts",
            found=f"{test.census:.2f}",
            expected=f"{test.accounts:.2f}",
            topic=f"{test.plan}: census {test.label} is {RATIO.show(test.census / test.accounts)}, "
            f"which is more than {100 * test.within:g}% off.",
        )
        for test in tests
        if not test.passes
    )


def account_exhibit(tests: Collection[AccountTest]) -> list[Exhibit]:
    rows = tuple(
        Row(
            (
                f"{test.plan}: {test.label}",
                *(Shown(test.census, DOLLARS), Shown(test.accounts, DOLLARS)),
                *(ratio_cell(test.census, test.accounts), "pass" if test.passes else "warning"),
            )
        )
        for test in tests
    )
    note = "The census is at the year's end and the accounts are for the whole year, so a small gap is usual."
    headings = ("", "Census", "Accounts", "Ratio", "Check")
    return [Exhibit("The census against the financial statements", headings, rows, (note,))] if rows else []
