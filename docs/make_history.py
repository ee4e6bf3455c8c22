"""Simulates the synthetic censuses of the engagement example-history. `make examples` runs it.

It draws from the rates below, and uses nothing of the product, so a study of its output tests the product.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from audit.formula.functions import Array

FOLDER = Path(__file__).parents[1] / "fixtures/example-history"
LAST_YEAR = 2024
# How the members really behave, as multiples of the engagement's assumptions.
TERMINATION, RETIREMENT, DISABILITY, MORTALITY = 1.4, 1.0, 1.0, 0.9
WAGE_GROWTH = {2022: 0.02, 2023: 0.05, 2024: 0.045}
_GONE = ("DEC", "REF")


def mortality(age: Array) -> Array:
    return np.minimum(np.round(0.00004 * 1.092**age, 6), 1.0)


def merit(service: Array) -> Array:
    """The engagement assumes 2% in the first ten years."""
    return np.select([service < 10, service < 20], [0.03, 0.01], 0.0)


def _joiners(count: int, first_id: int, random: np.random.Generator, pay: float) -> dict[str, Array]:
    return {
        "member_id": np.arange(count) + first_id,
        "status": np.full(count, "active", dtype="U9"),
        "sex": random.choice(["M", "F"], count),
        "age": random.integers(23, 46, count),
        "service": np.zeros(count),
        "pay": pay * random.lognormal(0, 0.2, count),
        "contributions": np.zeros(count),
        "benefit": np.zeros(count),
    }


def _opening(count: int, random: np.random.Generator) -> dict[str, Array]:
    members = _joiners(count, 1001, random, 45_000)
    status = random.choice(["active", "deferred", "retired"], count, p=[0.6, 0.05, 0.35])
    age = np.where(status == "retired", random.integers(61, 91, count), random.integers(25, 65, count))
    service = np.floor(np.minimum(age - 22, 35) * random.random(count))
    pay = members["pay"] * 1.015**service
    members["status"][:] = status
    pension = 0.012 * np.maximum(service, 5) * pay
    return members | {
        "age": age,
        "service": service,
        "pay": pay,
        "contributions": 0.05 * pay * service,
        "benefit": pension,
    }


def _a_year_on(members: dict[str, Array], year: int, random: np.random.Generator) -> dict[str, Array]:
    members = {name: values[~np.isin(members["status"], _GONE)] for name, values in members.items()}
    was, age, service, pay = (members[name] for name in ("status", "age", "service", "pay"))
    active, eligible = was == "active", (age >= 60) & (service >= 5)
    chances = [
        MORTALITY * mortality(age),
        active * DISABILITY * 0.003,
        active * ~eligible * (age < 70) * TERMINATION * np.where(service < 5, 0.1, 0.03),
        active * np.where(age >= 70, 1, eligible * RETIREMENT * np.where(age >= 65, 0.3, 0.15)),
    ]
    way = (random.random(len(age)) >= np.cumsum(chances, axis=0)).sum(axis=0)
    ways: list[Any] = ["DEC", "disabled", np.where(service >= 5, "deferred", "REF"), "retired"]
    status = np.select(
        [way == n for n in range(4)], ways, np.where((was == "deferred") & (age >= 64), "retired", was)
    )
    raised = (1 + WAGE_GROWTH[year]) * (1 + merit(service)) * (1 + random.normal(0, 0.015, len(age)))
    in_payment = np.isin(was, ("retired", "disabled"))
    members |= {
        "status": status,
        "age": age + 1,
        "service": service + active,
        "pay": pay * raised,
        "contributions": members["contributions"] + 0.06 * pay,
        "benefit": np.where(
            active, 0.02 * (service + 0.5) * pay, members["benefit"] * (1 + 0.015 * in_payment)
        ),
    }
    starting = 45_000 * float(np.prod([1 + growth for then, growth in WAGE_GROWTH.items() if then <= year]))
    hired = _joiners(int((active & (status != "active")).sum()), 100_000 * (year - 2020), random, starting)
    return {name: np.concatenate([values, hired[name]]) for name, values in members.items()}


def history(count: int, seed: int) -> Iterator[tuple[int, pl.DataFrame]]:
    """Each year's census, with those who died or took a refund in the year under the codes DEC and REF."""
    random = np.random.default_rng(seed)
    members = _opening(count, random)
    for year in range(min(WAGE_GROWTH) - 1, LAST_YEAR + 1):
        members = _a_year_on(members, year, random) if year in WAGE_GROWTH else members
        active = pl.col("status") == "active"
        yield (
            year,
            pl.DataFrame(members).select(
                "member_id",
                "status",
                "sex",
                pl.date(year - pl.col("age"), 6, 30).alias("birth_date"),
                pl.when(active).then(pl.col("service", "pay", "contributions").round().cast(pl.Int64)),
                pl.when(~active, ~pl.col("status").is_in(_GONE)).then(pl.col("benefit").round(2)),
            ),
        )


if __name__ == "__main__":
    for year, census in history(1200, seed=3):
        census.write_csv(FOLDER / f"census-{year}.csv")
    ages = np.arange(20, 121)
    pl.DataFrame({"age": ages, "rate": mortality(ages)}).write_csv(FOLDER / "mortality.csv")
