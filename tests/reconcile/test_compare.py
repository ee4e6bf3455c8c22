import polars as pl
import pytest

import audit
from tests.helpers import YARDSTICK, refusal


def totals(**values):
    rows = [("P", measure, "total", value) for measure, value in values.items()]
    return pl.DataFrame(rows, schema=["plan", "measure", "segment", "value"], orient="row")


@pytest.mark.parametrize(
    ("subject", "auditor", "ratio", "difference", "status"),
    [
        (101, 100, 1.01, 1, "pass"),
        (98.9, 100, 0.989, -1.1, "fail"),
        (100, 0, None, 100, "fail"),
        (0, 100, 0, -100, "fail"),
        (0, 0, 1, 0, "pass"),
        (100, None, None, None, "missing"),
        (None, 100, None, None, "missing"),
    ],
)
def test_one_figure(subject, auditor, ratio, difference, status):
    results = audit.compare(totals(pvfs=1.0, pvfb=subject), totals(pvfs=1.0, pvfb=auditor))
    assert results.comparison.filter(measure="pvfb").row(0)[5:] == pytest.approx((ratio, difference, status))
    assert results.passed == (status == "pass")


@pytest.mark.parametrize(
    ("tolerance", "statuses"),
    [
        ((), ["fail", "fail"]),
        ("5%", ["pass", "pass"]),
        ("$3", ["pass", "fail"]),
        (["$1", "0.2 points"], ["fail", "pass"]),
        ("none", ["info", "info"]),
    ],
)
def test_tolerances(tolerance, statuses):
    sides = totals(pvfb=103.0, employer_rate=0.082), totals(pvfb=100.0, employer_rate=0.08)
    assert audit.compare(*sides, tolerance=tolerance).comparison["status"].to_list() == statuses


def test_a_bare_number_of_percent_is_refused():
    assert "'1%'" in refusal(audit.compare, totals(pvfb=1), totals(pvfb=1), tolerance="5")


def test_members_add_up_to_their_totals():
    files = YARDSTICK / "expected-lives.csv", YARDSTICK / "expected-results.csv"
    results = audit.compare(*files, tolerance="$0.01", shared_only=True)
    assert results.passed and results.comparison.height == 76


def test_thousands_get_a_hint():
    assert "look like thousands" in audit.compare(totals(pvfb=1001.0), totals(pvfb=1e6)).notes[0]


def test_the_case_of_a_plans_name_does_not_count():
    mixed = totals(pvfb=1, pvfs=2).with_columns(plan=pl.Series(["Safety", "SAFETY"]))
    assert audit.compare(mixed, mixed.with_columns(plan=pl.lit("safety"))).passed


def test_a_figure_given_twice():
    assert "also in row 1" in refusal(audit.compare, pl.concat([totals(pvfb=1)] * 2), totals(pvfb=1))
