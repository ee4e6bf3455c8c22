"""Layered amortization of the unfunded liability, by level payments at the start of each year."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import polars as pl
from pydantic import Field

from audit.basis.fields import Settings, Whole
from audit.formula.functions import round_half_up
from audit.tabular.figures import TOTAL
from audit.tabular.numbers import numbers
from audit.tabular.table import read_table
from audit.tabular.text import plain_name

_MAX_YEARS = 100


class AmortizationSettings(Settings):
    """How the unfunded liability is paid off."""

    bases: str | None = None
    """A file of the bases: `name`, `balance`, `years_remaining`, and `fixed_payment` where one applies."""

    new_base_years: Annotated[Whole, Field(ge=1, le=_MAX_YEARS)]
    """The period for whatever part of the unfunded liability the listed bases do not hold."""

    digits: Annotated[Whole, Field(ge=-9, le=9)] | None = None
    """The decimal places to which each payment is rounded."""


@dataclass(frozen=True)
class Base:
    """A fixed payment stays on its schedule when the balance has been paid down early."""

    segment: str
    balance: float
    years: int
    fixed_payment: float | None = None


def annuity_certain(years: float, interest: float) -> float:
    """ä = (1 − v^n) / d: the value of 1 at the start of each of n years."""
    return float((1 - (1 + interest) ** -years) * (1 + interest) / interest) if interest else years


def read_bases(path: Path, notes: list[str]) -> list[Base]:
    required = ("name", "balance", "years_remaining")
    table = read_table(path, {*required, "fixed_payment"})
    table.require(required)
    names = pl.Series([plain_name(name) for name in table.filled("name")])
    table.refuse(~names.is_first_distinct(), "name", "{} is listed twice.", "Give each base its own name.")
    balances, years = numbers(table, "balance"), numbers(table, "years_remaining")
    table.refuse(balances.is_null(), "balance", "The balance is missing.", "Write 0 if it is paid off.")
    whole = years.is_between(1, _MAX_YEARS) & (years == years.floor())
    table.refuse(
        ~whole.fill_null(False), "years_remaining", "{} is not a period.", "Write 1 to 100 whole years."
    )
    fixed = numbers(table, "fixed_payment").to_list() if "fixed_payment" in table else [None] * len(names)
    unread = [
        table.headings[name] for name in table.headings if name not in (*required, "fixed_payment", "note")
    ]
    notes += table.notes + [f"{table.file}: column {heading} is not read." for heading in unread]
    return [
        Base(f"bases/{n}", b, int(y), f) for n, b, y, f in zip(names, balances, years, fixed, strict=True)
    ]


def amortize(
    bases: Sequence[Base], unfunded: float, interest: float, settings: AmortizationSettings
) -> dict[tuple[str, str], float]:
    """Each base's payment, balance / ä, and the totals for this year and next, by measure and segment."""
    new = Base("new_base", unfunded - math.fsum(base.balance for base in bases), settings.new_base_years)
    payments = {}
    for base in (*bases, new):
        level = base.balance / annuity_certain(base.years, interest)
        payment = level if base.fixed_payment is None else base.fixed_payment
        payments[base] = (
            payment if settings.digits is None else float(round_half_up(payment, settings.digits))
        )
    return {
        **{("amortization_payment", base.segment): payment for base, payment in payments.items()},
        ("amortization_balance", new.segment): new.balance,
        ("amortization_payment", TOTAL): math.fsum(payments.values()),
        ("next_amortization_payment", TOTAL): math.fsum(p for base, p in payments.items() if base.years > 1),
    }
