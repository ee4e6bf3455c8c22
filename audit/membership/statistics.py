"""Member statistics and age-by-service grids."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import polars as pl

from audit.basis.vocabulary import ACTIVE, IN_PAYMENT
from audit.census.ages import completed_months, years_before
from audit.tabular.exhibit import DOLLARS, WHOLE, Cell, Exhibit, Format, Row, ratio_cell, shown

# Whether a retiree retired in the year up to the valuation date. Blank if that is not known.
NEW_RETIREE = "new retiree"
_YEARS = Format(1)
_AGE_BANDS = (25, 30, 35, 40, 45, 50, 55, 60, 65, 70)
_SERVICE_BANDS = (1, 5, 10, 15, 20, 25, 30, 35)


@dataclass(frozen=True, eq=False)
class _Statistic:
    label: str
    value: pl.Expr
    format: Format


def _number(among: pl.Expr) -> pl.Expr:
    return pl.col("count").filter(among).sum()


def _mean(value: pl.Expr, among: pl.Expr) -> pl.Expr:
    """Over the members who have a value."""
    return ((value * pl.col("count")).filter(among).sum() / _number(among & value.is_not_null())).fill_nan(
        None
    )


def _statistics() -> dict[str, list[_Statistic]]:
    status, pay, monthly = pl.col("status"), pl.col("pay"), pl.col("benefit") / 12
    active, paid, new = (
        status == ACTIVE,
        status.is_in(IN_PAYMENT),
        (status == "retired") & pl.col(NEW_RETIREE),
    )
    known = pl.col(NEW_RETIREE).is_not_null().any()
    return {
        "Active members": [
            _Statistic("Number", _number(active), WHOLE),
            _Statistic("Total pay", (pay * pl.col("count")).filter(active).sum(), DOLLARS),
            _Statistic("Average age", _mean(pl.col("age"), active), _YEARS),
            _Statistic("Average service", _mean(pl.col("service"), active), _YEARS),
            _Statistic("Average pay", _mean(pay, active), DOLLARS),
        ],
        "Retirees and survivors": [
            _Statistic("Number", _number(paid), WHOLE),
            _Statistic("Average monthly pension", _mean(monthly, paid), DOLLARS),
            _Statistic("Number of new service retirees", pl.when(known).then(_number(new)), WHOLE),
            _Statistic("Average monthly pension of new service retirees", _mean(monthly, new), DOLLARS),
        ],
        "Terminated members": [
            _Statistic("Number vested", _number(status == "deferred"), WHOLE),
            _Statistic("Number not vested", _number(status == "nonvested"), WHOLE),
        ],
    }


def summary_frame(members: pl.DataFrame, on: date, was: pl.Series | None = None) -> pl.DataFrame:
    """What the exhibits need of a census. New retirees are known from `was`, each record's status last year,
    or else from the retirement date. A negative count counts no one."""
    new: pl.Expr | pl.Series = pl.lit(None, pl.Boolean)
    if was is not None:
        new = ~was.is_in(IN_PAYMENT).fill_null(False)
    elif members.schema.get("retirement_date") == pl.Date:
        new = members["retirement_date"] > years_before(on, 1)
    age = completed_months(members["birth_date"], on) / 12
    return members.select(
        "plan", "status", "service", "pay", "benefit", pl.col("count").clip(0), age=age, **{NEW_RETIREE: new}
    )


def statistics_exhibit(sides: Mapping[str, pl.DataFrame], plan: str | None, on: date) -> Exhibit:
    """`sides` are one census, or the subject's and then the auditor's, under their headings."""
    frames = [frame.filter(plan=plan) if plan else frame for frame in sides.values()]
    rows = []
    for heading, statistics in _statistics().items():
        rows.append(Row((heading,), "heading"))
        found = [frame.select(s.value.alias(s.label) for s in statistics).row(0) for frame in frames]
        for statistic, *values in zip(statistics, *found, strict=True):
            cells: list[Cell] = [shown(value, statistic.format) for value in values]
            cells += [ratio_cell(*values)] if len(values) > 1 else []
            rows += [Row((statistic.label, *cells))] if any(cells) else []
    headings = ("", *sides, *(["Ratio"] if len(sides) > 1 else []))
    return Exhibit(f"Member statistics at {on}: {plan or 'all plans'}", headings, tuple(rows))


def grid_exhibit(members: pl.DataFrame, plan: str | None) -> list[Exhibit]:
    """Active members by age last birthday and whole years of service: their number, and their average pay."""
    actives = members.filter(pl.col("status") == ACTIVE, pl.col("plan") == plan if plan else True)
    placed = actives.drop_nulls(["age", "service"]).with_columns(
        pl.sum_horizontal(pl.col(name) >= edge for edge in edges).alias(name)
        for name, edges in (("age", _AGE_BANDS), ("service", _SERVICE_BANDS))
    )
    if not placed.height:
        return []
    everyone = pl.lit(-1)
    cells: dict[tuple[int, int], tuple[float | None, ...]] = {}
    for age, service in ((a, s) for a in (pl.col("age"), everyone) for s in (pl.col("service"), everyone)):
        groups = placed.with_columns(age=age, service=service).group_by("age", "service")
        summed = groups.agg(pl.col("count").sum(), _mean(pl.col("pay"), pl.col("count") > 0))
        cells |= {(row[0], row[1]): row[2:] for row in summed.iter_rows()}
    ages, services = ([*sorted(placed[name].unique()), -1] for name in ("age", "service"))
    rows = []
    for band in ages:
        counts, pay = zip(*(cells.get((band, s), (None, None)) for s in services), strict=True)
        label = _label(band, _AGE_BANDS)
        rows.append(Row((label, *(shown(n, WHOLE) for n in counts)), "total" if band < 0 else "item"))
        rows.append(Row(("Average pay", *(shown(amount, DOLLARS) for amount in pay)), "detail"))
    left_out = float(actives["count"].sum()) - float(placed["count"].sum())
    notes = (
        (f"{left_out:,.0f} active member(s) with no age or service are not shown.",) if left_out > 0.5 else ()
    )
    headings = ("Age / service", *(_label(band, _SERVICE_BANDS) for band in services))
    return [
        Exhibit(f"Active members by age and service: {plan or 'all plans'}", headings, tuple(rows), notes)
    ]


def _label(band: int, edges: tuple[int, ...]) -> str:
    if band <= 0:
        return "Total" if band < 0 else f"Under {edges[0]}"
    return f"{edges[band - 1]}+" if band == len(edges) else f"{edges[band - 1]}-{edges[band] - 1}"
