"""One printed figure, and the interval of numbers that round to it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

from audit.formula.functions import round_half_up
from audit.formula.intervals import Interval
from audit.tabular.exhibit import Format
from audit.tabular.figures import TOTAL, Figures, Key, is_dollars, is_rate
from audit.tabular.numbers import parse_number

UNITS = {"thousand": 1e3, "million": 1e6, "billion": 1e9}
_UNIT = re.compile(rf"\s*({'|'.join(UNITS)})s?\b", re.IGNORECASE)
_FOOTNOTE = re.compile(r"[*†‡⁰¹²³⁴-⁹]")
DASH = re.compile(r"\$?\s*[-–—]+")
# Room for the error of floating point, as a share of each figure.
_SLACK = 1e-13
# This many zeros at the end of an amount in a file of results are taken for rounding.
_ROUND_ZEROS = 3
_BASIS_POINT = 0.0001


@dataclass(frozen=True, eq=False)
class Printing:
    """`step` is the worth of its last digit, or 0 if it is exact. `reversed` means printed with a minus."""

    value: float
    step: float
    format: Format
    key: Key
    column: str
    table: str
    line: str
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
    digits = "0" if DASH.fullmatch(text) else _UNIT.sub("", text)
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


def input_interval(value: float) -> Interval:
    """An input of a worksheet may have been rounded, but a whole percentage or a zero is taken as meant."""
    if abs(value) >= 1:
        return around(value, inferred_step(value, rate=False))
    step = inferred_step(value, rate=True)
    return around(value, step if step < 0.01 else _BASIS_POINT)


def rounds_to(key: Key, number: float, printed: float) -> bool:
    return number in around(printed, inferred_step(printed, is_rate(key.measure)))


def from_results(figures: Figures, unit: float, column: str, file: str) -> Iterator[Printing]:
    """The figures of a file whose amounts were written in this unit. A zero is as coarse as most."""
    steps = {
        key: inferred_step(value, is_rate(key.measure), unit if is_dollars(key.measure) else 1.0)
        for key, value in figures.items()
    }
    ranked = sorted(step for key, step in steps.items() if figures[key] and is_dollars(key.measure)) or [unit]
    usual = ranked[(len(ranked) - 1) // 2]
    for key, value in figures.items():
        rate, dollars = is_rate(key.measure), is_dollars(key.measure)
        step = max(steps[key], usual) if dollars and not value else steps[key]
        decimals = max(0, -Decimal(repr(step)).adjusted() - 2 * rate)
        format = Format(decimals, 0.01, suffix="%") if rate else Format(decimals, prefix="$" * dollars)
        name = ", ".join(key[: 2 if key.segment == TOTAL else 3])
        yield Printing(value, step, format, key, column, file, name, f"{file}: {name}")
