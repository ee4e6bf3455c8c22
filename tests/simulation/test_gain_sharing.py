"""Gain sharing in the forecast, and the statistics of the trials."""

import math
from statistics import NormalDist

import numpy as np
import pytest

import audit
from audit.simulation.settings import ForecastSettings
from audit.simulation.statistics import draw_returns
from tests.helpers import refusal
from tests.simulation.pocket import TOTALS, estimates, path

LAW = """
[gain_sharing.law]
hurdle = 20
increase = "2%"
[forecast.scenarios.shared]
gain_sharing = "law"
"""
# The pensioners' liability after a year: two thirds of the whole.
PENSIONS = (1500 * 1.1 - 60 * 1.1**0.5) * 2 / 3
RANDOM = {"forecast.returns": {"mean": "10%", "deviation": "12%"}, "forecast.trials": 4000}


@pytest.fixture
def forecast(engagement):
    """In the first year, 20% on the 1,000 that is invested for the whole of it is a gain of 100."""

    def forecast(law=None, toml=""):
        settings = {"forecast.returns.mean": {"1": "20%", "2": "10%"}}
        settings |= {key if "." in key else f"gain_sharing.law.{key}": v for key, v in (law or {}).items()}
        return audit.forecast(engagement(LAW + toml, TOTALS), settings=settings)

    return forecast


def test_half_the_gain_above_the_hurdle_buys_an_increase_a_year_later(forecast):
    results, plain = forecast(), forecast({"share": 0})
    assert path(results, "transfer") == pytest.approx([40, 0, 0], abs=1e-9)
    assert path(results, "increase") == pytest.approx([0, 0.02, 0])
    cost = 0.02 * path(plain, "liability")[2] * 2 / 3
    assert path(results, "account")[:3] == pytest.approx([0, 40, 44 - cost])
    assert path(results, "liability")[2] == pytest.approx(path(plain, "liability")[2] + cost)
    assert path(results, "uaal")[1] == pytest.approx(path(plain, "uaal")[1] + 40)
    found = estimates(results)
    assert found["transfer_frequency"] == pytest.approx(1 / 3)
    assert found["average_transfer_when_made"] == pytest.approx(40)
    assert found["pv_transfers"] == pytest.approx(40 / 1.1)
    assert found["return_drag"] == pytest.approx(40 / 1050 / 3)
    assert found["transfer_share_of_pay"] == pytest.approx(40 / 400 / 3)
    benefits = path(plain, "benefits") @ 1.1 ** -np.arange(0.5, 3)
    assert found["liability_load"] == pytest.approx(40 / 1.1 / benefits)


def test_the_limit_holds_back_a_transfer_and_no_part_increase_is_granted(forecast):
    results = forecast({"account_limit": "1%"})
    assert path(results, "transfer")[0] == pytest.approx(0.01 * PENSIONS)
    assert not path(results, "increase").any()


def test_an_increase_at_once_and_in_alternate_years(forecast):
    results = forecast({"granted": "at_once", "increase": "if(granted_last_year, 0, 1%)"})
    assert path(results, "increase") == pytest.approx([0.01, 0, 0.01])
    assert path(results, "account")[1] == pytest.approx(40 - 0.01 * PENSIONS)


def test_a_lump_sum_leaves_the_fund(forecast):
    results = forecast({"paid_as": "lump_sum", "forecast.equivalence": "yearly_share"})
    assert path(results, "market_value")[1] == pytest.approx(1050 * 1.2 - 100 * 1.1 - 40)
    assert estimates(results)["equivalent_cola"] == pytest.approx(40 / PENSIONS / 3)


def test_the_hurdle_rises_with_the_assets_from_its_year(forecast):
    law = {"hurdle": "20 * asset_index"}
    assert path(forecast(law), "transfer")[0] == pytest.approx((100 - 20 * 1150 / 1050) / 2)
    assert path(forecast(law | {"indexed_from": 2026}), "transfer")[0] == pytest.approx(40)


