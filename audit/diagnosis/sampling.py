"""Chooses the members that a search values. No choice is random, so a search can be repeated."""

import numpy as np

from audit.census.layout import MONTHS
from audit.formula.functions import Array
from audit.valuation.members import Columns


def spread(rows: Array, columns: Columns, count: int) -> Array:
    """Positions among the rows, evenly spaced through them by sex, five-year age band and service."""
    if len(rows) <= count:
        return np.arange(len(rows))
    return np.sort(_order(rows, columns)[((np.arange(count) + 0.5) * len(rows) / count).astype(int)])


def weighted_sample(rows: Array, columns: Columns, values: Array, count: int) -> tuple[Array, Array]:
    """Positions among the rows, and weights with which their `values` add up to those of all the rows.

    Members are chosen in proportion to the root of their size. The weights are then moved as little as will
    match every total, which is the regression estimator of survey sampling.
    """
    if len(rows) <= count:
        return np.arange(len(rows)), np.ones(len(rows))
    shares = values / np.maximum(np.abs(values).mean(axis=0), 1e-9)
    order = _order(rows, columns)
    sizes = np.sqrt(np.abs(shares).mean(axis=1) + 0.05)
    step = sizes.sum() / count
    hits = np.searchsorted(np.cumsum(sizes[order]), (np.arange(count) + 0.5) * step)
    chosen, times = np.unique(order[hits], return_counts=True)
    weights, own = times * step / sizes[chosen], shares[chosen]
    moves = np.linalg.lstsq((own.T * weights) @ own, shares.sum(axis=0) - weights @ own, rcond=1e-9)[0]
    return chosen, weights * (1 + own @ moves)


def _order(rows: Array, columns: Columns) -> Array:
    months = columns[MONTHS][rows]
    return np.lexsort((months, np.nan_to_num(columns["service"][rows]), months // 60, columns["sex"][rows]))
