"""The rules of sections 3 and 5 of the Washington audit, for which it prints no inputs.

The figures are synthetic, and each expected rate is worked by hand.
"""

import pytest

import audit
from tests.helpers import reported, totals


def work(plan, given, settings=None):
    settings = {"auditor_results": None, "printed": []} | (settings or {})
    return totals(audit.run("washington-2013", reported=reported(given), settings=settings), plan)


def open_plans(system, pvfb, entry_age=(0.0, 0.0), **more):
    """Plan 2 has 600 of the 1,000 of future pay, so a rate for each party is the shortfall over 1,600."""
    given = {
        f"{system} 2/3": {"pvfb": pvfb, "ava": 1000, "past_liability": 40, **more},
        f"{system} 2": {"pvfs": 600, "nc_ean_rate": entry_age[0]},
        f"{system} 3": {"pvfs": 400, "nc_ean_rate": entry_age[1]},
    }
    return work(f"{system} 2/3", given)


@pytest.mark.parametrize(("system", "supplement"), [("PERS", 0.0011), ("SERS", 0.01)])
def test_plan_3_members_pay_nothing(system, supplement):
    worked = open_plans(system, 1136)
    assert (worked["member_rate"], worked["employer_rate"]) == pytest.approx((0.06, 0.06 + supplement))
    assert worked["member_rate"] * 600 + worked["employer_normal_cost_rate"] * 1000 == pytest.approx(96)


@pytest.mark.parametrize(("pvfb", "rate"), [(1119, 0.05), (1121.6, 0.051), (900, 0.05)])
def test_the_minimum_of_80_percent(pvfb, rate):
    """67% of 12.5% and 33% of 6.25% is 10.4375%. Over 1.67 that is 6.25%, of which 80% is 5%."""
    worked = open_plans("PERS", pvfb, (0.125, 0.0625))
    assert (worked["member_rate"], worked["employer_rate"]) == pytest.approx((rate, rate + 0.0011))


@pytest.mark.parametrize(("cap", "member", "shifted"), [(0.061, 0.06, 0), (0.05, 0.05, 0.006)])
def test_the_teachers_cap_moves_cost_to_employers(cap, member, shifted):
    """A point on Plan 2's pay is 0.6 points on all pay."""
    worked = open_plans("TRS", 1136, member_cap_rate=cap)
    assert (worked["member_rate"], worked["employer_rate"]) == pytest.approx(
        (member, 0.06 + shifted + 0.0077)
    )


@pytest.mark.parametrize(("pvfb", "member", "employer"), [(1070, 0.035, 0.04), (1090, 0.045, 0.045)])
def test_public_safety_members_have_no_minimum(pvfb, member, employer):
    worked = work("PSERS 2", {"PSERS 2": {"pvfb": pvfb, "ava": 1000, "pvfs": 1000, "nc_ean_rate": 0.1}})
    assert (worked["member_rate"], worked["employer_rate"]) == pytest.approx((member, employer))


@pytest.mark.parametrize(
    ("pvfb", "entry_age", "member", "employer"),
    [
        (1149, 0.2, 0.07, 0.07),  # 6.95% is under the minimum of 70% of 10%.
        (1152, 0.2, 0.071, 0.071),
        (1153.6, 0.2, 0.0718, 0.0718),
        (1154, 0.2, 0.0719, 0.0721),  # 7.20% is over the maximum of 7.19%.
        (1010, 0.22, 0.0719, 0.0821),  # The minimum of 7.70% is itself over the maximum.
    ],
)
def test_the_state_patrols_floor_and_cap(pvfb, entry_age, member, employer):
    given = {"pvfb": pvfb, "ava": 1000, "past_liability": 10, "pvfs": 1000, "nc_ean_rate": entry_age}
    worked = work("WSPRS", {"WSPRS": given})
    assert (worked["member_rate"], worked["employer_rate"]) == pytest.approx((member, employer + 0.0132))