def test_each_source_is_amortized_over_its_own_period(forecast, write):
    """The old base of 450 takes 15 of the 20 below the hurdle, and keeps its payment."""
    law = {"pay_down": {"old": 15}, "periods": {"transfer": 2, "below_hurdle": 1, "investment": 5}}
    bases = write("bases.csv", "name,balance,years_remaining\nOld,450,10\n")
    law |= {"funding.P.amortization.bases": str(bases), "forecast.plans.P.rates_already_set": []}
    law |= {"funding.P.assets.cash_flow_interest": "compound"}

    def factor(years):
        return 1.1**-0.5 * sum(1.1**-year for year in range(years))

    old = 450 / factor(10)
    gain = 1050 * 0.1 + (40 + old - 100) * (1.2**0.5 - 1.1**0.5)
    payment = old + (gain - 20) / 2 / factor(2) - 5 / factor(1) - (gain - 20) / factor(5)
    kept, spread = (
        path(forecast(law | {"reamortize": again}), "employer_rate")[1] for again in (False, True)
    )
    assert kept == pytest.approx(0.1 + payment / 412)
    assert spread == pytest.approx(kept - 15 / factor(9) / 412)


def test_the_equivalent_increase_adds_a_liability_equal_to_the_transfers(engagement):
    """The valuation prices the fixed increase by its own annuities, and the forecast by its layers."""
    toml = """
    formulas.cola = "1%"
    assumptions.interest = "7%"
    mortality.all.table = "PubG-2010 Retiree"
    annuities.life = { mortality = "all", cola = "cola", cola_start_age = 60, survivor_fraction = "50%" }
    plans.P.benefits.pension = { on = "retired", amount = "benefit", paid_as = "life" }
    funding.P = { cost_method = "entry_age_normal", assets.market_value = 400000 }
    gain_sharing.law = { increase = 0, share = "if(t = 1, 50%, 0)", eligibility.age = 60 }
    [forecast]
    years = 70
    cola_formula = "cola"
    returns.mean = { 1 = "20%", 2 = "7%" }
    scenarios.P.gain_sharing = "law"
    """
    census = "member_id,status,sex,birth_date,benefit\n"
    census += "1,retired,M,1969-06-30,10000\n2,retired,F,1950-06-30,20000\n"
    found = estimates(audit.forecast(folder := engagement(toml, census=census)))
    assert found["pv_transfers"] > 20_000
    assert found["equivalent_cola_liability"] == pytest.approx(found["pv_transfers"], rel=1e-9)
    with_cola, without = (audit.value(folder, settings={"cola": c}).lives["pvfb"].sum() for c in ("1%", 0))
    assert found["cola_liability"] == pytest.approx(with_cola - without)
    limited = estimates(
        audit.forecast(folder, settings={"gain_sharing.law.eligibility.benefit_limit": 10000})
    )
    halved = audit.value(folder, settings={"cola": limited["equivalent_cola"]}).lives["pvfb"]
    added = halved - audit.value(folder, settings={"cola": 0}).lives["pvfb"]
    assert added[0] + added[1] / 2 == pytest.approx(found["pv_transfers"], rel=1e-9)


def test_the_first_years_chance_of_a_transfer_is_the_lognormal_one(forecast):
    results = forecast(RANDOM)
    sigma = math.sqrt(math.log(1 + (0.12 / 1.1) ** 2))
    chance = 1 - NormalDist(math.log(1.1) - sigma**2 / 2, sigma).cdf(math.log(1.12))
    error = path(results, "transfer_frequency", "standard_error")[0]
    assert error == pytest.approx(math.sqrt(chance * (1 - chance) / 4000), rel=0.01)
    assert path(results, "transfer_frequency")[0] == pytest.approx(chance, abs=3 * error)


def test_standard_errors_match_the_scatter_between_seeds(forecast):
    runs = [
        estimates(forecast(RANDOM | {"forecast.trials": 300, "forecast.seed": seed})) for seed in range(30)
    ]
    for measure in ("transfer_frequency", "equivalent_cola", "average_transfer_when_made", "return_drag"):
        scatter = np.std([run[measure] for run in runs], ddof=1)
        assert np.mean([run[f"{measure}_standard_error"] for run in runs]) == pytest.approx(scatter, rel=0.35)


