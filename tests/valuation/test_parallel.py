import os
import sys

import polars as pl
import pytest

import audit
from audit.valuation.parallel import leave_to_parent, map_in_order
from tests.helpers import YARDSTICK, refusal

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="workers are forked only on Linux")


def test_results_come_in_order_from_several_processes():
    results = list(map_in_order(lambda item: (item, os.getpid()), range(20), 3))
    assert [item for item, _ in results] == list(range(20))
    assert len({process for _, process in results}) == 3


def test_the_parent_finishes_for_a_worker_that_stops():
    def work(item):
        if item == 5:
            leave_to_parent()
        return item

    assert list(map_in_order(work, range(20), 2)) == list(range(20))


@pytest.mark.parametrize("plan", ["Legacy", "Modern"])
@pytest.mark.parametrize("status", ["retired", "disabled"])
def test_a_bad_cell_in_a_large_census_is_still_named(plan, status):
    census = pl.read_csv(YARDSTICK / "census.csv", infer_schema=False)
    wrong = census.filter(plan=plan, status=status)[0].with_columns(
        survivor_fraction=pl.lit("0.5"), beneficiary_birth_date=pl.lit(None, pl.String)
    )
    message = refusal(audit.value, "yardstick", census=pl.concat([*[census] * 21, wrong]))
    assert "row 21001" in message and "beneficiary_birth_date" in message
