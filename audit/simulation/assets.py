"""The assets of many trials at once, smoothed by the plan's own method."""

import numpy as np

from audit.formula.functions import Value
from audit.funding.rules import Funding
from audit.funding.smoothing import YearFlows, deferred_gains, graded_period, within_corridor
from audit.tabular.figures import TOTAL


class TrialAssets:
    """After each year, `gain` and `ava_return` are on the actuarial value, which was `opening` at its start.

    `shortfall` is what employers had to add to keep the market value from falling below zero.
    """

    def __init__(self, funding: Funding) -> None:
        settings = self._settings = funding.settings.assets
        known = {measure: value for (measure, segment), value in funding.assets.items() if segment == TOTAL}
        self._interest = funding.interest
        self.market: Value = known["market_value"]
        self.ava: Value = known["ava"]
        self.opening: Value = self.ava
        self.market_return: Value = known.get("market_return", funding.prior_interest)
        self.ava_return: Value = known.get("ava_return", funding.prior_interest)
        self.gain: Value = 0.0
        self.shortfall: Value = 0.0
        gains = {funding.year: known.get("market_gain", 0.0)} | settings.gains
        deviations = {funding.year: self.market_return - funding.prior_interest} | settings.deviations
        past = range(min(gains), funding.year + 1)
        self._gains: list[Value] = [gains.get(year, 0.0) for year in past]
        self._periods: list[Value] = [self._period(deviations.get(year, 0.0)) for year in past]

    def roll(self, net: Value, market_return: Value) -> None:
        """`net` is the year's money in less money out, at mid-year."""
        settings, opening, self.opening = self._settings, self.ava, self.ava
        simple = settings.cash_flow_interest == "simple"
        half_year = market_return / 2 if simple else np.sqrt(1 + market_return) - 1
        self.shortfall = np.maximum(-self.market * (1 + market_return) / (1 + half_year) - net, 0.0)
        net = net + self.shortfall
        flows = YearFlows([(net, 0.5)], simple)
        income = flows.income(self.market, market_return)
        self._gains.append(income - flows.income(self.market, self._interest))
        self._periods.append(self._period(market_return - self._interest))
        self.market, self.market_return = np.maximum(self.market + net + income, 0.0), market_return
        expected = opening + net + flows.income(opening, self._interest)
        value = self.market - self._deferred(expected)
        if settings.corridor is not None:
            value = within_corridor(value, self.market, settings.corridor, settings.corridor_rule)
        self.ava = np.maximum(value, 0.0)
        self.gain = self.ava - expected
        self.ava_return = _return(opening, net, self.ava, simple)

    def pay_out(self, amount: Value) -> Value:
        """At the valuation date, and as far as the market value goes."""
        paid = np.minimum(amount, self.market)
        self.market, self.ava = self.market - paid, self.ava - paid
        return paid

    def _period(self, deviation: Value) -> Value:
        settings = self._settings
        return graded_period(deviation, settings.steps) if settings.method == "graded" else settings.years

    def _deferred(self, expected: Value) -> Value:
        settings = self._settings
        if settings.method == "market":
            return 0.0
        if settings.method == "expected_value":
            return (1 - (settings.share or 0.0)) * (self.market - expected)
        longest = len(settings.steps) + 1 if settings.method == "graded" else settings.years
        counted = slice(-longest if settings.offsetting == "none" else 0, None)
        return deferred_gains(self._gains[counted], self._periods[counted], settings.offsetting)


def _return(opening: Value, net: Value, closing: Value, simple: bool) -> Value:
    """At compound interest, x = √(1 + r) solves opening × x² + net × x = closing. An empty fund earns 0."""
    with np.errstate(all="ignore"):
        if simple:
            rate = np.divide(closing - opening - net, opening + net / 2)
        else:
            rate = np.divide(np.sqrt(net**2 + 4 * opening * closing) - net, 2 * opening) ** 2 - 1
    return np.where(np.isfinite(rate), np.maximum(rate, -1.0), 0.0)
