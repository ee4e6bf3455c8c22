"""The lines that a worksheet has without writing them: funded status, cost methods and maturity."""

from audit.funding.settings import FundingSettings

INDIVIDUAL = {"entry_age_normal": "ean", "projected_unit_credit": "puc", "traditional_unit_credit": "tuc"}
_FROZEN = "frozen_entry_age"


def accrued_liability(settings: FundingSettings) -> str:
    """The formula for the liability behind the funded status."""
    if settings.accrued_liability:
        return settings.accrued_liability
    if settings.cost_method == _FROZEN:
        return "(ava + frozen_liability)"
    return f"aal_{INDIVIDUAL.get(settings.cost_method or '', 'ean')}"


def liability_measure(settings: FundingSettings) -> str:
    """The accrued liability of an individual method, for a plan whose own method has none."""
    named = accrued_liability(settings)
    return named if named.startswith("aal_") else "aal_ean"


def amount_amortized(settings: FundingSettings) -> str:
    """The formula for what the cost method leaves to be amortized."""
    if settings.cost_method in INDIVIDUAL:
        return f"aal_{INDIVIDUAL[settings.cost_method]} - ava"
    return {"aggregate": "0", _FROZEN: "frozen_liability"}.get(settings.cost_method or "", "uaal")


def status_lines(settings: FundingSettings) -> dict[str, str]:
    liability = accrued_liability(settings)
    return {"uaal": f"{liability} - ava", "funded_ratio": f"ava / {liability}"}


def cost_lines(settings: FundingSettings, interest: float) -> dict[str, str]:
    """Each rate is an amount over the coming year's pay, with both valued at the valuation date."""
    method, amortization = settings.cost_method, settings.amortization
    if method is None:
        return {}
    if method in INDIVIDUAL:
        lines = {
            "normal_cost": f"nc_{INDIVIDUAL[method]}",
            "normal_cost_rate": "normal_cost / pv_pay_first_year",
            "member_rate": "expected_member_contributions / expected_pay",
        }
    else:
        unfunded = (amortization and amortization.amount) or amount_amortized(settings)
        lines = {
            "pv_future_normal_costs": f"pvfb - ava - ({unfunded}\n)",
            "normal_cost_rate": "pv_future_normal_costs / pvfs",
            "normal_cost": "normal_cost_rate * pv_pay_first_year",
            "member_rate": "pv_member_contributions / pvfs",
        }
        if method == "aggregate" and not amortization:
            return lines | {"employer_rate": "normal_cost_rate - member_rate"}
    discount = float(amortization.instalments.value(interest)) if amortization else 1.0
    return lines | {
        "amortization_rate": f"amortization_payment * {discount!r} / pv_pay_first_year",
        "employer_rate": "normal_cost_rate - member_rate + amortization_rate",
    }


def maturity_lines(settings: FundingSettings) -> dict[str, str]:
    liability, actives = accrued_liability(settings), 'figure("count", "active")'
    return {
        "market_funded_ratio": f"market_value / {liability}",
        "assets_to_payroll_multiple": "market_value / payroll",
        "liability_to_payroll_multiple": f"{liability} / payroll",
        "actives_to_annuitants_multiple": f'{actives} / figure("count", "in_payment")',
        "actives_to_inactives_multiple": f'{actives} / figure("count", "inactive")',
        "net_cash_flow_ratio": "net_cash_flow / market_value",
    }
