import pytest

import audit
from tests.helpers import refusal


@pytest.mark.parametrize("name", ["yardstick", "lsprs-2018"])
def test_a_trace_adds_up_to_the_members_row(name):
    lives = audit.value(name).lives.sort("pvfb").unique(["status", "tier"], keep="last")
    assert len(set(lives["status"])) == 6
    for row in lives.rows(named=True):
        (trace,) = audit.trace(name, row["member_id"])
        assert trace.totals == pytest.approx({column: row[column] for column in trace.totals}, rel=1e-10)
        assert trace.benefits["pvfb"].sum() == pytest.approx(row["pvfb"], rel=1e-10)


def test_each_row_follows_from_the_columns_beside_it():
    (trace,) = audit.trace("yardstick", "0000101")
    for row in trace.benefits.rows(named=True):
        mean = (row["amount_start"] * row["factor_start"] + row["amount_end"] * row["factor_end"]) / 2
        assert row["discount"] == pytest.approx(1.07 ** -(row["t"] + 0.5))
        assert row["present_value"] == pytest.approx(row["leaving"] * row["share"] * mean * row["discount"])
    assert trace.years.filter(t=0).select("age", "service", "pay", "in_force").row(0) == (
        44,
        12.5,
        52828.87,
        1,
    )


def test_an_unknown_id():
    assert "Did you mean '0000101'?" in refusal(audit.trace, "yardstick", "101")
