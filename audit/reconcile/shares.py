"""Splits a change among the parts that make it: by a walk in order, or by Shapley shares."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from itertools import combinations

import numpy as np

from audit.formula.functions import Array

# The figures when just the parts at these positions have changed.
Outcome = Callable[[frozenset[int]], Array]

MOST_EXACT = 8
SEED = 0
_ORDERS = 24


def walk(order: Sequence[int], outcome: Outcome) -> Array:
    """`[part, figure]`: each part's step, when those before it in the order have changed."""
    levels = np.array([outcome(frozenset(order[:count])) for count in range(len(order) + 1)])
    return np.asarray(np.diff(levels, axis=0)[np.argsort(order)])


def shapley(count: int, outcome: Outcome) -> Array:
    """`[part, figure]`: each part's mean step over all orders.

    Past `MOST_EXACT` parts it is the mean over seeded orders and their reverses, which still adds up.
    """
    outcome = cache(outcome)
    if count > MOST_EXACT:
        orders = (
            np.random.default_rng(SEED).permuted(np.tile(np.arange(count), (_ORDERS, 1)), axis=1).tolist()
        )
        return np.asarray(np.mean([walk(o[::way], outcome) for o in orders for way in (1, -1)], axis=0))
    shares = np.zeros((count, len(outcome(frozenset()))))
    for size in range(count):
        weight = 1 / (count * math.comb(count - 1, size))
        for before in map(frozenset, combinations(range(count), size)):
            for part in set(range(count)) - before:
                shares[part] += weight * (outcome(before | {part}) - outcome(before))
    return shares
