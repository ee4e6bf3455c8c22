"""Arrays with a row for each year and a column for each member. Either may be single, and then is shared."""

import numpy as np

from audit.formula.functions import Array, Value

# From this many columns, a loop over rows beats numpy's own accumulation down each column.
_WIDE = 160


def rows(value: Value, part: slice) -> Value:
    """Some years of a value. One that is the same in every year stays as it is."""
    return value[part] if np.ndim(value) == 2 and len(value) > 1 else value


def every_year(value: Value, years: int) -> Array:
    """A view of the value with a row for each year."""
    array = np.atleast_2d(value)
    return array if len(array) == years else np.broadcast_to(array, (years, array.shape[1]))


def empty(years: int, *like: Value) -> Array:
    """An array as wide as the widest of the values."""
    return np.empty((years, max(np.shape(value)[-1] if np.ndim(value) else 1 for value in like)))


def accumulate(operation: np.ufunc, series: Array) -> None:
    """Turn each row, in place, into the running sum, product or quotient down to it."""
    if series.shape[1] < _WIDE:
        operation.accumulate(series, axis=0, out=series)
        return
    previous = series[0]
    for row in series[1:]:
        previous = operation(previous, row, row)


def times(*factors: Value) -> Value:
    """A product, smallest factors first, that spends no time on a factor of 1."""
    product, *others = sorted((f for f in factors if np.size(f) > 1 or f != 1), key=np.size) or [1.0]
    for factor in others:
        product = product * factor
    return product


def weighted_sum(series: Array, weights: Value) -> Array:
    """The sum over years of series × weights, for each member."""
    return np.asarray(np.einsum("tn,tn->n", series, every_year(weights, len(series))))
