"""Sums over a life table for every cohort and age at once, which is how commutation columns work.

`lives[..., x]` is l at age x. Someone who has outlived the table, where l is zero, dies within the year.
"""

import numpy as np

from audit.formula.functions import Array


def reaching(lives: Array, ages: Array, later: Array) -> Array:
    """The chance of living from each age to the later one."""
    start = lives[..., ages]
    return np.asarray(np.where(start > 0, lives[..., later] / np.where(start > 0, start, 1), later == ages))


def expected(lives: Array, weights: Array) -> Array:
    """For each age a, the sum over j of `weights[a, j]` × l[a + j] / l[a]."""
    ages, years = weights.shape
    by_age = np.zeros((ages, max(lives.shape[-1], ages + years) + 1))
    by_age[:, :years] = weights
    # Rows read one place shorter than they were written, so row a starts a places later.
    shifted = by_age.ravel()[:-ages].reshape(ages, -1)[:, : lives.shape[-1]]
    start = lives[..., :ages]
    sums = (lives.reshape(-1, lives.shape[-1]) @ shifted.T).reshape(start.shape)
    return np.where(start > 0, sums / np.where(start > 0, start, 1), weights[:, 0])
