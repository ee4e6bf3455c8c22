"""The measures that funding adds to those of a valuation."""

ASSET_TITLES = {
    "contributions": "Contributions",
    "disbursements": "Disbursements",
    "net_cash_flow": "Net cash flow",
    "investment_income": "Investment income",
    "market_value": "Market value of assets",
    "market_gain": "Investment gain on market value",
    "expected_income": "Expected income on actuarial value",
    "expected_ava": "Expected actuarial value",
    "deferred_gains": "Investment gains not yet recognized",
    "preliminary_ava": "Actuarial value before the corridor",
    "ava": "Actuarial value of assets",
    "ava_gain": "Investment gain on actuarial value",
    "market_return": "Return on market value",
    "ava_return": "Return on actuarial value",
    "mean_market_return": "Geometric mean return on market value",
    "mean_ava_return": "Geometric mean return on actuarial value",
}
STATUS_TITLES = {
    "frozen_liability": "Frozen unfunded liability",
    "uaal": "Unfunded accrued liability",
    "funded_ratio": "Funded ratio",
}
AMORTIZATION_TITLES = {
    "amortization_balance": "Amortization balance",
    "amortization_payment": "Amortization payment",
    "first_amortization_payment": "First amortization payment",
    "next_amortization_balance": "Amortization balance next year",
    "next_amortization_payment": "Amortization payment next year",
}
# A base in one year, in the order of events. The payment is that of the year which follows.
HISTORY_TITLES = {
    "base_interest": "Interest",
    "balance_before_gain": "Before the gain",
    "gain_applied": "Gain applied",
    "base_balance": "Balance",
    "base_payment": "Payment",
}
COST_TITLES = {
    "pv_future_normal_costs": "Present value of future normal costs",
    "normal_cost": "Normal cost",
    "normal_cost_rate": "Normal cost rate",
    "member_rate": "Member rate",
    "amortization_rate": "Amortization rate",
    "employer_rate": "Employer rate",
}
# The start of the name under which a standard line is kept, when one of the user's replaces it.
REPLACED = "standard_"
COST_TITLES |= {REPLACED + name: f"{title}, by the method alone" for name, title in COST_TITLES.items()}
MATURITY_TITLES = {
    "market_funded_ratio": "Funded ratio at market value",
    "assets_to_payroll_multiple": "Market value over payroll",
    "liability_to_payroll_multiple": "Accrued liability over payroll",
    "actives_to_annuitants_multiple": "Actives for each member in payment",
    "actives_to_inactives_multiple": "Actives for each other member",
    "net_cash_flow_ratio": "Net cash flow over market value",
}
FUNDING_TITLES = ASSET_TITLES | STATUS_TITLES | AMORTIZATION_TITLES | HISTORY_TITLES
FUNDING_TITLES |= COST_TITLES | MATURITY_TITLES
# No input or line may take one of these names. One that takes any other measure's name replaces it.
RESERVED = (
    *("market_value", "deferred_gains", "ava", "uaal", "funded_ratio"),
    *("amortization_balance", "amortization_payment", "next_amortization_payment"),
)
