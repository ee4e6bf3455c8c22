"""Texas Pension Review Board, Understanding the Basics of Actuarial Methods (2013).

The 7% interest, the lack of decrements and the timing of normal cost are inferred from its figures.
"""

import pytest

import audit
from tests.helpers import published_answers, totals

PLAN = """
[plans.Example]
assumptions = { interest = "7%", pay_growth = "3%", final_retirement_age = 65 }
methods = { final_retirement = "at_once", pay_timing = "start_of_year" }
provisions = { accrued_benefit = "330858 * service / 30" }
benefits.pension = { on = "retirement", amount = "accrued_benefit", paid_as = "lump_sum" }
"""
NAMES = {"pvfb": "PVFB", "aal_ean": "EAN AAL", "nc_ean": "EAN NC", "aal_puc": "PUC AAL", "nc_puc": "PUC NC"}


@pytest.fixture
def ours(engagement):
    census = "member_id,status,birth_date,service,pay\n" + "".join(
        f"age {age},active,{2024 - age}-06-30,{age - 35},1000\n" for age in (35, 45, 55, 64)
    )
    rows = audit.value(engagement(PLAN, census=census)).lives.rows(named=True)
    return {f"{row['member_id']} {name}": row[column] for row in rows for column, name in NAMES.items()}


def test_the_member_at_45(ours):
    found = [ours[f"age 45 {name}"] for name in NAMES.values()]
    assert found == pytest.approx([85_500, 39_769, 3_206, 28_500, 2_850], abs=1)


def test_all_20_liability_figures(ours):
    published = {k: v for k, v in published_answers("texas-prb-answers.csv").items() if k.startswith("age")}
    assert len(published) == 20
    assert ours == pytest.approx(published, abs=1)


@pytest.mark.parametrize(("growth", "first", "last"), [(0, 665.30, 665.30), (0.03, 486.85, 1147.32)])
def test_100_000_paid_monthly_over_30_years(fund, growth, first, last):
    """Its 7% is nominal. Payments are at the end of each month, and rounded to the cent each year."""
    toml = f"""
    interest = {(1 + 0.07 / 12) ** 12 - 1}
    assets.market_value = 0
    [funding.P.amortization]
    new_base_years = 30
    method = "level_percent"
    payroll_growth = {growth}
    payment_frequency = "monthly"
    payment_timing = "arrears"
    """
    monthly = round(totals(fund(toml, {"aal_ean": 100_000}))["amortization_payment"] / 12, 2)
    assert monthly == first
    cents = round(100 * monthly)
    for _ in range(29):
        cents = (cents * round(100 * (1 + growth)) + 50) // 100
    assert cents / 100 == last
