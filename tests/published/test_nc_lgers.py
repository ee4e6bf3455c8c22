"""North Carolina Local Governmental Employees' Retirement System, Principal Results for 2012."""

import pytest

import audit
from tests.helpers import column, reported, totals

NAME = "nc-lgers-2012"


@pytest.fixture(scope="module")
def results():
    return audit.run(NAME)


@pytest.mark.parametrize(
    ("measure", "printed", "digits"),
    [
        ("expected_income", 1_391_037_942, 0),
        ("expected_ava", 20_438_139_105, 0),
        ("market_excess", -714_501_300, 0),
        ("market_step", -142_900_260, 0),
        ("ava", 20_295_238_845, 0),
        ("ava_return", 0.0651, 4),
        ("market_return", 0.1179, 4),
        ("mean_ava_return", 0.0627, 4),
        ("mean_market_return", 0.0517, 4),
        ("prior_general_rate", 0.0707, 4),
        ("general_rate", 0.0694, 4),
        ("prior_law_enforcement_rate", 0.0755, 4),
        ("law_enforcement_rate", 0.0742, 4),
    ],
)
def test_figures(results, measure, printed, digits):
    assert round(totals(results)[measure], digits) == printed
    assert column(results.recalculation, "subject")[measure, "total"] == printed
    assert column(results.recalculation, "status")[measure, "total"] == "pass"


def test_a_misprint_does_not_fail_the_run(results):
    assert results.passed and results.findings["severity"].to_list() == ["warning"]


def test_one_rate_is_printed_as_both_7_35_and_7_36(command):
    (finding,) = audit.tieout(NAME).findings["severity", "check", "found", "expected"].rows()
    assert finding == ("error", "printed_twice", "0.0735", "0.0736")
    assert command("tieout", NAME).status == 1


def test_frozen_entry_age_with_synthetic_liabilities():
    given = {"pvfb": 20_295_238_845 + 45e6 + 5.2e9, "frozen_liability": 45e6, "pvfs": 40e9}
    worked = totals(audit.run(NAME, reported=reported({"LGERS": given})))
    assert (worked["normal_cost_rate"], worked["uaal"]) == pytest.approx((0.13, 45e6))
