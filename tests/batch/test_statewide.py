"""The synthetic statewide audit, against Exhibit 2-1 of Washington's audit."""

import polars as pl
import pytest

import audit
from audit.engagement.engagement import Engagement
from audit.membership.statistics import summary_frame
from benchmarks import statewide


def test_the_processed_census_has_the_printed_counts_and_averages():
    source = Engagement(statewide.SOURCE)
    censuses = statewide.censuses(source, 1.0)
    assert censuses["processed"].height == 613_178
    active, paid = pl.col("status") == "active", pl.col("status").is_in(["retired", "disabled", "survivor"])
    new = (pl.col("status") == "retired") & pl.col("new retiree")
    both = {
        ("count", "active"): (active.sum(), 0),
        ("count", "in_payment"): (paid.sum(), 0),
        ("count", "deferred"): ((pl.col("status") == "deferred").sum(), 0),
        ("count", "nonvested"): ((pl.col("status") == "nonvested").sum(), 0),
        ("average_pay", "active"): (pl.col("pay").filter(active).mean(), 0.5),
        ("average_monthly_pension", "in_payment"): (pl.col("benefit").filter(paid).mean() / 12, 0.5),
    }
    processed = {
        ("average_age", "active"): (pl.col("age").filter(active).mean(), 0.05),
        ("average_service", "active"): (pl.col("service").filter(active).mean(), 0.05),
        ("new_retiree_count", "total"): (new.sum(), 0),
        ("average_new_monthly_pension", "total"): (pl.col("benefit").filter(new).mean() / 12, 0.5),
    }
    for title, side, tests in (
        ("processed", source.reported, both | processed),
        ("raw", source.auditor_results, both),
    ):
        members = summary_frame(censuses[title].with_columns(count=1), statewide.ON)
        for (measure, segment), (statistic, rounding) in tests.items():
            for plan, found in members.group_by("plan").agg(statistic.alias("found")).rows():
                printed = side.figures.get((plan, measure, segment), 0)
                assert (found or 0) == pytest.approx(printed, abs=rounding), (title, plan, measure)


def test_a_small_one_runs_through_every_funding_rule(tmp_path):
    statewide.write_statewide(tmp_path, share=0.003)
    results = audit.run(
        tmp_path, settings={"check.skip": "*", "reported.file": str(tmp_path / "their-results.csv")}
    )
    worked = {(plan, measure) for plan, measure, *_ in results.results.rows()}
    for funding in Engagement(statewide.SOURCE).rules.funding:
        assert {funding.key(line)[:2] for line in funding.lines} | {(funding.plan, "funded_ratio")} <= worked
    assert set(results.recalculation["status"]) == {"pass"}
    assert "changed" in results.findings["check"] and "Synthetic" in results._presentation.caveat
