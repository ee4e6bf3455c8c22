"""One printed figure, and the interval of numbers that round to it."""

import re
from dataclasses import dataclass
from decimal import Decimal

from audit.formula.functions import round_half_up
from audit.formula.intervals import Interval
from audit.tabular.exhibit import Format
from audit.tabular.figures import TOTAL, Key, is_dollars, is_rate
from audit.tabular.numbers import parse_number

UNITS = {"thousand": 1e3, "million": 1e6, "billion": 1e9}
_UNIT = re.compile(rf"\s*({'|'.join(UNITS)})s?\b", re.IGNORECASE)
_FOOTNOTE = re.compile(r"[*†‡]")
_DASH = re.compile(r"\$?\s*[-–—]+")
# Room for the error of floating point, as a share of each figure.
_SLACK = 1e-13
# This many zeros at the end of an amount in a file of results are taken for rounding.
_ROUND_ZEROS = 3


@dataclass(frozen=True, eq=False)
class Printing:
    """`step` is the worth of its last digit, or 0 if it is exact. `reversed` means printed with a minus."""

    value: float
    step: float
    format: Format
    key: Key
    column: str
    table: str
    where: str
    reversed: bool = False

    @property
    def interval(self) -> Interval:
        """As it stands on the page."""
        return around(self.value, self.step)

    @property
    def meant(self) -> Interval:
        """As the figure that its key names."""
        return -self.interval if self.reversed else self.interval

    @property
    def text(self) -> str:
        return self.format.show(self.value)

    def rounded(self, number: float) -> float:
        """A number to this figure's precision."""
        return float(round_half_up(number / self.step)) * self.step if self.step else number


def around(value: float, step: float) -> Interval:
    reach = step / 2 + _SLACK * abs(value)
    return Interval(value - reach, value + reach)


def could_be_equal(first: Interval, second: Interval) -> bool:
    """Whether one number can round to both. Neighbours such as 7.35 and 7.36 only touch, and so cannot."""
    overlap = min(first.high, second.high) - max(first.low, second.low)
    touching = 4 * _SLACK * max(abs(first.low), abs(first.high))
    exact = min(first.high - first.low, second.high - second.low) <= touching
    return overlap >= 0 if exact else overlap > touching


def read_printed_number(
    text: str, decimal: str, unit: float, typed: bool
) -> tuple[float, float, Format] | None:
    """The value, step and format of such as `$13,012.2`, `(0.53)%` or `$103.2 million`. A dash is zero.

    `unit` is that of an amount which names none. A `typed` whole number has gained a `.0`.
    """
    text = _FOOTNOTE.sub("", text).strip()
    named = _UNIT.search(text)
    digits = "0" if _DASH.fullmatch(text) else _UNIT.sub("", text)
    digits = digits.removesuffix(".0") if typed else digits
    if (number := parse_number(digits, decimal)) is None:
        return None
    mantissa, _, exponent = digits.lower().partition("e")
    fraction = re.search(rf"\{decimal}(\d*)", mantissa)
    decimals = (len(fraction[1]) if fraction else 0) - int(re.sub(r"[^\d-]", "", exponent) or 0)
    if "%" in digits:
        return number, 10.0 ** (-decimals - 2), Format(max(decimals, 0), 0.01, suffix="%")
    unit = UNITS[named[1].lower()] if named else unit
    suffix = next((f" {name}" for name, size in UNITS.items() if size == unit), "")
    value = float(Decimal(repr(number)) * int(unit))
    return value, 10.0**-decimals * unit, Format(max(decimals, 0), unit, "$" * ("$" in text), suffix)


def inferred_step(value: float, rate: bool, unit: float = 1.0) -> float:
    """The worth of the last digit of a number whose printed form is not known. It errs on the wide side."""
    exponent = Decimal(f"{value:.15g}").normalize().as_tuple().exponent
    assert isinstance(exponent, int)
    if rate:
        return 10.0 ** min(exponent, -2)
    if value == 0:
        return unit
    return 10.0**exponent if unit > 1 or not 0 < exponent < _ROUND_ZEROS else 1.0


def from_results(key: Key, value: float, unit: float, column: str, file: str) -> Printing:
    """A figure from a file of results, whose amounts were written in this unit."""
    rate, dollars = is_rate(key.measure), is_dollars(key.measure)
    step = inferred_step(value, rate, unit if dollars else 1.0)
    decimals = max(0, -Decimal(repr(step)).adjusted() - 2 * rate)
    format = Format(decimals, 0.01, suffix="%") if rate else Format(decimals, prefix="$" * dollars)
    name = ", ".join(key[: 2 if key.segment == TOTAL else 3])
    return Printing(value, step, format, key, column, file, f"{file}: {name}")
