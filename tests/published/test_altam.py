"""Society of Actuaries, ALTAM sample questions 43 and 44. The answers rest on rounded factors: allow $5."""

import math

import pytest

import audit
from tests.helpers import figures, rates_csv

# The Standard Ultimate Life Table, from its Makeham parameters.
A, B, C = 0.00022, 2.7e-6, 1.124
SULT = rates_csv({x: 1 - math.exp(-A - B * C**x * (C - 1) / math.log(C)) for x in range(20, 121)})
PLAN = """
[plans.Example]
assumptions = { interest = "5%", pay_growth = "raise", final_retirement_age = 65 }
methods = { final_retirement = "at_once", pay_timing = "start_of_year", census_pay = "past_year" }
provisions = { accrued_benefit = "2% * service * average_pay(1)" }
mortality.sult = { table = "sult.csv" }
decrements.death = { rate = "mortality(sult)" }
annuities.life = { mortality = "sult" }
"""
PENSIONS = """
benefits.pension = { on = "retirement", amount = "accrued_benefit", paid_as = "life" }
benefits.in_payment = { on = "retired", amount = "benefit", paid_as = "life" }
"""
PARTNERS = """
annuities.joint = { mortality = "sult", survivor_fraction = "50%" }
benefits.partnered = { on = "retirement", share = "90%", amount = "accrued_benefit", paid_as = "joint" }
benefits.alone = { on = "retirement", share = "10%", amount = "1.05 * accrued_benefit", paid_as = "life" }
"""


@pytest.mark.parametrize(
    ("benefits", "published"), [(PENSIONS, [322_989.50, 16_149.48]), (PARTNERS, [345_329.04, 17_266.45])]
)
def test_question_43_projected_unit_credit(engagement, benefits, published):
    census = "member_id,status,sex,birth_date,service,pay\n1,active,M,1984-06-30,20,110000\n"
    toml = PLAN + benefits + 'formulas.raise = "if(age < 54, 3%, 2.5%)"'
    ours = figures(audit.value(engagement(toml, census=census, sult=SULT)))
    assert [ours["aal_puc", "total"], ours["nc_puc", "total"]] == pytest.approx(published, abs=5)


def test_question_44_traditional_unit_credit(engagement):
    census = (
        "member_id,status,sex,birth_date,service,pay,benefit,count\n"
        "1,active,M,1989-06-30,8,45000,,20\n2,active,M,1964-06-30,25,62000,,5\n3,retired,M,1954-06-30,,,32000,1\n"
    )
    toml = PLAN + PENSIONS + 'formulas.raise = "2.5%"'
    ours = figures(audit.value(engagement(toml, census=census, sult=SULT)))
    assert ours["aal_tuc", "total"] == pytest.approx(2_340_094, abs=5)
    payroll = 1.025 * ours["payroll", "total"]
    assert 100 * ours["nc_tuc", "total"] / payroll == pytest.approx(13.397, abs=0.0005)
