"""Actual over expected, with its confidence interval and its credibility."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import polars as pl

from audit.formula.functions import Array
from audit.studies.settings import ReviewSettings
from audit.studies.solving import solve
from audit.tabular.exhibit import DOLLARS
from audit.tabular.figures import TOTAL

MERIT = "merit"
_Names = tuple[str, str, str, str, str]


@dataclass(frozen=True, eq=False)
class Study:
    """`cells` has `exposure` and `actual` in lives, and whichever of `age`, `service`, `sex` and the `amount`
    for each life are known. `actual_amount` goes with the last. `labels` name the bands of a grouped file.

    `rates` are as `[cell, year followed]`. In a study of merit they are raises, and `actual` is one too.
    """

    plan: str
    name: str
    title: str
    cells: pl.DataFrame
    rates: Array
    labels: dict[str, pl.Series]


class Result(NamedTuple):
    """`factor` on the expected rates gives the actual. Merit has no ratio: its interval is the actual's."""

    plan: str
    study: str
    weight: str
    by: str
    group: str
    exposure: float
    actual: float
    expected: float
    ratio: float | None
    low: float | None
    high: float | None
    events: float | None = None
    credibility: float | None = None
    factor: float | None = None
    credible_factor: float | None = None


def score(confidence: float) -> float:
    return NormalDist().inv_cdf((1 + confidence) / 2)


def full_credibility(settings: ReviewSettings) -> float:
    """The events for which the count is within the margin of its mean, at the level of confidence."""
    return (score(settings.confidence) / settings.margin) ** 2


def results(study: Study, settings: ReviewSettings) -> Iterator[Result]:
    """For each weight: the total, and then each group."""
    cells, measure = study.cells, _merit if study.name == MERIT else _decrement
    groups = [(TOTAL, TOTAL, np.arange(cells.height)), *_groups(study, settings)]
    for weight in ("count", "amount") if "amount" in cells else ("count",):
        each = cells["amount"].to_numpy() if weight == "amount" else np.ones(cells.height)
        for by, group, rows in groups:
            if (each[rows] * cells["exposure"].to_numpy()[rows]).sum() > 0:
                yield measure(
                    cells[rows],
                    study.rates[rows],
                    each[rows],
                    (study.plan, study.name, weight, by, group),
                    settings,
                )


def _decrement(
    cells: pl.DataFrame, rates: Array, each: Array, names: _Names, settings: ReviewSettings
) -> Result:
    """The interval holds each r for which (A − rE)² ≤ z² × the sum of w² × rq × (1 − rq), over lives."""
    lives, events = cells["exposure"].to_numpy(), float(cells["actual"].sum())
    actual = events if names[2] == "count" else float(cells["actual_amount"].sum())
    weights, chance = lives * each, 1 - np.prod(1 - rates, axis=1)
    expected = float(weights @ chance)
    credibility = min(math.sqrt(events / full_credibility(settings)), 1.0)
    if not expected:
        return Result(
            *names, float(weights.sum()), actual, 0.0, None, None, None, events, credibility, None, None
        )
    spread = score(settings.confidence) ** 2 * weights * each
    a, b = expected**2 + float(spread @ chance**2), 2 * actual * expected + float(spread @ chance)
    root = math.sqrt(max(b * b - 4 * a * actual**2, 0.0))
    factor: float | None = actual / expected
    if rates.shape[1] > 1:
        factor = solve(
            lambda f: float(weights @ (1 - np.prod(1 - np.minimum(f * rates, 1), axis=1))), actual, 0, 100
        )
    credible = None if factor is None else credibility * factor + 1 - credibility
    ratio = actual / expected
    ends = min(max((b - root) / (2 * a), 0.0), ratio), max((b + root) / (2 * a), ratio)
    return Result(
        *names, float(weights.sum()), actual, expected, ratio, *ends, events, credibility, factor, credible
    )


def _merit(cells: pl.DataFrame, rates: Array, each: Array, names: _Names, settings: ReviewSettings) -> Result:
    """The mean raises, and a normal interval for the actual one."""
    lives, raises = cells["exposure"].to_numpy(), cells["actual"].to_numpy()
    weights = lives * each
    actual, expected = (float(weights @ values / weights.sum()) for values in (raises, rates[:, 0]))
    if lives.sum() <= 1:
        return Result(*names, float(weights.sum()), actual, expected, None, None, None)
    variance = (
        (weights * each) @ (raises - actual) ** 2 / weights.sum() ** 2 * lives.sum() / (lives.sum() - 1)
    )
    margin = score(settings.confidence) * math.sqrt(variance)
    return Result(*names, float(weights.sum()), actual, expected, None, actual - margin, actual + margin)


def _groups(study: Study, settings: ReviewSettings) -> Iterator[tuple[str, str, Array]]:
    for by in dict.fromkeys(settings.by):
        if by not in study.cells or (by == "amount" and study.labels):
            continue
        values = study.cells[by]
        if by in study.labels or by == "sex":
            labels = study.labels.get(by, values.cast(pl.String)).fill_null("unknown")
            order = labels.gather(values.arg_sort(nulls_last=True)).unique(maintain_order=True)
            yield from ((by, label, np.flatnonzero(labels == label)) for label in order)
            continue
        numbers = values.to_numpy()
        for label, low, high in _bands(by, numbers[~np.isnan(numbers)], settings):
            yield by, label, np.flatnonzero((numbers >= low) & (numbers < high))
        yield by, "unknown", np.flatnonzero(np.isnan(numbers))


def _bands(by: str, known: Array, settings: ReviewSettings) -> Iterator[tuple[str, float, float]]:
    if by != "amount":
        width = settings.band
        for low in np.unique(known // width * width).astype(int).tolist():
            yield f"{low}-{low + width - 1}" if width > 1 else str(low), low, low + width
    elif len(known):
        edges = settings.amount_bands or [float(f"{edge:.2g}") for edge in np.percentile(known, (25, 50, 75))]
        for low, high in pairwise([*sorted({0.0, *edges}), math.inf]):
            yield (
                f"{DOLLARS.show(low)} " + (f"to {DOLLARS.show(high)}" if high < math.inf else "and up"),
                low,
                high,
            )


def experience_frame(found: list[Result]) -> pl.DataFrame:
    schema = {name: pl.String if n < 5 else pl.Float64 for n, name in enumerate(Result._fields)}
    return pl.DataFrame([tuple(result) for result in found], schema, orient="row")
