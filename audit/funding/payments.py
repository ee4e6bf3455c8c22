"""The mathematics of paying off a balance. Each function works on numbers and on arrays alike."""

from dataclasses import dataclass

import numpy as np

from audit.formula.functions import Value


def annuity_certain(years: Value, interest: Value, growth: Value = 0.0, delay: Value = 0.0) -> Value:
    """The value of yearly payments that start at 1 after `delay` years, and grow each year.

    It is v^delay × (1 − r^n) / (1 − r), where r = (1 + growth) × v.
    """
    force = np.log1p(growth) - np.log1p(interest)
    with np.errstate(all="ignore"):
        total = np.where(force == 0, years, np.expm1(years * force) / np.expm1(force))
    return total * np.power(1.0 + interest, -delay)


def funding_period(
    balance: Value, payment: Value, interest: Value, growth: Value = 0.0, delay: Value = 0.0
) -> Value:
    """The n at which payment × annuity_certain(n) = balance. It is infinite if there is none.

    n = ln(1 − (1 − r) × balance / (payment × v^delay)) / ln r. A surplus needs no payments in, so n is 0.
    """
    force = np.log1p(growth) - np.log1p(interest)
    with np.errstate(all="ignore"):
        factor = np.divide(balance, payment) * np.power(1.0 + interest, delay)
        years = np.where(force == 0, factor, np.log1p(factor * np.expm1(force)) / force)
    years = np.where((factor > 0) & (payment != 0) & ~np.isnan(years), years, np.inf)
    return np.where((balance == 0) | ((balance < 0) & (payment >= 0)), 0.0, years)


@dataclass(frozen=True)
class Instalments:
    """A year's payment is made in `number` equal parts, each a `fraction` of the way through its period."""

    number: float
    fraction: float

    def value(self, interest: Value) -> Value:
        """The value of a year's payment of 1, at the start of that year."""
        if np.isinf(self.number):
            force = np.log1p(interest)
            with np.errstate(all="ignore"):
                return np.where(force == 0, 1.0, -np.expm1(-force) / force)
        each = np.power(1.0 + interest, 1 / self.number) - 1
        return annuity_certain(self.number, each, delay=self.fraction) / self.number

    def outstanding(self, interest: float, delay: float) -> float:
        """The value at a year's end of instalments still to come, if they began `delay` into the year."""
        if np.isinf(self.number):
            return delay * float(self.value((1 + interest) ** delay - 1))
        moments = (delay + (part + self.fraction) / self.number - 1 for part in range(int(self.number)))
        return float(sum((1 + interest) ** -moment for moment in moments if moment > 1e-9) / self.number)
