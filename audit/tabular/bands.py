"""Whole-number bands as reports print them: `7`, `25-29`, `[25-29)`, `25 to 29`, `30+`, `Under 20`."""

import re
from dataclasses import dataclass

_BAND = re.compile(
    r"[\[(]?\s*(?P<low>-?\d{1,4})(?:[.,]0+)?\s*"
    r"(?:(?:-|–|to)\s*(?P<high>\d{1,4})|(?P<open>\+|(?:and|&) (?:up|over)))?\s*[\])]?"
)
_UNDER = re.compile(r"(?:<|under)\s*(\d{1,4})")


@dataclass(frozen=True)
class Band:
    """From `low` to `high`, both included whatever the brackets. `high` is None if the band is open."""

    low: int
    high: int | None


def parse_band(text: str) -> Band | None:
    text = text.strip().lower()
    if under := _UNDER.fullmatch(text):
        return Band(0, int(under[1]) - 1) if int(under[1]) else None
    if not (band := _BAND.fullmatch(text)):
        return None
    low, high = int(band["low"]), int(band["high"] or band["low"])
    return Band(low, None if band["open"] else high) if low <= high else None
