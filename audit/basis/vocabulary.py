"""The fixed words of a valuation: statuses, decrements, and the names and functions of plan formulas."""

from typing import Literal, get_args

from audit.formula.functions import Signature

Status = Literal["active", "deferred", "nonvested", "retired", "disabled", "survivor"]
Decrement = Literal["retirement", "termination", "disability", "death"]
Event = Literal[Decrement, "deferred", "nonvested", "retired", "disabled", "survivor"]

STATUSES: tuple[Status, ...] = get_args(Status)
DECREMENTS: tuple[Decrement, ...] = get_args(Decrement)
ACTIVE: Status = "active"
NOT_IN_PAYMENT = ("deferred", "nonvested")
IN_PAYMENT = ("retired", "disabled", "survivor")
SEXES = ("M", "F")
SEX_CODES = {"M": "M", "F": "F", "male": "M", "female": "F"}

# No one lives through the year of this age.
LAST_AGE = 120
OLDEST_ACTIVE = 110

# Names that the projection supplies, each with the names that it is worked from.
# A name in capitals is a census column, and one with a dot is a formula among the settings.
PROJECTED: dict[str, tuple[str, ...]] = {
    "t": (),
    "year": (),
    "valuation_date": (),
    "plan": (),
    "status": (),
    "tier": (),
    "interest": (),
    "sex": ("SEX",),
    "age": ("BIRTH_DATE",),
    "service": ("SERVICE",),
    "entry_age": ("age", "service"),
    "spouse_age": ("age", "sex"),
    "pay": ("PAY", "assumptions.pay_growth"),
    "pensionable_pay": ("provisions.pensionable_pay",),
    "career_pay": ("pensionable_pay", "service"),
    "member_contribution": ("provisions.member_contribution",),
    "balance": ("CONTRIBUTIONS", "service", "member_contribution", "provisions.refund_interest"),
    "accrued_benefit": ("provisions.accrued_benefit",),
}

PROJECTION_FUNCTIONS = {
    "average_pay": Signature("average_pay(years)", 1, 1),
    "years_ago": Signature("years_ago(formula, years)", 2, 2),
    "at_valuation": Signature("at_valuation(formula)", 1, 1),
    "annuity": Signature("annuity(name)", 1, 1),
    "mortality": Signature("mortality(name)", 1, 1),
}


def tier_words(name: str) -> str:
    """`tier 2`, whether its name is `2` or `Tier 2`."""
    return "tier " + (name[5:] if name.lower().startswith("tier ") else name)
