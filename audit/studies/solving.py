"""Solves for a rate."""

from collections.abc import Callable

_HALVINGS = 60


def solve(function: Callable[[float], float], target: float, low: float, high: float) -> float | None:
    """Where a function that only rises, or only falls, meets the target. None if that is out of range."""
    ends = function(low) - target, function(high) - target
    if not ends[0] * ends[1] <= 0:
        return None
    if not ends[0]:
        return low
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if (function(middle) < target) == (ends[0] < 0) else (low, middle)
    return (low + high) / 2
