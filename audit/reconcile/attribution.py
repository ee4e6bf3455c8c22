"""The layout of attribution.csv, which holds any difference that is split into parts."""

from collections.abc import Iterable
from typing import NamedTuple

import polars as pl


class Part(NamedTuple):
    """The `effect` on a figure of one part, as that goes from `start` to `end`."""

    plan: str
    measure: str
    method: str
    part: str
    start: float | None
    end: float | None
    effect: float


def parts_frame(parts: Iterable[Part]) -> pl.DataFrame:
    schema = dict(zip(Part._fields, [pl.String] * 4 + [pl.Float64] * 3, strict=True))
    return pl.DataFrame(list(parts), schema=schema, orient="row")
