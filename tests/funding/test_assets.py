"""Asset methods on synthetic accounts, at 10%. Each expected value is worked by hand."""

import numpy as np
import pytest

from audit.funding.smoothing import deferred_gains
from tests.helpers import refusal, totals

YEAR = """
[funding.P.assets]
market_value = 1300
prior_market_value = 1000
prior_ava = 900
contributions = { members = 50, employer = 250 }
disbursements = 100
"""
MONTHS = [200, *[0] * 11]


def assets(fund, toml=YEAR, **settings):
    return totals(fund(toml, settings={f"funding.P.assets.{key}": value for key, value in settings.items()}))


@pytest.mark.parametrize(
    ("rule", "share_of_year"),
    [("compound", 0.5), ("month_start", 1), ("monthly", 23 / 24), ("month_end", 11 / 12)],
)
def test_compound_interest_on_the_cash_flow(fund, rule, share_of_year):
    worked = assets(fund, cash_flow_interest=rule, monthly_cash_flows=MONTHS)
    assert worked["market_gain"] == pytest.approx(1300 - 1100 - 200 * 1.1**share_of_year)
    assert worked["expected_ava"] == pytest.approx(990 + 200 * 1.1**share_of_year)
    growth = 1 + worked["market_return"]
    assert 1000 * growth + 200 * growth**share_of_year == pytest.approx(1300)


def test_simple_interest_and_returns(fund):
    worked = assets(fund, past_market_returns={2022: "-20%", 2023: "10%"})
    assert (worked["net_cash_flow"], worked["investment_income"]) == (200, 100)
    assert (worked["market_gain"], worked["ava_gain"]) == pytest.approx((-10, 100))
    assert (worked["market_return"], worked["ava_return"]) == pytest.approx((200 / 2200, 400 / 2000))
    assert worked["mean_market_return"] == pytest.approx((0.8 * 1.1 * 12 / 11) ** (1 / 3) - 1)


def test_the_expected_return_is_last_years(fund):
    assert totals(fund(YEAR, settings={"funding.P.prior_interest": "5%"}))["market_gain"] == pytest.approx(45)


@pytest.mark.parametrize(
    ("corridor", "rule", "ava"), [("10%", "hard", 1220), ("5%", "hard", 1235), ("5%", "halfway", 1227.5)]
)
def test_expected_value(fund, corridor, rule, ava):
    """The expected value is 990 + 210, and a fifth of the gap of 100 is added."""
    worked = assets(fund, method="expected_value", share="20%", corridor=corridor, corridor_rule=rule)
    assert (worked["preliminary_ava"], worked["ava"]) == pytest.approx((1220, ava))


def test_the_last_years_gain_and_period_come_from_the_cash_flows(fund):
    """A return of 9.09% is 0.91% short, which is past two steps. Last year's gain has 2 of 4 years left."""
    steps, gains = ["0.5%", "0.9%", "2%"], {2022: 0, 2023: 80}
    worked = assets(fund, method="graded", steps=steps, gains=gains, deviations={2023: "8%"})
    assert worked["deferred_gains"] == pytest.approx(-10 * 2 / 3 + 40)


@pytest.mark.parametrize(
    ("offsetting", "gains", "deferred"),
    [
        ("none", [-400, -200, 300], -100 - 100 + 225),
        # The gain cancels the 200 left of the first loss, and 100 of the 150 left of the second.
        ("gains", [-400, -200, 300], -50 * 2 / 3),
        ("gains", [-400, 0, 600], 400 * 3 / 4),
        ("gains", [400, 0, -600], 100 - 450),
        ("both_ways", [400, 0, -600], -400 * 3 / 4),
        # A loss that is out of the window has still used up 100 of a gain that is in it.
        ("gains", [-200, 0, 500, 0, 0], 400 / 4),
    ],
)
def test_offsetting(fund, offsetting, gains, deferred):
    by_year = dict(zip(range(2025 - len(gains), 2025), gains, strict=True))
    toml = "assets = { market_value = 1000, method = 'phase_in', years = 4 }"
    assert assets(fund, toml, offsetting=offsetting, gains=by_year)["ava"] == pytest.approx(1000 - deferred)


def test_smoothing_takes_arrays():
    gains = [np.array([-400.0, 400.0]), np.zeros(2), np.array([600.0, -600.0])]
    assert deferred_gains(gains, [4, 4, 4], "gains") == pytest.approx([300, -350])


def test_with_no_market_value_the_sides_own_is_taken(fund):
    assert totals(fund("", {"aal_ean": 1000, "ava": 800}))["funded_ratio"] == 0.8
    assert "set funding.P.assets.market_value" in refusal(fund, "")


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"gains": {2024: 5}}, "The cash flows give -$10"),
        ({"monthly_cash_flows": [1] * 12}, "these add up to $12"),
        ({"monthly_cash_flows": MONTHS}, "half a year's interest"),
        ({"years": 3}, "assets.years: this is not used, as the method is market"),
        ({"market_value": 300}, "market_return comes to -82%"),
        ({"share": "20%"}, "not used, as the method is market"),
    ],
)
def test_notes(fund, settings, words):
    results = fund(YEAR, settings={f"funding.P.assets.{key}": value for key, value in settings.items()})
    assert any(words in note for note in results.notes)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"method": "expected_value"}, "'share' is not set"),
        ({"method": "graded"}, "'steps' is not set"),
        ({"method": "graded", "steps": ["2%", "1%"]}, "must be above zero, and rise"),
        ({"method": "graded", "steps": ["1%", "2%"], "gains": {2023: 5}}, "deviation for 2023 is missing"),
        ({"cash_flow_interest": "monthly"}, "'monthly_cash_flows' is not set"),
        ({"monthly_cash_flows": [1, 2]}, "one for each of the 12 months"),
        ({"past_ava_returns": {2021: "5%"}}, "return for 2023 is missing"),
        ({"past_ava_returns": {2023: 5.2}}, "means 520%"),
        ({"corridor": 20}, "20 means 2000%"),
        ({"disbursements": -100}, "as positive"),
        ({"market_value": 1_300_000}, "Check that both values and the cash flows are in dollars"),
    ],
)
def test_refusals(fund, settings, words):
    assert words in refusal(assets, fund, **settings)


def test_trying_another_rate_does_not_rewrite_last_year(fund):
    for key in ("plans.P.assumptions.interest", "funding.P.interest"):
        assert totals(fund(YEAR, settings={key: "5%"}))["market_gain"] == pytest.approx(-10)
