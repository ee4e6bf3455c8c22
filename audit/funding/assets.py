"""The actuarial value of assets, and the year's returns and gains."""

import math
from collections.abc import Mapping
from typing import NoReturn

from audit.basis.fields import Locate
from audit.formula.functions import round_half_up
from audit.funding.asset_settings import AssetSettings
from audit.funding.smoothing import YearFlows, deferred_gains, geometric_mean, graded_period, within_corridor
from audit.tabular.exhibit import DOLLARS
from audit.tabular.figures import TOTAL, PlanFigures, is_rate, plain_segment

_WHEN_IN_MONTH = {"month_start": 0.0, "monthly": 0.5, "month_end": 1.0}
# Amounts this close are the same, to the rounding of a report.
_DOLLAR = 1.0


def asset_figures(
    settings: AssetSettings, year: int, expected_return: float, locate: Locate, notes: list[str]
) -> PlanFigures:
    """All that the settings give for the plan year that ends in `year`."""
    if settings.market_value is None:
        for name in ("gains", "prior_market_value", "prior_ava", "contributions", "monthly_cash_flows"):
            if getattr(settings, name):
                raise locate().error("'market_value' is not set.", f"Add it, or take out '{name}'.")
        return {}
    figures = _AssetYear(settings, settings.market_value, year, expected_return, locate, notes).figures()
    if settings.digits is None:
        return figures
    return {k: v if is_rate(k[0]) else float(round_half_up(v, settings.digits)) for k, v in figures.items()}