@pytest.mark.parametrize(("before", "after"), [(100, 107.8 - 13.2 * 1.078**0.5), (12, 0)])
def test_a_past_liability_is_rolled_forward_until_it_is_paid(before, after):
    given = {"pvfb": 1200, "ava": 1000, "pvfs": 2000, "prior_past_liability": before, "prior_payroll": 1000}
    worked = work("WSPRS", {"WSPRS": given})
    assert (worked["past_liability"], worked["pv_future_contributions"]) == pytest.approx(
        (after, 200 - after)
    )
    assert worked["supplemental_rate"] == (0.0132 if after else 0)


@pytest.mark.parametrize(("pvfb", "total"), [(1170, 0.177), (1180, 0.18)])
def test_police_and_fire_share_the_greater_cost(pvfb, total):
    worked = work("LEOFF 2", {"LEOFF 2": {"pvfb": pvfb, "ava": 1000, "pvfs": 1000, "nc_ean_rate": 0.177}})
    shares = [worked[f"{party}_rate"] for party in ("member", "employer", "state")]
    assert shares == pytest.approx([0.5 * total, 0.3 * total, 0.2 * total])


@pytest.mark.parametrize(
    ("system", "others", "membership", "floor", "improvement"),
    [
        ("PERS", {"PERS 2/3": 600, "SERS 2/3": 200, "PSERS 2": 100}, 1.0095, 0.035, 0.0014),
        ("TRS", {"TRS 2/3": 900}, 1.008, 0.0575, 0.0015),
    ],
)
@pytest.mark.parametrize("above_floor", [0.001, -0.001, -0.5])
def test_plan_1_over_ten_years_on_the_pay_of_several_plans(
    system, others, membership, floor, improvement, above_floor
):
    pay = sum(1000 * (1.0375 * membership) ** year / 1.078 ** (year + 0.5) for year in range(10))
    unfunded, balance = (floor + above_floor) * pay, 20 * 1.078 - improvement * 1000 * 1.078**0.5
    given = {plan: {"expected_pay": own, "prior_payroll": own} for plan, own in others.items()}
    given[f"{system} 2/3"]["employer_rate"] = 0.07
    given[f"{system} 1"] = {
        "pvfb": 9000 + (0.06 + 0.07) * 300 + balance + unfunded,
        "ava": 9000,
        "pvfs": 300,
        "expected_pay": 100,
        "prior_payroll": 100,
        "prior_improvements": 20,
    }
    worked = work(f"{system} 1", given)
    rate = (max(floor + above_floor, floor) if unfunded > 0 else 0) + improvement
    assert (worked["unfunded_liability"], worked["member_rate"]) == pytest.approx((unfunded, 0.06))
    assert (worked["employer_rate"], worked["combined_employer_rate"]) == pytest.approx((rate, rate + 0.07))


def smoothed(gain, deviation):
    assets = {
        "market_value": 1000,
        "gains": dict.fromkeys(range(2007, 2013), 0) | {2013: gain},
        "deviations": {2013: deviation},
    }
    return work("LEOFF 1", {"LEOFF 1": {"aal_puc": 1000}}, {'funding."LEOFF 1".assets': assets})["ava"]


@pytest.mark.parametrize(
    ("deviation", "years"),
    [(0.005, 1), (0.01, 1), (-0.01, 1), (0.0101, 2), (0.035, 4), (0.07, 7), (0.0701, 8), (-0.25, 8)],
)
def test_the_smoothing_period_grows_with_the_deviation(deviation, years):
    assert smoothed(56, deviation) == pytest.approx(1000 - 56 + 56 / years)


@pytest.mark.parametrize(("gain", "ava"), [(336, 706), (352, 700), (-336, 1294), (-352, 1300)])
def test_the_corridor_of_30_percent(gain, ava):
    assert smoothed(gain, 0.3) == pytest.approx(ava)
