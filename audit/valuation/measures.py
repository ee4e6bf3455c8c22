"""The measures of a valuation, and how a member-level column is named after them."""

from audit.basis.vocabulary import DECREMENTS

LIABILITIES = ("pvfb", "aal_ean", "aal_puc", "aal_tuc")
NORMAL_COSTS = ("nc_ean", "nc_puc", "nc_tuc")
BY_DECREMENT = (*LIABILITIES, *NORMAL_COSTS)
# Zero for members who are not active, and so left out of their totals.
ACTIVE_ONLY = (
    *NORMAL_COSTS,
    *("pvfs", "pv_member_contributions", "pv_pay_first_year"),
    *("payroll", "expected_pay", "expected_member_contributions"),
)
TITLES = {
    "count": "Number of members",
    "pvfb": "Present value of future benefits",
    "pvfs": "Present value of future salaries",
    "pv_member_contributions": "Present value of member contributions",
    "pv_pay_first_year": "Present value of the coming year's pay",
    "aal_ean": "Entry age normal accrued liability",
    "aal_puc": "Projected unit credit accrued liability",
    "aal_tuc": "Traditional unit credit accrued liability",
    "nc_ean": "Entry age normal cost",
    "nc_ean_rate": "Entry age normal cost rate",
    "nc_puc": "Projected unit credit normal cost",
    "nc_tuc": "Traditional unit credit normal cost",
    "payroll": "Census payroll",
    "expected_pay": "Expected pay in the coming year",
    "expected_member_contributions": "Expected member contributions in the coming year",
    "annual_benefits": "Census annual benefits",
}
# How far interest is moved each way to show a liability's sensitivity, and the ending of each such measure.
INTEREST_STEP = 0.01
SHIFTS = {"lower_interest": -INTEREST_STEP, "higher_interest": INTEREST_STEP}
# The measures for which the figure of a group of members, or of plans, is the sum of its parts.
ADDITIVE = {*TITLES, *(f"{m}_{ending}" for m in BY_DECREMENT for ending in SHIFTS)} - {"nc_ean_rate"}


def decrement_column(measure: str, decrement: str) -> str:
    return f"{measure}_{decrement}"


# Each member-level column's measure, and its decrement if it has one.
COLUMNS: dict[str, tuple[str, str | None]] = {
    measure: (measure, None) for measure in TITLES if measure != "nc_ean_rate"
}
COLUMNS |= {decrement_column(m, d): (m, d) for m in BY_DECREMENT for d in DECREMENTS}

LIVES_COLUMNS = (
    "pvfb",
    *(decrement_column("pvfb", decrement) for decrement in DECREMENTS),
    *(
        "pvfs",
        "aal_ean",
        "nc_ean",
        "aal_puc",
        "nc_puc",
        "aal_tuc",
        "nc_tuc",
        "pv_member_contributions",
        "count",
    ),
)
DETAIL_COLUMNS = tuple(decrement_column(m, d) for m in BY_DECREMENT[1:] for d in DECREMENTS)
