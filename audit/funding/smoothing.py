"""The mathematics of smoothing assets. Each function works on numbers and on arrays alike."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from audit.formula.functions import Value

_HALVINGS = 64
_LOWEST_RETURN, _HIGHEST_RETURN = -1.0, 10.0


@dataclass(frozen=True)
class YearFlows:
    """A year's net cash flow, in parts. Each is an amount, and the share of the year left after it."""

    parts: Sequence[tuple[Value, float]]
    simple: bool

    def income(self, opening: Value, rate: Value) -> Value:
        """opening × rate, plus for each part amount × rate × t, or amount × ((1 + rate)^t − 1)."""
        earned = (a * (rate * t if self.simple else (1.0 + rate) ** t - 1) for a, t in self.parts)
        return opening * rate + sum(earned)

    def rate_of_return(self, opening: Value, income: Value) -> Value:
        """The rate that gives this income, or NaN if none does. At simple interest: 2I / (A + B − I)."""
        low: Value = _LOWEST_RETURN
        high: Value = _HIGHEST_RETURN
        within = (self.income(opening, low) <= income) & (income < self.income(opening, high))
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            short = self.income(opening, middle) < income
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return np.where(within, (low + high) / 2, np.nan)


def geometric_mean(returns: Sequence[Value]) -> Value:
    """(The product of 1 + return) ^ (1 / years) − 1. No year loses more than everything."""
    return math.prod(np.maximum(1 + rate, 0.0) for rate in returns) ** (1 / len(returns)) - 1


def graded_period(deviation: Value, steps: Sequence[float]) -> Value:
    """One year, and one more for each step that the size of the deviation exceeds."""
    size = np.round(np.abs(deviation), 12)
    return 1 + sum(1 * (size > step) for step in steps)


def deferred_gains(gains: Sequence[Value], periods: Sequence[Value], offsetting: str) -> Value:
    """The sum of gain × (1 − years recognized / period), over consecutive years up to the valuation date.

    With offsetting, each new amount first cancels what is still deferred of the other sign, oldest first.
    What is left of either goes on over the rest of its own period.
    """
    amounts = list(gains)

    def unrecognized(year: int, recognized: int) -> Value:
        return np.maximum(1 - recognized / periods[year], 0.0)

    for new in range(len(amounts)) if offsetting != "none" else ():
        for old in range(new):
            left = amounts[old] * unrecognized(old, new - old)
            opposed = (left * amounts[new] < 0) & ((amounts[new] > 0) | (offsetting == "both_ways"))
            cancelled = np.where(opposed, np.minimum(np.abs(left), np.abs(amounts[new])), 0.0)
            amounts[old] = amounts[old] * (1 - cancelled / np.where(opposed, np.abs(left), 1.0))
            amounts[new] = amounts[new] - np.sign(amounts[new]) * cancelled
    return sum(amount * unrecognized(year, len(amounts) - year) for year, amount in enumerate(amounts))


def within_corridor(value: Value, market: Value, corridor: float, rule: str) -> Value:
    limited = np.clip(value, market * (1 - corridor), market * (1 + corridor))
    return limited if rule == "hard" else (value + limited) / 2
