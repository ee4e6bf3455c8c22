"""Forecasts of return, reasonable ranges and categories of practice. The forecasts are synthetic."""

import math
from statistics import NormalDist

import numpy as np
import pytest

import audit
from audit.engagement.engagement import Engagement
from audit.studies.returns import plan_payments
from audit.tabular.exhibit import cell_text
from tests.helpers import refusal, totals

TOP = "format = 1\nvaluation_date = 2024-06-30\n"
TOP += 'assumptions.interest = "7%"\nformulas.cola = "2%"\nplans.P = {}\n'
CLASSES = "asset_class,weight,mean,deviation,Stocks,Bonds\nStocks,60%,9%,20%,1,\nBonds,40%,4%,5%,0.25,1\n"


def values(results):
    return {(item, measure): value for item, measure, value, _ in results.review.rows()}


@pytest.fixture
def horizon(engagement):
    def horizon(table, toml=""):
        return audit.review(
            engagement('[review.horizons.h]\nyears = 20\nfile = "r.csv"\n' + toml, TOP, r=table)
        )

    return horizon


def test_a_portfolio_of_asset_classes(horizon):
    deviation = math.sqrt(0.12**2 + 0.02**2 + 2 * 0.25 * 0.12 * 0.02)
    variance = math.log(1 + (deviation / 1.07) ** 2)
    compound = NormalDist(math.log(1.07) - variance / 2, math.sqrt(variance / 20))
    results = horizon(CLASSES)
    assert values(results)["h", "consensus"] == pytest.approx(math.expm1(compound.median))
    assert values(results)["h", "chance"] == pytest.approx(1 - compound.cdf(math.log(1.07)))
    assert results._presentation.exhibits[0].rows[0].cells[3].value == pytest.approx(
        math.expm1(compound.inv_cdf(0.25))
    )
    assert values(horizon(f"mean,deviation\n7%,{deviation!r}\n")) == pytest.approx(values(results))


def test_forecasters_are_put_on_one_inflation_and_net_of_expenses(horizon):
    table = "forecaster,compound,deviation,inflation\nA,7%,0,3%\nB,6%,0,1%\n"
    found = values(horizon(table, 'inflation = ["2%", "3%"]\nexpenses = "0.1%"'))
    assert found["h", "consensus"] == pytest.approx((0.065 + 0.075) / 2 - 0.001)
    assert found["h", "chance"] == 0.5


def test_the_single_equivalent_rate_of_two_payments(engagement):
    toml = """
    methods.payment_frequency = "annual"
    mortality.none.table = "none.csv"
    annuities.late = { mortality = "none", start_age = 70, term_years = 2 }
    benefits.pension = { on = "deferred", amount = "benefit", paid_as = "late" }
    review.horizons.short = { years = 10, file = "short.csv" }
    review.horizons.long = { years = 20, file = "long.csv" }
    census = "census.csv"
    """
    census = "member_id,status,sex,birth_date,benefit\n1,deferred,M,1984-06-30,1\n"
    tables = {
        "short": "compound,deviation\n5%,10%\n",
        "long": "compound,deviation\n6%,10%\n",
        "none": "age,rate\n0,0\n",
    }
    found = values(audit.review(engagement(toml, TOP, census=census, **tables)))
    forward, single = 1.06**2 / 1.05, 1 + found["P", "single_equivalent_rate"]
    assert found["long", "forward_rate"] == pytest.approx(forward - 1)
    assert single**-30 + single**-31 == pytest.approx(1.05**-10 * (forward**-20 + forward**-21))


def test_accrued_payments_are_worth_the_unit_credit_liability():
    flows = plan_payments(Engagement("example-history").censuses.to_value(), accrued=True)["City"]
    assert np.sum(flows.present_value) == pytest.approx(totals(audit.value("example-history"))["aal_tuc"])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (CLASSES.replace("40%,", "30%,"), "weights add up to 90.0%"),
        (CLASSES.replace("0.25", ""), "A blank cannot be this correlation"),
        (CLASSES.replace("0.25", "25"), "'25' cannot be this correlation"),
        (CLASSES.replace(",Bonds\n", ",Bond\n"), "no column 'bonds'"),
        ("mean,deviation\n7,12\n", "Write 0.07, or 7%"),
        ("forecaster,50th\nA,6%\n", "gives no spread"),
        ("forecaster,25th,50th\nA,7%,6%\n", "do not rise"),
        ("mean,deviation\n7%,12%\n6%,12%\n", "a second forecast"),
    ],
)
def test_bad_forecasts_are_refused(horizon, table, message):
    assert message in refusal(horizon, table)


def test_a_value_outside_its_range_is_a_finding(engagement, command):
    toml = '[review.ranges]\ninterest = { low = "6%", high = "7%" }\ncola = { low = 0, high = "1.5%" }\n'
    results = audit.review(folder := engagement(toml, TOP))
    assert [row.cells[-1] for row in results._presentation.exhibits[0].rows] == ["at the top", "outside"]
    assert results.findings.select("severity", "field", "found").rows() == [("warning", "cola", "0.02")]
    assert command("review", folder).status == 0
    assert command("review", folder, "--set", "review.ranges.cola.severity=error").status == 1
    assert "Did you mean 'cola'?" in refusal(
        audit.review, folder, settings={"review.ranges.cola.value": "colas"}
    )
    assert "no such figure" in refusal(audit.review, folder, settings={"review.published.P.intrest": 0.07})
    assert "nothing to review" in refusal(audit.review, engagement("", TOP))


@pytest.mark.parametrize(
    ("years", "corridor", "category"),
    [
        (5, "50%", "Model"),
        (7, "40%", "Model"),
        (6, "45%", "Not classed"),
        (8, "30%", "Acceptable"),
        (9, "20%", "Not classed"),
    ],
)
def test_smoothing_is_classed_only_as_far_as_the_reports_go(engagement, years, corridor, category):
    toml = f'funding.P.assets = {{ method = "phase_in", years = {years}, corridor = "{corridor}" }}'
    (exhibit,) = audit.review(engagement(toml, TOP))._presentation.exhibits
    assert exhibit.rows[0].cells[-1] == category


def test_washingtons_practices_are_acceptable_as_its_audit_says():
    ranges, practices = audit.review("washington-2013")._presentation.exhibits
    assert {row.cells[-1] for row in ranges.rows} == {"within"}
    classed = {cell_text(row.cells[0]): row.cells[-1] for row in practices.rows}
    assert classed["Cost method: aggregate"] == "Acceptable"
    assert classed["Assets: smoothed over up to 8 years, with a corridor of 30%"] == "Acceptable"
