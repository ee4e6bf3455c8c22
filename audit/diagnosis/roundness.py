"""Snaps a fitted number to a round one, and says how much it takes to write some changes down."""

import math
from collections.abc import Iterator

from audit.diagnosis.changes import Catalogue, Change, State

_FINEST = 8


def snapped(catalogue: Catalogue, change: Change, width: float) -> Change:
    """The change at the roundest value within `width` of its own, and within its dial's bounds."""
    if (dial := catalogue.candidates[change.candidate].dial) is None:
        return change._replace(move=0.0)
    (low, high), start = catalogue.bounds(change), catalogue.starts(change)[0]
    move = min(max(change.move, low), high)
    if dial.whole:
        return change._replace(move=float(round(move)))
    for grid in _grids(max(abs(move), abs(dial.probes[0]))):
        near = float(f"{round((start + move) / grid) * grid - start:.12g}")
        if abs(near - move) <= width and low <= near <= high and abs(near) > 1e-9 * grid:
            break
    return change._replace(move=near)


def length(catalogue: Catalogue, state: State) -> float:
    """The odds against some changes before any evidence, as a natural logarithm."""
    return sum(
        catalogue.candidates[change.candidate].rarity
        + catalogue.scopes[change.scope].rarity
        + digits(catalogue, change)
        for change in state
    )


def digits(catalogue: Catalogue, change: Change) -> float:
    """The logarithm of the number of values that are as near and as round."""
    if (dial := catalogue.candidates[change.candidate].dial) is None:
        return 0.0
    if dial.whole:
        return math.log1p(abs(change.move))
    value, reach = catalogue.starts(change)[0] + change.move, max(abs(change.move), abs(dial.probes[0]))
    for grid in _grids(reach):
        if abs(value - round(value / grid) * grid) < 1e-11 * max(reach, abs(value)):
            break
    return math.log1p(reach / grid)


def _grids(reach: float) -> Iterator[float]:
    """Ever finer steps: 1, 0.5, 0.25, 0.1 and so on."""
    top = math.ceil(math.log10(reach))
    return (part * 10.0**power for power in range(top, top - _FINEST, -1) for part in (1, 0.5, 0.25))