class _AssetYear:
    def __init__(
        self, settings: AssetSettings, market: float, year: int, rate: float, locate: Locate, notes: list[str]
    ) -> None:
        self._settings, self._market, self._year, self._rate = settings, market, year, rate
        self._locate, self._notes = locate, notes
        self._totals = {"market_value": market}
        self._parts: PlanFigures = {}
        # By how much the last year's stated gain exceeds the one that the cash flows give.
        self._gain_beyond_flows = 0.0

    def figures(self) -> PlanFigures:
        settings, totals = self._settings, self._totals
        flows = self._cash_flows()
        openings = {
            name: value + settings.prior_adjustment
            for name, value in (("market", settings.prior_market_value), ("ava", settings.prior_ava))
            if value is not None
        }
        if openings and not flows:
            self._need("contributions", "last year's value can be rolled forward")
        if flows and "market" in openings:
            self._market_year(flows, openings["market"])
        if flows and "ava" in openings:
            totals["expected_income"] = flows.income(openings["ava"], self._rate)
            totals["expected_ava"] = openings["ava"] + totals["net_cash_flow"] + totals["expected_income"]
        totals["deferred_gains"] = self._deferred()
        value = self._market - totals["deferred_gains"]
        if flows:
            totals["preliminary_ava"] = value
        if settings.corridor is not None:
            value = within_corridor(value, self._market, settings.corridor, settings.corridor_rule)
        totals["ava"] = value
        if flows and "ava" in openings:
            self._return("ava", flows, openings["ava"], value)
            totals["ava_gain"] = value - totals["expected_ava"] + self._gain_beyond_flows
        self._mean("market", settings.past_market_returns)
        self._mean("ava", settings.past_ava_returns)
        return {(measure, TOTAL): float(value) for measure, value in totals.items()} | self._parts

    def _cash_flows(self) -> YearFlows | None:
        settings, totals = self._settings, self._totals
        monthly, when = settings.monthly_cash_flows, _WHEN_IN_MONTH.get(settings.cash_flow_interest)
        if settings.contributions or settings.disbursements:
            if when is not None and not monthly:
                self._need("monthly_cash_flows", "interest can be counted by the month")
            for name in ("contributions", "disbursements"):
                amounts = getattr(settings, name) or self._need(name, "the net cash flow is known")
                if TOTAL in amounts and len(amounts) > 1:
                    raise self._locate(name, TOTAL).error("The parts are added up for you.", "Take this out.")
                totals[name] = math.fsum(amounts.values())
                self._parts |= {(name, plain_segment(n)): amount for n, amount in amounts.items()}
            totals["net_cash_flow"] = totals["contributions"] - totals["disbursements"]
        elif not monthly:
            return None
        net = totals.setdefault("net_cash_flow", math.fsum(monthly))
        if monthly and abs(net - math.fsum(monthly)) > _DOLLAR:
            self._notes.append(
                f"{self._locate('monthly_cash_flows')}: these add up to {DOLLARS.show(math.fsum(monthly))}. "
                f"The year's net cash flow is taken as {DOLLARS.show(net)}, from its totals."
            )
        if when is None:
            if monthly:
                self._notes.append(
                    f"{self._locate('monthly_cash_flows')}: these earn half a year's interest, "
                    'unless cash_flow_interest = "monthly".'
                )
            return YearFlows([(net, 0.5)], settings.cash_flow_interest == "simple")
        return YearFlows([(amount, 1 - (month + when) / 12) for month, amount in enumerate(monthly)], False)

    def _market_year(self, flows: YearFlows, opening: float) -> None:
        totals = self._totals
        totals["investment_income"] = self._return("market", flows, opening, self._market)
        gain = totals["investment_income"] - flows.income(opening, self._rate)
        totals["market_gain"] = stated = self._settings.gains.get(self._year, gain)
        self._gain_beyond_flows = stated - gain
        if abs(stated - gain) > _DOLLAR:
            self._notes.append(
                f"{self._locate('gains', str(self._year))}: this gain of {DOLLARS.show(stated)} is used. "
                f"The cash flows give {DOLLARS.show(gain)}."
            )

    def _return(self, kind: str, flows: YearFlows, opening: float, closing: float) -> float:
        """Notes the rate of return, if there is one, and gives the income."""
        income = closing - opening - self._totals["net_cash_flow"]
        rate = float(flows.rate_of_return(opening, income))
        if math.isnan(rate):
            raise self._locate("prior_ava" if kind == "ava" else "prior_market_value").error(
                f"No rate of return leads from {DOLLARS.show(opening)} to {DOLLARS.show(closing)}.",
                "Check that both values and the cash flows are in dollars.",
            )
        self._totals[f"{kind}_return"] = rate
        return income

    def _deferred(self) -> float:
        settings = self._settings
        if settings.method == "market":
            return 0.0
        if settings.method == "expected_value":
            share = (
                self._need("share", "the method is complete") if settings.share is None else settings.share
            )
            if "expected_ava" not in self._totals:
                self._need("prior_ava", "the expected value is known")
            return (1 - share) * (self._market - self._totals["expected_ava"])
        graded = settings.method == "graded"
        if graded and not settings.steps:
            self._need("steps", "the periods are known")
        first = self._year + 2 - (len(settings.steps) + 1 if graded else settings.years)
        if settings.offsetting != "none":
            first = min([first, *settings.gains])
        gains = self._by_year("gains", "gain", first, self._totals.get("market_gain"))
        periods = [self._period(year) if graded and gain else settings.years for year, gain in gains.items()]
        return float(deferred_gains(list(gains.values()), periods, settings.offsetting))

    def _period(self, year: int) -> int:
        deviations = dict(self._settings.deviations)
        if "market_return" in self._totals:
            deviations.setdefault(self._year, self._totals["market_return"] - self._rate)
        if year not in deviations:
            raise self._locate("deviations").error(
                f"The deviation for {year} is missing.", "Add that year's return less the expected one."
            )
        return int(graded_period(deviations[year], self._settings.steps))

    def _mean(self, kind: str, past: Mapping[int, float]) -> None:
        if past:
            last = self._totals.get(f"{kind}_return")
            returns = self._by_year(f"past_{kind}_returns", "return", min(past), last).values()
            self._totals[f"mean_{kind}_return"] = geometric_mean(list(returns))

    def _by_year(self, key: str, what: str, first: int, last: float | None) -> dict[int, float]:
        """A setting's value for every year from the first. `last` is what was worked out for the last."""
        values = ({} if last is None else {self._year: last}) | getattr(self._settings, key)
        for year in values:
            if year > self._year:
                raise self._locate(key, str(year)).error(
                    "This is after the valuation date.", "Correct the year."
                )
        for year in range(self._year, first - 1, -1):
            if year not in values:
                prior = "prior_ava" if "ava" in key else "prior_market_value"
                other = f"give {prior} and the cash flows" if year == self._year else "0 if there was none"
                raise self._locate(key).error(f"The {what} for {year} is missing.", f"Add it, or {other}.")
        return {year: values[year] for year in range(first, self._year + 1)}

    def _need(self, key: str, purpose: str) -> NoReturn:
        raise self._locate().error(f"'{key}' is not set.", f"Add it, so that {purpose}.")
