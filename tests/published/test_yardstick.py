"""The expected values come from a separate, model-written scalar program: see fixtures/README.md."""

import polars as pl
import pytest

import audit
from tests.helpers import YARDSTICK, figures

CENSUS = pl.read_csv(YARDSTICK / "census.csv", infer_schema=False)
EXPECTED = pl.read_csv(
    YARDSTICK / "expected-lives.csv", schema_overrides={"member_id": pl.String}, infer_schema_length=None
)


def assert_exact(lives, expected):
    assert lives.select(expected.columns[:3]).equals(expected.select(expected.columns[:3]))
    for name in expected.columns[3:]:
        limit = (1e-9 * expected[name].abs()).clip(1e-6)
        assert ((lives[name] - expected[name]).abs() <= limit).all(), name


def test_every_member():
    assert_exact(audit.value("yardstick").lives, EXPECTED)


def test_every_total():
    comparison = audit.run("yardstick").comparison
    assert comparison.height == pl.read_csv(YARDSTICK / "expected-results.csv").height
    assert comparison["auditor"].to_list() == pytest.approx(comparison["subject"].to_list(), rel=1e-9)


@pytest.mark.parametrize("rows", [[0], [1], [999], range(0, 1000, 37), range(999, -1, -1)])
def test_a_members_value_does_not_depend_on_the_others(rows):
    assert_exact(audit.value("yardstick", census=CENSUS[list(rows)]).lives, EXPECTED[list(rows)])


def test_a_large_census_is_as_exact():
    """Large enough for blocks of one age, and for a second process."""
    lives = audit.value("yardstick", census=pl.concat([CENSUS] * 60)).lives
    assert_exact(lives, pl.concat([EXPECTED] * 60))


@pytest.mark.parametrize(
    ("variant", "settings"),
    [
        ("interest", {"interest": "7.25%"}),
        ("decrement-timing", {"decrement_timing": "start_of_year"}),
        ("entry-age", {"entry_age": "truncated"}),
        (
            "mortality-and-average",
            {
                "improvement.mp2020.projected_to": 2024,
                "plans.Legacy.formulas.final_average_pay": "average_pay(5)",
            },
        ),
    ],
)
def test_other_bases_to_the_dollar(variant, settings):
    results = audit.run("yardstick", settings=settings, reported=YARDSTICK / "variants" / f"{variant}.csv")
    for row in results.comparison.rows(named=True):
        members = figures(results, row["plan"])["count", row["segment"].split("/")[0]]
        assert abs(row["difference"]) <= 0.5 * members  # Each member's figure was rounded.
