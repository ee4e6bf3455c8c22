import pytest

import audit
from tests.helpers import figures, refusal

PLAN = """
assumptions.interest = "10%"
plans.P.benefits.owed = { on = "nonvested", amount = "contributions", paid_as = "lump_sum" }
[funding.P]
amortization = { bases = "bases.csv", new_base_years = 3 }
lines.cost = { label = "Cost", formula = "amortization_payment + figure('pvfb', 'nonvested') / 100" }
[funding.P.assets]
market_value = 1000
method = "phase_in"
years = 4
gains = { 2024 = -400, 2023 = 100, 2022 = -200, 2021 = 999 }
"""
FILES = {
    "census": "member_id,status,contributions\n1,nonvested,2000\n",
    "bases": "name,balance,years_remaining,fixed_payment\nA,210,2,\nB,-50,1,\nC,209,9,30\n",
}


@pytest.mark.parametrize(
    ("assets", "expected"),
    [
        ({}, 1000 + 300 - 50 + 50),
        ({"method": "market"}, 1000),
        ({"corridor": "20%"}, 1200),
        ({"corridor": "20%", "corridor_rule": "halfway"}, 1250),
        ({"corridor": "20%", "gains.2024": 800}, 800),
    ],
)
def test_actuarial_value_of_assets(engagement, assets, expected):
    settings = {f"funding.P.assets.{key}": value for key, value in assets.items()}
    assert figures(audit.value(engagement(PLAN, **FILES), settings=settings))["ava", "total"] == expected


def test_bases_and_a_new_one_for_the_rest(engagement):
    """The unfunded 700 leaves 331 outside the bases. At 10%, ä2 = 210 / 110 and ä3 = 331 / 121."""
    ours = figures(audit.value(engagement(PLAN, **FILES)))
    assert ours["amortization_payment", "total"] == pytest.approx(110 - 50 + 30 + 121)
    assert ours["next_amortization_payment", "total"] == pytest.approx(110 + 30 + 121)
    assert ours["cost", "total"] == pytest.approx(211 + 20)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"funding.P.assets.years": 6}, "gain for 2020 is missing"),
        ({"funding.P.lines.cost.formula": "uall"}, "Did you mean 'uaal'?"),
        ({"funding.P.lines.cost.formula": "pvfs"}, "not in our valuation"),
    ],
)
def test_refusals(engagement, settings, words):
    assert words in refusal(audit.value, engagement(PLAN, **FILES), settings=settings)