@pytest.mark.parametrize("kind", ["arithmetic", "geometric"])
def test_returns_have_their_stated_means_and_deviation(kind):
    returns = {"mean": {"1": "5%", "2": "9%"}, "deviation": "15%", "kind": kind}
    settings = ForecastSettings(years=3, returns=returns)
    drawn = np.hstack(list(draw_returns(settings, 0.07, 100_000)))
    centre = drawn.mean(axis=1) if kind == "arithmetic" else np.expm1(np.log1p(drawn).mean(axis=1))
    assert centre == pytest.approx([0.05, 0.09, 0.09], abs=0.0015)
    assert drawn.std(axis=1) == pytest.approx([0.15] * 3, abs=0.0015)
    assert (next(draw_returns(settings, 0.07, 10)) == drawn[:, :10]).all()


def test_two_laws_meet_the_same_draws(forecast):
    toml = '[forecast.scenarios.again]\ngain_sharing = "law"\nagainst = "shared"\n'
    toml += '[forecast.scenarios.none]\nagainst = "shared"\n'
    results = forecast(RANDOM | {"forecast.plans.P.rates_already_set": []}, toml)
    assert estimates(results, "again")["pv_employer_contributions_saved"] == 0
    none = estimates(results, "none")
    assert none["employer_contributions_saved"] > 0
    assert (
        none["employer_contributions_saved_standard_error"]
        < none["employer_contributions_standard_error"] / 2
    )
    assert results.forecast.equals(
        forecast(RANDOM | {"forecast.plans.P.rates_already_set": []}, toml).forecast
    )


def test_a_sensitivity_changes_one_input(forecast):
    toml = '[forecast.sensitivity.less]\nassumed = "Half"\ninstead = "A quarter"\n'
    toml += 'changes.gain_sharing.law.share = "25%"'
    row = forecast(toml=toml).forecast_sensitivity.filter(measure="pv_transfers").row(0)
    assert row == ("less", "shared", "pv_transfers", pytest.approx(40 / 1.1), pytest.approx(20 / 1.1))
    assert "forecast.sensitivity.less.changes" in refusal(
        forecast, toml=toml.replace("law.share", "law.shar")
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"hurdle": "20 * asset_indx"}, "Did you mean 'asset_index'?"),
        ({"hurdle": "8%"}, "less than a dollar"),
        ({"account_limit": 50_000_000}, "from 0 to 1"),
        ({"forecast.plans.P.account": 2000}, "more than the market value"),
        ({"forecast.plans.P.workforce.closed": True}, "Totals have no members"),
        ({"share": 50}, "gives 50 in 2025"),
        ({"formulas": {"a": "b", "b": "a"}}, "goes in a circle"),
        ({"uses": "law"}, "leads back to this one"),
        ({"pay_down": {"original": 5}}, "no such base"),
        ({"periods": {"transfer": 0}}, "from 1 to 100"),
        ({"forecast.trials": 10**7}, "200000"),
        ({"forecast.returns.mean": {"2019": "7%"}}, "must start in year 1"),
        ({"forecast.scenarios.shared.gain_sharing": "lw"}, "Did you mean 'law'?"),
        (
            {"forecast.scenarios.shared.published": {"equivalent_colas": 0.01}},
            "Did you mean 'equivalent_cola'?",
        ),
        ({"forecast.plans.P.replace": {"normal_cots": 1}}, "Did you mean 'normal_cost'?"),
        ({"forecast.plans.P.totals.pensioner_liability": 2000}, "more than 'liability'"),
        ({"funding.P.cost_method": "aggregate"}, "needs pvfb, which the forecast does not project"),
        ({"funding.P.assets": {}}, "needs its assets"),
    ],
)
def test_bad_settings_are_refused(forecast, change, message):
    assert message in refusal(forecast, change)
