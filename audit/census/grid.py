"""Expands a published age-by-service grid into weighted members that keep its counts and totals."""

from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal

import polars as pl
from pydantic import Field

from audit.basis.fields import Settings, Whole
from audit.basis.vocabulary import LAST_AGE, Status
from audit.census.ages import years_before
from audit.errors import Place
from audit.tabular.bands import Band, parse_band
from audit.tabular.numbers import numbers
from audit.tabular.table import Table, read_table
from audit.tabular.text import plain_name

_AMOUNTS = ("pay", "benefit", "contributions")


class GridSettings(Settings):
    """A published summary that stands in for the members of one status."""

    file: str
    """The grid, as a CSV or Excel file."""

    status: Status
    """The status of its members."""

    plan: str | None = None
    """Their plan, if the engagement has several."""

    sex: Literal["M", "F"] | None = None
    """Their sex, if the grid has no `male` and `female` columns."""

    youngest_entry_age: Annotated[Whole, Field(ge=0, le=LAST_AGE)] = 18
    """No member is placed at an age and service that mean joining younger than this."""

    open_band_years: Annotated[Whole, Field(ge=1, le=50)] = 5
    """The width taken for a band such as `30+`."""


@dataclass(frozen=True)
class _Cell:
    index: int
    age: Band | None
    service: Band | None
    count: float
    averages: dict[str, float]


def read_grid(path: Path, settings: GridSettings, on: date, first_id: int) -> Table:
    """The grid as a table in the census layout. Each member keeps the row number of the cell it came from.

    A cell's count is spread evenly over its whole ages and years of service, and over the sexes in the row's
    proportions. Service is taken at the middle of each year. All get the cell's average amounts.
    """
    table = read_table(path, {"age", "service", "item", "count", "male", "female", *_AMOUNTS})
    if table.unheaded:
        raise Place(table.file, f"column {table.unheaded[0]}").error(
            "The column has no heading, and may hold members.", "Head it, or remove it."
        )
    cells = _cells_as_printed(table) if "item" in table else _cells_as_listed(table)
    sexes = {name: numbers(table, name).fill_null(0) for name in ("male", "female") if name in table}
    members: list[dict[str, Any]] = []
    indexes = []
    for cell in cells:
        points = _points(cell, settings, table.place(cell.index))
        for sex, share in _sex_shares(cell, sexes, settings, table).items():
            for age, service in points:
                indexes.append(cell.index)
                members.append(
                    {
                        "member_id": f"{settings.status}-{first_id + len(members)}",
                        "status": settings.status,
                        "sex": sex,
                        "birth_date": None if age is None else years_before(on, age),
                        "service": service,
                        "count": cell.count * share / len(points),
                        **cell.averages,
                        **({"plan": settings.plan} if settings.plan else {}),
                    }
                )
    if not members:
        raise Place(table.file).error("The grid has no members.", "Fill in its counts, or leave it out.")
    frame = pl.DataFrame(members, infer_schema_length=None).cast(pl.String)
    headings = {name: name for name in frame.columns}
    return replace(table, frame=frame, rows=table.rows.gather(indexes), headings=headings, separator="")


def _bands(table: Table, column: str) -> list[Band | None]:
    if column not in table:
        return [None] * len(table.rows)
    bands = [parse_band(text) for text in table.filled(column)]
    wrong = pl.Series([band is None or band.low < 0 or (band.high or band.low) > LAST_AGE for band in bands])
    table.refuse(wrong, column, "{} is not a band of years.", "Write it as 25, 25-29 or 30+.")
    return bands


def _cell(table: Table, cell: _Cell, amounts: dict[str, float | None], column: str) -> list[_Cell]:
    """The cell with its averages, or nothing if it is empty. An amount named `total_pay` is divided first."""
    place = table.place(cell.index, column)
    if cell.count < 0 or (not cell.count and any(amounts.values())):
        raise place.error("The cell has an amount but no members, or a negative count.", "Correct the count.")
    averages = {}
    for name, amount in amounts.items() if cell.count else ():
        if amount is None:
            raise place.error(f"The cell has members but no {name}.", "Fill in the amount.")
        averages[name.removeprefix("total_")] = amount / cell.count if name.startswith("total_") else amount
    return [replace(cell, averages=averages)] if cell.count else []


def _cells_as_listed(table: Table) -> list[_Cell]:
    """One row for each cell. Without a `count` column, `male` and `female` add up to it."""
    counted = ["count"] if "count" in table or "male" not in table else ["male", "female"]
    table.require(counted)
    counts = pl.DataFrame([numbers(table, name) for name in counted]).sum_horizontal()
    described = ("age", "service", "count", "male", "female", "note", "source")
    amounts = {name: numbers(table, name) for name in table.headings if name not in described}
    bands = zip(_bands(table, "age"), _bands(table, "service"), strict=True)
    return [
        cell
        for i, (age, service) in enumerate(bands)
        for cell in _cell(
            table, _Cell(i, age, service, counts[i], {}), {n: a[i] for n, a in amounts.items()}, counted[0]
        )
    ]


def _cells_as_printed(table: Table) -> list[_Cell]:
    """Service bands across. Each age band has a row whose `item` is `count`, then a row for each amount."""
    table.require(["age"])
    table.frame = table.frame.with_columns(pl.col("age").forward_fill())
    items, ages = [plain_name(item) for item in table.filled("item")], _bands(table, "age")
    starts = [index for index, item in enumerate(items) if item == "count"]
    if starts[:1] != [0]:
        raise table.place(0, "item").error(
            "The first row is not a count.", "Put each count above its amounts."
        )
    cells = []
    for column, heading in table.headings.items():
        if column in ("age", "item", "male", "female", "total", "note", "source"):
            continue
        service = parse_band(heading)
        if service is None:
            raise Place(table.file, f"column {heading}").error(
                "The heading is not a band of service.", "Write it as 4, 5-9 or 30+."
            )
        values = numbers(table, column)
        for start, end in zip(starts, [*starts[1:], len(items)], strict=True):
            amounts = {items[index]: values[index] for index in range(start + 1, end)}
            cells += _cell(table, _Cell(start, ages[start], service, values[start] or 0, {}), amounts, column)
    return sorted(cells, key=lambda cell: cell.index)


def _points(cell: _Cell, settings: GridSettings, place: Place) -> list[tuple[int | None, float | None]]:
    def years(band: Band | None) -> list[int | None]:
        if band is None:
            return [None]
        return list(
            range(band.low, band.low + settings.open_band_years if band.high is None else band.high + 1)
        )

    points = [
        (age, None if service is None else service + 0.5)
        for age in years(cell.age)
        for service in years(cell.service)
        if age is None or service is None or age - service >= settings.youngest_entry_age
    ]
    if not points:
        raise place.error(
            f"A cell's members would all have joined before age {settings.youngest_entry_age}.",
            "Check the bands, or lower the grid's youngest_entry_age.",
        )
    return points


def _sex_shares(
    cell: _Cell, sexes: dict[str, pl.Series], settings: GridSettings, table: Table
) -> dict[str | None, float]:
    if not sexes:
        return {settings.sex: 1.0}
    counts = {sex: column[cell.index] for sex, column in sexes.items()}
    if min(counts.values()) < 0 or not sum(counts.values()):
        raise table.place(cell.index).error("The numbers of men and women are missing.", "Fill them in.")
    return {sex: count / sum(counts.values()) for sex, count in counts.items() if count}
