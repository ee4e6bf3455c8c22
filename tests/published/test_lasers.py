"""GRS, Cost of LASERS' Gain-sharing Provision, March 2012."""

import pytest

import audit
from tests.helpers import column, totals


@pytest.mark.parametrize(
    ("measure", "printed"),
    [
        ("amortization_payment", 120_109_132),
        ("added_contribution", 147_559_273),
        ("added_normal_cost_rate", 0.011),
        ("added_amortization_rate", 0.047),
        ("added_employer_rate", 0.058),
        ("new_uaal", 7_832_244_226),
        ("old_funded_ratio", 0.576),
        ("new_funded_ratio", 0.528),
    ],
)
def test_the_impact_on_funding(measure, printed):
    results = audit.run("lasers-2011")
    assert totals(results)[measure] == column(results.recalculation, "subject")[measure, "total"] == printed
    assert results.passed


def test_the_projections_rounded_head_counts_tie_out():
    assert audit.tieout("lasers-2011").findings.is_empty()
