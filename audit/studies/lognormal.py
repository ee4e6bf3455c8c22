"""Yearly returns that are independent, with ln(1 + return) normal."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Self

_NORMAL = NormalDist()


@dataclass(frozen=True)
class Lognormal:
    """ln(1 + return) has the mean `mu` and the standard deviation `sigma`."""

    mu: float
    sigma: float

    @classmethod
    def arithmetic(cls, mean: float, deviation: float) -> Self:
        """From one year's mean m and deviation s: σ² = ln(1 + (s / (1 + m))²), μ = ln(1 + m) − σ² / 2."""
        variance = math.log1p((deviation / (1 + mean)) ** 2)
        return cls(math.log1p(mean) - variance / 2, math.sqrt(variance))

    @classmethod
    def geometric(cls, median: float, deviation: float) -> Self:
        """From the compound return g: μ = ln(1 + g), and x = exp(σ²) solves x (x − 1) = (s / (1 + g))²."""
        x = (1 + math.sqrt(1 + 4 * (deviation / (1 + median)) ** 2)) / 2
        return cls(math.log1p(median), math.sqrt(math.log(x)))

    @classmethod
    def from_percentiles(cls, median: float, points: dict[float, float], years: int) -> Self:
        """σ is fitted by least squares to other `points` of the compound return over some years."""
        mu, scores = math.log1p(median), {_NORMAL.inv_cdf(p): rate for p, rate in points.items()}
        slope = sum(z * (math.log1p(rate) - mu) for z, rate in scores.items()) / sum(z * z for z in scores)
        return cls(mu, slope * math.sqrt(years))

    @property
    def mean(self) -> float:
        return math.expm1(self.mu + self.sigma**2 / 2)

    @property
    def deviation(self) -> float:
        return (1 + self.mean) * math.sqrt(math.expm1(self.sigma**2))

    def percentile(self, share: float, years: int) -> float:
        """Of the compound return over some years: exp(μ + z σ / √years) − 1."""
        return math.expm1(self.mu + _NORMAL.inv_cdf(share) * self.sigma / math.sqrt(years))

    def chance_of(self, rate: float, years: int) -> float:
        """That the compound return over some years is at least the rate."""
        margin = self.mu - math.log1p(rate)
        return _NORMAL.cdf(margin * math.sqrt(years) / self.sigma) if self.sigma else float(margin >= 0)
