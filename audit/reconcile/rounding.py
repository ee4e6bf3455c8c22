"""How finely a file's numbers are written, judged from the numbers themselves."""

from collections.abc import Mapping

import numpy as np

from audit.formula.functions import Array
from audit.tabular.figures import Figures, Key, is_dollars, is_rate

# Two programs that mean the same still differ in their last digits.
RELATIVE_SLACK, ABSOLUTE_SLACK = 1e-6, 1e-4
# With fewer different values than this, a column's round numbers may be chance.
_TELLING = 8
_MOST_SEEN = 5000
_MOST_DIGITS = 9


def steps(columns: Mapping[str, Array]) -> dict[str, Array]:
    """The worth of each number's last digit, or 0 at full precision.

    A file may be rounded to a decimal place, column by column, or to a number of significant digits.
    """
    seen = {name: _distinct(values) for name, values in columns.items()}
    together = np.concatenate([np.zeros(0), *seen.values()])
    usual = _decimal_step(together) if len(together) >= 3 else min(_decimal_step(together), 1.0)
    digits = _significant_digits(together) if len(together) >= _TELLING else None
    found = {}
    for name, values in columns.items():
        step = _decimal_step(seen[name]) if len(seen[name]) >= _TELLING else usual
        found[name] = np.full(len(values), step)
        if digits:
            found[name] = np.maximum(step, _magnitude(values) * 10.0 ** (1 - digits))
    return found


def figure_steps(figures: Figures) -> dict[Key, float]:
    """The same for totals. Amounts are judged together, and each other measure by itself."""
    kinds: dict[str, list[Key]] = {}
    for key in figures:
        kinds.setdefault("amounts" if is_dollars(key.measure) else key.measure, []).append(key)
    found: dict[Key, float] = {}
    for kind, keys in kinds.items():
        own = steps({kind: np.array([figures[key] for key in keys])})[kind]
        found |= zip(
            keys, own if kind == "amounts" else np.minimum(own, 0.001 if is_rate(kind) else 1), strict=True
        )
    return found


def slack(values: Array) -> Array:
    return np.asarray(RELATIVE_SLACK * np.abs(values) + ABSOLUTE_SLACK)


def _distinct(values: Array) -> Array:
    some = np.abs(values[:: 1 + len(values) // _MOST_SEEN])
    return np.unique(some[some > ABSOLUTE_SLACK])


def _magnitude(values: Array) -> Array:
    sizes = np.nan_to_num(np.abs(values))
    return np.where(sizes > 0, 10.0 ** np.floor(np.log10(np.maximum(sizes, 1e-300))), 0.0)


def _all_whole(values: Array) -> bool:
    return bool((np.abs(values - np.round(values)) <= 1e-14 * values).all())


def _decimal_step(values: Array) -> float:
    places = range(8, -7, -1) if len(values) else ()
    return next((10.0**place for place in places if _all_whole(values / 10.0**place)), 0.0)


def _significant_digits(values: Array) -> int | None:
    leading = values / _magnitude(values)
    return next((n for n in range(1, _MOST_DIGITS + 1) if _all_whole(leading * 10.0 ** (n - 1))), None)
