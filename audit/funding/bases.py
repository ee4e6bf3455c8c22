"""Amortization bases: their settings, and the file that lists them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import polars as pl
from pydantic import Field

from audit.basis.fields import Amount, Digits, FormulaText, Rate, Settings, Whole
from audit.basis.options import PAYMENTS_A_YEAR, Frequency, choice
from audit.errors import nearest
from audit.funding.payments import Instalments
from audit.tabular.numbers import numbers
from audit.tabular.table import Table, read_table
from audit.tabular.text import plain_name

MOST_YEARS = 100
_REQUIRED = ("name", "balance", "years_remaining")
_OPTIONAL = ("fixed_payment", "payment_growth", "period_type", "delay_years", "balance_as_of")
_PERIODS = ("closed", "rolling")


class AmortizationSettings(Settings):
    """How the unfunded liability is paid off. A year is named by the calendar year in which it ends."""

    bases: str | None = None
    """A [file of the bases](funding.md#bases), oldest first."""

    new_base_years: Annotated[Whole, Field(ge=1, le=MOST_YEARS)]
    """The period for whatever part of the unfunded liability the listed bases do not hold."""

    amount: FormulaText | None = None
    """What is amortized in all, if it is not the cost method's unfunded liability. It may use any line."""

    method: Annotated[
        str,
        choice(level_dollar="the same each year", level_percent="growing with the payroll"),
    ] = "level_dollar"
    """How the payments run."""

    payroll_growth: Rate | None = None
    """For `level_percent`: the yearly growth in the pay of a workforce of one size."""

    membership_growth: Rate = 0
    """For `level_percent`: the yearly growth in the number of members, which compounds with that of pay."""

    period: Annotated[str, choice(closed="one year shorter each year", rolling="started again each year")] = (
        "closed"
    )
    """What becomes of a base's period."""

    payment_frequency: Frequency = "annual"
    """How often in a year payments are made. A payment is always stated as the year's total."""

    payment_timing: Annotated[
        str, choice(advance="at the start", middle="halfway through", arrears="at the end")
    ] = "advance"
    """When in the year, or in each part of it, a payment is made."""

    delay: Annotated[Amount, Field(ge=0, le=10)] = 0
    """The years, or part of a year, before the new base's period starts. The balance earns interest."""

    as_of: Whole | None = None
    """The year of the listed balances, if it is an earlier one. They are rolled forward."""

    gains_applied: dict[int, FormulaText] = Field(default_factory=dict)
    """By year, gains that pay down the oldest base with a positive balance. A formula may use any line."""

    after_gain: Annotated[
        str,
        choice(
            keep_payment="its payments stay on their schedule",
            reamortize="the rest is spread over the years remaining",
        ),
    ] = "keep_payment"
    """What becomes of a base that a gain pays down."""

    paid_off: Annotated[
        str,
        choice(keep_paying="they go on, and `run` warns of it", stop="no payment is more than what is owed"),
    ] = "keep_paying"
    """What becomes of scheduled payments once a base is paid off early."""

    roll_forward: bool = False
    """Whether the results hold each base's balance, now and in a year."""

    digits: Digits | None = None
    """The decimal places to which each payment, and each year's interest, is rounded."""

    @property
    def growth(self) -> float:
        if self.method == "level_dollar":
            return 0.0
        return (1 + (self.payroll_growth or 0)) * (1 + self.membership_growth) - 1

    @property
    def instalments(self) -> Instalments:
        fraction = {"advance": 0.0, "middle": 0.5, "arrears": 1.0}[self.payment_timing]
        return Instalments(PAYMENTS_A_YEAR[self.payment_frequency], fraction)


@dataclass(frozen=True)
class Base:
    """A balance at the valuation of the year `as_of`, before any gain of that year is applied.

    A fixed payment stays on its schedule, whatever the balance. After a delay of part of a year, some of the
    balance is `committed` to instalments of the year before.
    """

    segment: str
    balance: float
    years: int
    as_of: int
    growth: float = 0.0
    rolling: bool = False
    delay: float = 0.0
    fixed_payment: float | None = None
    committed: float = 0.0

    @property
    def uncommitted(self) -> float:
        return self.balance - self.committed


def base_title(segment: str) -> str:
    return segment.removeprefix("bases/").replace("_", " ").capitalize()


def read_bases(path: Path, settings: AmortizationSettings, year: int, notes: list[str]) -> list[Base]:
    table = read_table(path, {*_REQUIRED, *_OPTIONAL})
    table.require(_REQUIRED)
    names = pl.Series([plain_name(name) for name in table.filled("name")])
    table.refuse(~names.is_first_distinct(), "name", "{} is listed twice.", "Give each base its own name.")
    balances = numbers(table, "balance")
    table.refuse(balances.is_null(), "balance", "The balance is missing.", "Write 0 if it is paid off.")
    years = _column(table, "years_remaining", 1, MOST_YEARS, "a period", "1 to 100 whole years", None)
    unread = [h for name, h in table.headings.items() if name not in (*_REQUIRED, *_OPTIONAL, "note")]
    as_of = settings.as_of or year
    if "balance_as_of" in table:
        dated = table["balance_as_of"].str.contains(r"\d[-/]\w")
        table.refuse(dated, "balance_as_of", "{} is not a year.", f"Write the year alone, as in {year - 1}.")
    columns = zip(
        names,
        balances,
        years,
        _column(table, "balance_as_of", year - MOST_YEARS, year, "a year", f"{year} or earlier", as_of),
        _column(table, "payment_growth", -0.5, 0.5, "a yearly rate", "0.03, or 3%", settings.growth),
        _rolling(table, settings),
        _column(table, "delay_years", 0.0, 10.0, "a delay", "0 to 10 years", 0.0),
        numbers(table, "fixed_payment") if "fixed_payment" in table else [None] * len(names),
        strict=True,
    )
    bases = [Base(f"bases/{name}", *cells) for name, *cells in columns]
    notes += table.notes
    for heading in unread:
        hint = nearest(plain_name(heading), _OPTIONAL, likeness=0.5)
        notes.append(f"{table.file}: column {heading} is not read. {hint}")
    return bases


def _column(
    table: Table, name: str, least: float, most: float, what: str, fix: str, default: float | None
) -> list[Any]:
    """Whole limits ask for whole numbers. A blank cell takes the default, if there is one."""
    if name not in table:
        return [default] * len(table.rows)
    values = numbers(table, name)
    values = values if default is None else values.fill_null(default)
    whole = isinstance(least, int)
    fits = values.is_between(least, most) & ((values == values.floor()) | (not whole))
    table.refuse(~fits.fill_null(False), name, f"{{}} is not {what}.", f"Write {fix}.")
    return values.cast(pl.Int64 if whole else pl.Float64).to_list()


def _rolling(table: Table, settings: AmortizationSettings) -> list[bool]:
    if "period_type" not in table:
        return [settings.period == "rolling"] * len(table.rows)
    periods = table.codes("period_type", {period: period for period in _PERIODS}).cast(pl.String)
    return (periods.fill_null(settings.period) == "rolling").to_list()
