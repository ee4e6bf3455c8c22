"""What the tests share. Every plan and member here is synthetic."""

import csv
from pathlib import Path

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
