"""Draws the returns, and sums a scenario's trials up as estimates with standard errors."""

import gc
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from audit.formula.functions import Array, Value
from audit.simulation.outlook import HEAD_COUNTS
from audit.simulation.settings import ForecastSettings
from audit.simulation.trials import Fund, Paths, simulate
from audit.studies.lognormal import Lognormal
from audit.studies.solving import solve
from audit.valuation.cost_methods import divide

PERCENTILES = (5, 25, 50, 75, 95)
# Trials that go through the years together: few enough for their arrays to stay in the processor's cache.
_TRIALS_AT_ONCE = 5000
# The measures that stand at a valuation date. The rest are for the year that it ends.
_AT_A_DATE = (*HEAD_COUNTS, "market_value", "ava", "liability", "uaal", "funded_ratio", "account")


class Estimate(NamedTuple):
    """`error` is the standard error, if the value rests on the trials."""

    value: float
    error: float | None = None


@dataclass(frozen=True, eq=False)
class Spread:
    """A measure by year, from `first` years after the valuation date. `percentiles` are `[which, year]`."""

    first: int
    mean: Array
    error: Array
    percentiles: Array


@dataclass(frozen=True, eq=False)
class Outcome:
    """`by_trial` has what two scenarios are compared on."""

    estimates: dict[str, Estimate]
    years: dict[str, Spread]
    by_trial: dict[str, Array]


def draw_returns(settings: ForecastSettings, interest: float, trials: int) -> Iterator[Array]:
    """Batches as `[year, trial]`. A trial's draws depend only on the seed, the years and its own position."""
    own = settings.returns
    means = own.mean or {1: interest}
    make = Lognormal.arithmetic if own.kind == "arithmetic" else Lognormal.geometric
    by_year = [means[max(y for y in means if y <= year)] for year in range(1, settings.years + 1)]
    mu, sigma = np.array([(law.mu, law.sigma) for law in (make(mean, own.deviation) for mean in by_year)]).T
    random = np.random.default_rng(settings.seed)
    for start in range(0, trials, _TRIALS_AT_ONCE):
        scores = random.standard_normal((min(_TRIALS_AT_ONCE, trials - start), settings.years))
        yield np.ascontiguousarray(np.expm1(mu + sigma * scores).T)


@np.errstate(divide="ignore", invalid="ignore")
def run_scenario(fund: Fund, settings: ForecastSettings, trials: int, by_year: bool = True) -> Outcome:
    trials = trials if settings.returns.deviation else 1
    paths: Paths = {}
    done = 0
    for returns in draw_returns(settings, fund.funding.interest, trials):
        for name, values in simulate(fund, returns).items():
            if name not in paths:
                paths[name] = np.zeros((settings.years + 1, trials))
            paths[name][:, done : done + values.shape[1]] = values
        done += returns.shape[1]
        gc.collect(0)  # Worksheets refer to themselves, and hold large arrays.
    by_trial = {
        "employer_contributions": paths["employer_contributions"].sum(axis=0),
        "pv_employer_contributions": paths.pop("pv_employer_contributions").sum(axis=0),
    }
    estimates = _sharing(fund, paths, settings.equivalence) if fund.law else {}
    estimates |= {name: estimate(values) for name, values in by_trial.items()}
    estimates["final_funded_ratio"] = estimate(paths["funded_ratio"][-1])
    estimates["depletion_chance"] = estimate(paths["market_value"][1:].min(axis=0) <= 0)
    return Outcome(estimates, _by_year(fund, paths) if by_year else {}, by_trial)


def estimate(by_trial: Array) -> Estimate:
    return Estimate(float(by_trial.mean()), float(_error(by_trial)) if len(by_trial) > 1 else None)


def savings(outcome: Outcome, against: Outcome) -> dict[str, Estimate]:
    """The two had the same draws, so the error is that of the difference in each trial."""
    return {
        f"{name}_saved": estimate(against.by_trial[name] - values)
        for name, values in outcome.by_trial.items()
    }


def _error(values: Array) -> Value:
    trials = values.shape[-1]
    return values.std(axis=-1, ddof=min(1, trials - 1)) / np.sqrt(trials)


def _sharing(fund: Fund, paths: Paths, equivalence: str) -> dict[str, Estimate]:
    """A share is the mean over the years of the mean transfer over the mean of its base."""
    series, transfers = fund.outlook.series, paths["transfer"][1:]
    discount = (1 + fund.funding.interest) ** -np.arange(len(transfers) + 1.0)
    made, present_value = transfers > 0, discount[1:] @ transfers

    def share_of(base: Array) -> Estimate:
        return estimate(divide(1.0, base) @ transfers / len(transfers))

    found = {
        "transfer_frequency": estimate(made.mean(axis=0)),
        "average_transfer": estimate(transfers.mean(axis=0)),
    }
    if made.any():
        size = transfers.sum() / made.sum()
        spread = estimate((transfers - size * made).mean(axis=0) / made.mean()).error
        found["average_transfer_when_made"] = Estimate(float(size), spread)
    found |= {
        "pv_transfers": estimate(present_value),
        "return_drag": share_of((paths["ava"] + paths["account"])[:-1].mean(axis=1)),
        "transfer_share_of_pay": share_of(series["expected_pay"][:-1]),
        "liability_load": estimate(divide(present_value, discount[:-1] @ series["pv_benefits"][:-1])),
    }
    if equivalence == "yearly_share":
        found["equivalent_cola"] = share_of(fund.outlook.eligible.sum(axis=0)[1:])
    elif cola := _equivalent_cola(fund.outlook.eligible, discount, found["pv_transfers"]):
        found["equivalent_cola"] = cola
    if "increase" in paths:
        found["increase_frequency"] = estimate((paths["increase"][1:] > 0).mean(axis=0))
        found["average_increase"] = estimate(paths["increase"][1:].mean(axis=0))
    return found


def _equivalent_cola(eligible: Array, discount: Array, transfers: Estimate) -> Estimate | None:
    """The c for which the sum over t ≥ 1 of v^t × c × the eligible pensions, as raised so far, is the PV."""
    t = np.arange(len(discount))
    earlier = np.maximum(t - np.maximum(t, 1)[:, None], 0)

    def cost(cola: float) -> float:
        return float(cola * (eligible * (1 + cola) ** earlier).sum(axis=0)[1:] @ discount[1:])

    if (cola := solve(cost, transfers.value, 0.0, 1.0)) is None:
        return None
    step = 1e-6
    slope = (cost(cola + step) - cost(cola)) / step
    return Estimate(cola, None if transfers.error is None or not slope else transfers.error / slope)


def _by_year(fund: Fund, paths: Paths) -> dict[str, Spread]:
    series = fund.outlook.series
    sure = {name: series[name] for name in HEAD_COUNTS if name in series}
    sure["payroll"] = np.roll(series["expected_pay"], 1)
    every = {name: values[:, None] for name, values in sure.items()} | paths
    every |= {"transfer_frequency": paths["transfer"] > 0} if fund.law else {}
    found = {}
    for name, values in every.items():
        values = 1.0 * values[(first := int(name not in _AT_A_DATE)) :]
        if fund.law or name != "account" or values.any():
            cuts = np.percentile(values, PERCENTILES, axis=1)
            found[name] = Spread(first, values.mean(axis=1), _error(values), cuts)
    return found
