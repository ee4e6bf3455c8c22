"""Sensitivity, maturity and scaling, for one synthetic member who is owed 1,331 in three years."""

import pytest

import audit
from tests.helpers import column, figures, refusal, reported, totals

PLAN = """
output.risk_measures = true
check.skip = "*"
[plans.P]
assumptions = { interest = "10%", pay_growth = 0, final_retirement_age = 65 }
methods = { final_retirement = "at_once", pay_timing = "start_of_year" }
provisions.accrued_benefit = "service"
benefits.sum = { on = "retirement", amount = 1331, paid_as = "lump_sum" }
benefits.owed = { on = ["retired", "nonvested"], amount = 0, paid_as = "lump_sum" }
[funding.P]
accrued_liability = "aal_puc"
assets = { market_value = 400, contributions = 10, disbursements = 30 }
lines.cost = { label = "Cost", formula = "uaal / 10" }
"""
CENSUS = """member_id,status,birth_date,service,pay,count
1,active,1962-06-30,3,100,1
2,retired,1950-06-30,,,2
3,nonvested,1950-06-30,,,3
"""


def test_one_point_each_way(engagement):
    ours = totals(audit.value(engagement(PLAN, census=CENSUS)))
    lower, higher = 1331 / 1.09**3, 1331 / 1.11**3
    assert (ours["pvfb_lower_interest"], ours["aal_puc_higher_interest"]) == pytest.approx(
        (lower, higher / 2)
    )
    assert ours["pvfb_duration"] == pytest.approx((lower - higher) / 20)
    assert ours["pvfb_duration"] == pytest.approx(3 / 1.1, abs=0.001)


def test_it_is_the_same_as_valuing_at_that_rate():
    moved = totals(audit.value("yardstick", settings={"output.risk_measures": True}), "Legacy")
    direct = totals(audit.value("yardstick", settings={"interest": "6%"}), "Legacy")
    for measure in ("pvfb", "aal_ean", "nc_ean"):
        assert moved[f"{measure}_lower_interest"] == pytest.approx(direct[measure], rel=1e-12)


def test_maturity(engagement):
    expected = {
        "market_funded_ratio": 0.8,
        "assets_to_payroll_multiple": 4,
        "liability_to_payroll_multiple": 5,
        "actives_to_annuitants_multiple": 0.5,
        "actives_to_inactives_multiple": 0.2,
        "net_cash_flow_ratio": -0.05,
    }
    folder = engagement(PLAN, census=CENSUS)
    assert {name: totals(audit.value(folder))[name] for name in expected} == pytest.approx(expected)
    assert not expected.keys() & totals(audit.value(folder, settings={"output.risk_measures": False})).keys()


def test_a_times_b_over_c_is_kept_apart_from_our_valuation(engagement):
    folder = engagement(PLAN + "[scaled.zero]\nchanges.plans.P.assumptions.interest = 0", census=CENSUS)
    results = audit.run(folder, reported=reported({"P": {"aal_puc": 600, "cost": 20}}))
    rows = {row[2]: row[4:] for row in results.scaled.rows()}
    assert rows["aal_puc"] == pytest.approx((600, 665.5, 500, 798.6, "A × B / C"))
    assert rows["cost"] == pytest.approx((20, None, None, 39.86, "worked from A × B / C"))
    assert figures(results)["aal_puc", "total"] == pytest.approx(500)
    assert column(results.comparison, "status")["aal_puc", "total"] == "fail"


def test_a_wrong_change_is_reported_where_it_is_written(engagement):
    folder = engagement(PLAN + '[scaled.x]\nchanges = { intrest = "5%" }', census=CENSUS)
    message = refusal(audit.run, folder, reported=reported({"P": {"aal_puc": 600}}))
    assert "scaled.x.changes: intrest" in message and "Did you mean 'interest'?" in message


def test_a_change_that_misses_a_plan_is_noted(engagement):
    other = '[plans.Q]\n[assumptions]\ninterest = "5%"\n[scaled.x]\nchanges = { interest = "4%" }'
    census = "".join(f"{'P' if n else 'plan'},{row}\n" for n, row in enumerate(CENSUS.splitlines()))
    results = audit.run(engagement(PLAN + other, census=census), reported=reported({"P": {"aal_puc": 600}}))
    assert (
        "In [scaled.x]: --set assumptions.interest does not replace plans.P.assumptions.interest."
        in results.notes
    )
