"""Pay and contributions through a career. Row `now` is the year that starts at the valuation date."""

import numpy as np

from audit.formula.functions import Array, Value
from audit.valuation.series import accumulate, empty, every_year


def project_pay(census_pay: Array, growth: Array, now: int, meaning: str) -> Array:
    """pay[t+1] = pay[t] × (1 + growth[t]), forward and back from the valuation date."""
    pay = empty(len(growth), census_pay, growth)
    np.add(growth[:now], 1.0, out=pay[:now])
    np.add(growth[now:-1], 1.0, out=pay[now + 1 :])
    if meaning == "past_year":
        census_pay = census_pay * (1 + growth[now - 1])
    elif meaning == "rate_at_valuation":
        census_pay = census_pay * np.sqrt(1 + growth[now])
    pay[now] = census_pay
    accumulate(np.multiply, pay[now:])
    accumulate(np.divide, pay[now::-1])
    return pay


def years_ago(series: Array, years: int) -> Array:
    """The series moved later. Its first rows have no history, and only ever feed years before entry."""
    return series[np.maximum(np.arange(len(series)) - years, 0)]


def trailing_mean(series: Array, years: int) -> Array:
    """mean[t] = the mean of series[t − years] to series[t − 1]."""
    mean = np.empty(series.shape)
    mean[:years] = series[0]
    total = mean[years:]
    total[:] = series[: len(series) - years]
    for lag in range(1, years):
        total += series[lag : len(series) - years + lag]
    total *= 1 / years
    return mean


def career_total(pay: Array, service: Array) -> Array:
    """total[t] = the sum over earlier years of pay × the service earned in that year."""
    total = empty(len(pay), pay, service)
    earned = np.diff(service, axis=0)
    total[0] = 0
    total[1:] = np.where(earned > 0, pay[:-1] * earned, 0)
    accumulate(np.add, total)
    return total


def roll_balance(paid: Array, interest: Value, employed: Array, opening: Array | None, now: int) -> Array:
    """balance[t+1] = balance[t] × (1 + interest[t]) + paid[t], from zero at entry.

    `employed` covers the years before the valuation date. There the balance becomes `opening`, if given.
    """
    growth = every_year(1.0 + interest, len(paid))
    index = np.ones(growth.shape)
    index[1:] = growth[:-1]
    accumulate(np.multiply, index)
    balance = empty(len(paid), paid, index, employed, opening)
    balance[0] = 0
    np.multiply(paid[:-1], 1 / index[1:], out=balance[1:])
    np.copyto(balance[1 : now + 1], 0, where=~employed)
    accumulate(np.add, balance[: now + 1])
    if opening is not None:
        balance[now] = opening / index[now]
    accumulate(np.add, balance[now:])
    balance *= index
    return balance
