"""Reads forecasts of returns: a portfolio's percentiles, or its mean and deviation, or its asset classes'."""

import math
import re
from pathlib import Path

import numpy as np
import polars as pl

from audit.errors import Place, listing
from audit.formula.functions import Array
from audit.studies.lognormal import Lognormal
from audit.studies.settings import HorizonSettings
from audit.tabular.numbers import numbers
from audit.tabular.table import Table, read_table
from audit.tabular.text import plain_name

_COLUMNS = ("forecaster", "asset_class", "weight", "mean", "compound", "deviation", "inflation", "note")
# Weights and correlations are printed rounded.
_WEIGHT_ROUNDING, _CORRELATION_ROUNDING = 0.005, 0.0051


def read_forecasts(path: Path, settings: HorizonSettings, notes: list[str]) -> dict[str, Lognormal]:
    """Each forecaster's yearly return on the portfolio, net of expenses and on the common inflation."""
    table = read_table(path, {*_COLUMNS, "50th"})
    names = (
        table.filled("forecaster") if "forecaster" in table else pl.Series(["Portfolio"] * len(table.rows))
    )
    if "asset_class" not in table:
        fix = "Give each forecaster one row, with a name in the column 'forecaster'."
        table.refuse(
            ~names.is_first_distinct(), next(iter(table.headings)), "This is a second forecast.", fix
        )
    found, read = {}, {"forecaster", "note", *["inflation"] * bool(settings.inflation)}
    for name in names.unique(maintain_order=True):
        own = table.only(names == name)
        if "asset_class" in table:
            law = _portfolio(own, read)
        elif "50th" in table:
            law = _from_percentiles(own, settings.years, read)
        else:
            law = _each(own, read)[0]
        shift = -settings.expenses
        if settings.inflation and "inflation" in table:
            rates = _rates(own, "inflation")
            own.refuse(
                pl.Series(rates != rates[0]),
                "inflation",
                "{} differs from above.",
                "Give each forecaster one.",
            )
            shift += float(np.mean(settings.inflation) - rates[0])
        found[name] = Lognormal.arithmetic(law.mean + shift, law.deviation) if shift else law
    notes += table.notes
    if unread := [heading for name, heading in table.headings.items() if name not in read]:
        notes.append(f"{table.file}: the column(s) {listing(unread)} are not read.")
    return found


def _rates(table: Table, column: str, low: float = -0.3, high: float = 0.5) -> Array:
    values = numbers(table, column)
    unfit = ~values.is_between(low, high).fill_null(False)
    table.refuse(unfit, column, f"{{}} is not from {low:.0%} to {high:.0%}.", "Write 0.07, or 7%.")
    return values.to_numpy()


def _each(table: Table, read: set[str]) -> list[Lognormal]:
    compound = "compound" in table and "mean" not in table
    columns = ("compound" if compound else "mean", "deviation")
    table.require(columns, otherwise=" Or give percentiles, in columns such as 25th, 50th and 75th.")
    read.update(columns)
    make = Lognormal.geometric if compound else Lognormal.arithmetic
    return list(map(make, _rates(table, columns[0]), _rates(table, "deviation", 0, 1)))


def _from_percentiles(table: Table, years: int, read: set[str]) -> Lognormal:
    headed = (re.fullmatch(r"([1-9]\d?)(?:th|st|nd|rd)", name) for name in table.headings)
    columns = dict(sorted((int(found[1]) / 100, found[0]) for found in headed if found))
    read.update(columns.values())
    points = {share: float(_rates(table, column)[0]) for share, column in columns.items()}
    if len(points) < 2:
        raise Place(table.file, "header").error(
            "The median alone gives no spread.", "Add a column such as 75th."
        )
    if list(points.values()) != sorted(points.values()):
        raise table.place(0).error("The percentiles do not rise.", "Correct them.")
    return Lognormal.from_percentiles(points.pop(0.5), points, years)


def _portfolio(table: Table, read: set[str]) -> Lognormal:
    """mean = the sum of w × m, and variance = the sum over pairs of w × w′ × s × s′ × their correlation."""
    classes = pl.Series([plain_name(name) for name in table.filled("asset_class")])
    table.refuse(~classes.is_first_distinct(), "asset_class", "{} is listed twice.", "Keep one row.")
    table.require(["weight"])
    table.require(classes, ", for the correlations with that class")
    read.update(["asset_class", "weight", *classes])
    weights, laws = _rates(table, "weight", -1, 2), _each(table, read)
    if abs(weights.sum() - 1) > _WEIGHT_ROUNDING:
        raise table.place(0, "weight").error(f"The weights add up to {weights.sum():.1%}.", "Make them 100%.")
    given = np.array([numbers(table, name).to_numpy() for name in classes]).T
    matrix = np.where(np.isnan(given), np.where(np.eye(len(laws)), 1.0, given.T), given)
    for position, name in enumerate(classes):
        column = matrix[:, position]
        unfit = ~(np.abs(column) <= 1) | (np.abs(column - matrix[position]) > _CORRELATION_ROUNDING)
        unfit[position] = column[position] != 1
        fix = "Give one from -1 to 1, the same on both sides of the diagonal, and 1 on it."
        table.refuse(pl.Series(unfit), name, "{} cannot be this correlation.", fix)
    risks = weights / weights.sum() * [law.deviation for law in laws]
    if (variance := float(risks @ matrix @ risks)) < -1e-12:
        raise table.place(0).error(
            "The correlations give the portfolio a negative variance.", "Correct them."
        )
    mean = float(weights @ [law.mean for law in laws] / weights.sum())
    return Lognormal.arithmetic(mean, math.sqrt(max(variance, 0.0)))
