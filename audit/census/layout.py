"""The standard census layout: parses each column, and refuses a cell that cannot be right."""

from collections.abc import Collection
from datetime import date

import polars as pl

from audit.basis.vocabulary import ACTIVE, LAST_AGE, OLDEST_ACTIVE, SEX_CODES, STATUSES
from audit.census.ages import completed_months, past_dates, years_before
from audit.census.stand_ins import birth_dates_from_ages, service_from_hire_dates
from audit.tabular.ahead import cast_columns
from audit.tabular.dates import DateOrder, dates
from audit.tabular.numbers import numbers
from audit.tabular.table import Table, is_blank
from audit.tabular.write import unguarded

AMOUNTS = ("service", "pay", "contributions", "benefit", "survivor_fraction", "count")
COLUMNS = (
    *("member_id", "plan", "status", "tier", "sex", "birth_date"),
    *AMOUNTS,
    *("beneficiary_birth_date", "beneficiary_sex"),
)
CODED = ("plan", "status", "tier", "sex", "beneficiary_sex")
# Completed months of age at the valuation date. The space keeps these apart from any census heading.
MONTHS, BENEFICIARY_MONTHS = "age months", "beneficiary months"

_YOUNGEST_MEMBER = 14


def parse_columns(table: Table, plans: Collection[str], on: date, order: DateOrder) -> pl.DataFrame:
    """The standard columns with their types, whether or not their values are possible.

    One that the table lacks is blank. A column that marks where a stand-in was used follows, if one was.
    """
    table.require(["member_id", "status", *(["plan"] if len(plans) > 1 else [])])
    given = {"plan": next(iter(plans)), "count": "1"}
    table.frame = table.frame.with_columns(
        pl.lit(given.get(name), pl.String).alias(name) for name in COLUMNS if name not in table
    )
    born_as_text = [
        name for name in ("birth_date", "beneficiary_birth_date") if table[name].dtype == pl.String
    ]
    cast = cast_columns(
        table.frame, dict.fromkeys(AMOUNTS, pl.Float64) | dict.fromkeys(born_as_text, pl.Date)
    )
    members = {
        "member_id": unguarded(table["member_id"]),
        "plan": table.codes("plan", {plan: plan for plan in plans}),
        "status": table.codes("status", {status: status for status in STATUSES}),
        "tier": table["tier"],
        "sex": table.codes("sex", SEX_CODES),
        "beneficiary_sex": table.codes("beneficiary_sex", SEX_CODES),
        **{name: numbers(table, name, cast[name]) for name in AMOUNTS},
    }
    active, survivor = members["status"] == ACTIVE, members["status"] == "survivor"

    def born(years: int) -> pl.Expr:
        return pl.lit(years_before(on, years))

    earliest = pl.when(active).then(born(100)).otherwise(born(OLDEST_ACTIVE))
    latest = pl.when(survivor).then(born(0)).otherwise(born(_YOUNGEST_MEMBER))
    for name, window in (
        ("birth_date", (earliest, latest)),
        ("beneficiary_birth_date", (born(OLDEST_ACTIVE), born(0))),
    ):
        members |= birth_dates_from_ages(table, dates(table, name, *window, order, cast.get(name)), on)
    members |= service_from_hire_dates(table, members["service"], active, on, order)
    return pl.DataFrame(members)


def parse_members(table: Table, plans: Collection[str], on: date, order: DateOrder) -> pl.DataFrame:
    """The standard columns as the valuation takes them, with the ages in months."""
    members = parse_columns(table, plans, on, order).select(COLUMNS)
    table.filled("member_id")
    for name in ("plan", "status"):
        table.refuse(members[name].is_null(), name, f"The {name} is missing.", "Fill it in.")
    for name in AMOUNTS:
        table.refuse(members[name] < 0, name, "{} is negative.", "Correct it.")
    table.refuse(
        members["survivor_fraction"] > 1, "survivor_fraction", "{} is more than 100%.", "Write 0.5 or 50%."
    )
    table.refuse(members["count"].is_null(), "count", "The count is missing.", "Write 1 for one member.")
    members = members.with_columns(
        pl.col("survivor_fraction").fill_null(0.0),
        completed_months(members["birth_date"], on).alias(MONTHS),
        completed_months(members["beneficiary_birth_date"], on).alias(BENEFICIARY_MONTHS),
    )
    _refuse_impossible_ages(table, members, on)
    return members


def _refuse_impossible_ages(table: Table, members: pl.DataFrame, on: date) -> None:
    for name, months in (("birth_date", MONTHS), ("beneficiary_birth_date", BENEFICIARY_MONTHS)):
        table.refuse(members[name] > on, name, f"{{}} is after the valuation date, {on}.", "Correct it.")
        too_old = members[months] >= 12 * (LAST_AGE + 1)
        table.refuse(too_old, name, f"{{}} gives an age over {LAST_AGE}.", "Correct it.")
    age = members[MONTHS] / 12
    table.refuse(
        (members["status"] == ACTIVE) & ~age.is_between(_YOUNGEST_MEMBER, OLDEST_ACTIVE),
        "birth_date",
        f"{{}} makes an active member under {_YOUNGEST_MEMBER} or over {OLDEST_ACTIVE}.",
        "Correct the date or the status.",
    )
    table.refuse(
        (members["status"] != "survivor") & (members["service"] > age),
        "service",
        "{} years is more than the member's age.",
        "Give service in years, or correct the birth date.",
    )


def parse_extra(table: Table, name: str, text: bool, on: date, order: DateOrder) -> pl.Series:
    """A further column that a formula uses: text if it is compared with text, a date if it is named so."""
    if name not in table:
        table.frame = table.frame.with_columns(pl.lit(None, pl.String).alias(name))
    if text:
        cells = table[name].cast(pl.String)
        short = cells.filter(cells.str.len_chars() <= len("null")).unique()
        return cells.replace([cell for cell in short if is_blank(cell)], None)
    if name.endswith("_date"):
        return past_dates(table, name, on, order)
    return numbers(table, name)
