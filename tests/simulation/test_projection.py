"""The open group, and the funding rules through the years."""

import numpy as np
import pytest

import audit
from audit.funding.amortization import Schedule
from audit.funding.bases import AmortizationSettings, Base
from audit.simulation.ledger import TrialLedger
from tests.helpers import refusal, totals
from tests.simulation.pocket import TOTALS, estimates, path

CITY = "example-history"
SURE = {"forecast.returns": {}}
# Each member works for two years on a level 1,000, and then has 500 a year for two years. No one dies.
SHORT = """
[assumptions]
interest = "10%"
pay_growth = 0
final_retirement_age = 61
[methods]
decrement_timing = "end_of_year"
payment_frequency = "annual"
pay_timing = "start_of_year"
[mortality.none]
table = "none.csv"
[annuities.two_years]
mortality = "none"
term_years = 2
[plans.P.provisions]
accrued_benefit = "service"
[plans.P.benefits.pension]
on = "retirement"
amount = "at_valuation(pay) / 2"
paid_as = "two_years"
[funding.P]
cost_method = "entry_age_normal"
assets = { market_value = 0, cash_flow_interest = "compound" }
amortization.new_base_years = 10
[forecast]
years = 6
plans.P.workforce.wage_growth = "5%"
"""
SHORT_TABLES = {
    "census": "member_id,status,sex,birth_date,service,pay\n1,active,M,1964-06-30,0,1000\n",
    "none": "age,rate\n0,0\n",
}


def test_a_short_career_by_hand(engagement):
    results = audit.forecast(engagement(SHORT, **SHORT_TABLES))
    second, third = 1.05**2, 1.05**4
    assert path(results, "new_entrants") == pytest.approx([0, 0, 1, 0, 1, 0, 1])
    assert path(results, "pensions") == pytest.approx([0, 0, 1, 1, 1, 1, 1])
    assert path(results, "payroll") == pytest.approx(1000 * np.repeat([1, second, third], 2))
    assert path(results, "benefits") == pytest.approx(500 * np.repeat([0, 1, second], 2))
    at_retirement = 500 + 500 / 1.1
    cost = at_retirement / (1.1**2 + 1.1)
    assert path(results, "employer_rate") == pytest.approx([cost / 1000] * 6)
    liability = [0, cost * 1.1, at_retirement, 500 + second * cost * 1.1]
    assert path(results, "liability")[:4] == pytest.approx(liability)
    assert path(results, "market_value")[:4] == pytest.approx(liability)


def test_a_file_of_entrants_replaces_the_recent_hires(engagement):
    hires = "member_id,sex,birth_date,service,pay\nnew,F,1964-06-30,0,2000\n"
    folder = engagement(SHORT + 'plans.P.workforce.entrants = "hires.csv"', hires=hires, **SHORT_TABLES)
    assert path(audit.forecast(folder), "payroll")[2] == pytest.approx(2000 * 1.05**2)
    (folder / "hires.csv").write_text(hires.replace(",0,", ",3,"))
    assert "hires.csv, row 2 (member new), column service" in refusal(audit.forecast, folder)


@pytest.mark.parametrize("method", ["entry_age_normal", "projected_unit_credit", "traditional_unit_credit"])
def test_at_the_assumed_return_the_unfunded_liability_keeps_to_its_schedule(method):
    settings = SURE | {"funding.City.cost_method": method, "funding.City.assets.method": "market"}
    settings |= {"forecast.plans.City.minimum_rate": -1}
    valued, results = totals(audit.value(CITY, settings=settings)), audit.forecast(CITY, settings=settings)
    balance, payment, schedule = valued["uaal"], valued["amortization_payment"], []
    for year in range(31):
        schedule.append(balance)
        balance = balance * 1.07 - payment * 1.03**year * 1.07**0.5 * (year < 20)
    assert path(results, "uaal") == pytest.approx(schedule, abs=0.01)
    assert schedule[20] == pytest.approx(0, abs=0.01)
    assert path(results, "employer_rate")[0] == pytest.approx(valued["employer_rate"])
    assert path(results, "payroll")[0] == pytest.approx(valued["expected_pay"])


def test_the_workforce_is_constant_growing_or_closed():
    def actives(**workforce):
        return path(
            audit.forecast(CITY, settings=SURE | {"forecast.plans.City.workforce": workforce}), "actives"
        )

    level, closed = actives(), actives(closed=True)
    assert level == pytest.approx([level[0]] * 31)
    assert actives(growth="1%") == pytest.approx(level[0] * 1.01 ** np.arange(31))
    assert (np.diff(closed) < 0).all()


def test_the_aggregate_method_funds_a_closed_group_at_a_level_rate(engagement):
    toml = SHORT.replace("entry_age_normal", "aggregate") + "plans.P.workforce.closed = true"
    results = audit.forecast(engagement(toml, **SHORT_TABLES))
    rate = (500 / 1.1**2 + 500 / 1.1**3) / (1000 + 1000 / 1.1)
    assert path(results, "employer_rate") == pytest.approx([rate, rate, 0, 0, 0, 0])
    assert path(results, "market_value")[-1] == pytest.approx(0, abs=1e-9)


def test_with_no_one_active_employers_pay_the_amortization(engagement):
    toml = SHORT.replace('on = "retirement"', 'on = "retired"').replace("at_valuation(pay) / 2", "benefit")
    tables = SHORT_TABLES | {
        "census": "member_id,status,sex,birth_date,benefit\n1,retired,M,1960-06-30,500\n"
    }
    settings = {"funding.P.assets.market_value": 700, "funding.P.amortization.new_base_years": 1}
    results = audit.forecast(engagement(toml, **tables), settings=settings)
    owed = 500 + 500 / 1.1 - 700
    assert path(results, "employer_contributions") == pytest.approx([owed * 1.1**0.5] + [0] * 5, abs=1e-9)


