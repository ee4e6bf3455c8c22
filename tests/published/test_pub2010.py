"""Society of Actuaries, Pub-2010 Public Retirement Plans Mortality Tables Report, Tables 11.1 to 11.3."""

import pytest

import audit
from tests.helpers import published_answers

FAMILIES = ("PubT-2010", "PubS-2010", "PubG-2010")
SHARED = """
[assumptions]
interest = "7%"
interest_in_payment = "5%"

[improvement.scale]
table = "MP-2017"
base_year = 2010

[annuities.from_62]
start_age = 62
deferral_mortality = "employee"
mortality = "retiree"

[benefits.pension]
on = "deferred"
amount = "benefit"
paid_as = "from_62"
"""


@pytest.fixture
def factors(engagement):
    plans = "".join(
        f"[plans.{family}.mortality]\n"
        f'employee = {{ table = "{family} Employee", improvement = "scale" }}\n'
        f'retiree = {{ table = "{family} Retiree", improvement = "scale" }}\n'
        for family in FAMILIES
    )
    census = "member_id,plan,status,sex,birth_date,benefit\n" + "".join(
        f"{family} {sex} age {age},{family},deferred,{sex},{2018 - age}-07-01,1\n"
        for family in FAMILIES
        for sex in "FM"
        for age in range(25, 86, 10)
    )
    top = 'format = 1\nvaluation_date = 2018-07-01\ncensus = "census.csv"\n'
    lives = audit.value(engagement(SHARED + plans, top, census=census)).lives
    return dict(lives.select("member_id", "pvfb").rows())


def test_a_factor_from_each_table(factors):
    assert factors["PubT-2010 F age 25"] == pytest.approx(1.2406, abs=0.00005)
    assert factors["PubS-2010 M age 55"] == pytest.approx(8.2939, abs=0.00005)
    assert factors["PubG-2010 F age 85"] == pytest.approx(6.2831, abs=0.00005)


def test_all_42_factors(factors):
    published = published_answers("pub2010-annuities.csv")
    assert len(published) == 42
    assert factors == pytest.approx(published, abs=0.00005)
