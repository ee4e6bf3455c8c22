"""Two synthetic files of a few members, whose differences can be followed by eye."""

import json
from xml.etree import ElementTree

import polars as pl
import pytest

import audit
from audit.reconcile.drilldown import LEVELS
from tests.helpers import YARDSTICK, column, refusal, reported

HEAD = "member_id,plan,status,pvfb,age,service\n"
OURS = (
    HEAD
    + "1,P,active,1000.25,31,2\n2,P,active,2000.25,47,12\n3,P,retired,3000.25,70,\n4,P,retired,400.25,81,\n"
)


@pytest.fixture
def compare(write):
    def compare(theirs, **options):
        tables = {
            name: write(f"{name}.csv", options[name])
            for name in ("accepted", "tolerance_file")
            if name in options
        }
        return audit.compare(write("theirs.csv", theirs), write("ours.csv", OURS), **options | tables)

    return compare


def test_members_on_one_side_are_kept_apart_from_those_valued_differently(compare):
    results = compare(OURS.replace("2000.25", "2010.25").replace("4,P,retired,400.25", "5,P,retired,403.25"))
    assert results.member_differences["member_id", "match", "pvfb_difference"].rows() == [
        ("5", "subject_only", 403.25),
        ("4", "auditor_only", -400.25),
        ("2", "different", 10),
    ]
    total = results.drilldown.filter(measure="pvfb", level="total")
    assert total["difference", "from_subject_only", "from_auditor_only", "from_both"].row(0) == (
        13,
        403.25,
        -400.25,
        10,
    )
    assert set(results.comparison["status"]) == {"pass"} and not results.passed


def test_shared_only_passes_over_a_member_on_one_side(compare):
    assert compare(OURS.replace("4,P", "5,P"), shared_only=True).passed


def test_rounding_is_no_difference(compare):
    results = compare(OURS.replace(".25", ""), member_tolerance="$0")
    assert results.passed and set(results.member_differences["match"]) == {"rounding"}


def test_members_who_offset_are_flagged_and_fail_only_under_their_own_limit(compare):
    theirs = OURS.replace("1000.25", "1100.25").replace("2000.25", "1900.25")
    results = compare(theirs)
    assert results.passed and results.flags["flag", "measure", "segment"].rows() == [
        ("offsetting", "pvfb", "active")
    ]
    assert "1 higher by $100, and 1 lower by $100" in results.flags["message"][0]
    assert compare(theirs, member_tolerance="6%").member_differences["check"].to_list() == ["fail", "pass"]


def test_segments_that_offset_are_flagged():
    ours = {("pvfb", "active"): 500, ("pvfb", "retired"): 500, "pvfb": 1000}
    theirs = ours | {("pvfb", "active"): 530, ("pvfb", "retired"): 470}
    flags = audit.compare(reported({"P": theirs}), reported({"P": ours})).flags
    assert flags["flag", "plan", "segment"].rows() == [("offsetting", "P", "total")]


def test_every_level_adds_up_to_the_one_above():
    theirs = audit.value("lsprs-2018", settings={"interest": "7.25%", "output.risk_measures": False}).lives[
        3:
    ]
    ours = audit.value("lsprs-2018", settings={"output.risk_measures": False}).lives[:-2]
    results = audit.compare(theirs, ours)
    table = results.drilldown.filter(measure="pvfb")
    assert table.filter(level="total")["difference"].item() == pytest.approx(
        theirs["pvfb"].sum() - ours["pvfb"].sum()
    )
    for depth, (upper, lower) in enumerate(zip(("total", *LEVELS), LEVELS, strict=False)):
        path = ["measure", *LEVELS[:depth]]
        sums = table.filter(level=lower).group_by(path).agg(parts=pl.col("difference").sum())
        joined = table.filter(level=upper).join(sums, on=path, how="left")
        assert joined["parts"].to_list() == pytest.approx(joined["difference"].to_list(), abs=1e-5)
    path = ["status", "tier", "age_band", "service_band"]
    members = results.member_differences.fill_null("all").group_by(path).agg(pl.col("pvfb_difference").sum())
    bands = table.filter(level="service_band").group_by(path).agg(pl.col("difference").sum())
    joined = bands.join(members, on=path, how="left").fill_null(0)
    assert joined["pvfb_difference"].to_list() == pytest.approx(joined["difference"].to_list(), abs=1e-5)


def test_totals_are_drilled_as_far_as_they_go():
    results = audit.compare(YARDSTICK / "variants/interest.csv", YARDSTICK / "expected-results.csv")
    table, gaps = (
        results.drilldown.filter(measure="pvfb", plan="Legacy"),
        column(results.comparison, "difference", "Legacy"),
    )
    assert table.filter(decrement="death")["difference"].item() == pytest.approx(gaps["pvfb", "active/death"])
    assert table.filter(level="decrement")["difference"].sum() == pytest.approx(gaps["pvfb", "total"])


def test_the_last_tolerance_that_fits_applies(compare):
    limits = "plan,measure,segment,within\n,,,5%\nP,pvfb,retired,$10\n"
    results = compare(OURS.replace("1000.25", "1100.25").replace("3000.25", "3020.25"), tolerance_file=limits)
    assert {k[1]: v for k, v in column(results.comparison, "status").items() if k[0] == "pvfb"} == {
        "active": "pass",
        "retired": "fail",
        "total": "pass",
    }


@pytest.mark.parametrize(
    ("pvfb", "passed", "flags"),
    [
        ("3100.25", True, set()),
        ("3200.25", False, {"beyond_accepted"}),
        ("3000.25", True, {"unused_acceptance"}),
    ],
)
def test_an_accepted_difference_passes_within_its_bound(compare, pvfb, passed, flags):
    accepted = "plan,measure,segment,within,reason\nP,pvfb,*,$150,Their COLA starts sooner\n"
    results = compare(OURS.replace("3000.25", pvfb), accepted=accepted)
    assert results.passed == passed and set([] if results.flags is None else results.flags["flag"]) == flags


@pytest.mark.parametrize(
    ("row", "words"),
    [("P,pvfb,2%,", "reason"), ("P,pvfb,none,Why", "needs a bound"), (",pvfb,2%,Why", "plan is missing")],
)
def test_an_acceptance_needs_a_figure_a_bound_and_a_reason(compare, row, words):
    message = refusal(compare, OURS, accepted=f"plan,measure,within,reason\n{row}\n")
    assert words in message and "row 2" in message


def test_the_summaries_for_ci(command, write, tmp_path):
    files = write("theirs.csv", OURS.replace("3000.25", "3100.25")), write("ours.csv", OURS)
    done = command("compare", *files, "--json", "--junit", "junit.xml", "--markdown", "summary.md")
    summary = json.loads(done.out)
    failed = [
        (f["measure"], f["segment"], f["difference"]) for f in summary["figures"] if f["status"] == "fail"
    ]
    assert done.status == 1 and not summary["passed"]
    assert failed == [("pvfb", "retired", 100), ("pvfb", "total", 100)]
    suites = ElementTree.parse(tmp_path / "junit.xml").getroot()
    assert suites.get("failures") == "2"
    assert [case.get("name") for case in suites.iterfind(".//testcase[failure]")] == [
        "pvfb retired",
        "pvfb total",
    ]
    assert "102.9%" in (tmp_path / "summary.md").read_text(encoding="utf-8")
