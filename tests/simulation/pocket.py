"""Synthetic plans that are small enough to forecast by hand."""

import polars as pl

# At 10%, from totals. Employers pay nothing in the first two years, so the assets can be worked by hand.
TOTALS = """
format = 1
valuation_date = 2024-06-30
plans.P.assumptions.interest = "10%"

[funding.P]
cost_method = "entry_age_normal"
assets.market_value = 1050
amortization = { new_base_years = 10, payment_timing = "middle" }

[forecast]
years = 3
trials = 2

[forecast.plans.P]
rates_already_set = [0, 0]

[forecast.plans.P.totals]
liability = 1500
pensioner_liability = 1000
payroll = 400
normal_cost_rate = "10%"
member_rate = 0
benefits = 100
payroll_growth = "3%"
"""


def estimates(results, scenario=None):
    return {m: value for s, m, value in results.forecast.rows() if scenario in (None, s)}


def path(results, measure, column="mean", scenario=None):
    rows = results.forecast_years.filter(
        pl.col("scenario") == scenario if scenario else True, measure=measure
    )
    return rows[column].to_numpy()