def test_totals_roll_forward_and_meet_their_stated_growth(engagement):
    results = audit.forecast(engagement("", TOTALS))
    liability, benefits = path(results, "liability"), path(results, "benefits")
    assert liability[1] == pytest.approx(1500 * 1.1 + (40 - 100) * 1.1**0.5)
    assert liability[3] == pytest.approx(1500 * 1.03**3)
    assert benefits[2] / benefits[1] == pytest.approx(benefits[1] / 100)
    assert path(results, "market_value")[1] == pytest.approx(1050 * 1.1 - 100 * 1.05)


def test_run_needs_no_census_for_a_forecast_from_totals(engagement):
    assert audit.run(folder := engagement("", TOTALS)).forecast.equals(audit.forecast(folder).forecast)


def test_a_rate_that_is_set_ahead_is_paid_that_much_later(engagement):
    results = audit.forecast(engagement("", TOTALS))
    payment = 450 / (1.1**-0.5 * (1 - 1.1**-10) / (1 - 1 / 1.1))
    assert path(results, "employer_rate") == pytest.approx([0, 0, 0.1 + payment / 400])
    paid = (0.1 + payment / 400) * 400 * 1.03**2
    assert estimates(results)["pv_employer_contributions"] == pytest.approx(paid * 1.1**-2.5)


def test_employers_pay_what_an_empty_fund_cannot(engagement):
    results = audit.forecast(engagement("", TOTALS), settings={"funding.P.assets.market_value": 21})
    assert path(results, "market_value")[1] == pytest.approx(0, abs=1e-9)
    assert path(results, "employer_contributions")[0] == pytest.approx(100 - 21 * 1.1 / 1.05)
    assert estimates(results)["depletion_chance"] == 1


@pytest.mark.parametrize(
    "assets",
    [
        {"method": "phase_in", "years": 3, "gains": {"2023": 90, "2024": -30}, "corridor": "5%"},
        {"method": "phase_in", "years": 3, "gains": {"2023": -90, "2024": 30}, "offsetting": "both_ways"},
        {"method": "phase_in", "years": 2, "gains": {"2024": 30}, "cash_flow_interest": "compound"},
        {
            "method": "graded",
            "steps": ["1%", "2%"],
            "gains": {"2023": 0, "2024": 30},
            "deviations": {"2024": 0.03},
        },
    ],
)
def test_smoothing_gives_what_next_years_audit_would(engagement, assets):
    given = {"funding.P.assets": assets | {"market_value": 1050}, "forecast.returns.mean": "25%"}
    results = audit.forecast(engagement("", TOTALS), settings=given)
    year = {"prior_market_value": 1050, "contributions": 0, "disbursements": 100}
    year |= {"market_value": float(path(results, "market_value")[1])}
    later = {
        "valuation_date": "2025-06-30",
        "funding.P.assets": assets | year,
        "funding.P.missing_figures": "skip",
    }
    audited = audit.run(engagement("", TOTALS[: TOTALS.index("[forecast]")]), settings=later)
    assert totals(audited)["market_return"] == pytest.approx(0.25)
    assert path(results, "ava")[1] == pytest.approx(totals(audited)["ava"])


@pytest.mark.parametrize(
    "base",
    [
        Base("a", 1000, 5, 2024, growth=0.03),
        Base("a", 1000, 5, 2024, rolling=True),
        Base("a", -1000, 4, 2024, delay=1.5),
        Base("a", 1000, 6, 2024, fixed_payment=400),
    ],
)
def test_the_ledger_of_trials_keeps_to_the_audits_schedule(base):
    settings = AmortizationSettings(new_base_years=5, payment_frequency="monthly", paid_off="stop")
    schedule = Schedule(settings, 0.07)
    ledger = TrialLedger([base], schedule)
    for _ in range(4):
        assert ledger.balance() == pytest.approx(base.balance, abs=1e-9)
        assert ledger.payment() == pytest.approx(schedule.payment(base), abs=1e-9)
        assert ledger.next_payment() == pytest.approx(schedule.next_payment(base), abs=1e-9)
        ledger.roll()
        base = schedule.next_year(base)


def test_a_base_that_is_paid_down_ends_sooner_or_is_spread_again():
    schedule = Schedule(AmortizationSettings(new_base_years=5), 0.0)
    ledger = TrialLedger([Base("a", -50, 5, 2024), Base("b", 100, 4, 2024), Base("c", 60, 3, 2024)], schedule)
    left = ledger.pay_down(np.array([40.0, 40, 130, 200]), None, np.array([False, True, False, False]))
    assert left.tolist() == [0, 0, 0, 40]
    assert ledger.payment() == pytest.approx(-10 + np.array([25 + 20, 15 + 20, 20, 0]))


def test_run_leaves_out_a_forecast_that_its_options_do_not_suit(engagement):
    folder, change = engagement(SHORT, **SHORT_TABLES), {"interest_in_payment": "5%"}
    assert audit.run(folder).forecast is not None
    assert "one rate of interest" in refusal(audit.forecast, folder, settings=change)
    results = audit.run(folder, settings=change)
    assert results.forecast is None and any("[forecast] is left out" in note for note in results.notes)
