"""What the tests share. Every plan and member here is synthetic."""

import csv
from pathlib import Path

import polars as pl
import pytest

import audit

ROOT = Path(__file__).parents[1]
YARDSTICK = ROOT / "fixtures" / "yardstick"
TOP = 'format = 1\nvaluation_date = 2024-06-30\ncensus = "census.csv"\n'


def figures(results, plan=None):
    """A valuation's totals by measure and segment."""
    return {(m, s): value for p, m, s, value in results.results.rows() if plan in (None, p)}


def refusal(function, *arguments, **keywords):
    """The text of the InputError that the call must raise."""
    with pytest.raises(audit.InputError) as caught:
        function(*arguments, **keywords)
    assert caught.value.file and caught.value.problem and caught.value.fix
    return str(caught.value)


def published_answers(name):
    """Others' published answers are not part of the project. They are read if they lie beside it."""
    path = ROOT.parent / "shared" / "outside" / name
    if not path.is_file():
        pytest.skip(f"{name} is not here")
    with path.open() as file:
        return {row["quantity"]: float(row["published"]) for row in csv.DictReader(file)}


def rates_csv(rates, key="age"):
    return f"{key},rate\n" + "".join(f"{at},{rate!r}\n" for at, rate in rates.items())


def reported(figures):
    """A frame of results, from values by plan and then by measure, or by measure and segment."""
    rows = [
        (plan, *(name if isinstance(name, tuple) else (name, "total")), float(value))
        for plan, values in figures.items()
        for name, value in values.items()
    ]
    return pl.DataFrame(rows, schema=["plan", "measure", "segment", "value"], orient="row")


def totals(results, plan=None):
    return {
        measure: value for (measure, segment), value in figures(results, plan).items() if segment == "total"
    }


def column(table, name, plan=None):
    """One column of a comparison, by measure and segment."""
    return {
        (r["measure"], r["segment"]): r[name] for r in table.rows(named=True) if plan in (None, r["plan"])
    }
