"""Writes the synthetic data of `init` and of the engagement planted-errors. `make examples` runs it.

The other actuary's results come from our own engine, so they show the tool at work and prove nothing of it.
"""

import tempfile
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import xlsxwriter

import audit
from audit.engagement.engagement import Engagement
from audit.starter.start import start
from audit.valuation.engine import value_census
from audit.valuation.measures import LIVES_COLUMNS

ROOT = Path(__file__).parents[1]
STARTER, PLANTED = ROOT / "audit/starter/files", ROOT / "fixtures/planted-errors"
ON = date(2024, 6, 30)
# Each status's code in the extract, its share of the members, and its youngest and oldest age.
STATUSES = {
    "active": ("ACT", 0.56, 23, 66),
    "deferred": ("TV", 0.08, 35, 62),
    "nonvested": ("NV", 0.04, 25, 50),
    "retired": ("RET", 0.26, 58, 92),
    "disabled": ("DIS", 0.02, 45, 78),
    "survivor": ("BEN", 0.04, 62, 94),
}
THEIR_METHODS = {"entry_age": "truncated", "improvement.scale.projected_to": 2024}
THEIR_COLUMNS = (*LIVES_COLUMNS[:8], "pv_pay_first_year", "expected_pay", "expected_member_contributions")


def members(count: int, seed: int) -> pl.DataFrame:
    random, rows = np.random.default_rng(seed), list[dict[str, Any]]()

    def ago(years: float) -> date:
        return ON - timedelta(days=round(365.25 * years))

    for status, (_, share, youngest, oldest) in STATUSES.items():
        for _ in range(round(share * count)):
            age = youngest + (oldest - youngest) * random.beta(1.6, 1.8)
            service = round(min(age - 21, 38) * random.beta(1.3, 1.7) + 0.3, 2)
            service = round(random.uniform(0.5, 4.5), 2) if status == "nonvested" else service
            pay = round(42_000 * 1.022**service * random.lognormal(0.1, 0.22))
            away = 0 if status == "active" else random.uniform(1, 4) + max(age - 62, 0)
            row = {"member_id": f"C{1001 + len(rows)}", "status": status, "sex": "MF"[random.integers(2)]}
            rows.append(row | {"birth_date": ago(age), "hire_date": ago(min(service + away, age - 19))})
            if status in ("active", "nonvested"):
                rows[-1] |= {"service": service, "contributions": round(0.055 * pay * service)}
                rows[-1] |= {"pay": pay} if status == "active" else {}
            else:
                scale = 0.5 if status in ("deferred", "survivor") else 1
                rows[-1]["benefit"] = 12 * round(scale * 0.016 * max(service, 8) * pay / 12)
            if status == "retired" and random.random() < 0.5:
                spouse = ago(age + random.normal(0, 3))
                rows[-1] |= {"survivor_fraction": random.choice([0.5, 1.0]), "beneficiary_birth_date": spouse}
    order = ("service", "pay", "contributions", "benefit", "survivor_fraction", "beneficiary_birth_date")
    frame = pl.DataFrame(rows, infer_schema_length=None)
    return frame.select(pl.exclude(order), *order)


def write_starter() -> None:
    members(60, seed=1).write_csv(STARTER / "census.csv")
    with tempfile.TemporaryDirectory() as folder:
        start(Path(folder), None, {}, None)
        theirs = audit.value(
            folder, settings={"interest": "7.004%", "pay_growth": "if(service < 10, 5%, 3.28%)"}
        ).results
    assert theirs is not None
    measures = ["count", "payroll", "pvfb", "pvfs", "aal_ean", "nc_ean", "pv_pay_first_year", "expected_pay"]
    measures += ["expected_member_contributions", "ava", "employer_rate"]
    kept = theirs.filter(
        pl.col("measure").is_in(measures), (pl.col("segment") == "total") | (pl.col("measure") == "pvfb")
    )
    text = pl.when(measure="employer_rate").then(pl.col("value").round(5)).otherwise(pl.col("value").round())
    kept.with_columns(text.cast(pl.String).str.strip_suffix(".0").alias("value")).write_csv(
        STARTER / "their-results.csv"
    )


def write_extract(raw: pl.DataFrame) -> None:
    columns = {
        "Emp No": pl.col("member_id"),
        "Member Status": pl.col("status").replace({status: own[0] for status, own in STATUSES.items()}),
        "Gender": pl.col("sex").replace({"M": "1", "F": "2"}),
        "DOB": pl.col("birth_date"),
        "Date Hired": pl.col("hire_date"),
        "Credited Svc": pl.col("service"),
        "Annual Salary": pl.col("pay"),
        "Account Balance": pl.col("contributions"),
        "Monthly Pension": pl.col("benefit") / 12,
        "J&S Pct": pl.col("survivor_fraction") * 100,
        "Spouse DOB": pl.col("beneficiary_birth_date"),
    }
    with xlsxwriter.Workbook(PLANTED / "extract.xlsx", {"default_date_format": "mm/dd/yyyy"}) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})
        sheet = book.add_worksheet("Members")
        sheet.write(0, 0, "Synthetic: the members of an invented county's plan, at 30 June 2024")
        for number, row in enumerate([list(columns), *raw.select(**columns).rows()], start=2):
            sheet.write_row(number, 0, row)
        sheet.set_column(0, len(columns), 16)


def with_errors(raw: pl.DataFrame) -> pl.DataFrame:
    """The README of the engagement lists these."""

    def some(count: int, *tests: pl.Expr, **equal: str) -> pl.Expr:
        among = raw.filter(*tests, **equal)["member_id"]
        return pl.col("member_id").is_in(among.gather_every(len(among) // count).head(count).implode())

    lost = some(8, pl.col("service") > 15, status="active")
    low = some(25, pl.col("service") <= 15, status="active")
    single = some(12, pl.col("survivor_fraction") > 0)
    processed = raw.filter(~lost).with_columns(
        pay=pl.when(low).then((0.9 * pl.col("pay")).round().cast(pl.Int64)).otherwise("pay"),
        survivor_fraction=pl.when(~single).then("survivor_fraction"),
    )
    return pl.concat([processed, raw.filter(some(3, status="survivor"))])


def write_planted() -> None:
    write_extract(raw := members(800, seed=2))
    with_errors(raw).write_csv(PLANTED / "processed.csv")
    theirs = Engagement("planted-errors", THEIR_METHODS, census=PLANTED / "processed.csv")
    lives = value_census(theirs.censuses.to_value(), (*THEIR_COLUMNS, "count"), {}).lives
    rounded = pl.col(THEIR_COLUMNS).round().cast(pl.Int64)
    lives.select("member_id", "plan", "status", rounded).write_csv(PLANTED / "their-members.csv")


if __name__ == "__main__":
    write_starter()
    write_planted()
