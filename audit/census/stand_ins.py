"""Ages in place of birth dates, and hire dates in place of service, wherever those are blank."""

from dataclasses import replace
from datetime import date, timedelta

import polars as pl

from audit.basis.vocabulary import LAST_AGE
from audit.census.ages import completed_months, past_dates
from audit.tabular.dates import DateOrder
from audit.tabular.numbers import numbers
from audit.tabular.table import Table

STANDS_IN = {"birth_date": "age", "beneficiary_birth_date": "beneficiary_age", "service": "hire_date"}


def stood_in(column: str) -> str:
    """The name of the column that marks where a stand-in gave this one's value."""
    return f"{column} stood in"


def born_from(ages: pl.Series, on: date) -> pl.Series:
    """An age is exact at the valuation date, to the month: someone aged 45 has a birthday on that date."""
    months = (-12 * pl.when(ages.is_between(0, LAST_AGE)).then(ages)).round().cast(pl.Int32)
    return pl.select(pl.lit(on).dt.offset_by(months.cast(pl.String) + "mo")).to_series()


def service_since(hired: pl.Series, on: date) -> pl.Series:
    """An active member's service is the whole months from hire to the end of the valuation date."""
    return completed_months(hired, on + timedelta(days=1)) / 12


def birth_dates_from_ages(table: Table, born: pl.Series, on: date) -> dict[str, pl.Series]:
    source = STANDS_IN[born.name]
    if source not in table or not born.has_nulls():
        return {born.name: born}
    ages = numbers(_where(table, source, born.is_null()), source)
    table.refuse(
        ~ages.is_between(0, LAST_AGE), source, "{} is not an age.", f"Give it in years, up to {LAST_AGE}."
    )
    return _filled(table, born, born_from(ages, on))


def service_from_hire_dates(
    table: Table, service: pl.Series, active: pl.Series, on: date, order: DateOrder
) -> dict[str, pl.Series]:
    source = STANDS_IN[service.name]
    if source not in table or not (lacking := service.is_null() & active).any():
        return {service.name: service}
    hired = past_dates(table, source, on, order)
    return _filled(table, service, pl.select(pl.when(lacking).then(service_since(hired, on))).to_series())


def _where(table: Table, column: str, needed: pl.Series) -> Table:
    return replace(table, frame=table.frame.with_columns(pl.when(needed).then(column).alias(column)))


def _filled(table: Table, values: pl.Series, others: pl.Series) -> dict[str, pl.Series]:
    name, source, used = values.name, STANDS_IN[values.name], others.is_not_null()
    if not used.any():
        return {name: values}
    table.notes.append(
        f"{table.file}: {table.headings[source]} stands in for {name} in {used.sum():,} row(s)."
    )
    table.headings = {name: table.headings[source], **table.headings}
    table.used.add(source)
    table.put(values := values.fill_null(others))
    return {name: values, stood_in(name): used}
