import polars as pl
import pytest

import audit
from tests.helpers import figures


@pytest.mark.parametrize("name", ["yardstick", "lsprs-2018"])
@pytest.mark.parametrize("timing", ["start_of_year", "mid_year", "end_of_year"])
def test_payments_discounted_here_give_pvfb(name, timing):
    results = audit.value(name, settings={"decrement_timing": timing}, cash_flows=True)
    timed = pl.col("at_start") + pl.col("at_middle") / 1.07**0.5 + pl.col("at_end") / 1.07
    present = results.cash_flows.group_by("plan", "status").agg((timed / 1.07 ** pl.col("t")).sum())
    assert set(present["status"]) == set(results.lives["status"])
    for plan, status, value in present.rows():
        assert value == pytest.approx(figures(results, plan)["pvfb", status], rel=1e-11)
    assert results.cash_flows["payments"].min() >= 0
